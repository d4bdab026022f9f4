//! One generator for the three stack languages, each of which is a table of words with their effects.
//!
//! An effect is written `takes>gives`, bottom first, with a letter for each type: `i` integer, `b` boolean,
//! `s` string, `f` float or Fix, `q` function from integer to integer, `?` anything, and a few more in each
//! language. `x`, `y` and `z` stand for one type each, and `X` and `Y` for a run of types. `*` is a *pile*:
//! integers down to the bottom of the stack, whose number is only known at run time.
//!
//! Code is written from left to right, with a list of the types that are on the stack. To use a word, the
//! generator matches its operands against the top of that list, pushes those that are missing, and notes its
//! results. With an integer on top, `(8, "ii>i", "+")` pushes one more and adds them.
//!
//! The holes of a template:
//!
//! | Hole | Becomes |
//! |---|---|
//! | `@[X>Y]` | code with that effect |
//! | `@{X>Y}`, `@"X>Y"` | the same as the body of a function, and as a string to evaluate |
//! | `@1` to `@9` | new names |
//! | `@=x` | a variable of that type, the same one throughout the template |
//! | `@+x`, `@$x` | a new local or global variable |
//! | `@:x` | a new variable that only the next piece of code sees |
//! | `@'x` | code that pushes a literal |
//! | `@~x` | the name of a type that covers `x` |
//! | `@#` | a small number of iterations |

pub mod cidk;
pub mod indralink;
pub mod nibl;
mod template;

use super::Plan;
use crate::dice::Dice;
use template::Bindings;

/// Code that is nested this deeply only does what its effect needs.
const MAX_DEPTH: usize = 4;
const PILE: u8 = b'*';

/// A weight, an effect and a template.
type Word = (usize, &'static str, &'static str);
/// A weight, the effect of a new function, the template of its definition, and those of its calls.
type Definition = (usize, &'static str, &'static str, &'static [&'static str]);

