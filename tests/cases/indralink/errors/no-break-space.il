1 print
