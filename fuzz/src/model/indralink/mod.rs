//! Indralink's definitions, control flow and names, run straight from its tokens. A jump searches the
//! tokens for its target each time.

mod words;

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{MAX_STEPS, Model, Position, Stop, position, string_literal};
use words::{Form, Value};

/// The model gives up on calls that nest deeper than this.
const MAX_DEPTH: usize = 100;
/// And on a range that spans more than this.
const MAX_RANGE: u64 = 500;

#[derive(Clone)]
struct Token {
    text: String,
    literal: Option<Value>,
    at: Position,
    /// It names a function that existed when it was read.
    is_bound_early: bool,
}

type Variables = BTreeMap<String, Value>;

#[derive(Default)]
pub struct Machine {
    stack: Vec<Value>,
    globals: Variables,
    functions: BTreeMap<String, Rc<[Token]>>,
    output: String,
    steps: usize,
    depth: usize,
}

impl Model for Machine {
    fn run(&mut self, entry: &str) -> Result<(), Stop> {
        self.run_source(entry, None)
    }

    fn take_output(&mut self) -> String {
        std::mem::take(&mut self.output)
    }

    fn show_stack(&self) -> String {
        format!("⟦{}⟧", self.stack.iter().map(|it| it.text(Form::Shown)).collect::<Vec<_>>().join(", "))
    }
}

impl Machine {
    /// Splits source into tokens. Those of an evaluated string all take the position of the `eval`.
    fn read(&self, source: &str, eval: Option<Position>) -> Result<Vec<Token>, Stop> {
        let (mut tokens, mut rest) = (Vec::new(), source.trim_start());
        while let Some(first) = rest.chars().next() {
            let at = eval.unwrap_or_else(|| position(source, rest));
            let (text, literal) = match first {
                '(' | '\\' => {
                    until(&mut rest, if first == '(' { &[')'] } else { &['\n'] });
                    rest = rest.trim_start();
                    continue;
                }
                '"' => (
                    "",
                    Some(Value::Text(string_literal(&mut rest, |it| if it == 'n' { '\n' } else { it })?)),
                ),
                '[' => ("", Some(words::array_literal(&until(&mut rest, &[']'])[1..]).ok_or(Stop::Unknown)?)),
                _ => {
                    let word = until(&mut rest, &[' ', '\n']);
                    (word, words::scalar_literal(word))
                }
            };
            let is_bound_early = self.functions.contains_key(text.trim_start_matches('!'));
            tokens.push(Token { text: text.into(), literal, at, is_bound_early });
            rest = rest.trim_start();
        }
        Ok(tokens)
    }

    /// Runs an entry, or the string of an `eval`. All its definitions take effect before any of its code
    /// runs.
    fn run_source(&mut self, source: &str, eval: Option<Position>) -> Result<(), Stop> {
        let (mut tokens, mut top_level) = (self.read(source, eval)?.into_iter(), Vec::new());
        while let Some(token) = tokens.next() {
            if token.text == ":" {
                let name = tokens.next().ok_or(Stop::Unknown)?.text;
                self.functions.insert(name, tokens.by_ref().take_while(|it| it.text != ";").collect());
            } else {
                top_level.push(token);
            }
        }
        self.run_tokens(&top_level)
    }

