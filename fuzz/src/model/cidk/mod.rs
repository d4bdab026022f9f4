//! cidk's ops, run straight from their text on one real stack.

mod read;
mod value;

use std::rc::Rc;

use super::{MAX_STEPS, Model, Position, Stop};
use read::{Names, Op, Operand, Reader};
use value::{Method, Value, Variables, built_in, lies_within, parent};

/// The model gives up on calls that nest deeper than this.
const MAX_DEPTH: usize = 60;

/// Why an op did not come to its end.
enum Exit {
    /// An error of the op that is running, which adds its position.
    Wrong,
    /// The run is over, and no deferred block runs.
    Stop(Stop),
    /// A `fail`, which runs deferred blocks on its way out.
    Fail(Position),
    /// A `recall`, which starts the enclosing function again.
    Recall,
}

const UNKNOWN: Exit = Exit::Stop(Stop::Unknown);

type Flow<T = ()> = Result<T, Exit>;

/// The variables of a scope, and the blocks that run when it is left.
#[derive(Default)]
struct Scope {
    variables: Variables,
    deferred: Vec<Operand>,
}

#[derive(Default)]
pub struct Machine {
    names: Names,
    top_level: Scope,
    stack: Vec<Value>,
    output: String,
    steps: usize,
    depth: usize,
}

impl Model for Machine {
    fn run(&mut self, entry: &str) -> Result<(), Stop> {
        let ops = Reader { source: entry, rest: entry, names: &mut self.names }.ops()?;
        let mut scope = std::mem::take(&mut self.top_level);
        let flow = self.scope(&ops, &mut scope);
        self.top_level = scope;
        flow.map_err(|exit| match exit {
            Exit::Stop(stop) => stop,
            Exit::Fail(at) => Stop::Error(at),
            Exit::Wrong | Exit::Recall => Stop::Unknown,
        })
    }

    fn take_output(&mut self) -> String {
        std::mem::take(&mut self.output)
    }

    fn show_stack(&self) -> String {
        Value::List(self.stack[..].into()).to_string()
    }
}

fn int(number: i64) -> Operand {
    Operand::Literal(Value::Int(number))
}

impl Machine {
    /// Runs the ops of a scope, and then its deferred blocks, last first.
    fn scope(&mut self, ops: &[Op], scope: &mut Scope) -> Flow {
        let mut flow = self.ops(ops, scope);
        while !matches!(flow, Err(Exit::Stop(_)))
            && let Some(block) = scope.deferred.pop()
        {
            match self.evaluate(&block, scope) {
                Err(Exit::Recall) => return Err(UNKNOWN),
                Err(exit) => flow = Err(exit),
                Ok(()) => {}
            }
        }
        flow
    }

    fn ops(&mut self, ops: &[Op], scope: &mut Scope) -> Flow {
        ops.iter().try_for_each(|op| match self.op(op, scope) {
            Err(Exit::Wrong) => Err(Exit::Stop(Stop::Error(op.at))),
            flow => flow,
        })
    }

    fn pop(&mut self) -> Flow<Value> {
        self.stack.pop().ok_or(Exit::Wrong)
    }

    /// Evaluates an operand, and pops what it leaves on top.
    fn value_of(&mut self, operand: &Operand, scope: &mut Scope) -> Flow<Value> {
        self.evaluate(operand, scope)?;
        self.pop()
    }

    /// Evaluates an operand: a block runs, and anything else but `$` pushes its value.
    fn evaluate(&mut self, operand: &Operand, scope: &mut Scope) -> Flow {
        self.steps += 1;
        let value = match operand {
            _ if self.steps > MAX_STEPS => return Err(UNKNOWN),
            Operand::Nothing => return Ok(()),
            Operand::Block(ops) => return self.ops(ops, scope),
            Operand::Methods(_) => return Err(UNKNOWN),
            Operand::Literal(value) => value.clone(),
            Operand::Str(text) => Value::Str(text[..].into()),
            Operand::Variable(_) => self.place(operand, scope)?.clone(),
            Operand::Pair(halves) => {
                self.evaluate(&halves[0], scope)?;
                let right = self.value_of(&halves[1], scope)?;
                Value::Pair([self.pop()?, right].into())
            }
            Operand::List(items) => {
                let height = self.stack.len();
                items.iter().try_for_each(|item| self.evaluate(item, scope))?;
                Value::List(self.pop_many(self.stack.len().checked_sub(height))?.into())
            }
        };
        self.stack.push(value);
        Ok(())
    }

    /// Pops `count` values, and gives them bottom first. No count, or too high a one, is an error.
    fn pop_many(&mut self, count: Option<usize>) -> Flow<Vec<Value>> {
        let height = count.and_then(|count| self.stack.len().checked_sub(count));
        Ok(self.stack.split_off(height.ok_or(Exit::Wrong)?))
    }

