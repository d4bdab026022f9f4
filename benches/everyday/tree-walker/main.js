// An interpreter that walks a tree of tables with string keys, with a table for each scope.
'use strict';

const number = (value) => ({ type: 'number', value });
const name = (text) => ({ type: 'name', name: text });
const binary = (operator, left, right) => ({ type: 'binary', operator, left, right });
const choice = (test, yes, no) => ({ type: 'if', test, yes, no });
const call = (callee, argument) => ({ type: 'call', callee, argument });
const assign = (text, value) => ({ type: 'assign', name: text, value });
const repeatWhile = (test, body) => ({ type: 'while', test, body });
const block = (...statements) => ({ type: 'block', statements });
const lambda = (parameter, body) => ({ type: 'function', parameter, body });

function lookUp(scope, text) {
  return scope.variables.get(text) ?? lookUp(scope.parent, text);
}

function operate(operator, a, b) {
  switch (operator) {
    case '+': return a + b;
    case '-': return a - b;
    case '*': return a * b;
    case '%': return a % b;
    case '<': return a < b;
    default: return a === b;
  }
}

function evaluate(node, scope) {
  switch (node.type) {
    case 'number': return node.value;
    case 'name': return lookUp(scope, node.name);
    case 'binary': return operate(node.operator, evaluate(node.left, scope), evaluate(node.right, scope));
    case 'if': return evaluate(evaluate(node.test, scope) ? node.yes : node.no, scope);
    case 'call': {
      const [callee, parent] = lookUp(scope, node.callee);
      const variables = new Map().set(callee.parameter, evaluate(node.argument, scope));
      return evaluate(callee.body, { variables, parent });
    }
    case 'assign':
      scope.variables.set(node.name, evaluate(node.value, scope));
      return 0;
    case 'while':
      while (evaluate(node.test, scope)) evaluate(node.body, scope);
      return 0;
    case 'block': {
      let result = 0;
      for (const statement of node.statements) result = evaluate(statement, scope);
      return result;
    }
    default: return [node, scope];
  }
}

const fibOfNLess = (amount) => call('fib', binary('-', name('n'), number(amount)));
const increase = (text, amount) => assign(text, binary('+', name(text), amount));

const program = block(
  assign('fib', lambda('n', choice(
    binary('<', name('n'), number(2)),
    name('n'),
    binary('+', fibOfNLess(1), fibOfNLess(2))))),
  assign('total', call('fib', number(29))),
  assign('index', number(0)),
  repeatWhile(binary('<', name('index'), number(1000000)), block(
    choice(binary('=', binary('%', name('index'), number(3)), number(0)),
      increase('total', binary('*', name('index'), number(2))),
      increase('total', number(1))),
    increase('index', number(1)))),
  name('total'));

console.log(evaluate(program, { variables: new Map(), parent: null }));
