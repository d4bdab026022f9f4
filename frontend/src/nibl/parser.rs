//! From tokens to flat lists of steps with every name resolved. OpenBody bodies are kept on a stack of
//! their own, so nothing here recurses.

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::host::HiddenGlobal;

use super::lexer::{Token, tokens};
use super::names::{Binding, EarlierDefinitions, TRACE_SWITCH, Table};
use super::words::Word;
use crate::language::analysis::Recovery;
use crate::run_time::{Name, check_nesting};
use crate::{Diagnostic, FileId, Sources, Span};

/// One thing to do at run time. Constructs are flat: a `Begin` step, their content, and an `End` step.
#[derive(Clone, Debug)]
pub enum Step {
    Push(Binding),
    /// Calls a Fun.
    Call(Binding),
    /// A word that takes no operands from the text.
    Word(Word),
    /// Opens what `if:`, `and:`, `or:`, `test:` or `bench:` controls.
    Begin(Word),
    Else,
    BeginTemplate,
    Text(Name),
    Hole,
    BeginCode,
    /// Closes the innermost construct, code or template.
    End,
    /// Outputs a line of a trace.
    Trace(Name),
}

pub type Steps = Vec<(Step, Span)>;

pub struct Function {
    /// How it is shown.
    pub name: Rc<str>,
    pub steps: Steps,
}

/// A file or REPL entry. Its functions are in the [`Scope`].
#[derive(Default)]
pub struct ParsedUnit {
    pub steps: Steps,
    /// In text order. The `trace` switch is among them if the unit flips it.
    pub definitions: Vec<(Name, Binding)>,
    /// The names whose meaning it takes from outside itself.
    pub imports: BTreeSet<Name>,
}

/// What the units of one program share: the names that they have defined so far, and all their functions.
pub struct Scope<'a> {
    pub earlier: &'a mut dyn EarlierDefinitions,
    pub defined: Table,
    pub functions: Vec<Function>,
}

/// A body, or an operator's form, whose end has not been read.
enum OpenBody {
    If {
        has_else: bool,
    },
    /// `and:` or `or:`, waiting for its form to end.
    Operator(Word, Span),
    /// `test:` or `bench:`.
    Tool(Word),
    /// The `%{ }` of a template.
    Code,
    Fun {
        index: usize,
        /// The steps so far of what it is written in.
        outer: Steps,
        /// Where its `fun:` is, if it is anonymous and so is pushed.
        pushed_at: Option<Span>,
    },
}

/// Reads one unit, whose anonymous functions are shown as coming from `label`. An error leaves `scope` as
/// it was.
pub fn parse(
    scope: &mut Scope<'_>,
    sources: &Sources,
    file: FileId,
    label: &str,
    recovery: &Recovery,
) -> Result<ParsedUnit, Diagnostic> {
    let tokens = tokens(&sources[file].text, file, recovery)?.into_iter();
    let function_count = scope.functions.len();
    let mut parser = Parser {
        scope,
        sources,
        label,
        tokens,
        unit: ParsedUnit::default(),
        defined: Table::new(),
        open: Vec::new(),
        may_return: Vec::new(),
        loops: 0,
        tracing: false,
        step_count: 0,
        recovery,
        is_nesting_unsure: false,
    };
    parser.tracing = matches!(parser.lookup(TRACE_SWITCH.key().as_bytes()), Some(Binding::Bool(true)));
    let outcome = parser.run();
    let Parser { unit, defined, .. } = parser;
    if let Err(error) = outcome {
        scope.functions.truncate(function_count);
        return Err(error);
    }
    scope.defined.extend(defined);
    Ok(unit)
}

/// The error for a `def:` at the end of the text.
fn missing(def: Span, what: &str) -> Diagnostic {
    Diagnostic::error(def, format!("`def:` needs {what}")).unfinished()
}

