/* The small C functions that c-calls.dl and c-calls.lua call. */

int add(int a, int b) { return a + b; }

double blend(double a, double b, double share) { return a + (b - a) * share; }

void bump(long *counter) { ++*counter; }
