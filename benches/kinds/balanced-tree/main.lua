-- Inserts and deletes random keys in an AVL tree that is rebalanced in place.

local size = 500000 -- operations
local key_range = 50000
local max = math.max

-- Folds x into a running checksum.
local function mix(sum, x)
  return (sum * 31 + x) % 1000003
end

-- A pseudo-random integer from 0 to n-1.
local seed = 1
local function random(n)
  seed = seed * 1002 % 1000003
  return seed % n
end

-- The empty tree is false.
local function height(node) return node and node.height or 0 end
local function tilt(node) return height(node.left) - height(node.right) end

local function update(node)
  node.height = 1 + max(height(node.left), height(node.right))
  return node
end

local function rotate_left(node)
  local top = node.right
  node.right = top.left
  top.left = update(node)
  return update(top)
end

local function rotate_right(node)
  local top = node.left
  node.left = top.right
  top.right = update(node)
  return update(top)
end

local function rebalance(node)
  local lean = tilt(node)
  if lean > 1 then
    if tilt(node.left) < 0 then node.left = rotate_left(node.left) end
    return rotate_right(node)
  elseif lean < -1 then
    if tilt(node.right) > 0 then node.right = rotate_right(node.right) end
    return rotate_left(node)
  end
  return update(node)
end

local function insert(node, key)
  if not node then return {key = key, height = 1, left = false, right = false} end
  if key < node.key then
    node.left = insert(node.left, key)
  elseif key > node.key then
    node.right = insert(node.right, key)
  end
  return rebalance(node)
end

local function least_key(node)
  while node.left do node = node.left end
  return node.key
end

local function delete(node, key)
  if not node then return false end
  if key < node.key then
    node.left = delete(node.left, key)
  elseif key > node.key then
    node.right = delete(node.right, key)
  elseif node.left and node.right then
    node.key = least_key(node.right)
    node.right = delete(node.right, node.key)
  else
    return node.left or node.right
  end
  return rebalance(node)
end

local function checksum(node, sum)
  if not node then return sum end
  return checksum(node.right, mix(checksum(node.left, sum), node.key + node.height))
end

local root = false
for i = 0, size - 1 do
  local key = random(key_range)
  if i % 3 == 0 then root = delete(root, key) else root = insert(root, key) end
end
print(height(root))
print(checksum(root, 0))
