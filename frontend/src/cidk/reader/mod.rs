//! From tokens to ops, in either dialect.

mod custom;

use pintail_runtime::Context;

use super::Opcode;
use super::lexer::Lexer;
use super::plugins::Plugins;
use super::syntax::{Block, Form, MAX_NESTING, Op, Operand, too_deep};
use crate::{Diagnostic, FileId, Sources, Span};

/// Plugins are loaded into `cx`.
pub fn read(
    sources: &Sources,
    file: FileId,
    plugins: &mut Plugins,
    cx: &mut Context,
) -> Result<Vec<Op>, Diagnostic> {
    Reader::new(Lexer::new(&sources[file].text, file), sources, plugins, cx).all()
}

struct Reader<'a> {
    lexer: Lexer<'a>,
    /// Where each list or block being read starts, and which it is.
    open: Vec<(usize, &'static str)>,
    /// Counts the ops read so far that make a `do` scoped.
    definitions: usize,
    sources: &'a Sources,
    plugins: &'a mut Plugins,
    cx: &'a mut Context,
    /// The nesting around this text, if a plugin's op holds it or has made it.
    depth: usize,
    /// A plugin only wants to know where an operand ends.
    skimming: bool,
}

impl<'a> Reader<'a> {
    fn new(lexer: Lexer<'a>, sources: &'a Sources, plugins: &'a mut Plugins, cx: &'a mut Context) -> Self {
        Reader { lexer, open: Vec::new(), definitions: 0, sources, plugins, cx, depth: 0, skimming: false }
    }

    fn all(&mut self) -> Result<Vec<Op>, Diagnostic> {
        let ops = self.ops()?;
        if self.lexer.peek().is_some() { Err(self.lexer.unexpected()) } else { Ok(ops) }
    }

    /// Skips space, and tells whether a line ended. The text must not end inside a list or block.
    fn advance(&mut self) -> Result<bool, Diagnostic> {
        let line_ended = self.lexer.skip_space();
        match (self.lexer.peek(), self.open.last()) {
            (None, Some((start, what))) => Err(Diagnostic::error(
                self.lexer.span_of_byte(*start),
                format!("this {what} is never closed"),
            )
            .unfinished()),
            _ => Ok(line_ended),
        }
    }

    /// Reads up to a `}` or the end of the text.
    fn ops(&mut self) -> Result<Vec<Op>, Diagnostic> {
        let mut ops = Vec::new();
        loop {
            self.advance()?;
            match self.lexer.peek() {
                None | Some(b'}') => return Ok(ops),
                Some(b';') => {
                    return Err(Diagnostic::error(
                        self.lexer.span_of_byte(self.lexer.at),
                        "this `;` ends no op",
                    ));
                }
                Some(_) => {
                    let first = self.operand()?;
                    match &first.form {
                        Form::Id(name) if let Some(&reader) = self.plugins.opcodes.get(name) => {
                            ops.extend(self.custom_op(reader, first.span)?)
                        }
                        _ => ops.push(self.op(first)?),
                    }
                }
            }
        }
    }

    fn op(&mut self, first: Operand) -> Result<Op, Diagnostic> {
        let span = first.span;
        let mut op = match &first.form {
            Form::Id(name) => {
                let opcode = Opcode::named(name).ok_or_else(|| unknown_opcode(name, span))?;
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

    /// Leaves the library's index in place of its path.
    fn link(&mut self, op: &mut Op) -> Result<(), Diagnostic> {
        let Form::Str(path) = &op.operands[0].form else {
            return Err(Diagnostic::error(op.span, "`link` expects a Str literal"));
        };
        let linked =
            self.plugins.link(self.cx, path, self.sources[op.span.file].path.as_deref(), self.sources);
        op.operands[0].form =
            Form::Int(linked.map_err(|message| Diagnostic::error(op.span, message))? as i64);
        Ok(())
    }

    fn at_opcode(&mut self) -> bool {
        let start = self.lexer.at;
        let token = self.lexer.token();
        self.lexer.at = start;
        let Ok(Form::Id(name)) = token else { return false };
        Opcode::named(&name).is_some() || self.plugins.opcodes.contains_key(&name)
    }

    fn operand(&mut self) -> Result<Operand, Diagnostic> {
        let start = self.lexer.at;
        let first = self.unpaired()?;
        if self.lexer.peek() != Some(b':') {
            return Ok(first);
        }
        let mut parts = vec![first];
        while self.lexer.eat(b':') {
            self.advance()?;
            parts.push(self.unpaired()?);
        }
        Ok(Operand { form: Form::Chain(parts), span: self.lexer.span_from(start) })
    }

    fn unpaired(&mut self) -> Result<Operand, Diagnostic> {
        let start = self.lexer.at;
        let form = match self.lexer.peek() {
            Some(b'(') => self.nested("list", Reader::list)?,
            Some(b'{') => self.nested("block", Reader::block)?,
            _ => self.lexer.token()?,
        };
        Ok(Operand { form, span: self.lexer.span_from(start) })
    }

    /// Reads an opening delimiter, `content` and the closing delimiter that it stops at.
    fn nested(
        &mut self,
        what: &'static str,
        content: fn(&mut Self) -> Result<Form, Diagnostic>,
    ) -> Result<Form, Diagnostic> {
        if self.depth + self.open.len() >= MAX_NESTING {
            return Err(too_deep(self.lexer.span_of_byte(self.lexer.at)));
        }
        self.open.push((self.lexer.at, what));
        self.lexer.at += 1;
        let form = content(self)?;
        self.lexer.at += 1;
        self.open.pop();
        Ok(form)
    }

    fn list(&mut self) -> Result<Form, Diagnostic> {
        let (opening, mut items) = (self.lexer.span_of_byte(self.lexer.at - 1), Vec::new());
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
        .suggest(name.as_bytes(), Opcode::ALL.iter().map(|it| it.name().as_bytes()));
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
