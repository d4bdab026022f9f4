1 2 3 4 5 6 "%,%,%,%,%,%" say
T "text" 0 7 - 123456789012 "a piece of more than sixteen bytes: %, then %, % and %" say
1 2 "% %{ 3 say 4 } and % to end with" say
"a long Str, which passes the size up to which a Str is simply copied" 5 swap "%: %!" dup "% %" say
