push 1;
clock 1 {drop;};