    /// Runs the top level or the body of a function, with locals of its own.
    fn run_tokens(&mut self, code: &[Token]) -> Result<(), Stop> {
        let (mut locals, mut next) = (Variables::new(), 0);
        self.depth += 1;
        while let Some(token) = code.get(next) {
            self.steps += 1;
            if self.steps > MAX_STEPS || self.depth > MAX_DEPTH {
                return Err(Stop::Unknown);
            }
            let (here, failed) = (next, Stop::Error(token.at));
            let closer = |words| find(code, here + 1..code.len(), OPENERS, CLOSERS, words);
            next += 1;
            match &token.text[..] {
                _ if token.literal.is_some() => self.stack.extend(token.literal.clone()),
                "if" | "while" => match self.stack.pop().and_then(|it| it.condition()).ok_or(failed)? {
                    true => {}
                    false if token.text == "if" => next = closer(&["else", "endif"])? + 1,
                    false => next = closer(&["loop"])? + 1,
                },
                "else" => next = closer(&["endif"])? + 1,
                "endif" => {}
                "for" => match self.stack.pop() {
                    Some(Value::Array(_, items)) if items.is_empty() => next = closer(&["next"])? + 1,
                    Some(Value::Array(of, items)) => {
                        self.stack.extend([Value::Array(of, items[1..].into()), items[0].clone()]);
                    }
                    _ => return Err(failed),
                },
                "next" | "loop" => {
                    next = find(code, (0..here).rev(), CLOSERS, OPENERS, &["for", "while"])?;
                    let is_for = token.text == "next";
                    match self.stack.last() {
                        Some(top) if is_for && matches!(top, Value::Array(..)) => {}
                        Some(top) if !is_for && top.condition().is_some() => {}
                        _ => {
                            self.stack.pop();
                            return Err(failed);
                        }
                    }
                }
                "break" => {
                    next = find(
                        code,
                        here..code.len(),
                        &["for", "while"],
                        &["next", "loop"],
                        &["next", "loop"],
                    )? + 1;
                    if code[next - 1].text == "next" && !matches!(self.stack.pop(), Some(Value::Array(..))) {
                        return Err(failed);
                    }
                }
                "return" => break,
                "eval" => match self.stack.pop() {
                    Some(Value::Text(source)) => self.run_source(&source, Some(token.at))?,
                    _ => return Err(failed),
                },
                "load" | "save" | "listfuncs" => return Err(Stop::Unknown),
                // Pintail need not build the array of a range, and may never run out of memory on it.
                "range" if matches!(self.stack[..], [.., Value::Int(a), Value::Int(b)] if a.abs_diff(b) > MAX_RANGE) =>
                {
                    return Err(Stop::Unknown);
                }
                word if words::is_built_in(word) => self.built_in(word).ok_or(failed)?,
                _ => self.name(token, &mut locals)?,
            }
        }
        self.depth -= 1;
        Ok(())
    }

    /// Runs a name, with any prefix: `>` stores, `!` deletes, and `$` means a global.
    fn name(&mut self, token: &Token, locals: &mut Variables) -> Result<(), Stop> {
        let (failed, word) = (Stop::Error(token.at), &token.text[..]);
        let (prefix, name) = word.split_at(word.len() - word.trim_start_matches(['>', '!', '?', '$']).len());
        let is_function = self.functions.contains_key(name);
        let is_local = locals.contains_key(name) || !self.globals.contains_key(name);
        let home = if is_local && !prefix.ends_with('$') { locals } else { &mut self.globals };
        let is_variable = prefix.ends_with('$') || (!token.is_bound_early && home.contains_key(name));
        match prefix {
            "" | "$" if is_variable => self.stack.push(home.get(name).ok_or(failed)?.without_spelling()),
            "" => self.run_tokens(&Rc::clone(self.functions.get(name).ok_or(failed)?))?,
            ">" if is_function || words::is_built_in(name) || KEYWORDS.split(' ').any(|it| it == name) => {
                // The word has taken its operand by the time that it finds the name in use.
                self.stack.pop();
                return Err(failed);
            }
            ">" | ">$" => _ = home.insert(name.into(), self.stack.pop().ok_or(failed)?),
            "!" | "!$" if is_variable => _ = home.remove(name).ok_or(failed)?,
            "!" => _ = self.functions.remove(name).ok_or(failed)?,
            _ => return Err(Stop::Unknown),
        }
        Ok(())
    }
}

const OPENERS: &[&str] = &["if", "for", "while"];
const CLOSERS: &[&str] = &["endif", "next", "loop"];
const KEYWORDS: &str = "if else endif for next while loop break return eval load save listfuncs";

/// The first of `places` that holds a word of `wanted`, passing over nested structures.
fn find(
    code: &[Token],
    mut places: impl Iterator<Item = usize>,
    entering: &[&str],
    leaving: &[&str],
    wanted: &[&str],
) -> Result<usize, Stop> {
    let mut depth = 0;
    let found = places.find(|place| {
        let word = &code[*place].text.as_str();
        let is_it = depth == 0 && wanted.contains(word);
        depth += i32::from(entering.contains(word)) - i32::from(leaving.contains(word));
        is_it
    });
    found.ok_or(Stop::Unknown)
}

/// Takes the text up to one of `ends` off `rest`, and that end too.
fn until<'a>(rest: &mut &'a str, ends: &[char]) -> &'a str {
    let text;
    (text, *rest) = rest.split_once(ends).unwrap_or((rest, ""));
    text
}
