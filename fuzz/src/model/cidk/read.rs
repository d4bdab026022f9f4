//! Reads cidk and resolves the names of constants and functions.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::rc::Rc;

use super::value::{BUILT_IN, Method, TYPES, Value};
use crate::model::{Position, Stop, position, string_literal};

#[derive(Clone)]
pub struct Op {
    pub code: String,
    pub operands: Vec<Operand>,
    pub at: Position,
}

#[derive(Clone)]
pub enum Operand {
    Literal(Value),
    Str(String),
    /// `$`
    Nothing,
    Variable(String),
    /// In the order in which `dispatch` tries them.
    Methods(Vec<Rc<Method>>),
    Block(Vec<Op>),
    List(Vec<Operand>),
    Pair(Box<[Operand; 2]>),
}

/// What is known at compile time.
#[derive(Clone)]
pub struct Names {
    constants: HashMap<String, Operand>,
    methods: Vec<Rc<Method>>,
    /// The model finds a variable by its name alone, so it gives up where one name is bound twice.
    bound: Vec<String>,
}

impl Default for Names {
    fn default() -> Names {
        let methods = BUILT_IN.iter().flat_map(|(name, signatures)| {
            let params = |signature: &str| signature.split(' ').map(|it| ("_".into(), it.into())).collect();
            signatures.split(',').map(move |it| {
                Rc::new(Method { name: (*name).into(), params: params(it), ..Method::default() })
            })
        });
        let stash = Op { code: "stash".into(), operands: Vec::new(), at: (0, 0) };
        let truth = |truth| Operand::Literal(Value::Bool(truth));
        let constants = [
            ("T", truth(true)),
            ("F", truth(false)),
            ("$", Operand::Nothing),
            ("stack", Operand::Block(vec![stash])),
        ];
        Names {
            constants: constants.map(|(name, it)| (name.into(), it)).into(),
            methods: methods.collect(),
            bound: Vec::new(),
        }
    }
}

pub struct Reader<'a> {
    pub source: &'a str,
    pub rest: &'a str,
    pub names: &'a mut Names,
}

impl<'a> Reader<'a> {
    /// Skips blanks, and then `mark` if it comes next. Says whether it did.
    fn eat(&mut self, mark: char) -> bool {
        self.rest = self.rest.trim_start();
        let Some(rest) = self.rest.strip_prefix(mark) else { return false };
        self.rest = rest;
        true
    }

