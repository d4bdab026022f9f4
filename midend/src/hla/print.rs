//! The text form of HLA, which `pintail build --emit hla` shows and `docs/hla.md` explains. Nothing reads
//! it back.
//!
//! Values are numbered afresh in order of definition, so that the text does not depend on how many values
//! earlier passes have made and dropped.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Display, Formatter, Write};

use super::{
    COp, Callee, Constant, Edge, Exit, FuncId, Function, IdVec, Inst, Kinds, Local, Op, Program, Repr, Value,
};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for (id, _) in self.functions.iter().filter(|(_, function)| function.has_body()) {
            write!(f, "{separator}{}", self.show_function(id))?;
            separator = "\n";
        }
        Ok(())
    }
}

impl Program {
    /// The text of one function. It may be malformed: a value with no definition is shown as `undefined`.
    pub fn show_function(&self, id: FuncId) -> impl Display {
        let function = &self.functions[id];
        let mut numbers = IdVec::filled(None, function.kinds.len());
        let definitions = function.blocks.values().flat_map(|block| block.definitions());
        for (number, local) in definitions.enumerate() {
            numbers[local] = Some(number);
        }
        Printer { program: self, id, function, numbers }
    }
}

struct Printer<'a> {
    program: &'a Program,
    id: FuncId,
    function: &'a Function,
    /// The number that each defined value is printed with.
    numbers: IdVec<Local, Option<usize>>,
}

impl Display for Printer<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "function {} {{", self.function_name(self.id))?;
        for (id, block) in self.function.blocks.iter() {
            write!(f, "{id:?}")?;
            if !block.params.is_empty() {
                write!(f, "({})", self.definitions(&block.params))?;
            }
            writeln!(f, ":{}", if block.cold { " cold" } else { "" })?;
            for inst in &block.insts {
                writeln!(f, "    {}", self.inst(inst))?;
            }
            writeln!(f, "    {}", self.exit(&block.exit).trim_end())?;
        }
        writeln!(f, "}}")
    }
}

/// The name of a variant as HLA spells it: `ShiftLeft` becomes `shift_left`.
fn snake_case(name: impl fmt::Debug) -> String {
    let mut text = String::new();
    for letter in format!("{name:?}").chars() {
        if letter.is_uppercase() && !text.is_empty() {
            text.push('_');
        }
        text.push(letter.to_ascii_lowercase());
    }
    text
}

