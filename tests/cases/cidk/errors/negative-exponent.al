push 2 -1;
dispatch ^;