    /// The variable or the slot of the stack that an operand names.
    fn place<'a>(&'a mut self, place: &Operand, scope: &'a mut Scope) -> Flow<&'a mut Value> {
        match place {
            Operand::Variable(name) if self.names.is_variable(name) => {
                Ok(scope.variables.entry(name.clone()).or_insert(Value::Nil))
            }
            Operand::Literal(Value::Int(offset)) => {
                self.stack.iter_mut().nth_back(*offset as usize).ok_or(Exit::Wrong)
            }
            _ => Err(UNKNOWN),
        }
    }

    /// Runs one op. The operands that it leaves out get their defaults.
    fn op(&mut self, op: &Op, scope: &mut Scope) -> Flow {
        use Operand::{Block, Literal, Methods, Nothing};
        use Value::{Bool, Fun, Int, Meta};
        let truth = |truth| Literal(Bool(truth));
        let defaults = match &op.code[..] {
            "call" => vec![Nothing, truth(false)],
            "cp" => vec![int(0), int(1)],
            "dispatch" | "splat" => vec![Nothing, int(-1)],
            "drop" => vec![int(1)],
            "step" => vec![Nothing, int(1), truth(true)],
            "swap" => vec![int(1), int(0)],
            "is" | "isa" | "let" | "set" => vec![Nothing, Nothing],
            "dump" | "typeof" => vec![Nothing],
            _ => Vec::new(),
        };
        let operands: Vec<&Operand> =
            op.operands.iter().chain(defaults.iter().skip(op.operands.len())).collect();
        let result = match (&op.code[..], &operands[..]) {
            ("push" | "do", _) => return operands.iter().try_for_each(|it| self.evaluate(it, scope)),
            ("scope", [Block(ops)]) => {
                return self
                    .scope(ops, &mut Scope { variables: scope.variables.clone(), ..Scope::default() });
            }
            ("call", [method, Literal(Bool(is_checked))]) => match self.value_of(method, scope)? {
                Fun(method) if !is_checked || method.matches(&self.stack) => return self.call(&method),
                _ => return Err(Exit::Wrong),
            },
            ("dispatch", [Methods(methods), Literal(Int(count))]) => {
                let is_tried = |it: &Method| *count == -1 || [0, *count].contains(&(it.params.len() as i64));
                let method = methods.iter().find(|it| is_tried(it) && it.matches(&self.stack));
                return self.call(method.filter(|_| *count <= self.stack.len() as i64).ok_or(Exit::Wrong)?);
            }
            ("if", [condition, yes, no]) => {
                match if self.value_of(condition, scope)?.is_true() { yes } else { no } {
                    Literal(Value::Nil) => None,
                    branch => return self.evaluate(branch, scope),
                }
            }
            ("for", [count, Literal(Bool(is_indexed)), body]) => {
                let Int(count) = self.value_of(count, scope)? else { return Err(Exit::Wrong) };
                return (0..count).try_for_each(|index| {
                    self.stack.extend(is_indexed.then_some(Int(index)));
                    self.evaluate(body, scope)
                });
            }
            ("check", [info, body]) => match (self.value_of(info, scope)?, self.value_of(body, scope)?) {
                (_, Bool(true)) => None,
                _ => return Err(Exit::Wrong),
            },
            ("fail", [message]) => return self.value_of(message, scope).and(Err(Exit::Fail(op.at))),
            ("recall", []) => return Err(Exit::Recall),
            ("stash", []) => Some(Value::List(std::mem::take(&mut self.stack).into())),
            ("typeof", [value]) => Some(Meta(self.value_of(value, scope)?.type_name().into())),
            ("is", [a, b]) => {
                self.evaluate(a, scope)?;
                Some(Bool(self.value_of(b, scope)?.is(&self.pop()?).ok_or(UNKNOWN)?))
            }
            ("isa", [ancestor, child]) => {
                match (self.value_of(child, scope)?, self.value_of(ancestor, scope)?) {
                    (Meta(child), Meta(ancestor)) if child.ends_with('?') || ancestor.ends_with('?') => {
                        return Err(UNKNOWN);
                    }
                    (Meta(child), Meta(ancestor)) if child == ancestor => Some(Meta(child)),
                    (Meta(child), Meta(ancestor)) => Some(
                        parent(&child)
                            .filter(|_| lies_within(&child, &ancestor))
                            .map_or(Value::Nil, |it| Meta(it.into())),
                    ),
                    _ => return Err(Exit::Wrong),
                }
            }
            (code, operands) => return self.change(code, operands, scope),
        };
        self.stack.extend(result);
        Ok(())
    }

