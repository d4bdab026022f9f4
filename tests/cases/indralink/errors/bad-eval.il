
"1 if" eval