struct Parser<'a, 's> {
    scope: &'a mut Scope<'s>,
    sources: &'a Sources,
    label: &'a str,
    tokens: alloc::vec::IntoIter<(Token<'a>, Span)>,
    /// Its steps are those of the innermost open function, if there is one.
    unit: ParsedUnit,
    defined: Table,
    open: Vec<OpenBody>,
    /// For each open function, tool and piece of code: whether it is a function.
    may_return: Vec<bool>,
    /// How many of `open` are a `bench:`.
    loops: usize,
    tracing: bool,
    /// Numbers the steps for a trace.
    step_count: usize,
    recovery: &'a Recovery,
    /// Since the latest outermost `def:`, an error may have left a body wrongly open or closed.
    is_nesting_unsure: bool,
}

impl Parser<'_, '_> {
    fn run(&mut self) -> Result<(), Diagnostic> {
        let mut last = None;
        while let Some((token, span)) = self.tokens.next() {
            self.is_nesting_unsure &= !(token == Token::Name(b"def:") && self.open.is_empty());
            self.token(token, span).or_else(|error| self.recover(error, token, span))?;
            check_nesting(self.open.len(), self.loops, span)?;
            last = Some(span);
        }
        // The end of the unit closes every open body.
        while let Some(span) = last
            && !self.open.is_empty()
        {
            self.close(span).or_else(|error| self.recovery.report(error.unfinished()))?;
        }
        Ok(())
    }

    /// Reports the error of a token, and takes that token for a whole form.
    fn recover(&mut self, error: Diagnostic, token: Token<'_>, span: Span) -> Result<(), Diagnostic> {
        let is_about_nesting = matches!(token, Token::End | Token::Name(b"else:" | b"ret" | b"rec"));
        // A misspelt `fun:` or `if:` opens no body, and a misspelt `def:` defines nothing.
        let culprit = error.span.map_or(&[][..], |at| &self.sources[at.file].text[at.range()]);
        let may_be_macro = culprit.contains(&b':') || Word::named(&[culprit, b":"].concat()).is_some();
        if may_be_macro && let [(Token::Name(next), _), ..] = self.tokens.as_slice() {
            self.recovery.doubt(next);
        }
        if !(is_about_nesting && self.is_nesting_unsure) {
            self.recovery.report(error)?;
        }
        self.is_nesting_unsure |= is_about_nesting || may_be_macro || token == Token::Name(b"def:");
        self.end_form(span);
        Ok(())
    }

    fn token(&mut self, token: Token<'_>, span: Span) -> Result<(), Diagnostic> {
        match token {
            Token::Int(number) => self.form(Step::Push(Binding::Int(number)), span),
            Token::Str(bytes) => self.form(Step::Push(Binding::Str(bytes.into())), span),
            Token::Name(b"else:") => self.begin_else(span)?,
            Token::Name(name) => match self.resolve(name, span)? {
                Binding::Word(word) => self.word(word, span)?,
                function @ (Binding::Fun(_) | Binding::External(_)) => self.form(Step::Call(function), span),
                constant => self.form(Step::Push(constant), span),
            },
            Token::Reference(name) => {
                let binding = self.resolve(name, span)?;
                self.form(Step::Push(binding), span);
            }
            Token::End if matches!(self.open.last(), None | Some(OpenBody::Code)) => {
                return Err(Diagnostic::error(span, "this `;` closes nothing"));
            }
            Token::End => self.close(span)?,
            Token::BeginTemplate => self.add(Step::BeginTemplate, span),
            Token::Text(bytes) => self.add(Step::Text(bytes.into()), span),
            Token::Hole => self.add(Step::Hole, span),
            Token::BeginCode => {
                self.add(Step::BeginCode, span);
                self.open.push(OpenBody::Code);
                self.may_return.push(false);
            }
            Token::EndCode => {
                while !matches!(self.open.last(), Some(OpenBody::Code)) {
                    self.close(span)?;
                }
                self.open.pop();
                self.may_return.pop();
                self.add(Step::End, span);
            }
            Token::EndTemplate => self.form(Step::End, span),
            Token::Invalid => self.end_form(span),
        }
        Ok(())
    }

