//! Keeps `docs/hla.md` true: its listings are what the commands print, and its tables have every operation.

use std::collections::BTreeSet;

use pintail_midend::hla::{
    Builder, COp, Callee, Comparison, Constant, Dynamic, FloatOp, FloatUnary, FuncId, Global, Id, IntOp,
    Kind, Kinds, List, Op, Program, Shape, Variable,
};
use pintail_runtime::c_calls::{CSignature, CType, Flag};

use crate::support::Folder;

const PAGE: &str = include_str!("../../docs/hla.md");
const DECLARATIONS: &str = include_str!("../../midend/src/hla/op.rs");

/// The content of each fenced block with this tag.
fn blocks(tag: &str) -> Vec<&'static str> {
    PAGE.split("```").filter_map(|block| block.strip_prefix(tag)?.strip_prefix('\n')).collect()
}

#[test]
fn the_listings_are_what_their_commands_print() {
    let folder = Folder::with(&[("squares.dl", blocks("duck")[0])]);
    let listings = blocks("console");
    assert!(!listings.is_empty());
    for listing in listings {
        let (command, shown) = listing.split_once('\n').unwrap();
        let arguments: Vec<&str> = command.strip_prefix("$ pintail ").unwrap().split(' ').collect();
        let printed = folder.pintail(&arguments).succeeds();
        match shown.strip_prefix("...\n").and_then(|rest| rest.strip_suffix("...\n")) {
            Some(excerpt) => assert!(printed.contains(excerpt), "`{command}` now prints:\n{printed}"),
            None => assert!(printed == shown, "`{command}` now prints:\n{printed}"),
        }
    }
}

/// One of each operation that the page names. `program` gets the global that some of them need.
fn samples(program: &mut Program) -> Vec<Op> {
    use Op::*;
    let global = program.globals.push(Global { name: b"g"[..].into(), shared: false, starts_unset: true });
    let (function, variable) = (FuncId::ENTRY, Variable::new(0));
    let builtin = self::Dynamic::Add.builtin();
    #[rustfmt::skip]
    let mut ops = vec![
        Below, IntToFloat, FloatToInt, BoolToInt, Not, MakeFix, Mantissa, Scale,
        Is(Kinds::NIL), Same, Payload, Assume(Kinds::NIL), Guard(builtin),
        New(Kind::CONS), Field(Shape::Cons, 0), SetField(Shape::Cell, 0),
        Length, Element(Kind::VECTOR), SetElement(Kind::INTS),
        Closure(function), Capture(function, 0), IsClosureOf(function),
        Builtin(builtin), Dynamic(self::Dynamic::Add),
        GlobalGet(global), GlobalSet(global), VariableGet(variable), VariableSet(variable),
        StackPush, StackPop, StackPeek(0), StackPoke(0), StackHas(1), StackDepth, Tick, Convert, Poll,
    ];
    {
        use IntOp::*;
        ops.extend(
            [Add, Sub, Mul, Div, Rem, And, Or, Xor, ShiftLeft, ShiftRight, ShiftRightUnsigned].map(Int),
        );
    }
    ops.extend([FloatOp::Add, FloatOp::Sub, FloatOp::Mul, FloatOp::Div].map(Float));
    ops.extend([self::FloatUnary::Neg, self::FloatUnary::Abs, self::FloatUnary::Sqrt].map(FloatUnary));
    {
        use Comparison::*;
        ops.extend([Eq, Ne, Lt, Le, Gt, Ge].into_iter().flat_map(|it| [IntCompare(it), FloatCompare(it)]));
    }
    let name = program.constants.add(Constant::Text(b"abs"[..].into()));
    let signature = CSignature::new(CType::I32, &[CType::I32]).unwrap();
    ops.extend([false, true].map(|calls_back| C(COp::Call { signature, calls_back })));
    ops.extend([COp::Symbol(name, signature), COp::Load(CType::U8), COp::Store(CType::F32)].map(C));
    ops.extend([COp::Flag(Flag::Failed), COp::SetFlag(Flag::Waiting), COp::ByWidth(4, 8)].map(C));
    for callee in [Callee::Direct(function), Callee::Value, Callee::Apply] {
        ops.extend([Call { callee, tail: false }, Call { callee, tail: true }]);
    }
    ops
}

#[test]
fn there_is_a_sample_of_every_operation() {
    let text = format!("{:?}", samples(&mut Program::default()));
    let sampled: BTreeSet<&str> = text.split(|letter: char| !letter.is_alphanumeric()).collect();
    for name in ["Op", "Callee", "IntOp", "FloatOp", "FloatUnary", "Comparison"] {
        let (_, rest) = DECLARATIONS.split_once(&format!("\npub enum {name} {{\n")).unwrap();
        for line in rest.lines().take_while(|line| *line != "}") {
            let variant: String = line.trim().chars().take_while(char::is_ascii_alphanumeric).collect();
            assert!(variant.is_empty() || sampled.contains(&*variant), "`{name}::{variant}` has no sample");
        }
    }
}

/// What the page says of one operation.
struct Row {
    name: &'static str,
    operands: &'static str,
    result: &'static str,
}

fn rows() -> Vec<Row> {
    let section = PAGE.split("\n## ").find(|section| section.starts_with("Operations")).unwrap();
    let mut rows = Vec::new();
    for line in section.lines().filter(|line| line.starts_with("| `")) {
        let cells: Vec<&str> = line.split('|').map(str::trim).collect();
        for name in cells[1].split(", ") {
            rows.push(Row { name: name.trim_matches('`'), operands: cells[2], result: cells[3] });
        }
    }
    rows
}

/// The name of an operation as a listing has it.
fn printed(program: &mut Program, op: Op) -> String {
    let mut b = Builder::entry(program);
    b.add(op, &[], List::EMPTY);
    b.put_back();
    program.to_string().lines().nth(2).unwrap().trim().into()
}

/// Whether a printed name fits one on the page, in which a word in capitals stands for any.
fn fits(printed: &str, pattern: &str) -> bool {
    let found: Vec<&str> = printed.split_inclusive(['.', '[', ']']).collect();
    let wanted: Vec<&str> = pattern.split_inclusive(['.', '[', ']']).collect();
    let is_placeholder = |word: &str| word.starts_with(char::is_uppercase);
    found.len() == wanted.len()
        && found.iter().zip(wanted).all(|(found, wanted)| *found == wanted || is_placeholder(wanted))
}

#[test]
fn the_tables_have_every_operation_and_no_other() {
    let (mut program, rows) = (Program::default(), rows());
    let mut unmatched: BTreeSet<&str> = rows.iter().map(|row| row.name).collect();
    for op in samples(&mut program) {
        let name = printed(&mut program, op);
        // `global.get[G]` also fits `SHAPE.get[N]`, which comes before it.
        let row = rows.iter().rfind(|row| fits(&name, row.name));
        let row = row.unwrap_or_else(|| panic!("no table has `{name}`"));
        unmatched.remove(row.name);
        if !row.operands.contains("...") {
            assert_eq!(op.operand_count(), Some(row.operands.split_terminator(", ").count()), "{name}");
        }
        match row.result {
            "" => assert_eq!(op.result_kinds(), None, "{name}"),
            "int" | "float" | "bool" | "fix" | "closure" => {
                let kinds = format!("{:?}", op.result_kinds().unwrap());
                assert_eq!(kinds.replace("fixnum", "int"), row.result, "{name}");
            }
            _ => assert!(op.result_kinds().is_some(), "{name}"),
        }
    }
    assert!(unmatched.is_empty(), "these are no operations: {unmatched:?}");
}
