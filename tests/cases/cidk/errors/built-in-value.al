let f /[Int Int];
push 1 0; call f;