    fn word(&mut self, word: Word, span: Span) -> Result<(), Diagnostic> {
        match word {
            Word::Def => self.definition(span)?,
            Word::Else => return Err(Diagnostic::error(span, "`else:` cannot go by another name")),
            Word::Fun => {
                let at = self.sources.position(span);
                self.begin_function(&format!("Fun({}@{}:{})", self.label, at.line, at.column), Some(span));
            }
            Word::If => self.begin(word, OpenBody::If { has_else: false }, span),
            Word::And | Word::Or => self.begin(word, OpenBody::Operator(word, span), span),
            Word::Test | Word::Bench => {
                self.begin(word, OpenBody::Tool(word), span);
                self.loops += usize::from(word == Word::Bench);
                self.may_return.push(false);
            }
            Word::Trace => {
                self.tracing = !self.tracing;
                self.define(TRACE_SWITCH.key().as_bytes(), Binding::Bool(self.tracing));
                self.end_form(span);
            }
            Word::Ret | Word::Rec if self.may_return.last() != Some(&true) => {
                let problem = match self.may_return.contains(&true) {
                    true => "cannot leave a `test:`, a `bench:` or a template",
                    false => "is only allowed in a function",
                };
                return Err(Diagnostic::error(span, format!("`{}` {problem}", word.name())));
            }
            _ => self.form(Step::Word(word), span),
        }
        Ok(())
    }

    /// Reads the name and the value after a `def:`.
    fn definition(&mut self, span: Span) -> Result<(), Diagnostic> {
        let name = match self.tokens.next().ok_or_else(|| missing(span, "a name and a value"))? {
            (Token::Name(name), _) => name,
            (_, span) => return Err(Diagnostic::error(span, "`def:` needs a plain name")),
        };
        self.defined_value(name, span).inspect_err(|_| self.recovery.doubt(name))
    }

    /// Reads the value of the `def:` at `span`, and binds `name` to it.
    fn defined_value(&mut self, name: &[u8], span: Span) -> Result<(), Diagnostic> {
        let (value, value_span) =
            self.tokens.next().ok_or_else(|| missing(span, "a value after its name"))?;
        let wrong_value = || {
            let forms = "an Int, a Str, a constant, a `fun:` or a `&name`";
            Diagnostic::error(value_span, format!("the value of a `def:` must be {forms}"))
        };
        let binding = match value {
            Token::Int(number) => Binding::Int(number),
            Token::Str(bytes) => Binding::Str(bytes.into()),
            Token::Reference(other) => self.resolve(other, value_span)?,
            Token::Name(other) => match self.resolve(other, value_span)? {
                Binding::Word(Word::Fun) => {
                    self.define(name, Binding::Fun(self.scope.functions.len()));
                    self.begin_function(&String::from_utf8_lossy(name), None);
                    return Ok(());
                }
                Binding::Word(_) | Binding::Fun(_) | Binding::External(_) => {
                    return Err(wrong_value().hint(format!("write `&{}` for an alias", other.escape_ascii())));
                }
                constant => constant,
            },
            _ => return Err(wrong_value()),
        };
        self.define(name, binding);
        self.end_form(span);
        Ok(())
    }

    fn define(&mut self, name: &[u8], binding: Binding) {
        self.defined.insert(name.into(), binding.clone());
        self.unit.definitions.push((name.into(), binding));
    }

    /// What a name means here. One that the unit itself has not defined is noted among its imports.
    fn lookup(&mut self, name: &[u8]) -> Option<Binding> {
        if let Some(binding) = self.defined.get(name) {
            return Some(binding.clone());
        }
        if !self.unit.imports.contains(name) {
            self.unit.imports.insert(name.into());
        }
        let Scope { earlier, defined, .. } = self.scope;
        defined.get(name).cloned().or_else(|| earlier.lookup(name)).or_else(|| Binding::predefined(name))
    }

    fn resolve(&mut self, name: &[u8], span: Span) -> Result<Binding, Diagnostic> {
        self.lookup(name).ok_or_else(|| self.recovery.unless_in_doubt(name, || self.undefined(name, span)))
    }

    /// The error for a name that is not defined, with the likeliest cause.
    fn undefined(&self, name: &[u8], span: Span) -> Diagnostic {
        let shown = String::from_utf8_lossy(name);
        let error = Diagnostic::error(span, format!("`{shown}` is not defined"));
        for pair in self.tokens.as_slice().windows(2) {
            if let [(Token::Name(b"def:"), _), (Token::Name(defined), later)] = *pair
                && defined == name
            {
                return error.note(later, "it is defined here, which only counts for the text after it");
            }
        }
        if let Some(digits) = shown.strip_prefix('-').filter(|rest| rest.parse::<u64>().is_ok()) {
            return error.hint(format!("there are no negative literals: write `0 {digits} -`"));
        }
        let mut known =
            [self.defined.names(), self.scope.defined.names(), self.scope.earlier.names()].concat();
        known.retain(|name| !HiddenGlobal::is_key(name));
        for name in Binding::predefined_names() {
            known.push(name);
        }
        error.suggest(name, known)
    }

