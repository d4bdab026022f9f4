// Objects with methods: shapes are measured and grown, and tallies are fed the bytes of a text.
'use strict';

const size = 20000; // rounds
const shapeCount = 300;

// Folds x into a running checksum.
function mix(sum, x) {
  return (sum * 31 + x) % 1000003;
}

// A pseudo-random integer from 0 to n-1.
let seed = 1;
function random(n) {
  seed = (seed * 1002) % 1000003;
  return seed % n;
}

const stretch = (side, amount) => 1 + ((side + amount) % 50);

class Square {
  constructor(side) { this.side = side; }
  area() { return this.side * this.side; }
  grow(amount) { this.side = stretch(this.side, amount); }
}

class Rectangle {
  constructor(width, height) { this.width = width; this.height = height; }
  area() { return this.width * this.height; }
  grow(amount) {
    this.width = stretch(this.width, amount);
    this.height = stretch(this.height, 2 * amount);
  }
}

class Pair {
  constructor(first, second) { this.first = first; this.second = second; }
  area() { return this.first.area() + this.second.area(); }
  grow(amount) {
    this.first.grow(amount);
    this.second.grow(amount);
  }
}

function randomShape() {
  const kind = random(4);
  if (kind === 0) return new Pair(randomShape(), randomShape());
  return kind === 1 ? new Square(random(50)) : new Rectangle(random(50), random(50));
}

// Feeding a tally a byte updates its value.
class Tally {
  constructor(step) { this.value = 0; this.step = step; }
  feed(byte) { this.value = this.step(this.value, byte); }
}

function makeTallies() {
  return [
    new Tally((spaces, byte) => (byte === 32 ? spaces + 1 : spaces)),
    new Tally((highest, byte) => (byte > highest ? byte : highest)),
    new Tally(mix),
  ];
}

function main() {
  const text = 'a pintail dabbles in the shallows at dusk; '.repeat(6);
  const shapes = Array.from({ length: shapeCount }, randomShape);
  let checksum = 0;
  for (let i = 0; i < size; i++) {
    let total = 0;
    for (const shape of shapes) {
      shape.grow(i % 7);
      total += shape.area();
      if (shape instanceof Square) total++;
    }
    for (const tally of makeTallies()) {
      for (let j = 0; j < text.length; j++) tally.feed(text.charCodeAt(j));
      total += tally.value;
    }
    checksum = mix(checksum, total);
  }
  console.log(checksum);
}

main();
