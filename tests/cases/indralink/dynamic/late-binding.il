: show print "\n" print ;
: caller callee show ; : callee 1 ;
caller ": callee 2 ;" eval caller
\ A running function finishes with its old body.
": once \": once 4 ;\" eval 3 ;" eval once show once show
\ A global hides a function, but not from a unit that was read when the function existed.
5 >$callee caller "callee show" eval "!callee" eval callee show
\ A variable gives way to a function of its name.
6 >late !late ": late 7 ;" eval late show
\ A global made later catches a function's stores.
: keep 8 >slot slot ; keep show "0 >$slot" eval keep drop $slot show
