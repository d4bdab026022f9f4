//! The index of a cidk file, from its tokens, so that an op which is still being typed hides nothing.

use pintail_runtime::builtins::cidk::types::Type;

use super::lexer::Lexer;
use super::syntax::Form;
use super::{LANGUAGE, Opcode};
use crate::language::Topic;
use crate::language::analysis::{Index, Lexeme, Mention, Symbol, SymbolId, SymbolKind};
use crate::{FileId, Sources, Span};

const CONSTANTS: [[&str; 2]; 6] = [
    ["T", "True."],
    ["F", "False."],
    ["$", "Pushes nothing, so that the op takes its operand from the stack."],
    ["stack", "Replaces the whole stack by one list of it."],
    ["abc", "The library of the basic types and functions."],
    ["math", "The library of the numeric types and functions."],
];

/// Indexes `main`, which sees the outermost definitions of all the files that have been read after it.
pub fn fill(index: &mut Index, sources: &Sources, main: FileId) {
    let opcodes = add_predefined(index);
    for file in sources.ids_from(main).rev() {
        let text = &*sources[file].text;
        let mut walk = Walk {
            index,
            text,
            opcodes: &opcodes,
            is_main: file == main,
            names: Vec::new(),
            blocks: vec![Block::default()],
        };
        walk.run(Lexer::new(text, file));
        let names = walk.names;
        if file == main {
            index.resolve_by_position(&names, text);
        }
    }
}

/// Gives the symbol of each opcode.
fn add_predefined(index: &mut Index) -> Vec<(Opcode, SymbolId)> {
    let mut opcodes = Vec::new();
    for topic in (LANGUAGE.repl.topics)() {
        match Opcode::named(&topic.name) {
            Some(opcode) => opcodes.push((opcode, index.provide(SymbolKind::Keyword, topic))),
            None => _ = index.provide(SymbolKind::Function, topic),
        }
    }
    for name in Type::all().map(|it| it.to_string()) {
        index.provide(SymbolKind::Type, Topic::new(&name, &name, "A type."));
    }
    for [name, doc] in CONSTANTS {
        index.provide(SymbolKind::Constant, Topic::new(name, name, doc));
    }
    opcodes
}

struct Walk<'a> {
    index: &'a mut Index,
    text: &'a [u8],
    opcodes: &'a [(Opcode, SymbolId)],
    is_main: bool,
    /// The ids that define nothing.
    names: Vec<Span>,
    /// The top level first.
    blocks: Vec<Block>,
}

/// A block that is open, and how far its current op has come.
#[derive(Default)]
struct Block {
    /// It is the body of a `defun` or a `do`.
    is_scope: bool,
    /// The indices in [`Index::visible`] of the names that end with it.
    locals: Vec<usize>,
    op: OpenOp,
}

#[derive(Default)]
struct OpenOp {
    /// Absent until the op has begun.
    head: Option<(Opcode, Span)>,
    operand_count: usize,
    open_lists: usize,
    /// How many ids of a list of parameters have been read. Names and types take turns.
    parameter_ids: usize,
    parameters: Vec<usize>,
    defined: Option<SymbolId>,
}

