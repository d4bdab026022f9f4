"a %{ 1 " say