impl Printer<'_> {
    fn function_name(&self, id: FuncId) -> String {
        match self.program.functions[id].name.text() {
            None => format!("{id:?}"),
            Some(name) => format!("{id:?}:{name}"),
        }
    }

    fn value(&self, value: Value) -> String {
        if let Some(local) = value.local() {
            return self.numbers[local]
                .map_or_else(|| format!("undefined:{local:?}"), |number| format!("v{number}"));
        }
        match &self.program.constants[value] {
            Constant::Nil => "nil".into(),
            Constant::Bool(truth) => truth.to_string(),
            Constant::Unset => "unset".into(),
            Constant::Int(number) => number.to_string(),
            Constant::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
            Constant::Fix { mantissa, scale } => format!("{mantissa}e-{scale}"),
            Constant::Text(bytes) => format!("\"{}\"", bytes.escape_ascii()),
            Constant::Symbol(name) => format!("'{}", name.escape_ascii()),
            Constant::Type(number) => format!("::{number}"),
            Constant::Atom { name, .. } => format!("<{}>", name.escape_ascii()),
            Constant::Function(id) => format!("&{}", self.function_name(*id)),
            Constant::Host { name, .. } => format!("&{name}"),
        }
    }

    fn values(&self, values: &[Value]) -> String {
        values.iter().map(|value| self.value(*value)).collect::<Vec<_>>().join(", ")
    }

    /// Parameters or results, each with its kinds unless it can be anything, as in `v3: raw int`.
    fn definitions(&self, values: &[Value]) -> String {
        let show = |value: &Value| {
            let raw = self.function.reprs.get(value.defined()).is_some_and(|repr| *repr != Repr::Tagged);
            match self.function.kinds[value.defined()] {
                Kinds::ANY => self.value(*value),
                kinds => format!("{}: {}{kinds:?}", self.value(*value), if raw { "raw " } else { "" }),
            }
        };
        values.iter().map(show).collect::<Vec<_>>().join(", ")
    }

    /// One instruction. If it can fail, its line and column follow as a comment.
    fn inst(&self, inst: &Inst) -> String {
        let mut text = String::new();
        if !inst.results.is_empty() {
            text = self.definitions(&inst.results) + " = ";
        }
        text = format!("{text}{} {}", self.op(inst.op), self.values(&inst.args)).trim_end().into();
        let position = &self.program.sites[inst.site].position;
        let can_fail = matches!(inst.op, Op::Guard(_) | Op::Call { .. } | Op::Dynamic(_) | Op::Builtin(_));
        if can_fail && position.line != 0 {
            let _ = write!(text, "  ; {}:{}", position.line, position.column);
        }
        text
    }

    fn op(&self, op: Op) -> String {
        let global = |id| self.program.globals[id].name.escape_ascii();
        match op {
            Op::Int(op) => format!("int.{}", snake_case(op)),
            Op::IntCompare(comparison) => format!("int.{}", snake_case(comparison)),
            Op::Float(op) => format!("float.{}", snake_case(op)),
            Op::FloatUnary(op) => format!("float.{}", snake_case(op)),
            Op::FloatCompare(comparison) => format!("float.{}", snake_case(comparison)),
            Op::Is(kinds) => format!("is[{kinds:?}]"),
            Op::Assume(kinds) => format!("assume[{kinds:?}]"),
            Op::Guard(builtin) => format!("guard[{builtin:?}]"),
            Op::New(kind) => format!("new.{kind:?}"),
            Op::Field(shape, index) => format!("{}.get[{index}]", snake_case(shape)),
            Op::SetField(shape, index) => format!("{}.set[{index}]", snake_case(shape)),
            Op::Element(kind) => format!("{kind:?}.get"),
            Op::SetElement(kind) => format!("{kind:?}.set"),
            Op::Closure(id) => format!("closure[{}]", self.function_name(id)),
            Op::Capture(_, index) => format!("capture[{index}]"),
            Op::IsClosureOf(id) => format!("is_closure_of[{}]", self.function_name(id)),
            Op::Call { callee, tail } => {
                let tail = if tail { "tail_" } else { "" };
                match callee {
                    Callee::Direct(id) => format!("{tail}call[{}]", self.function_name(id)),
                    Callee::Value => format!("{tail}call_value"),
                    Callee::Apply => format!("{tail}apply"),
                }
            }
            Op::GlobalGet(id) => format!("global.get[{id:?}:{}]", global(id)),
            Op::GlobalSet(id) => format!("global.set[{id:?}:{}]", global(id)),
            Op::VariableGet(variable) => format!("variable.get[{variable:?}]"),
            Op::VariableSet(variable) => format!("variable.set[{variable:?}]"),
            Op::StackPush => "stack.push".into(),
            Op::StackPop => "stack.pop".into(),
            Op::StackPeek(offset) => format!("stack.peek[{offset}]"),
            Op::StackPoke(offset) => format!("stack.poke[{offset}]"),
            Op::StackHas(count) => format!("stack.has[{count}]"),
            Op::StackDepth => "stack.depth".into(),
            Op::Dynamic(dynamic) => format!("dynamic.{}", snake_case(dynamic)),
            Op::Builtin(builtin) => format!("builtin[{builtin:?}]"),
            Op::C(COp::Symbol(name, _)) => format!("c.symbol[{}]", self.value(name)),
            Op::C(COp::Call { signature, calls_back: false }) => format!("c.call[{signature:?}]"),
            Op::C(COp::Call { signature, calls_back: true }) => format!("c.call_reentrant[{signature:?}]"),
            Op::C(COp::Load(c_type)) => format!("c.load[{c_type:?}]"),
            Op::C(COp::Store(c_type)) => format!("c.store[{c_type:?}]"),
            Op::C(COp::Flag(flag)) => format!("c.flag[{}]", snake_case(flag)),
            Op::C(COp::SetFlag(flag)) => format!("c.set_flag[{}]", snake_case(flag)),
            Op::C(COp::ByWidth(narrow, wide)) => format!("c.by_width[{narrow}, {wide}]"),
            _ => snake_case(op),
        }
    }

    fn exit(&self, exit: &Exit) -> String {
        let edge = |Edge { target, args }: &Edge| match args.len() {
            0 => format!("{target:?}"),
            _ => format!("{target:?}({})", self.values(args)),
        };
        match exit {
            Exit::Jump(to) => format!("jump {}", edge(to)),
            Exit::Branch(condition, [then, otherwise]) => {
                format!("branch {}, {}, {}", self.value(*condition), edge(then), edge(otherwise))
            }
            Exit::Return(values) => format!("return {}", self.values(values)),
            Exit::Unreachable => "unreachable".into(),
        }
    }
}