impl Walk<'_> {
    fn op(&mut self) -> &mut OpenOp {
        &mut self.blocks.last_mut().expect("the top level is never closed").op
    }

    fn run(&mut self, mut lexer: Lexer<'_>) {
        let mut continues_pair = false;
        loop {
            let starts_line = lexer.skip_space();
            let Some(byte) = lexer.peek() else { return };
            let start = lexer.at;
            let (form, span) = (lexer.any_token(), lexer.span_from(start));
            let op = self.op();
            if let Some(Form::Id(name)) = &form
                && let Some(opcode) = Opcode::named(name)
                && op.head.is_none_or(|(open, _)| open == Opcode::Push && starts_line)
            {
                *op = OpenOp { head: Some((opcode, span)), ..OpenOp::default() };
                let symbol = self.opcodes.iter().find(|(known, _)| *known == opcode).map(|(_, id)| *id);
                self.index.mentions.push(Mention { span, symbol });
                continue;
            }
            if form.is_some() || matches!(byte, b'(' | b'{') {
                op.head.get_or_insert((Opcode::Push, span));
                op.operand_count += usize::from(op.open_lists == 0 && !continues_pair);
            }
            continues_pair = byte == b':';
            match (form, byte) {
                (Some(Form::Id(_)), _) => self.id(span),
                (Some(Form::Int(_) | Form::Fix { .. }), _) => self.lexeme(span, Lexeme::Number),
                (Some(Form::Str(_) | Form::Char), _) | (None, b'"') => self.lexeme(span, Lexeme::String),
                (Some(_), _) => {
                    op.parameter_ids += usize::from(op.open_lists > 0);
                    self.lexeme(span, Lexeme::Keyword);
                }
                (None, b'(') => op.open_lists += 1,
                (None, b')') => op.open_lists = op.open_lists.saturating_sub(1),
                (None, b'{') => self.open_block(span),
                (None, b'}') => self.close_block(span),
                (None, b';') => self.end_op(span),
                (None, _) => {}
            }
        }
    }

    fn lexeme(&mut self, span: Span, lexeme: Lexeme) {
        self.index.lexemes.extend(self.is_main.then_some((span, lexeme)));
    }

    fn id(&mut self, span: Span) {
        let op = self.op();
        let (opcode, operand, is_in_list) =
            (op.head.map(|(opcode, _)| opcode), op.operand_count, op.open_lists > 0);
        op.parameter_ids += usize::from(is_in_list);
        let kind = match (opcode, operand, is_in_list) {
            (Some(Opcode::Defun), 1, false) => SymbolKind::Function,
            (Some(Opcode::Defun), 2, true) if op.parameter_ids % 2 == 1 => SymbolKind::Parameter,
            (Some(Opcode::Defconst), 1, false) => SymbolKind::Constant,
            (Some(Opcode::Let), _, false) if operand % 2 == 1 => SymbolKind::Variable,
            _ => {
                // A method such as `+[Int Int]` goes by its generic function.
                let generic = self.text[span.range()].iter().take_while(|byte| **byte != b'[').count();
                return self.names.push(Span { end: span.start + generic as u32, ..span });
            }
        };
        self.define(kind, span);
    }

    fn define(&mut self, kind: SymbolKind, span: Span) {
        let scope = self.blocks.iter().rposition(|block| block.is_scope);
        let is_outermost = scope.is_none() && kind != SymbolKind::Parameter;
        if !self.is_main && !is_outermost {
            return;
        }
        let (symbol, visible) =
            (Symbol::defined(&self.text[span.range()], kind, span), self.index.visible.len());
        let range = if self.is_main { span.start..u32::MAX } else { Index::EVERYWHERE };
        let id = self.index.define(Symbol { extent: is_outermost.then_some(span), ..symbol }, range);
        match (kind, scope) {
            (SymbolKind::Parameter, _) => self.op().parameters.push(visible),
            (_, Some(scope)) => self.blocks[scope].locals.push(visible),
            (_, None) => {}
        }
        if matches!(kind, SymbolKind::Function | SymbolKind::Constant) {
            self.op().defined = Some(id);
        }
    }

    fn open_block(&mut self, brace: Span) {
        let op = self.op();
        let (head, defined, locals) = (op.head, op.defined, std::mem::take(&mut op.parameters));
        if let (Some((Opcode::Defun, opcode)), Some(id)) = (head, defined) {
            let heading = self.text[opcode.start as usize..brace.start as usize].trim_ascii_end();
            self.index.symbols[id].usage = String::from_utf8_lossy(heading).into();
        }
        let is_scope = matches!(head, Some((Opcode::Defun | Opcode::Do, _)));
        self.blocks.push(Block { is_scope, locals, op: OpenOp::default() });
    }

    fn close_block(&mut self, brace: Span) {
        if self.blocks.len() > 1 {
            for local in self.blocks.pop().into_iter().flat_map(|block| block.locals) {
                self.index.visible[local].range.end = brace.end;
            }
        }
    }

    fn end_op(&mut self, semicolon: Span) {
        if let OpenOp { head: Some((_, opcode)), defined: Some(id), .. } = std::mem::take(self.op())
            && let Some(extent) = &mut self.index.symbols[id].extent
        {
            *extent = Span { end: semicolon.end, ..opcode };
        }
    }
}
