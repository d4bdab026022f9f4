link "./libcalc.so";

calc(2 + 3 * 4);
dump;

calc(const width = 7  area(a b) = (a * b)  height = (width - 1));
calc(area(width height) % 5);
dump;

push 10;
calc(_ * (1 + 2));
dump;
