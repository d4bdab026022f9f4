1 >x !x x
