: dup 1 ;
