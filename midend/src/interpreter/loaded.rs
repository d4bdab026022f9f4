//! A program that has been bound to a context: its globals have slots, and its constants are values.
//!
//! A closure points into the program that it came from, and may outlive that program's run. So a loaded
//! program ends in one of three ways:
//!
//! - If it cannot have made a closure that a script could keep, it is freed when its run ends.
//! - If it is transient, and simple enough for [`LoadedProgram::hand_to_collector`], each of its closures
//!   captures an *owner* object, and the collector frees it with the last of them.
//! - Otherwise the context keeps it for as long as the context lasts.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::Cell;

use pintail_runtime::call::{Convention, FunctionInfo, RustFunction};
use pintail_runtime::{Context, Handle, Kind, Outcome, Value};

use super::bytecode::{self, Bytecode};
use super::memory::Charge;
use crate::hla::{self, Constant, FuncId, Function, GlobalId, IdVec, Op, Program, Signature};

/// A program that is ready to run in one context.
pub struct LoadedProgram {
    pub program: Program,
    /// Where each of the program's globals is among the context's.
    pub global_slots: IdVec<GlobalId, u32>,
    /// The value of each constant, in order of [`constant_index`](crate::hla::Value::constant_index).
    pub constants: Vec<Handle>,
    /// Absent if the reference interpreter runs it.
    pub bytecode: Option<Bytecode>,
    functions: IdVec<FuncId, Interpreted>,
    /// While it is set, the object that each new closure captures, in order to keep this program alive.
    owner: Cell<Option<Handle>>,
    /// Counts a transient program's memory until it is dropped.
    _charge: Option<Charge>,
}

/// What the closures of an interpreted function point to. The runtime sees only `info`, which comes first
/// so that the interpreter can get from it to the rest.
#[repr(C)]
struct Interpreted {
    info: FunctionInfo,
    loaded: *const LoadedProgram,
    id: FuncId,
}

/// The code of the reference interpreter's closures, by which they are recognised. It is read from this one place,
/// since two mentions of a function need not have the same address.
static ENTRY: RustFunction = super::machine::enter;
/// The same for closures with bytecode.
static BYTECODE_ENTRY: RustFunction = bytecode::enter;

fn info(entry: RustFunction, name: &str, Signature { arity, surplus }: Signature) -> FunctionInfo {
    let code = entry as *const ();
    let convention = Convention::Rust;
    FunctionInfo { code, name: name.as_ptr(), name_length: name.len() as u32, arity, surplus, convention }
}

