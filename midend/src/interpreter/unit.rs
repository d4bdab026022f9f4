//! A program that has been bound to a context.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::Cell;

use pintail_runtime::call::{Convention, FunctionInfo, RustFunction};
use pintail_runtime::{Context, Handle, Kind, Outcome, Value};

use super::memory::Charge;
use crate::hla::{Constant, FuncId, Function, GlobalId, IdVec, Op, Program, Signature};

pub struct Unit {
    pub program: Program,
    pub global_slots: IdVec<GlobalId, u32>,
    /// In order of their constant index.
    pub constants: Vec<Handle>,
    functions: IdVec<FuncId, Interpreted>,
    /// While it is set, the object that each new closure captures, in order to keep the unit alive.
    owner: Cell<Option<Handle>>,
    _charge: Option<Charge>,
}

/// What the closures of an interpreted function point to.
#[repr(C)]
struct Interpreted {
    info: FunctionInfo,
    unit: *const Unit,
    id: FuncId,
}

/// Read from one place, since two mentions of a function need not have the same address.
static ENTRY: RustFunction = super::machine::enter;

fn info(name: &Rc<str>, Signature { arity, surplus }: Signature) -> FunctionInfo {
    let (code, convention) = (ENTRY as *const (), Convention::Rust);
    FunctionInfo { code, name: name.as_ptr(), name_length: name.len() as u32, arity, surplus, convention }
}

impl Unit {
    /// The unit must be retired, or leaked, rather than dropped.
    pub fn load(cx: &mut Context, program: Program, charge: Option<Charge>) -> Outcome<Rc<Unit>> {
        let global_slots = program.bind_globals(cx)?;
        let constants = program.constants.iter().map(|_| cx.handles.add(Value::NIL)).collect();
        let unit = Rc::new_cyclic(|unit| {
            let describe = |(id, function): (FuncId, &Function)| {
                let signature = function.signature.unwrap_or(Signature::fixed(0));
                let info = info(&function.name, signature);
                Interpreted { info, unit: unit.as_ptr(), id }
            };
            let functions = program.functions.iter().map(describe).collect();
            Unit { program, global_slots, constants, functions, owner: Cell::new(None), _charge: charge }
        });
        match unit.make_constants(cx) {
            Ok(()) => Ok(unit),
            Err(raised) => {
                unit.retire(cx);
                Err(raised)
            }
        }
    }

    fn make_constants(&self, cx: &mut Context) -> Outcome<()> {
        for (constant, handle) in self.program.constants.iter().zip(&self.constants) {
            let value = match *constant {
                Constant::Nil => Value::NIL,
                Constant::Bool(truth) => Value::bool(truth),
                Constant::Unset => Value::UNSET,
                Constant::Int(number) => cx.heap.int(number),
                Constant::Float(bits) => cx.heap.float(f64::from_bits(bits)),
                Constant::Fix { mantissa, scale } => cx.heap.fix(mantissa, scale),
                Constant::Text(ref bytes) => cx.new_string(bytes)?,
                Constant::Symbol(ref name) => Value::symbol(cx.intern(name)),
                Constant::Type(number) => Value::type_numbered(number),
                Constant::Atom { class, number, ref name } => Value::atom(class, number, cx.intern(name)),
                Constant::Function(id) => self.closure(cx, id, &[]),
                Constant::Host { ref name, builtin } => cx.builtin_function(name, builtin),
            };
            cx.handles.set(*handle, value);
        }
        Ok(())
    }

    pub fn closure(&self, cx: &mut Context, id: FuncId, captures: &[Value]) -> Value {
        let with_owner = self.owner.get().map(|owner| [captures, &[cx.handles.get(owner)]].concat());
        let captures = with_owner.as_deref().unwrap_or(captures);
        // SAFETY: either the closure holds the unit's owner, or `retire` gives the unit to the context
        // to keep if a script can have seen a closure.
        unsafe { cx.heap.function(Kind::CLOSURE, (&raw const self.functions[id]).cast(), captures) }
    }

    /// The function of a closure that the interpreter made. It lasts as long as the closure.
    pub fn function_of<'a>(closure: Value) -> Option<(&'a Unit, FuncId)> {
        let info = closure.as_function().filter(|info| info.code == ENTRY as *const ())?;
        // SAFETY: only `load` makes an info with this code, as the first field of an `Interpreted`.
        let function = unsafe { &*core::ptr::from_ref(info).cast::<Interpreted>() };
        // SAFETY: the unit is running, has been given to the context to keep, or is held by the closure.
        Some((unsafe { &*function.unit }, function.id))
    }

    /// Leaves the unit to the collector, if all its code runs in frames that hold one of its closures,
    /// and only the entry function makes any. Call this before the first is made.
    pub fn tie_to_closures(self: &Rc<Unit>, cx: &mut Context) {
        let is_tied = |(id, function): (FuncId, &Function)| {
            function.insts().all(|inst| match inst.op {
                Op::Closure(_) => id == FuncId::ENTRY,
                op => !op.is_tail_call(),
            })
        };
        let entry = &self.program.functions[FuncId::ENTRY];
        if entry.insts().any(|inst| matches!(inst.op, Op::Closure(_)))
            && !self.has_lasting_functions()
            && self.program.functions.iter().all(is_tied)
        {
            let owner = super::owner::new_owner(cx, Rc::clone(self));
            self.owner.set(Some(cx.handles.add(owner)));
        }
    }

    /// Whether it has functions among its constants, or its entry function can hand itself out.
    fn has_lasting_functions(&self) -> bool {
        let entry = &self.program.functions[FuncId::ENTRY];
        self.program.constants.iter().any(|it| matches!(it, Constant::Function(_)))
            || entry.uses(entry.params()[0])
    }

    /// Frees the unit after its run, unless function values that point into it may be left.
    pub fn retire(self: Rc<Unit>, cx: &mut Context) {
        let functions = self.program.functions.values();
        let makes_closures =
            functions.flat_map(|it| it.insts()).any(|inst| matches!(inst.op, Op::Closure(_)));
        if let Some(owner) = self.owner.take() {
            cx.handles.release(owner);
        } else if makes_closures || self.has_lasting_functions() {
            cx.keep(Box::new(self));
        } else {
            self.constants.iter().for_each(|handle| cx.handles.release(*handle));
        }
    }
}
