push 41;
