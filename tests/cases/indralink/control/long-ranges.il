: show print "\n" print ;
\ None of these arrays would fit in memory.
1 9223372036854775807 range for 3 == if break endif next "left" show
-9223372036854775808 9223372036854775807 range for show break next
9223372036854775806 9223372036854775807 range for show next
: find 1 999999999999 range for dup 4 == if swap drop return endif drop next ; find show
1 999999999999 range for drop dup len show dup 5 index show break next
\ The remainder of a range is an array like any other.
5 1 range for print dup sum print dup show dup len 2 == if 0 7 update 9 append endif ss 9 > if break endif
  dup len 3 == if dup 0 index 7 == if break endif endif next
0 1 4 range for >i swap i + swap next show
