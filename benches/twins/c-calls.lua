-- The twin of c-calls.dl, through LuaJIT's FFI.
local ffi = require("ffi")
ffi.cdef([[
int add(int a, int b);
double blend(double a, double b, double share);
void bump(long *counter);
int abs(int number);
]])
local library = ffi.load("c-calls")

local loops = {}

function loops.integers(count)
  local total = 0
  for _ = 1, count do total = library.add(total, 1) end
  return total
end

function loops.floats(count)
  local total = 0
  for _ = 1, count do total = total + library.blend(1, 3, 0.5) end
  return total
end

function loops.pointers(count)
  local counter = ffi.new("long[1]")
  for _ = 1, count do library.bump(counter) end
  return tonumber(counter[0])
end

function loops.libc(count)
  local total = 0
  for _ = 1, count do total = ffi.C.abs(-1 - total) end
  return total
end

print(string.format("%.0f", loops[arg[1]](tonumber(arg[2]))))
