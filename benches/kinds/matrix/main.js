// Multiplies float matrices, then solves a system with the product by Gaussian elimination.
'use strict';

const size = 20; // systems solved
const order = 200;

// A pseudo-random integer from 0 to n-1.
let seed = 1;
function random(n) {
  seed = (seed * 1002) % 1000003;
  return seed % n;
}

// A matrix is an array of rows.
function makeMatrix(n, entry) {
  const rows = [];
  for (let i = 0; i < n; i++) {
    const row = [];
    for (let j = 0; j < n; j++) row.push(entry(i, j));
    rows.push(row);
  }
  return rows;
}

const randomMatrix = (n) => makeMatrix(n, () => random(1000) / 1000 - 0.5);

function multiply(a, b) {
  const n = a.length;
  return makeMatrix(n, (i, j) => {
    const row = a[i];
    let sum = 0;
    for (let k = 0; k < n; k++) sum += row[k] * b[k][j];
    return sum;
  });
}

// Makes a upper triangular, with partial pivoting, and does the same row operations on b.
function eliminate(a, b) {
  const n = a.length;
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k + 1; i < n; i++) {
      if (Math.abs(a[i][k]) > Math.abs(a[best][k])) best = i;
    }
    [a[k], a[best]] = [a[best], a[k]];
    [b[k], b[best]] = [b[best], b[k]];
    const pivot = a[k];
    for (let i = k + 1; i < n; i++) {
      const row = a[i];
      const factor = row[k] / pivot[k];
      for (let j = k; j < n; j++) row[j] -= factor * pivot[j];
      b[i] -= factor * b[k];
    }
  }
}

// The x for which a x is all ones.
function solve(a) {
  const n = a.length;
  const x = new Array(n).fill(1);
  eliminate(a, x);
  for (let i = n - 1; i >= 0; i--) {
    const row = a[i];
    let rest = x[i];
    for (let j = i + 1; j < n; j++) rest -= row[j] * x[j];
    x[i] = rest / row[i];
  }
  return x;
}

function main() {
  let total = 0;
  for (let round = 0; round < size; round++) {
    for (const x of solve(multiply(randomMatrix(order), randomMatrix(order)))) total += Math.abs(x);
  }
  console.log(total.toFixed(6));
}

main();
