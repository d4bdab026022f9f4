// Floods a maze from its centre, breadth first, with tables whose keys are pairs of coordinates.
'use strict';

// A pseudo-random integer from 0 to below limit.
let seed = 1;
function roll(limit) {
  seed = (seed * 48271) % 2147483647;
  return seed % limit;
}

const size = 400;
const steps = [[1, 0], [0, 1], [-1, 0], [0, -1]];
// A Map compares arrays by identity, so a pair becomes a string.
const key = (x, y) => `${x},${y}`;

function makeWalls() {
  const walls = new Set();
  for (let count = 0; count < (size * size) / 4; count++) walls.add(key(roll(size), roll(size)));
  return walls;
}

function distancesFrom(start, walls) {
  const distances = new Map([[key(...start), 0]]);
  const queue = [start];
  for (const here of queue) {
    const distance = distances.get(key(here[0], here[1])) + 1;
    for (const step of steps) {
      const x = here[0] + step[0];
      const y = here[1] + step[1];
      const there = key(x, y);
      if (x >= 0 && x < size && y >= 0 && y < size && !walls.has(there) && !distances.has(there)) {
        distances.set(there, distance);
        queue.push([x, y]);
      }
    }
  }
  return distances;
}

for (let maze = 0; maze < 6; maze++) {
  const distances = distancesFrom([size / 2, size / 2], makeWalls());
  console.log(`${distances.size} ${[...distances.values()].reduce((a, b) => a + b)}`);
}
