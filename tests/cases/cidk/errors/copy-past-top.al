push 1 2 3;
cp 1 3;
