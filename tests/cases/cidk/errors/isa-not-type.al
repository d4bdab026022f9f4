isa Int 3;
