//! A program that has been bound to a context.

use std::rc::Rc;

use pintail_runtime::call::{Convention, FunctionInfo, RustFunction};
use pintail_runtime::{Context, Handle, Kind, Outcome, Value};

use crate::hla::{Constant, FuncId, GlobalId, IdVec, Op, Program, Signature, Surplus};

pub struct Unit {
    pub program: Program,
    pub global_slots: IdVec<GlobalId, u32>,
    /// In order of their constant index.
    pub constants: Vec<Handle>,
    functions: IdVec<FuncId, Interpreted>,
    hosts: Vec<FunctionInfo>,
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

fn info(code: *const (), convention: Convention, name: &Rc<str>, signature: Signature) -> FunctionInfo {
    let Signature { arity, surplus } = signature;
    FunctionInfo { code, name: name.as_ptr(), name_length: name.len() as u32, arity, surplus, convention }
}

impl Unit {
    /// The unit must be retired, or leaked, rather than dropped.
    pub fn load(cx: &mut Context, program: Program) -> Outcome<Rc<Unit>> {
        let global_slots = program.bind_globals(cx)?;
        let host = |constant: &Constant| {
            let Constant::Host { name, builtin } = constant else { return None };
            let signature = Signature { arity: builtin.accepts.len() as u32, surplus: Surplus::Refused };
            Some(info(builtin.address, Convention::Builtin, name, signature))
        };
        let hosts = program.constants.iter().filter_map(host).collect();
        let constants = program.constants.iter().map(|_| cx.handles.add(Value::NIL)).collect();
        let unit = Rc::new_cyclic(|unit| {
            let describe = |(id, function): (FuncId, &crate::hla::Function)| {
                let signature = function.signature.unwrap_or(Signature::fixed(0));
                let info = info(ENTRY as *const (), Convention::Rust, &function.name, signature);
                Interpreted { info, unit: unit.as_ptr(), id }
            };
            let functions = program.functions.iter().map(describe).collect();
            Unit { program, global_slots, constants, functions, hosts }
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
        let mut hosts = self.hosts.iter();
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
                Constant::Host { .. } => {
                    let info = hosts.next().expect("one for each host constant");
                    // SAFETY: `retire` gives a unit with host functions to the context to keep.
                    unsafe { cx.heap.function(Kind::HOST, info, &[]) }
                }
            };
            cx.handles.set(*handle, value);
        }
        Ok(())
    }

    pub fn closure(&self, cx: &mut Context, id: FuncId, captures: &[Value]) -> Value {
        // SAFETY: `retire` gives the unit to the context to keep if a script can have seen a closure.
        unsafe { cx.heap.function(Kind::CLOSURE, (&raw const self.functions[id]).cast(), captures) }
    }

    /// The function of a closure that the interpreter made. It lasts as long as the closure's context.
    pub fn function_of<'a>(closure: Value) -> Option<(&'a Unit, FuncId)> {
        let info = closure.as_function().filter(|info| info.code == ENTRY as *const ())?;
        // SAFETY: only `load` makes an info with this code, as the first field of an `Interpreted`.
        let function = unsafe { &*std::ptr::from_ref(info).cast::<Interpreted>() };
        // SAFETY: the unit is running or has been given to the context to keep.
        Some((unsafe { &*function.unit }, function.id))
    }

    /// Frees the unit after its run, unless function values that point into it may be left.
    pub fn retire(self: Rc<Unit>, cx: &mut Context) {
        let program = &self.program;
        let entry = &program.functions[FuncId::ENTRY];
        let made_functions = program
            .constants
            .iter()
            .any(|it| matches!(it, Constant::Function(_) | Constant::Host { .. }))
            || program
                .functions
                .values()
                .flat_map(|it| it.insts())
                .any(|inst| matches!(inst.op, Op::Closure(_)))
            || entry.blocks.values().flat_map(|block| block.uses()).any(|value| value == entry.params()[0]);
        if made_functions {
            cx.keep(Box::new(self));
        } else {
            self.constants.iter().for_each(|handle| cx.handles.release(*handle));
        }
    }
}
