defun f(a:Int b:Int)() {};
push 1; call f[Int Int];
