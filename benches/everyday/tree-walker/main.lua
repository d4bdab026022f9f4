-- An interpreter that walks a tree of tables with string keys, with a table for each scope.

local function number(value) return {type = "number", value = value} end
local function name(text) return {type = "name", name = text} end
local function binary(operator, left, right) return {type = "binary", operator = operator, left = left, right = right} end
local function choice(test, yes, no) return {type = "if", test = test, yes = yes, no = no} end
local function call(callee, argument) return {type = "call", callee = callee, argument = argument} end
local function assign(text, value) return {type = "assign", name = text, value = value} end
local function repeat_while(test, body) return {type = "while", test = test, body = body} end
local function block(...) return {type = "block", statements = {...}} end
local function lambda(parameter, body) return {type = "function", parameter = parameter, body = body} end

local function look_up(scope, text)
  return scope.variables[text] or look_up(scope.parent, text)
end

local function operate(operator, a, b)
  if operator == "+" then return a + b
  elseif operator == "-" then return a - b
  elseif operator == "*" then return a * b
  elseif operator == "%" then return a % b
  elseif operator == "<" then return a < b
  else return a == b end
end

local function evaluate(node, scope)
  local kind = node.type
  if kind == "number" then return node.value
  elseif kind == "name" then return look_up(scope, node.name)
  elseif kind == "binary" then return operate(node.operator, evaluate(node.left, scope), evaluate(node.right, scope))
  elseif kind == "if" then return evaluate(evaluate(node.test, scope) and node.yes or node.no, scope)
  elseif kind == "call" then
    local closure = look_up(scope, node.callee)
    local variables = {[closure[1].parameter] = evaluate(node.argument, scope)}
    return evaluate(closure[1].body, {variables = variables, parent = closure[2]})
  elseif kind == "assign" then
    scope.variables[node.name] = evaluate(node.value, scope)
    return 0
  elseif kind == "while" then
    while evaluate(node.test, scope) do evaluate(node.body, scope) end
    return 0
  elseif kind == "block" then
    local result = 0
    for _, statement in ipairs(node.statements) do result = evaluate(statement, scope) end
    return result
  else return {node, scope} end
end

local function fib_of_n_less(amount) return call("fib", binary("-", name("n"), number(amount))) end
local function increase(text, amount) return assign(text, binary("+", name(text), amount)) end

local program = block(
  assign("fib", lambda("n", choice(
    binary("<", name("n"), number(2)),
    name("n"),
    binary("+", fib_of_n_less(1), fib_of_n_less(2))))),
  assign("total", call("fib", number(29))),
  assign("index", number(0)),
  repeat_while(binary("<", name("index"), number(1000000)), block(
    choice(binary("=", binary("%", name("index"), number(3)), number(0)),
      increase("total", binary("*", name("index"), number(2))),
      increase("total", number(1))),
    increase("index", number(1)))),
  name("total"))

print(evaluate(program, {variables = {}}))
