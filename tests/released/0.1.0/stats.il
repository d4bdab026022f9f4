: mean ( array -- float ) dup sum float swap len / ;