    /// Runs one of the ops that move values between the stack, variables and the output.
    fn change(&mut self, code: &str, operands: &[&Operand], scope: &mut Scope) -> Flow {
        use Operand::{Block, Literal, Variable};
        use Value::{Bool, Fun, Int};
        match (code, operands) {
            ("defconst", []) => {}
            ("defun", [Literal(Fun(method))]) => _ = method.captured.replace(scope.variables.clone()),
            ("defer", [block]) => scope.deferred.push((*block).clone()),
            ("dump", [value]) => {
                let value = self.value_of(value, scope)?;
                self.output += &format!("{value}\n");
            }
            ("drop", [Literal(Int(count))]) => _ = self.pop_many(usize::try_from(*count).ok())?,
            ("cp", [Literal(Int(offset @ -1..)), Literal(Int(length @ (-1 | 1..)))]) => {
                let run =
                    self.pop_many(Some(if *offset == -1 { self.stack.len() } else { *offset as usize + 1 }))?;
                let copies =
                    if *length == -1 { &run } else { run.get(..*length as usize).ok_or(Exit::Wrong)? };
                self.stack.extend([&run, copies].concat());
            }
            ("let", [target, value]) => bind(target, self.value_of(value, scope)?, scope)?,
            ("set", [place, value]) => {
                if let Block(_) = value {
                    let old = self.place(place, scope)?.clone();
                    self.stack.push(old);
                }
                let value = self.value_of(value, scope)?;
                *self.place(place, scope)? = value;
            }
            ("swap", [a, b]) => {
                let value = self.place(a, scope)?.clone();
                let value = std::mem::replace(self.place(b, scope)?, value);
                *self.place(a, scope)? = value;
            }
            ("splat", [value, Literal(Int(depth))]) => {
                splat(&self.value_of(value, scope)?, if *depth > 0 { *depth } else { -1 }, &mut self.stack)
            }
            ("step", [place, Literal(delta), Literal(Bool(keeps))]) => {
                self.evaluate(place, scope)?;
                self.stack.push(delta.clone());
                self.call(&self.names.addition(delta.type_name()).ok_or(UNKNOWN)?)?;
                if let Variable(_) = place {
                    let sum = self.pop()?;
                    self.stack.extend(keeps.then(|| sum.clone()));
                    *self.place(place, scope)? = sum;
                }
            }
            _ => return Err(UNKNOWN),
        }
        Ok(())
    }

    /// Calls a method on the top of the stack, again for each `recall`.
    fn call(&mut self, method: &Rc<Method>) -> Flow {
        let Some(body) = method.body.get() else {
            let operands = self.pop_many(Some(method.params.len()))?;
            if matches!(operands[..], [_, Value::Int(1000..)] if method.name == "^") {
                return Err(UNKNOWN);
            }
            self.stack.push(built_in(method, &operands).ok_or(Exit::Wrong)?);
            return Ok(());
        };
        self.depth += 1;
        loop {
            self.steps += 1;
            let mut scope = Scope { variables: method.captured.borrow().clone(), ..Scope::default() };
            // The language does not say which op is at fault when arguments are missing.
            if self.depth > MAX_DEPTH || self.steps > MAX_STEPS || self.stack.len() < method.params.len() {
                return Err(UNKNOWN);
            }
            for ((name, _), value) in method.params.iter().zip(self.pop_many(Some(method.params.len()))?) {
                match &name[..] {
                    "_" => self.stack.push(value),
                    _ => _ = scope.variables.insert(name.clone(), value),
                }
            }
            match self.scope(body, &mut scope) {
                Err(Exit::Recall) => {}
                flow => {
                    self.depth -= 1;
                    return flow;
                }
            }
        }
    }
}

/// Gives a variable its value, or takes a pair apart for a pair of targets.
fn bind(target: &Operand, value: Value, scope: &mut Scope) -> Flow {
    let (targets, halves) = match (target, &value) {
        (Operand::Pair(targets), Value::Pair(halves)) => (targets, &halves[..]),
        (Operand::Pair(targets), Value::List(items)) if items.len() == 2 => (targets, &items[..]),
        (Operand::Variable(name), _) => {
            scope.variables.insert(name.clone(), value);
            return Ok(());
        }
        _ => return Err(Exit::Wrong),
    };
    targets.iter().zip(halves).try_for_each(|(target, half)| bind(target, half.clone(), scope))
}

/// Pushes the items of lists and pairs, down to `depth`, or all the way if that is negative.
fn splat(value: &Value, depth: i64, stack: &mut Vec<Value>) {
    match value {
        Value::List(items) if depth != 0 => {
            for item in items.iter() {
                splat(item, depth - 1, stack);
            }
        }
        Value::Pair(halves) if depth != 0 => {
            for half in halves.iter() {
                splat(half, depth - 1, stack);
            }
        }
        _ => stack.push(value.clone()),
    }
}
