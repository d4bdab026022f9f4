: show print "\n" print ;
\ Two arrays grow from one.
[int] 1 append >base base 2 append >a base 3 append >b a show b show base show
\ The old value is still on the stack, in a loop, or in a literal.
a a 0 9 update >a show a show
a a swap 1 8 update >a show a show
a for print a 1 0 update >a next a show
: fresh [1 2] ; fresh 0 5 update show fresh 3 append show fresh show
\ A callee changes the variable that its caller has read.
: spoil $g 0 0 update >$g 7 ; [4 5] >$g $g 1 spoil update show $g show
\ Shortened arrays share storage with longer ones.
[int] 1 append 2 append 3 append >long long 2 remove 4 append show long 0 remove 0 6 update show long show
["a" "b" "c" "d"] 1 remove show [true false true] 1 remove show [0.5 1.5 2.5] 1 remove show
