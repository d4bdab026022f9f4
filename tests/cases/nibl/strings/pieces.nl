"a\\%b" say
1 2 "%,%" say
"%{ T if: 7 else: 8 } } \\" say
def: noisy fun: "inner %{ 1 say 2 }" say 3;
"outer %{ noisy }" say
"%{ 7 4 % }%{ fun: 5 }" say
"" "%" "" = say
"-9223372036854775808x" parse-int say say
"9223372036854775808" parse-int say
" +" parse-int say
