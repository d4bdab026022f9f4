for 100 T {}; cp 99 2; dump $:$;
set 99 "bottom"; swap 98; cp -1 2; dump $:$; dump;
set 97 {step;}; drop 96; cp -1 -1; cp 9 0; dump stack;
cp -1 -1; dump stack;
push 1 2; dump ({swap; cp;} $); dump stack;
push 1; dump ({for 3 T {};} {splat (4:5 (6)) 2;}); splat 1:2:3 1; splat 7 1; dump stack;
clock 3 {splat (1 2);}; drop; clock 2 {push 1 2;}; typeof; dump stack;
