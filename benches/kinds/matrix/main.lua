-- Multiplies float matrices, then solves a system with the product by Gaussian elimination.

local size = 20 -- systems solved
local order = 200
local abs = math.abs

-- A pseudo-random integer from 0 to n-1.
local seed = 1
local function random(n)
  seed = seed * 1002 % 1000003
  return seed % n
end

-- A matrix is an array of rows.
local function make_matrix(n, entry)
  local rows = {}
  for i = 1, n do
    local row = {}
    for j = 1, n do row[j] = entry(i, j) end
    rows[i] = row
  end
  return rows
end

local function random_matrix(n)
  return make_matrix(n, function() return random(1000) / 1000 - 0.5 end)
end

local function multiply(a, b)
  local n = #a
  return make_matrix(n, function(i, j)
    local row, sum = a[i], 0
    for k = 1, n do sum = sum + row[k] * b[k][j] end
    return sum
  end)
end

-- Makes a upper triangular, with partial pivoting, and does the same row operations on b.
local function eliminate(a, b)
  local n = #a
  for k = 1, n do
    local best = k
    for i = k + 1, n do
      if abs(a[i][k]) > abs(a[best][k]) then best = i end
    end
    a[k], a[best] = a[best], a[k]
    b[k], b[best] = b[best], b[k]
    local pivot = a[k]
    for i = k + 1, n do
      local row = a[i]
      local factor = row[k] / pivot[k]
      for j = k, n do row[j] = row[j] - factor * pivot[j] end
      b[i] = b[i] - factor * b[k]
    end
  end
end

-- The x for which a x is all ones.
local function solve(a)
  local n, x = #a, {}
  for i = 1, n do x[i] = 1 end
  eliminate(a, x)
  for i = n, 1, -1 do
    local row, rest = a[i], x[i]
    for j = i + 1, n do rest = rest - row[j] * x[j] end
    x[i] = rest / row[i]
  end
  return x
end

local total = 0
for _ = 1, size do
  local a = random_matrix(order)
  local b = random_matrix(order)
  local x = solve(multiply(a, b))
  for i = 1, order do total = total + abs(x[i]) end
end
print(string.format("%f", total))
