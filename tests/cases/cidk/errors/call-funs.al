push 1 2;
call +;
