// Continuation passing: Fibonacci numbers, and a backtracking search for Pythagorean triples.
'use strict';

const size = 60; // rounds

// Folds x into a running checksum.
function mix(sum, x) {
  return (sum * 31 + x) % 1000003;
}

// V8 has no tail calls, so a step returns a function to go on with, often enough to bound the stack.
function trampoline(step) {
  while (typeof step === 'function') step = step();
  return step;
}

function fib(n, k) {
  if (n < 2) return () => k(n);
  return fib(n - 1, (a) => fib(n - 2, (b) => k(a + b)));
}

// Offers succeed each integer from low to high, with a continuation that asks for the next.
function choose(low, high, succeed, fail) {
  if (low > high) return fail;
  return succeed(low, () => choose(low + 1, high, succeed, fail));
}

function triples(limit, succeed, fail) {
  return choose(1, limit, (a, nextA) =>
    choose(a, limit, (b, nextB) =>
      choose(b, limit, (c, nextC) => (a * a + b * b === c * c ? succeed(a + b + c, nextC) : nextC), nextB),
    nextA),
  fail);
}

function sumPerimeters(limit, k) {
  let total = 0;
  return triples(limit, (perimeter, next) => {
    total += perimeter;
    return next;
  }, () => k(total));
}

function main() {
  let checksum = 0;
  for (let i = 0; i < size; i++) {
    checksum = trampoline(fib(24 + (i % 3), (x) => sumPerimeters(100 + (i % 20), (y) => mix(mix(checksum, x), y))));
  }
  console.log(checksum);
}

main();