/// What the generator needs to know about one language.
pub struct Dialect {
    /// A program takes its types from these.
    types: &'static [u8],
    words: &'static [Word],
    definitions: &'static [Definition],
    /// Words that may fail, or end the program.
    mistakes: &'static [Word],
    /// Pushes a value that needs no other code.
    literal: fn(&mut Dice, u8) -> String,
    /// Templates of small counts, some of which the optimiser cannot know.
    counts: &'static [&'static str],
    /// Prints the top value.
    show: &'static str,
    /// How to read and to declare a variable of type `x`.
    variables: Option<[&'static str; 2]>,
    /// Pushes a pile, and prints and empties one.
    pile: [&'static str; 2],
    /// Functions may be defined anywhere, and see the variables around them.
    is_lexical: bool,
}

#[derive(Clone)]
struct Variable {
    name: String,
    /// The letter of its type.
    holds: u8,
}

/// A function that the program has defined: its effect, and the ways to call it.
#[derive(Clone)]
struct Function {
    effect: String,
    calls: Vec<String>,
}

/// The state of one program as it is written.
struct Generator {
    dialect: &'static Dialect,
    dice: Dice,
    /// The few types that this program favours.
    palette: Vec<u8>,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    names: usize,
    /// How many more words may be chosen freely.
    fuel: usize,
    depth: usize,
    mistakes: usize,
}

/// Code being written, and the types that it has left on the stack.
struct Code {
    pieces: Vec<String>,
    stack: Vec<u8>,
}

/// Whether a value of type `found` may be used where one of `wanted` is asked for.
fn fits(found: u8, wanted: u8) -> bool {
    found == wanted || wanted == b'?' || (wanted == b'n' && b"if".contains(&found))
}

/// What an effect takes, and what it gives.
fn sides(effect: &str) -> (&[u8], &[u8]) {
    let (takes, gives) = effect.split_once('>').expect("an effect has an arrow");
    (takes.as_bytes(), gives.as_bytes())
}

/// The text of each entry of a program.
pub(super) fn program(dialect: &'static Dialect, mut dice: Dice, plan: &Plan) -> Vec<String> {
    let palette = (0..3).map(|_| *dice.pick(dialect.types)).chain(*b"i").collect();
    let variables = Vec::new();
    let functions = Vec::new();
    let mistakes = plan.mistakes;
    let mut generator =
        Generator { dialect, dice, palette, variables, functions, names: 0, fuel: 0, depth: 0, mistakes };
    let mut code = Code { pieces: Vec::new(), stack: Vec::new() };
    let entry = |number| {
        let mistakes = generator.mistakes;
        generator.entry(&mut code, plan.size, number == plan.entries);
        // After an entry that may have failed, nothing is known to be on the stack.
        if generator.mistakes < mistakes {
            code.stack.clear();
        }
        std::mem::take(&mut code.pieces).join("\n") + "\n"
    };
    (1..=plan.entries).map(entry).collect()
}

impl Generator {
    /// Writes one entry. The last ends by printing the stack and every variable.
    fn entry(&mut self, code: &mut Code, size: usize, is_last: bool) {
        if code.stack.is_empty() && self.dice.percent(25) {
            self.apply(code, ">*", self.dialect.pile[0]);
        }
        self.fuel = size;
        while self.fuel > 0 {
            self.step(code);
        }
        if !is_last {
            return self.variables.retain(|it| self.dialect.is_lexical || it.name.starts_with('$'));
        }
        while code.stack.last().is_some_and(|top| *top != PILE) {
            self.apply(code, "?>", self.dialect.show);
        }
        if code.stack.pop().is_some() {
            code.pieces.push(self.dialect.pile[1].into());
        }
        let reads = self
            .dialect
            .variables
            .iter()
            .flat_map(|[read, _]| self.variables.iter().map(|it| read.replace("@=x", &it.name)));
        code.pieces.extend(reads.map(|read| format!("{read} {}", self.dialect.show)));
    }

    fn any_type(&mut self) -> u8 {
        *self.dice.pick(&self.palette)
    }

    /// Nested code with the given effect: a few random steps, and then whatever makes the stack right.
    fn block(&mut self, takes: &[u8], gives: &[u8]) -> String {
        let variables = self.variables.len();
        let functions = self.functions.len();
        let mut code = Code { pieces: Vec::new(), stack: takes.into() };
        self.depth += 1;
        let most = if takes.is_empty() && gives.len() == 1 { 1 } else { 4 };
        for _ in 0..self.dice.between(most / 4, most) {
            if self.fuel > 0 && self.depth < MAX_DEPTH {
                self.step(&mut code);
            }
        }
        self.reshape(&mut code, gives);
        self.depth -= 1;
        self.variables.truncate(variables);
        self.functions.truncate(functions);
        code.pieces.join(" ")
    }

    /// Adds one thing to `code`: a mistake, a definition and its call, a call, or a word.
    fn step(&mut self, code: &mut Code) {
        self.fuel -= 1;
        let on_pile = code.stack.first() == Some(&PILE);
        let is_allowed = |effect: &str| on_pile || !effect.contains('*');
        if self.mistakes > 0 && self.dice.percent(10) {
            self.mistakes -= 1;
            let (_, effect, template) = self.dice.pick(self.dialect.mistakes);
            return self.apply(code, effect, template);
        }
        let may_define = self.depth == 0 || (self.dialect.is_lexical && self.dice.percent(15));
        if may_define && self.dice.percent(30) {
            let definitions: Vec<_> = self.dialect.definitions.iter().filter(|it| is_allowed(it.1)).collect();
            let definition = self.dice.rule(&definitions, |it| (it.0, it.2));
            let (text, function) = self.define(definition);
            code.pieces.push(text);
            self.functions.push(function.clone());
            return self.call(code, &function);
        }
        let functions: Vec<_> = self.functions.iter().filter(|it| is_allowed(&it.effect)).cloned().collect();
        if !functions.is_empty() && self.dice.percent(20) {
            let function = self.dice.pick(&functions);
            return self.call(code, function);
        }
        // A word that needs a type which this program does not favour is seldom used.
        let is_strict = self.dice.percent(85);
        let is_at_hand = |letter: &u8| {
            b"*?bnxyzXY".contains(letter) || self.palette.contains(letter) || code.stack.contains(letter)
        };
        let suits =
            |word: &&Word| is_allowed(word.1) && (!is_strict || sides(word.1).0.iter().all(is_at_hand));
        let words: Vec<_> = self.dialect.words.iter().filter(suits).collect();
        let (_, effect, template) = self.dice.rule(&words, |word| (word.0, word.2));
        self.apply(code, effect, template);
    }

    fn call(&mut self, code: &mut Code, function: &Function) {
        let template = self.dice.pick(&function.calls);
        self.apply(code, &function.effect, template);
    }

    /// Adds a word, after whichever of its operands the stack does not already end with.
    fn apply(&mut self, code: &mut Code, effect: &str, template: &str) {
        let (mut takes, gives) = sides(effect);
        if let [PILE, above @ ..] = takes {
            self.reshape(code, &[PILE]);
            code.stack.clear();
            takes = above;
        }
        let mut bindings = self.take_operands(code, takes);
        let text = self.expand(template, &mut bindings);
        code.pieces.extend(bindings.declarations.drain(..).chain([text]));
        code.stack.extend(self.substitute(gives, &mut bindings));
    }

    /// Matches as many of `takes` as it can against the top of the stack, pushes the rest, and takes them
    /// all off. Gives the types that its type variables stand for.
    fn take_operands(&mut self, code: &mut Code, takes: &[u8]) -> Bindings {
        if code.stack.first() == Some(&PILE) && code.stack.len() <= takes.len() {
            code.stack.insert(1, b'i');
        }
        let known = &code.stack[usize::from(code.stack.first() == Some(&PILE))..];
        let run = if takes.first() == Some(&b'X') { self.dice.between(0, 3) } else { 0 };
        let attempt =
            |count: usize| Some((count, Bindings::matching(takes, run, &known[known.len() - count..])?));
        let (count, mut bindings) =
            (0..=known.len()).rev().find_map(attempt).expect("no operands always match");
        let operands = self.substitute(takes, &mut bindings);
        for operand in operands[count..].iter() {
            self.push(code, *operand);
        }
        code.stack.truncate(code.stack.len() - operands.len());
        bindings
    }

    /// Pushes one value of a type, and leaves the rest of the stack alone.
    fn push(&mut self, code: &mut Code, wanted: u8) {
        let variables: Vec<_> = self.variables.iter().filter(|it| fits(it.holds, wanted)).collect();
        let text = match self.dialect.variables {
            Some([read, _]) if !variables.is_empty() && self.dice.percent(70) => {
                read.replace("@=x", &self.dice.pick(&variables).name)
            }
            _ => self.literal(wanted),
        };
        code.pieces.push(text);
        code.stack.push(wanted);
    }

    /// Code that pushes a literal of this type, or of one that it covers.
    fn literal(&mut self, wanted: u8) -> String {
        let narrower = match wanted {
            b'?' => *self.dice.pick(self.dialect.types),
            b'n' => *self.dice.pick(b"if"),
            _ => {
                let template = (self.dialect.literal)(&mut self.dice, wanted);
                return self.expand_alone(&template);
            }
        };
        self.literal(narrower)
    }

    /// Adds code that leaves the types of `goal` on the stack. It uses surplus values up rather than
    /// dropping them, so that they still bear on the output.
    fn reshape(&mut self, code: &mut Code, goal: &[u8]) {
        if let [PILE, above @ ..] = goal {
            while code.stack[1..].iter().any(|it| *it != b'i') {
                self.reduce(code, code.stack.len() - 1, Some(b'i'));
            }
            code.stack.truncate(1);
            return above.iter().for_each(|wanted| self.push(code, *wanted));
        }
        loop {
            let kept =
                code.stack.iter().zip(goal).take_while(|(found, wanted)| fits(**found, **wanted)).count();
            if kept == code.stack.len() {
                return goal[kept..].iter().for_each(|wanted| self.push(code, *wanted));
            }
            let surplus = code.stack.len() - kept;
            self.reduce(code, surplus + 1, goal.get(kept).copied().filter(|_| surplus == 1));
        }
    }

    /// Makes the stack shorter, or turns its top into `wanted`, with a plain word that reaches no deeper than
    /// `reach`.
    fn reduce(&mut self, code: &mut Code, reach: usize, wanted: Option<u8>) {
        let top = &code.stack[code.stack.len().saturating_sub(reach)..];
        let helps = |(_, effect, template): &&Word| {
            let (takes, gives) = sides(effect);
            let is_plain = !template.contains('@') && !effect.contains(['*', 'X', 'x']);
            let matches = takes.len() <= top.len()
                && takes.iter().rev().zip(top.iter().rev()).all(|(it, found)| fits(*found, *it));
            let converts = takes.len() == 1
                && wanted.is_some_and(|wanted| gives == [wanted] && !fits(top[top.len() - 1], wanted));
            is_plain && matches && (converts || (wanted.is_none() && gives.len() < takes.len()))
        };
        let words: Vec<_> = self.dialect.words.iter().filter(helps).collect();
        match words.is_empty() || self.dice.percent(20) {
            true => self.apply(code, "?>", self.dialect.show),
            false => {
                let (_, effect, template) = self.dice.pick(&words);
                self.apply(code, effect, template);
            }
        }
    }
}