    /// Reads a name or a number. Square brackets may hold spaces, as in `+[Int Int]`.
    fn word(&mut self) -> Result<&'a str, Stop> {
        let rest = self.rest.trim_start();
        let mut depth = 0;
        let is_end = |it: char| {
            depth += i32::from(it == '[') - i32::from(it == ']');
            depth == 0 && " \n(){}:;".contains(it)
        };
        let word;
        (word, self.rest) = rest.split_at(rest.find(is_end).unwrap_or(rest.len()));
        Some(word)
            .filter(|word| *word == "_" || word.starts_with(|it| it != '_' && it != '\\'))
            .ok_or(Stop::Unknown)
    }

    /// Reads ops up to a `}` or the end.
    pub fn ops(&mut self) -> Result<Vec<Op>, Stop> {
        let mut ops = Vec::new();
        while !self.eat('}') && !self.rest.is_empty() {
            let at = position(self.source, self.rest);
            let start = self.rest;
            let mut code = self.word()?;
            let mut operands = Vec::new();
            match code {
                "defun" => operands.push(Operand::Literal(Value::Fun(self.method()?))),
                "defconst" => {
                    let (name, operand) = (self.word()?, self.operand()?);
                    self.names.constants.insert(name.into(), operand);
                }
                "let" => operands.push(self.target()?),
                _ => {}
            }
            let outer = (self.names.constants.clone(), self.names.methods.len());
            while !self.eat(';') {
                operands.push(self.operand()?);
            }
            let text = &start[..start.len() - self.rest.len()];
            // A `do` that declares anything is a scope of its own.
            let mut words = text.split([' ', '\n', '{', ';']);
            if code == "do" && words.any(|word| ["let", "defconst", "defun", "defer"].contains(&word)) {
                (code, self.names.constants) = ("scope", outer.0);
                self.names.methods.truncate(outer.1);
            }
            // A line break can end a `push`.
            if code == "push" && text.contains('\n') {
                return Err(Stop::Unknown);
            }
            ops.push(Op { code: code.into(), operands, at });
        }
        Ok(ops)
    }

    /// Reads the name of a new variable.
    fn bind(&mut self) -> Result<String, Stop> {
        let name = String::from(self.word()?);
        let is_taken =
            self.names.bound.contains(&name) || !matches!(self.resolve(&name), Operand::Variable(_));
        self.names.bound.push(name.clone());
        if is_taken && name != "_" { Err(Stop::Unknown) } else { Ok(name) }
    }

    /// Reads what a `let` binds: a name, or a pair of targets.
    fn target(&mut self) -> Result<Operand, Stop> {
        let left = Operand::Variable(self.bind()?);
        Ok(if self.eat(':') { Operand::Pair([left, self.target()?].into()) } else { left })
    }

    /// Reads a `defun`, from its name to the end of its body.
    fn method(&mut self) -> Result<Rc<Method>, Stop> {
        let mut method = Method { name: self.word()?.into(), ..Method::default() };
        self.eat('(');
        while !self.eat(')') {
            let name = self.bind()?;
            self.eat(':');
            match self.operand()? {
                Operand::Literal(Value::Meta(of)) => method.params.push((name, of)),
                _ => return Err(Stop::Unknown),
            }
        }
        self.rest = self.rest.split_once('{').ok_or(Stop::Unknown)?.1;
        let method = Rc::new(method);
        self.names.methods.push(Rc::clone(&method));
        let outer = self.names.clone();
        let _ = method.body.set(self.ops()?);
        self.names.constants = outer.constants;
        self.names.methods = outer.methods;
        Ok(method)
    }

    fn operand(&mut self) -> Result<Operand, Stop> {
        let left = if self.eat('{') {
            Operand::Block(self.ops()?)
        } else if self.eat('(') {
            let mut items = Vec::new();
            while !self.eat(')') {
                items.push(self.operand()?);
            }
            Operand::List(items)
        } else if self.rest.starts_with('"') {
            Operand::Str(string_literal(&mut self.rest, |it| it)?)
        } else {
            let word = self.word()?;
            let is_number = word.trim_start_matches('-').starts_with(|it: char| it.is_ascii_digit());
            if is_number { Operand::Literal(number(word).ok_or(Stop::Unknown)?) } else { self.resolve(word) }
        };
        Ok(if self.eat(':') { Operand::Pair([left, self.operand()?].into()) } else { left })
    }

    /// What a name stands for: nil, a constant, one method, all methods of that name, a type, or else a
    /// variable.
    fn resolve(&self, id: &str) -> Operand {
        let Names { constants, methods, .. } = &*self.names;
        let mut generic: Vec<_> = methods.iter().filter(|method| method.name == id).cloned().collect();
        generic.sort_by_key(|method| Reverse((method.params.len(), method.rank())));
        match (constants.get(id), methods.iter().find(|method| id.ends_with(']') && method.id() == id)) {
            _ if id == "_" => Operand::Literal(Value::Nil),
            (Some(constant), _) => constant.clone(),
            (_, Some(method)) => Operand::Literal(Value::Fun(Rc::clone(method))),
            _ if !generic.is_empty() => Operand::Methods(generic),
            _ if id != "Nil?" && TYPES.split(' ').any(|it| it == id.trim_end_matches('?')) => {
                Operand::Literal(Value::Meta(id.into()))
            }
            _ => Operand::Variable(id.into()),
        }
    }
}

impl Names {
    pub fn is_variable(&self, name: &str) -> bool {
        self.bound.iter().any(|it| it == name)
    }

    /// The method that adds two values of this type.
    pub fn addition(&self, of: &str) -> Option<Rc<Method>> {
        self.methods.iter().find(|method| method.id() == format!("+[{of} {of}]")).cloned()
    }
}

fn number(word: &str) -> Option<Value> {
    let mantissa = word.replacen('.', "", 1).parse().ok()?;
    Some(
        word.split_once('.')
            .map_or(Value::Int(mantissa), |(_, digits)| Value::Fix(mantissa, digits.len() as u32)),
    )
}
