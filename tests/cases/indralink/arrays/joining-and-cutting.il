: show print "\n" print ;
\ Long chains, chains within chains, and a chain that other words reach under.
"a" "b" + "c" + "d" + "e" + "f" + "g" + show
"a" "b" + "c" "d" + + 1 string + "x" swap + dup + show
"p" "q" + 5 >n "r" + n "s" "t" + ps cs
\ Two strings grow from one buffer.
"" >s 1 40 range for string >k s k + "," + >s next
s "left" + "!" + >l s "right" + "?" + >r s len l 105 11 substring r 105 12 substring ps cs
\ Pieces around the lengths of one and two words.
"1234567;12345678;123456789;1234567890123456;12345678901234567;;x" ";" split dup show dup sum len show
5 remove 5 remove for int 1 + string print " " print next "" show
"a--b----c--" "--" split show "---" "--" split show ";" ";" split show
\ Order is by bytes, with a prefix first.
"abcdefgh" "abcdefghi" < "abcdefghz" "abcdefghij" < "abcdefghij" dup == "" "a" < "b" "a" > "ab" "a" > "é" "z" > ps cs
\ Equality, with lengths that differ and lengths that do not.
"ab" "abc" == "ab" "abc" != "abc" "abd" == "abc" "abd" != "" "" == l 0 30 substring r 0 30 substring == ps
\ Numbers that are converted only to be added.
cs -5 >n "n=" n string + "," + 9223372036854775807 string + 0 string + 1.5 string + true string + show
\ Order of STRINGs that are only known at run time.
";ab;ac;b;é" ";" split dup >all for >x all for x < int print next " " print next "" show
