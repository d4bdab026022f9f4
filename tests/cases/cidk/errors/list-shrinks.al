push 1;
dump ({drop;});
