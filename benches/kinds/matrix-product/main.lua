-- Multiplies float matrices by adding multiples of rows, which makes the inner loop element-wise.

local size = 40 -- products
local order = 200

-- A matrix is a table of rows.
local function make_matrix(entry)
  local rows = {}
  for i = 1, order do
    rows[i] = {}
    for j = 1, order do rows[i][j] = entry(i - 1, j - 1) end
  end
  return rows
end

local function multiply(a, b)
  local product = make_matrix(function() return 0 end)
  for i = 1, order do
    local sums = product[i]
    for k = 1, order do
      local factor, row = a[i][k], b[k]
      for j = 1, order do sums[j] = sums[j] + factor * row[j] end
    end
  end
  return product
end

local step = make_matrix(function(i, j) return (i * 7 + j * 3) % 11 / 1000 end)
local power = step
for _ = 1, size do power = multiply(power, step) end
print(math.floor(power[4][6] * 1000000000))
