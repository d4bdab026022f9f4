-- Continuation passing: Fibonacci numbers, and a backtracking search for Pythagorean triples.

local size = 60 -- rounds

-- Folds x into a running checksum.
local function mix(sum, x)
  return (sum * 31 + x) % 1000003
end

local function fib(n, k)
  if n < 2 then return k(n) end
  return fib(n - 1, function(a)
    return fib(n - 2, function(b) return k(a + b) end)
  end)
end

-- Offers succeed each integer from low to high, with a continuation that asks for the next.
local function choose(low, high, succeed, fail)
  if low > high then return fail() end
  return succeed(low, function() return choose(low + 1, high, succeed, fail) end)
end

local function triples(limit, succeed, fail)
  return choose(1, limit, function(a, next_a)
    return choose(a, limit, function(b, next_b)
      return choose(b, limit, function(c, next_c)
        if a * a + b * b == c * c then return succeed(a + b + c, next_c) end
        return next_c()
      end, next_b)
    end, next_a)
  end, fail)
end

local function sum_perimeters(limit, k)
  local total = 0
  return triples(limit, function(perimeter, resume)
    total = total + perimeter
    return resume()
  end, function() return k(total) end)
end

local checksum = 0
for i = 0, size - 1 do
  checksum = fib(24 + i % 3, function(x)
    return sum_perimeters(100 + i % 20, function(y) return mix(mix(checksum, x), y) end)
  end)
end
print(checksum)
