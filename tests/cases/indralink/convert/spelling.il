: show print "\n" print ;
: half 0.50 ; : same dup drop ;
half show half 1 * show half same show half >x x show half float show half string show
true if 1.0 else 2 endif show
half array show 6. show .25 show .e5 show .e5 0 + show -1.5e-3 show
half >$g listvars $g show half 1.50 swap ps
