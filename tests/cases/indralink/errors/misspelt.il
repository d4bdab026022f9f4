5 >total
totla print
