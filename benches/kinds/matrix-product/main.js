// Multiplies float matrices by adding multiples of rows, which makes the inner loop element-wise.
'use strict';

const size = 40; // products
const order = 200;

// A matrix is an array of rows.
function makeMatrix(entry) {
  return Array.from({ length: order }, (_, i) => new Float64Array(order).map((_, j) => entry(i, j)));
}

function multiply(a, b) {
  const product = makeMatrix(() => 0);
  for (let i = 0; i < order; i++) {
    const sums = product[i];
    for (let k = 0; k < order; k++) {
      const factor = a[i][k];
      const row = b[k];
      for (let j = 0; j < order; j++) sums[j] += factor * row[j];
    }
  }
  return product;
}

const step = makeMatrix((i, j) => ((i * 7 + j * 3) % 11) / 1000);
let power = step;
for (let round = 0; round < size; round++) power = multiply(power, step);
console.log(Math.trunc(power[3][5] * 1000000000));
