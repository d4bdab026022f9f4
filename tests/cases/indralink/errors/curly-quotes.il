“hello” print
