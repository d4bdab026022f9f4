defconst halve {push 2;
  call /[Int Int];};
push "x" halve;
