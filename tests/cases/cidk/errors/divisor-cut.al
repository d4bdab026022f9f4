push 1.0 0.05;
dispatch /;
