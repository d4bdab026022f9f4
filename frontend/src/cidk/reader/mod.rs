//! From tokens to ops, by recursive descent. [`MAX_NESTING`] bounds the recursion.
//!
//! One grammar covers the language's two dialects, since the older forms would otherwise be errors.

mod custom;
mod recover;

use pintail_runtime::Context;

use super::Opcode;
use super::lexer::Lexer;
use super::plugins::Plugins;
use super::syntax::{Block, Form, MAX_NESTING, Op, Operand, too_deep};
use crate::language::analysis::Recovery;
use crate::{Diagnostic, FileId, Sources, Span};

/// Reads the ops of a file. The plugins that it links are loaded into `cx` on the way.
pub fn read(
    sources: &Sources,
    file: FileId,
    plugins: &mut Plugins,
    cx: &mut Context,
    recovery: &Recovery,
) -> Result<Vec<Op>, Diagnostic> {
    let reader = Reader::new(Lexer::new(&sources[file].text, file), sources, plugins, cx);
    Reader { recovery: recovery.clone(), ..reader }.all()
}

#[derive(Clone, Copy)]
enum Nested {
    List,
    Block,
}

struct Reader<'a> {
    lexer: Lexer<'a>,
    /// The offset of the opening delimiter of each list or block being read.
    open: Vec<(usize, Nested)>,
    /// Counts the ops read so far that make a `do` scoped.
    definitions: usize,
    sources: &'a Sources,
    plugins: &'a mut Plugins,
    cx: &'a mut Context,
    /// The nesting around this text, if a plugin's op holds it or has made it.
    depth: usize,
    /// A plugin only wants to know where an operand ends.
    only_skips: bool,
    recovery: Recovery,
    /// Something that is never closed has been reported, and has taken the rest of the text with it.
    has_lost_end: bool,
    /// The start of the latest op that had an error.
    latest_skipped: Option<usize>,
}

impl<'a> Reader<'a> {
    fn new(lexer: Lexer<'a>, sources: &'a Sources, plugins: &'a mut Plugins, cx: &'a mut Context) -> Self {
        Reader {
            lexer,
            open: Vec::new(),
            definitions: 0,
            sources,
            plugins,
            cx,
            depth: 0,
            only_skips: false,
            recovery: Recovery::default(),
            has_lost_end: false,
            latest_skipped: None,
        }
    }

    /// Reads ops to the end of the text.
    fn all(&mut self) -> Result<Vec<Op>, Diagnostic> {
        let mut ops = self.ops()?;
        while self.lexer.peek().is_some() {
            self.skip_stray_brace(ops.last())?;
            ops.append(&mut self.ops()?);
        }
        Ok(ops)
    }

    /// Skips space, and tells whether a line ended. The text must not end inside a list or block.
    fn advance(&mut self) -> Result<bool, Diagnostic> {
        let line_ended = self.lexer.skip_space();
        if self.lexer.peek().is_none()
            && !self.has_lost_end
            && let Some(&(start, nested)) = self.open.last()
        {
            let message = match nested {
                Nested::List => "this list is never closed",
                Nested::Block => "this block is never closed",
            };
            return Err(Diagnostic::error(self.lexer.span_of_byte(start), message).unfinished());
        }
        Ok(line_ended)
    }

    /// Reads up to a `}` or the end of the text.
    fn ops(&mut self) -> Result<Vec<Op>, Diagnostic> {
        let mut ops = Vec::new();
        loop {
            if let Err(error) = self.advance() {
                self.lose_end(error)?;
            }
            let (start, depth) = (self.lexer.at, self.open.len());
            let read = match self.lexer.peek() {
                None | Some(b'}') => return Ok(ops),
                Some(b';') => Err(Diagnostic::error(self.lexer.span_of_byte(start), "this `;` ends no op")),
                Some(_) => self.any_op(&mut ops),
            };
            if let Err(error) = read {
                self.open.truncate(depth);
                self.skip_op(error, start)?;
            }
        }
    }

    /// Adds the next op, or those that a plugin makes of it.
    fn any_op(&mut self, ops: &mut Vec<Op>) -> Result<(), Diagnostic> {
        let first = self.operand()?;
        match &first.form {
            Form::Id(name) if let Some(&reader) = self.plugins.opcodes.get(name) => {
                ops.extend(self.custom_op(reader, first.span)?)
            }
            _ => ops.push(self.op(first)?),
        }
        Ok(())
    }

