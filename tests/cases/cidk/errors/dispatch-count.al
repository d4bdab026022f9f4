defun f()() {};
push 1; dispatch f 2;
