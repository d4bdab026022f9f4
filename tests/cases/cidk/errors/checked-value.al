let f *[Fix Int];
push 1 2; call f T;