impl LoadedProgram {
    /// Declares the program's globals in `cx`, and makes its constants. The result must be unloaded, or
    /// leaked, rather than dropped.
    pub fn load(
        cx: &mut Context,
        program: Program,
        bytecode: Option<Bytecode>,
        charge: Option<Charge>,
    ) -> Outcome<Rc<LoadedProgram>> {
        let global_slots = program.bind_globals(cx)?;
        let constants = program.constants.iter().map(|_| cx.handles.add(Value::NIL)).collect();
        let entry = if bytecode::IS_AVAILABLE && bytecode.is_some() { BYTECODE_ENTRY } else { ENTRY };
        let loaded = Rc::new_cyclic(|loaded| {
            let describe = |(id, function): (FuncId, &Function)| {
                let signature = function.signature.unwrap_or(Signature::fixed(0));
                let info = info(entry, function.name.text().unwrap_or_default(), signature);
                Interpreted { info, loaded: loaded.as_ptr(), id }
            };
            let functions = program.functions.iter().map(describe).collect();
            LoadedProgram {
                program,
                global_slots,
                constants,
                bytecode,
                functions,
                owner: Cell::new(None),
                _charge: charge,
            }
        });
        match loaded.make_constants(cx) {
            Ok(()) => Ok(loaded),
            Err(raised) => {
                loaded.unload(cx);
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

    /// Makes a closure of one of the program's functions. The owner, if there is one, goes after its
    /// captures.
    pub fn closure(&self, cx: &mut Context, id: FuncId, captures: &[Value]) -> Value {
        let with_owner = self.owner.get().map(|owner| [captures, &[cx.handles.get(owner)]].concat());
        let captures = with_owner.as_deref().unwrap_or(captures);
        // SAFETY: either the closure holds the program's owner, or `unload` gives the program to the context
        // to keep if a script can have seen a closure.
        unsafe { cx.heap.function(Kind::CLOSURE, (&raw const self.functions[id]).cast(), captures) }
    }

    /// What holds the value of a constant.
    pub fn handle(&self, constant: hla::Value) -> Handle {
        self.constants[constant.constant_index().expect("a constant")]
    }

    /// Whether a closure is one of this function of the program.
    pub fn is_closure_of(&self, closure: Value, id: FuncId) -> bool {
        closure.as_function().is_some_and(|info| core::ptr::eq(info, &self.functions[id].info))
    }

    /// The program and function of a closure, if the reference interpreter runs it. The reference lasts as long
    /// as the closure.
    pub fn function_of<'a>(closure: Value) -> Option<(&'a LoadedProgram, FuncId)> {
        LoadedProgram::entered_by(ENTRY, closure)
    }

    /// The same for a closure with bytecode.
    pub fn bytecode_function_of<'a>(closure: Value) -> Option<(&'a LoadedProgram, FuncId)> {
        LoadedProgram::entered_by(BYTECODE_ENTRY, closure)
    }

    fn entered_by<'a>(entry: RustFunction, closure: Value) -> Option<(&'a LoadedProgram, FuncId)> {
        let info = closure.as_function().filter(|info| info.code == entry as *const ())?;
        // SAFETY: only `load` makes an info with either entry as its code, as the first field of an `Interpreted`.
        let function = unsafe { &*core::ptr::from_ref(info).cast::<Interpreted>() };
        // SAFETY: the program is running, has been given to the context to keep, or is held by the closure.
        Some((unsafe { &*function.loaded }, function.id))
    }

    /// Lets the collector free the program with the last of its closures, if that is safe. Call this
    /// before the first closure is made.
    ///
    /// It is safe if every closure captures the owner, and the code only runs in frames that hold a
    /// closure. So only the entry function may make closures, since the owner is only at hand while it
    /// runs, and there may be no tail call, which would drop the frame that holds one.
    pub fn hand_to_collector(self: &Rc<LoadedProgram>, cx: &mut Context) {
        let is_simple = |(id, function): (FuncId, &Function)| {
            function.insts().all(|inst| match inst.op {
                Op::Closure(_) => id == FuncId::ENTRY,
                op => !op.is_tail_call(),
            })
        };
        let entry = &self.program.functions[FuncId::ENTRY];
        if entry.insts().any(|inst| matches!(inst.op, Op::Closure(_)))
            && !self.has_ownerless_closures()
            && self.program.functions.iter().all(is_simple)
        {
            let owner = super::owner::new_owner(cx, Rc::clone(self));
            self.owner.set(Some(cx.handles.add(owner)));
        }
    }

    /// Whether a script can get hold of a closure that no `Closure` instruction made: a function among
    /// the constants, or the entry function's own.
    fn has_ownerless_closures(&self) -> bool {
        let entry = &self.program.functions[FuncId::ENTRY];
        self.program.constants.iter().any(|constant| matches!(constant, Constant::Function(_)))
            || entry.uses(entry.params()[0])
    }

    /// Ends the program's run. It is freed now, unless closures that point into it may be left.
    pub fn unload(self: Rc<LoadedProgram>, cx: &mut Context) {
        let functions = self.program.functions.values();
        let makes_closures =
            functions.flat_map(Function::insts).any(|inst| matches!(inst.op, Op::Closure(_)));
        if let Some(owner) = self.owner.take() {
            cx.handles.release(owner);
        } else if makes_closures || self.has_ownerless_closures() {
            cx.keep(Box::new(self));
        } else {
            for handle in self.constants.iter() {
                cx.handles.release(*handle);
            }
        }
    }
}
