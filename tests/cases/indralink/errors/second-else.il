1 if else else endif
