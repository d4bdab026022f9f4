1 print (never
