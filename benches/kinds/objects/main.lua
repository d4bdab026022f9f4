-- Objects with methods: shapes are measured and grown, and tallies are fed the bytes of a text.

local size = 20000 -- rounds
local shape_count = 300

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

local function class()
  local methods = {}
  methods.__index = methods
  return methods
end

local function stretch(side, amount) return 1 + (side + amount) % 50 end

local Square = class()
function Square:area() return self.side * self.side end
function Square:grow(amount) self.side = stretch(self.side, amount) end

local Rectangle = class()
function Rectangle:area() return self.width * self.height end
function Rectangle:grow(amount)
  self.width, self.height = stretch(self.width, amount), stretch(self.height, 2 * amount)
end

local Pair = class()
function Pair:area() return self.first:area() + self.second:area() end
function Pair:grow(amount)
  self.first:grow(amount)
  self.second:grow(amount)
end

local function random_shape()
  local kind = random(4)
  if kind == 0 then return setmetatable({first = random_shape(), second = random_shape()}, Pair) end
  if kind == 1 then return setmetatable({side = random(50)}, Square) end
  return setmetatable({width = random(50), height = random(50)}, Rectangle)
end

-- A tally is a callable table: calling it with a byte updates its value.
local Tally = {__call = function(self, byte) self.value = self.step(self.value, byte) end}
local function make_tally(step) return setmetatable({value = 0, step = step}, Tally) end

local function count_space(spaces, byte) return byte == 32 and spaces + 1 or spaces end
local function make_tallies()
  return {make_tally(count_space), make_tally(math.max), make_tally(mix)}
end

local text = string.rep("a pintail dabbles in the shallows at dusk; ", 6)
local shapes = {}
for i = 1, shape_count do shapes[i] = random_shape() end

local checksum = 0
for i = 0, size - 1 do
  local total = 0
  for _, shape in ipairs(shapes) do
    shape:grow(i % 7)
    total = total + shape:area()
    if getmetatable(shape) == Square then total = total + 1 end
  end
  for _, tally in ipairs(make_tallies()) do
    for j = 1, #text do tally(text:byte(j)) end
    total = total + tally.value
  end
  checksum = mix(checksum, total)
end
print(checksum)
