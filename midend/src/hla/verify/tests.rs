//! Each test damages a sound program in one way, and names the rule that must reject it.

use alloc::string::ToString;
use alloc::vec;

use pintail_runtime::builtins::numbers::ADD;

use super::{Phase, Rule, verify};
use crate::hla::{
    Block, BlockId, Builder, Callee, Constant, Dynamic, Edge, Exit, FloatOp, FuncId, Function, Id, IdVec,
    Inst, IntOp, Kind, Kinds, List, Op, Program, Repr, Shape, SiteId, Value, Variable,
};

const INT_ADD: Op = Op::Int(IntOp::Add);

/// A program whose entry function is built by `body`, and returns what that gives.
fn program(body: impl FnOnce(&mut Builder<'_>) -> Value) -> Program {
    let mut program = Program::default();
    let mut b = Builder::entry(&mut program);
    let result = body(&mut b);
    b.return_(&[result]);
    b.finish();
    program
}

/// Adds a function without a signature, which returns its one parameter.
fn identity(program: &mut Program) -> FuncId {
    let id = program.declare_function();
    let mut b = Builder::direct(program, id, "identity", 1, 1);
    b.return_(&[b.param(0)]);
    b.finish();
    id
}

/// A sound program in the last phase:
///
/// ```text
/// b0(v0):
///     v1: raw fixnum = stack.depth
///     v2: raw int = int.add v1, v1
///     v3: raw bool = stack.has[1]
///     branch v3, b1, b2
/// b1: jump b3(v1)
/// b2: jump b3(v2)
/// b3(v4: raw int):
///     v5: int = convert v4
///     v6 = call[identity] v5
///     v7 = dynamic.add v6, v6
///     poll
///     return v7
/// ```
fn represented() -> Program {
    let mut program = program(|b| {
        let depth = b.op(Op::StackDepth, &[]);
        let twice = b.op(INT_ADD, &[depth, depth]);
        let condition = b.op(Op::StackHas(1), &[]);
        let chosen = b.if_else(condition, |_| depth, |_| twice);
        let tagged = b.op(Op::Convert, &[chosen]);
        let callee = Callee::Direct(identity(b.program));
        let same = b.call(callee, &[tagged], 1)[0];
        let sum = b.dynamic(Dynamic::Add, &[same, same]);
        b.op(Op::Poll, &[]);
        sum
    });
    for function in program.functions.values_mut() {
        function.reprs = function.kinds.values().map(|kinds| Repr::of(*kinds)).collect();
    }
    program
}

/// The program of [`represented`] without its conversion, its poll and its representations.
fn tagged() -> Program {
    let mut program = represented();
    for function in program.functions.values_mut() {
        function.reprs = IdVec::default();
    }
    let last = block(entry(&mut program), 3);
    last.insts.retain(|inst| Phase::Tagged.allows(inst.op));
    last.insts[0].args = last.params.clone();
    program
}

fn entry(program: &mut Program) -> &mut Function {
    &mut program.functions[FuncId::ENTRY]
}

fn block(function: &mut Function, number: usize) -> &mut Block {
    &mut function.blocks[BlockId::new(number)]
}

/// The result of an instruction, by the numbers of its block and its place there.
fn result(function: &mut Function, number: usize, index: usize) -> Value {
    block(function, number).insts[index].results[0]
}

fn jump(number: usize) -> Edge {
    Edge::to(BlockId::new(number))
}

fn inst(op: Op, args: &[Value]) -> Inst {
    Inst { op, args: args.into(), results: List::EMPTY, site: SiteId::NONE }
}

#[track_caller]
fn rejects(rule: Rule, phase: Phase, program: &Program) {
    let fault = verify(program, phase).expect_err("the program is malformed");
    assert_eq!(fault.rule, rule, "{fault}");
}

#[track_caller]
fn rejects_built(rule: Rule, body: impl FnOnce(&mut Builder<'_>) -> Value) {
    rejects(rule, Phase::Tagged, &program(body));
}

#[track_caller]
fn rejects_tagged(rule: Rule, damage: impl FnOnce(&mut Function)) {
    let mut program = tagged();
    damage(entry(&mut program));
    rejects(rule, Phase::Tagged, &program);
}

#[track_caller]
fn rejects_represented(rule: Rule, damage: impl FnOnce(&mut Function)) {
    let mut program = represented();
    damage(entry(&mut program));
    rejects(rule, Phase::Represented, &program);
}

#[test]
fn the_undamaged_programs_pass() {
    verify(&tagged(), Phase::Tagged).unwrap();
    verify(&represented(), Phase::Represented).unwrap();
}

#[test]
fn a_fault_gives_its_rule_its_place_and_the_function() {
    let program = program(|b| b.op(INT_ADD, &[Value::NIL, Value::NIL]));
    let text = verify(&program, Phase::Tagged).unwrap_err().to_string();
    let first_line = "rule OperandKinds: b0, instruction 0, Int(Add): it takes int, and is given nil\n";
    assert!(text.starts_with(first_line) && text.contains("int.add nil, nil"), "{text}");
}

#[test]
fn what_is_called_has_a_body() {
    rejects(Rule::Bodies, Phase::Tagged, &Program::default());
    rejects_built(Rule::Bodies, |b| {
        let unbuilt = b.program.declare_function();
        b.call(Callee::Direct(unbuilt), &[], 1)[0]
    });
}

#[test]
fn a_function_value_has_a_signature_that_fits() {
    rejects_built(Rule::Signatures, |b| {
        let function = identity(b.program);
        b.constant(Constant::Function(function))
    });
    rejects_built(Rule::Signatures, |b| {
        let function = identity(b.program);
        b.op(Op::Closure(function), &[])
    });
    rejects_tagged(Rule::Signatures, |f| _ = f.add_param(BlockId::ENTRY, Kinds::ANY));
}

#[test]
fn a_value_is_defined_once() {
    rejects_tagged(Rule::SingleAssignment, |f| {
        let again = block(f, 0).insts[0].clone();
        block(f, 1).insts.push(again);
    });
}

#[test]
fn a_definition_dominates_its_uses() {
    rejects_tagged(Rule::Dominance, |f| block(f, 0).insts.swap(0, 1));
    rejects_tagged(Rule::Dominance, |f| {
        let used_by_the_other_side = block(f, 0).insts.remove(1);
        block(f, 1).insts.push(used_by_the_other_side);
    });
}

#[test]
fn operands_and_results_are_counted() {
    rejects_tagged(Rule::Counts, |f| block(f, 0).insts[1].args.push(Value::NIL));
    rejects_tagged(Rule::Counts, |f| block(f, 1).insts.push(inst(Op::StackPop, &[])));
    rejects_tagged(Rule::Counts, |f| block(f, 3).insts[0].args = List::EMPTY);
    rejects_tagged(Rule::Counts, |f| block(f, 1).exit = Exit::Jump(jump(3)));
    rejects_tagged(Rule::Counts, |f| block(f, 3).exit = Exit::Return(List::EMPTY));
    rejects_built(Rule::Counts, |b| b.call(Callee::Apply, &[Value::NIL], 1)[0]);
}

#[test]
fn edges_lead_to_blocks_and_loops_have_one_way_in() {
    rejects_tagged(Rule::ControlFlow, |f| block(f, 1).exit = Exit::Jump(jump(0)));
    rejects_tagged(Rule::ControlFlow, |f| block(f, 1).exit = Exit::Jump(jump(9)));
    rejects_tagged(Rule::ControlFlow, |f| {
        block(f, 1).exit = Exit::Jump(jump(2));
        block(f, 2).exit = Exit::Jump(jump(1));
    });
}

#[test]
fn a_tail_call_ends_its_function() {
    rejects_tagged(Rule::TailCalls, |f| {
        let call = &mut block(f, 3).insts[0];
        call.op = Op::Call { callee: Callee::Direct(call.op.direct_callee().unwrap()), tail: true };
    });
}

#[test]
fn each_phase_has_its_own_operations() {
    let assignment = inst(Op::VariableSet(Variable::new(0)), &[Value::NIL]);
    let promise = inst(Op::Assume(Kinds::NIL), &[Value::NIL]);
    rejects_tagged(Rule::Operations, |f| block(f, 1).insts.push(assignment.clone()));
    rejects_tagged(Rule::Operations, |f| block(f, 1).insts.push(inst(Op::Poll, &[])));
    rejects_built(Rule::Operations, |b| b.op(Op::Convert, &[b.param(0)]));
    rejects_represented(Rule::Operations, |f| block(f, 1).insts.push(assignment));
    rejects_represented(Rule::Operations, |f| block(f, 1).insts.push(promise));
}

#[test]
fn operations_name_what_exists() {
    rejects_built(Rule::Operations, |b| b.op(Op::New(Kind::FLOAT), &[]));
    rejects_built(Rule::Operations, |b| b.op(Op::Field(Shape::Cons, 2), &[b.param(0)]));
    rejects_built(Rule::Operations, |b| b.op(Op::Element(Kind::CONS), &[b.param(0); 2]));
    rejects_built(Rule::Operations, |b| b.op(Op::SetElement(Kind::STRING), &[b.param(0); 3]));
}

#[test]
fn a_result_has_kinds_that_its_operation_can_give() {
    rejects_tagged(Rule::ResultKinds, |f| {
        let sum = result(f, 0, 1);
        f.kinds[sum.defined()] = Kinds::NUMBER;
    });
}

#[test]
fn an_operand_of_the_wrong_kind_is_a_fault_unless_a_check_comes_first() {
    let add_as_floats = |b: &mut Builder<'_>, is_checked: bool| {
        let depth = b.op(Op::StackDepth, &[]);
        if is_checked {
            b.guard(Value::FALSE, &ADD, &[depth, depth]);
        }
        b.op(Op::Float(FloatOp::Add), &[depth, depth])
    };
    rejects_built(Rule::OperandKinds, |b| add_as_floats(b, false));
    verify(&program(|b| add_as_floats(b, true)), Phase::Tagged).unwrap();
    rejects_built(Rule::OperandKinds, |b| b.op(Op::Length, &[Value::NIL]));
    rejects_tagged(Rule::OperandKinds, |f| {
        let number = result(f, 0, 0);
        block(f, 0).exit = Exit::Branch(number, [jump(1), jump(2)]);
    });
}

#[test]
fn representations_are_chosen_for_all_values_at_once() {
    rejects_tagged(Rule::Representations, |f| f.results = vec![Repr::Int]);
    rejects_tagged(Rule::Representations, |f| f.reprs = IdVec::filled(Repr::Tagged, f.kinds.len()));
    rejects_represented(Rule::Representations, |f| _ = f.new_value(Kinds::ANY));
}

#[test]
fn a_representation_covers_the_kinds_of_its_value() {
    rejects_represented(Rule::Representations, |f| {
        let chosen = block(f, 3).params[0];
        f.kinds[chosen.defined()] = Kinds::NUMBER;
    });
}

#[test]
fn closures_are_entered_with_tagged_words() {
    rejects_represented(Rule::Representations, |f| {
        let closure = f.params()[0].defined();
        f.kinds[closure] = Kinds::INT;
        f.reprs[closure] = Repr::Int;
    });
}

#[test]
fn a_value_is_used_as_it_is_held() {
    let rejects_use = |misuse: fn(&mut Function, Value, Value)| {
        rejects_represented(Rule::Representations, |f| {
            let (tagged, raw) = (f.params()[0], result(f, 0, 0));
            misuse(f, tagged, raw);
        });
    };
    rejects_use(|f, tagged, _| block(f, 0).insts[1].args[0] = tagged);
    rejects_use(|f, tagged, _| block(f, 0).exit = Exit::Branch(tagged, [jump(1), jump(2)]));
    rejects_use(|f, tagged, _| block(f, 1).exit.edges_mut()[0].args[0] = tagged);
    rejects_use(|f, tagged, _| block(f, 3).insts[0].args[0] = tagged);
    rejects_use(|f, _, raw| block(f, 3).insts[1].args[0] = raw);
    rejects_use(|f, _, raw| block(f, 3).insts[2].args[0] = raw);
    rejects_use(|f, _, raw| block(f, 3).exit = Exit::Return([raw].into()));
}

#[test]
fn a_result_is_held_as_it_is_given() {
    // The results of the direct call and of the built-in are tagged, whatever their kinds.
    for index in [1, 2] {
        rejects_represented(Rule::Representations, |f| {
            let given = result(f, 3, index).defined();
            f.kinds[given] = Kinds::INT;
            f.reprs[given] = Repr::Int;
            block(f, 3).insts[2].args = [Value::NIL; 2].into();
            block(f, 3).exit = Exit::Return([Value::NIL].into());
        });
    }
}

#[test]
fn a_poll_follows_a_built_in_that_allocates() {
    rejects_represented(Rule::Polls, |f| _ = block(f, 3).insts.pop());
}

#[test]
fn a_back_end_gets_reachable_blocks_in_order() {
    rejects_represented(Rule::BlockOrder, |f| _ = f.new_block());
    rejects_represented(Rule::BlockOrder, |f| block(f, 0).exit.edges_mut().reverse());
}
