//! Building one function, an instruction at a time.
//!
//! A front end need not think about SSA form. It may make blocks in any order, and assign [`Variable`]s
//! anywhere: [`Builder::finish`] turns them into block parameters.

use alloc::vec;

use super::{
    Block, BlockId, Builtin, Callee, Comparison, Constant, Dynamic, Edge, Exit, FuncId, Function,
    FunctionName, Id, Inst, IntOp, Kinds, List, Op, Position, Program, Repr, Signature, Site, SiteId, Value,
    Variable, ssa,
};

/// A function under construction, and the place in it where the next instruction goes.
pub struct Builder<'p> {
    /// Free to use while building, for globals and for nested builders.
    pub program: &'p mut Program,
    id: FuncId,
    function: Function,
    /// The block that instructions are added to.
    current: BlockId,
    /// The site that they are given.
    site: SiteId,
    /// How many variables have been made.
    variables: usize,
}

impl<'p> Builder<'p> {
    /// Starts a function that can be a value. See [`Signature`] for its parameters.
    pub fn callable(
        program: &'p mut Program,
        id: FuncId,
        name: impl Into<FunctionName>,
        signature: Signature,
    ) -> Builder<'p> {
        let mut builder = Builder::direct(program, id, name, signature.param_count(), 1);
        builder.function.signature = Some(signature);
        builder
    }

    /// Starts a function that is only called directly.
    pub fn direct(
        program: &'p mut Program,
        id: FuncId,
        name: impl Into<FunctionName>,
        params: usize,
        results: usize,
    ) -> Builder<'p> {
        let mut function =
            Function { name: name.into(), results: vec![Repr::Tagged; results], ..Function::default() };
        let current = function.new_block();
        for _ in 0..params {
            function.add_param(current, Kinds::ANY);
        }
        Builder { program, id, function, current, site: SiteId::NONE, variables: 0 }
    }

    /// Starts [`FuncId::ENTRY`].
    pub fn entry(program: &'p mut Program) -> Builder<'p> {
        Builder::callable(program, FuncId::ENTRY, FunctionName::TopLevel, Signature::fixed(0))
    }

    /// Puts the function in SSA form, and stores it in the program. A block that was given no exit ends
    /// in [`Exit::Unreachable`].
    pub fn finish(mut self) {
        ssa::promote_variables(&mut self.function);
        self.program.functions[self.id] = self.function;
    }

    /// Takes a finished function out of the program to change it.
    pub fn resume(program: &'p mut Program, id: FuncId) -> Builder<'p> {
        let function = core::mem::take(&mut program.functions[id]);
        Builder { program, id, function, current: BlockId::ENTRY, site: SiteId::NONE, variables: 0 }
    }

    /// Stores a resumed function as it is, unreachable blocks included.
    pub fn put_back(self) {
        self.program.functions[self.id] = self.function;
    }

    pub fn function_mut(&mut self) -> &mut Function {
        &mut self.function
    }

    /// Splits a block at an instruction and removes that instruction, to build something else in its
    /// place. Building goes on at the end of the first half.
    ///
    /// Gives the instruction and the second half, a new block whose parameters are the instruction's results.
    pub fn split_at(&mut self, (block, index): (BlockId, usize)) -> (Inst, BlockId) {
        let first_half = &mut self.function.blocks[block];
        let insts = first_half.insts.split_off(index + 1);
        let exit = core::mem::take(&mut first_half.exit);
        let inst = first_half.insts.pop().expect("the instruction exists");
        let second_half = Block { params: inst.results.clone(), insts, exit, cold: false };
        self.current = block;
        self.site = inst.site;
        (inst, self.function.blocks.push(second_half))
    }

    /// One of the function's parameters. In a function that can be a value, the first is its own closure.
    pub fn param(&self, index: usize) -> Value {
        self.function.params()[index]
    }

    /// What a value can be, judging only by the operation that made it.
    pub fn kinds_of(&self, value: Value) -> Kinds {
        self.function.kinds_of(value, &self.program.constants)
    }

    /// Makes a site for `position`, which the instructions that follow will have.
    pub fn at(&mut self, position: Position) -> SiteId {
        let function = self.function.name.clone();
        self.site = self.program.sites.push(Site { position, function, caller: None, tail: false });
        self.site
    }

    /// The site that the next instruction will have.
    pub fn site(&self) -> SiteId {
        self.site
    }

    /// Goes back to a site of this function, or to [`SiteId::NONE`].
    pub fn set_site(&mut self, site: SiteId) {
        self.site = site;
    }
}

/// Values and instructions.
impl Builder<'_> {
    pub fn constant(&mut self, constant: Constant) -> Value {
        self.program.constants.add(constant)
    }

    pub fn int(&mut self, number: i64) -> Value {
        self.program.constants.int(number)
    }

    pub fn float(&mut self, number: f64) -> Value {
        self.program.constants.float(number)
    }

    pub fn text(&mut self, bytes: impl AsRef<[u8]>) -> Value {
        self.constant(Constant::Text(bytes.as_ref().into()))
    }

    /// Adds an instruction whose results have been made already.
    pub fn add(&mut self, op: Op, args: &[Value], results: List) {
        self.function.blocks[self.current].insts.push(Inst {
            op,
            args: args.into(),
            results,
            site: self.site,
        });
    }

    /// Adds an instruction and gives its result, or nil if it has none. Not for direct calls.
    pub fn op(&mut self, op: Op, args: &[Value]) -> Value {
        let result = op.result_kinds().map(|kinds| self.function.new_value(kinds));
        self.add(op, args, result.into_iter().collect());
        result.unwrap_or(Value::NIL)
    }

    pub fn dynamic(&mut self, operation: Dynamic, args: &[Value]) -> Value {
        self.op(Op::Dynamic(operation), args)
    }

    pub fn builtin(&mut self, builtin: &'static Builtin, args: &[Value]) -> Value {
        self.op(Op::Builtin(builtin), args)
    }

    pub fn int_op(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        self.op(Op::Int(op), &[a, b])
    }

    pub fn compare_ints(&mut self, comparison: Comparison, a: Value, b: Value) -> Value {
        self.op(Op::IntCompare(comparison), &[a, b])
    }

    /// Tests whether `value` has one of `kinds`. The answer is a constant if what is known of `value`
    /// decides it.
    pub fn is(&mut self, value: Value, kinds: Kinds) -> Value {
        match self.kinds_of(value) {
            known if known.within(kinds) => Value::TRUE,
            known if !known.overlaps(kinds) => Value::FALSE,
            _ => self.op(Op::Is(kinds), &[value]),
        }
    }

    /// Goes on if `condition` is true; otherwise calls `failure`, which must then raise an error.
    pub fn guard(&mut self, condition: Value, failure: &'static Builtin, args: &[Value]) {
        if condition != Value::TRUE {
            self.op(Op::Guard(failure), &[&[condition], args].concat());
        }
    }

    /// Calls a built-in that raises an error or ends the program, and ends the block.
    pub fn fail(&mut self, failure: &'static Builtin, args: &[Value]) {
        self.guard(Value::FALSE, failure, args);
        self.exit(Exit::Unreachable);
    }

    /// Adds a call, and gives its results. `results` must be as many as the callee has, which for a value
    /// is one.
    pub fn call(&mut self, callee: Callee, args: &[Value], results: usize) -> List {
        let results: List = (0..results).map(|_| self.function.new_value(Kinds::ANY)).collect();
        self.add(Op::Call { callee, tail: false }, args, results.clone());
        results
    }

    /// Returns what the call returns, in constant stack. Ends the block.
    pub fn tail_call(&mut self, callee: Callee, args: &[Value]) {
        let site = self.site;
        self.site = self.program.sites.push(Site { tail: true, ..self.program.sites[site].clone() });
        let results: List =
            (0..self.function.results.len()).map(|_| self.function.new_value(Kinds::ANY)).collect();
        self.add(Op::Call { callee, tail: true }, args, results.clone());
        self.site = site;
        self.exit(Exit::Return(results));
    }

    /// A mutable variable of this function, `UNSET` until it is set.
    pub fn variable(&mut self) -> Variable {
        self.variables += 1;
        Variable::new(self.variables - 1)
    }

    /// Reads a variable.
    pub fn get(&mut self, variable: Variable) -> Value {
        self.op(Op::VariableGet(variable), &[])
    }

    /// Assigns a variable.
    pub fn set(&mut self, variable: Variable, value: Value) {
        self.op(Op::VariableSet(variable), &[value]);
    }
}