    /// Reads the rest of an op that starts with `first`: its opcode, or the first operand of an implied `push`.
    fn op(&mut self, first: Operand) -> Result<Op, Diagnostic> {
        let span = first.span;
        let mut op = match &first.form {
            Form::Id(name) => {
                let opcode = Opcode::named(name).ok_or_else(|| {
                    self.recovery.unless_in_doubt(name.as_bytes(), || unknown_opcode(name, span))
                })?;
                Op { opcode, span, operands: Vec::new() }
            }
            Form::Chain(parts) if let Form::Id(name) = &parts[0].form => {
                return Err(Diagnostic::error(
                    span,
                    format!("expected an opcode, got a pair that starts with `{name}`"),
                )
                .hint("write `push` before the pair"));
            }
            _ => Op { opcode: Opcode::Push, span, operands: vec![first] },
        };
        loop {
            let line_ended = self.advance()?;
            // A `push` without its `;` ends where a line starts with an opcode.
            let may_end = line_ended && op.opcode == Opcode::Push && !op.operands.is_empty();
            if matches!(self.lexer.peek(), None | Some(b'}'))
                || self.lexer.eat(b';')
                || (may_end && self.at_opcode())
            {
                break;
            }
            op.operands.push(self.operand()?);
        }
        check_operand_count(&op)?;
        match op.opcode {
            Opcode::Let | Opcode::Defconst | Opcode::Defun | Opcode::Defer => self.definitions += 1,
            // A plugin may add syntax, so it is linked before anything more is read.
            Opcode::Link => self.link(&mut op)?,
            _ => {}
        }
        Ok(op)
    }

    /// Loads the library of a `link`, and leaves its index in the op in place of the path.
    fn link(&mut self, op: &mut Op) -> Result<(), Diagnostic> {
        let Form::Str(path) = &op.operands[0].form else {
            return Err(Diagnostic::error(op.span, "`link` expects a Str literal"));
        };
        let linked = self.plugins.link(self.cx, path, op.span.file, self.sources);
        op.operands[0].form = Form::Library(linked.map_err(|message| Diagnostic::error(op.span, message))?);
        Ok(())
    }

    /// Whether the next token is an opcode. It is not consumed.
    fn at_opcode(&mut self) -> bool {
        let start = self.lexer.at;
        let token = self.lexer.token();
        self.lexer.at = start;
        let Ok(Form::Id(name)) = token else { return false };
        Opcode::named(&name).is_some() || self.plugins.opcodes.contains_key(&name)
    }

    /// Reads an operand, which may be several joined by `:`.
    fn operand(&mut self) -> Result<Operand, Diagnostic> {
        let start = self.lexer.at;
        let first = self.simple_operand()?;
        if self.lexer.peek() != Some(b':') {
            return Ok(first);
        }
        let mut parts = vec![first];
        while self.lexer.eat(b':') {
            self.advance()?;
            parts.push(self.simple_operand()?);
        }
        Ok(Operand { form: Form::Chain(parts), span: self.lexer.span_from(start) })
    }

    /// Reads an operand that is not a pair.
    fn simple_operand(&mut self) -> Result<Operand, Diagnostic> {
        let start = self.lexer.at;
        let form = match self.lexer.peek() {
            Some(b'(') => self.nested(Nested::List)?,
            Some(b'{') => self.nested(Nested::Block)?,
            _ => self.lexer.token()?,
        };
        Ok(Operand { form, span: self.lexer.span_from(start) })
    }

    /// Reads a list or a block, with both its delimiters.
    fn nested(&mut self, nested: Nested) -> Result<Form, Diagnostic> {
        if self.depth + self.open.len() >= MAX_NESTING {
            return Err(too_deep(self.lexer.span_of_byte(self.lexer.at)));
        }
        self.open.push((self.lexer.at, nested));
        self.lexer.at += 1;
        let form = match nested {
            Nested::List => self.list()?,
            Nested::Block => self.block()?,
        };
        self.lexer.at += usize::from(self.lexer.peek().is_some());
        self.open.pop();
        Ok(form)
    }

    fn list(&mut self) -> Result<Form, Diagnostic> {
        let opening = self.lexer.span_of_byte(self.lexer.at - 1);
        let mut items = Vec::new();
        loop {
            self.advance()?;
            match self.lexer.peek() {
                Some(b')') => return Ok(Form::List(items)),
                Some(b';' | b'}') => {
                    return Err(self.lexer.unexpected().note(opening, "this list is still open"));
                }
                _ => items.push(self.operand()?),
            }
        }
    }

    fn block(&mut self) -> Result<Form, Diagnostic> {
        let before = self.definitions;
        let ops = self.ops()?;
        Ok(Form::Block(Block { ops, needs_scope: self.definitions > before }))
    }
}

fn unknown_opcode(name: &str, span: Span) -> Diagnostic {
    let error = Diagnostic::error(span, format!("`{name}` is not an opcode"))
        .suggest(name.as_bytes(), Opcode::ALL.iter().map(|opcode| opcode.name().as_bytes()));
    if name.starts_with('#') || name.starts_with("//") || name.starts_with("/*") {
        error.hint("cidk has no comments")
    } else if error.hints.is_empty() {
        error.hint(format!(
            "a function is called with `dispatch {name};`, and a value pushed with `push {name};`"
        ))
    } else {
        error
    }
}

fn check_operand_count(op: &Op) -> Result<(), Diagnostic> {
    let (least, most) = op.opcode.operand_counts();
    let name = op.opcode.name();
    let error = match op.operands.get(most) {
        Some(_) => Diagnostic::error(op.span, format!("`{name}` has too many operands; is a `;` missing?")),
        None if op.operands.len() < least => {
            Diagnostic::error(op.span, format!("`{name}` has too few operands"))
        }
        None => return Ok(()),
    };
    Err(error.hint(format!("it is written `{};`", op.opcode.usage())))
}
