// Inserts and deletes random keys in an AVL tree that is rebalanced in place.
'use strict';

const size = 500000; // operations
const keyRange = 50000;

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

// The empty tree is null.
const height = (node) => (node === null ? 0 : node.height);
const tilt = (node) => height(node.left) - height(node.right);

function update(node) {
  node.height = 1 + Math.max(height(node.left), height(node.right));
  return node;
}

function rotateLeft(node) {
  const top = node.right;
  node.right = top.left;
  top.left = update(node);
  return update(top);
}

function rotateRight(node) {
  const top = node.left;
  node.left = top.right;
  top.right = update(node);
  return update(top);
}

function rebalance(node) {
  const lean = tilt(node);
  if (lean > 1) {
    if (tilt(node.left) < 0) node.left = rotateLeft(node.left);
    return rotateRight(node);
  }
  if (lean < -1) {
    if (tilt(node.right) > 0) node.right = rotateRight(node.right);
    return rotateLeft(node);
  }
  return update(node);
}

function insert(node, key) {
  if (node === null) return { key, height: 1, left: null, right: null };
  if (key < node.key) node.left = insert(node.left, key);
  else if (key > node.key) node.right = insert(node.right, key);
  return rebalance(node);
}

function leastKey(node) {
  while (node.left !== null) node = node.left;
  return node.key;
}

function remove(node, key) {
  if (node === null) return null;
  if (key < node.key) {
    node.left = remove(node.left, key);
  } else if (key > node.key) {
    node.right = remove(node.right, key);
  } else if (node.left !== null && node.right !== null) {
    node.key = leastKey(node.right);
    node.right = remove(node.right, node.key);
  } else {
    return node.left ?? node.right;
  }
  return rebalance(node);
}

function checksum(node, sum) {
  if (node === null) return sum;
  return checksum(node.right, mix(checksum(node.left, sum), node.key + node.height));
}

function main() {
  let root = null;
  for (let i = 0; i < size; i++) {
    const key = random(keyRange);
    root = i % 3 === 0 ? remove(root, key) : insert(root, key);
  }
  console.log(height(root));
  console.log(checksum(root, 0));
}

main();