/// Control flow. After a block has ended, instructions go to an unreachable one until the next
/// [`Builder::switch_to`], so dead code needs no special care.
impl Builder<'_> {
    /// Makes an empty block, without switching to it.
    pub fn block(&mut self) -> BlockId {
        self.function.new_block()
    }

    /// Gives `block` one more parameter, for which each jump to it must pass an argument.
    pub fn block_param(&mut self, block: BlockId) -> Value {
        self.function.add_param(block, Kinds::ANY)
    }

    pub fn current_block(&self) -> BlockId {
        self.current
    }

    /// Adds what follows to the end of `block`.
    pub fn switch_to(&mut self, block: BlockId) {
        self.current = block;
    }

    /// Says that the current block rarely runs.
    pub fn mark_cold(&mut self) {
        self.function.blocks[self.current].cold = true;
    }

    /// Ends the current block, and goes on in a new one that nothing leads to.
    fn exit(&mut self, exit: Exit) {
        self.function.blocks[self.current].exit = exit;
        self.current = self.block();
    }

    /// Ends the block with a jump. The target must not be the entry block.
    pub fn jump(&mut self, target: BlockId, args: &[Value]) {
        self.exit(Exit::Jump(Edge { target, args: args.into() }));
    }

    /// Ends the block with a branch, or with a jump if `condition` is a constant. It must be a boolean.
    pub fn branch(&mut self, condition: Value, then: BlockId, otherwise: BlockId) {
        self.exit(match condition.as_bool() {
            Some(truth) => Exit::Jump(Edge::to(if truth { then } else { otherwise })),
            None => Exit::Branch(condition, [Edge::to(then), Edge::to(otherwise)]),
        });
    }

    /// Ends the block with a return.
    pub fn return_(&mut self, results: &[Value]) {
        self.exit(Exit::Return(results.into()));
    }

    /// Builds both sides of a choice, and gives the value of the one that runs.
    pub fn if_else(
        &mut self,
        condition: Value,
        then: impl FnOnce(&mut Self) -> Value,
        otherwise: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        match condition.as_bool() {
            Some(true) => return then(self),
            Some(false) => return otherwise(self),
            None => {}
        }
        let yes = self.block();
        let no = self.block();
        let join = self.block();
        self.branch(condition, yes, no);
        self.switch_to(yes);
        let first = then(self);
        self.jump(join, &[first]);
        self.switch_to(no);
        let second = otherwise(self);
        self.jump(join, &[second]);
        self.switch_to(join);
        self.function.add_param(join, self.kinds_of(first) | self.kinds_of(second))
    }

    /// Builds code that runs only if `condition` is true.
    pub fn when(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        let (yes, join) = (self.block(), self.block());
        self.branch(condition, yes, join);
        self.switch_to(yes);
        then(self);
        self.jump(join, &[]);
        self.switch_to(join);
    }
}