    /// Adds a step, and while tracing is on, a step before it that outputs it.
    fn add(&mut self, step: Step, span: Span) {
        self.step_count += 1;
        if self.tracing
            && let Some(line) = self.trace_line(&step, span)
        {
            self.unit.steps.push((Step::Trace(line.as_bytes().into()), span));
        }
        self.unit.steps.push((step, span));
    }

    /// What a trace shows of a step. Those that only end or continue a construct are not shown.
    fn trace_line(&self, step: &Step, span: Span) -> Option<String> {
        let written = &self.sources[span.file].text[span.start as usize..span.end as usize];
        let (instruction, operand): (_, &[u8]) = match step {
            Step::Push(Binding::Fun(index)) => ("push ", self.scope.functions[*index].name.as_bytes()),
            Step::Push(_) => ("push ", written),
            Step::Call(_) => ("call ", written),
            Step::Word(word) | Step::Begin(word) => (word.name(), b""),
            Step::BeginTemplate => ("template ", written),
            _ => return None,
        };
        let operand = String::from_utf8_lossy(operand).replace('\n', "\\n");
        Some(format!("{} {instruction}{operand}\n", self.step_count))
    }

    /// Adds the step that completes a form.
    fn form(&mut self, step: Step, span: Span) {
        self.add(step, span);
        self.end_form(span);
    }

    /// Closes each `and:` and `or:` that was waiting for the form which has just ended.
    fn end_form(&mut self, span: Span) {
        while self.open.pop_if(|open| matches!(open, OpenBody::Operator(..))).is_some() {
            self.add(Step::End, span);
        }
    }

    fn begin(&mut self, word: Word, open: OpenBody, span: Span) {
        self.add(Step::Begin(word), span);
        self.open.push(open);
    }

    fn begin_function(&mut self, name: &str, pushed_at: Option<Span>) {
        let outer = core::mem::take(&mut self.unit.steps);
        self.open.push(OpenBody::Fun { index: self.scope.functions.len(), outer, pushed_at });
        self.may_return.push(true);
        self.scope.functions.push(Function { name: name.into(), steps: Vec::new() });
    }

    fn begin_else(&mut self, span: Span) -> Result<(), Diagnostic> {
        match self.open.last_mut() {
            Some(OpenBody::If { has_else: has_else @ false }) => *has_else = true,
            Some(OpenBody::If { .. }) => {
                return Err(Diagnostic::error(span, "this `if:` already has an `else:`"));
            }
            Some(OpenBody::Operator(..)) => return self.close(span),
            _ => return Err(Diagnostic::error(span, "`else:` is only allowed directly in an `if:`")),
        }
        self.add(Step::Else, span);
        Ok(())
    }

    /// Closes the innermost open body, at the `;` or whatever else is at `span`.
    fn close(&mut self, span: Span) -> Result<(), Diagnostic> {
        match self.open.pop().expect("the caller has seen an open body") {
            OpenBody::Operator(word, span) => {
                return Err(Diagnostic::error(span, format!("`{}` needs a form after it", word.name())));
            }
            OpenBody::If { .. } => self.add(Step::End, span),
            open @ (OpenBody::Tool(_) | OpenBody::Code) => {
                self.loops -= usize::from(matches!(open, OpenBody::Tool(Word::Bench)));
                self.may_return.pop();
                self.add(Step::End, span);
            }
            OpenBody::Fun { index, outer, pushed_at } => {
                self.may_return.pop();
                self.scope.functions[index].steps = core::mem::replace(&mut self.unit.steps, outer);
                if let Some(span) = pushed_at {
                    self.add(Step::Push(Binding::Fun(index)), span);
                }
            }
        }
        self.end_form(span);
        Ok(())
    }
}
