//! Calling a value whose nature is not known until run time.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::builtins::describe::describe;
use crate::builtins::sequences::chain_length;
use crate::object::field;
use crate::{Builtin, Context, Kind, Kinds, Outcome, Raised, Value, builtin};

/// Arguments that follow the closure in registers. Any more travel through the context.
pub const REGISTER_ARGUMENTS: usize = 5;

/// The detail byte of a closure that compiled code cannot enter by itself.
pub const INDIRECT: u8 = u8::MAX;

/// A function written in Rust. The callee is `cx.roots[base]`, and its arguments are above it.
pub type RustFunction = fn(cx: &mut Context, base: usize) -> Outcome;

/// A function of the host. It is given the callee and its arguments, and copies them before it does anything else.
pub type HostEntry = unsafe fn(cx: &mut Context, call: *const [Value]) -> Outcome;

/// What the `code` of a [`FunctionInfo`] is.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(u8)]
pub enum Convention {
    /// Compiled code, taking the closure and then the arguments.
    Native,
    /// The address of a [`Builtin`].
    Builtin,
    /// A [`RustFunction`].
    Rust,
    /// A [`HostEntry`].
    Host,
}

/// What becomes of arguments beyond the arity.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(u8)]
pub enum Surplus {
    Refused,
    /// They become a list, the last argument.
    Listed,
    /// They are passed like the others. Only for [`Convention::Rust`] and [`Convention::Host`].
    Passed,
}

/// The static part of a closure or host function. The code generator writes these too.
#[repr(C)]
pub struct FunctionInfo {
    pub code: *const (),
    pub name: *const u8,
    pub name_length: u32,
    pub arity: u32,
    pub surplus: Surplus,
    pub convention: Convention,
}

impl FunctionInfo {
    /// # Safety
    /// The convention must be [`Convention::Host`].
    #[inline]
    pub(crate) unsafe fn host_entry(&self) -> HostEntry {
        // SAFETY: by the caller's promise.
        unsafe { core::mem::transmute::<*const (), HostEntry>(self.code) }
    }

    pub fn name(&self) -> &[u8] {
        // SAFETY: whoever hands a `FunctionInfo` to the heap promises that its name lives as long.
        unsafe { core::slice::from_raw_parts(self.name, self.name_length as usize) }
    }
}

/// The detail byte of a compiled closure: its arity, if a matching call may jump straight to its code.
pub fn entry_detail(arity: u32, surplus: Surplus) -> u8 {
    if surplus == Surplus::Refused && arity as usize <= REGISTER_ARGUMENTS { arity as u8 } else { INDIRECT }
}

/// Each with the name that it points to.
#[derive(Default)]
struct BuiltinInfos(Vec<(String, Box<FunctionInfo>)>);

impl Context {
    /// Calls a closure, host function or composite. This may collect.
    pub fn call(&mut self, callee: Value, args: &[Value]) -> Outcome {
        let base = self.roots.len();
        self.roots.push(callee);
        self.roots.extend_from_slice(args);
        self.call_roots(base)
    }

    /// Makes the call in `roots[base..]`, and pops it.
    pub(crate) fn call_roots(&mut self, base: usize) -> Outcome {
        let result = self.on_script_stack(|cx| {
            cx.resolve_call(base, None)?;
            cx.invoke(base)
        });
        self.roots.truncate(base);
        result
    }

    /// A built-in as a value. Its description is made once, and lasts as long as the context.
    pub fn builtin_function(&mut self, name: &str, builtin: &'static Builtin) -> Value {
        let BuiltinInfos(infos) = self.extension();
        let is_it = |(known, info): &(String, Box<FunctionInfo>)| {
            info.code == builtin.code.address() && known == name
        };
        let index = infos.iter().position(is_it).unwrap_or_else(|| {
            let name = String::from(name);
            let info = FunctionInfo {
                code: builtin.code.address(),
                name: name.as_ptr(),
                name_length: name.len() as u32,
                arity: builtin.code.arity() as u32,
                surplus: Surplus::Refused,
                convention: Convention::Builtin,
            };
            infos.push((name, Box::new(info)));
            infos.len() - 1
        });
        let info = &raw const *infos[index].1;
        // SAFETY: the context keeps the boxed info and its name.
        unsafe { self.heap.function(Kind::HOST, info, &[]) }
    }

    /// Makes the call in `roots[base..]` ready to enter: follows composites to a function, takes
    /// further arguments from `spread`, checks their number and builds the rest list.
    #[inline]
    pub fn resolve_call(&mut self, base: usize, spread: Option<Value>) -> Outcome<()> {
        match self.roots[base].as_function() {
            Some(&FunctionInfo { arity, surplus: Surplus::Refused, .. })
                if spread.is_none() && arity as usize == self.roots.len() - base - 1 =>
            {
                Ok(())
            }
            _ => self.adapt_call(base, spread),
        }
    }

    fn adapt_call(&mut self, base: usize, spread: Option<Value>) -> Outcome<()> {
        let callee = self.follow_composites(self.roots[base])?;
        self.roots[base] = callee;
        let Some(info) = callee.as_function() else {
            if callee == Value::UNSET {
                return Err(self.raise("the host has not defined this function"));
            }
            return Err(self.raise(format!("expected a function to call, got {}", describe(self, callee))));
        };
        let mut tail = spread.unwrap_or(Value::NIL);
        if !tail.is(Kinds::LIST) {
            return Err(self.raise(format!("`apply` expects a list last, got {}", describe(self, tail))));
        }
        let fixed_end = base + 1 + info.arity as usize;
        let wanted = match info.surplus {
            Surplus::Passed => fixed_end + chain_length(tail).unwrap_or(0) + self.roots.len(),
            _ => fixed_end,
        };
        while let Some(cons) = tail.as_cons().filter(|_| self.roots.len() < wanted) {
            self.roots.push(cons.car());
            tail = cons.cdr();
        }
        let fits = match info.surplus {
            Surplus::Refused => self.roots.len() == fixed_end && tail == Value::NIL,
            Surplus::Listed => self.roots.len() >= fixed_end,
            Surplus::Passed => self.roots.len() >= fixed_end && tail == Value::NIL,
        };
        if !fits {
            return Err(self.wrong_count(info, self.roots.len() - base - 1, tail));
        }
        if info.surplus == Surplus::Listed {
            let rest = self.heap.list(&self.roots[fixed_end..], tail);
            self.roots.truncate(fixed_end);
            self.roots.push(rest);
        }
        Ok(())
    }

    /// The first thing in a chain of function slots that is not a composite.
    fn follow_composites(&mut self, mut callee: Value) -> Outcome {
        let (mut landmark, mut steps) = (callee, 0_usize);
        while let Some(composite) = callee.object_of(Kinds::COMPOSITE) {
            callee = composite.get(field::FUNCTION);
            if callee == landmark {
                return Err(self.raise("cannot call a composite whose function slot leads back to itself"));
            }
            steps += 1;
            if steps.is_power_of_two() {
                landmark = callee;
            }
        }
        Ok(callee)
    }

    #[cold]
    fn wrong_count(&mut self, info: &FunctionInfo, passed: usize, unused: Value) -> Raised {
        let name = match info.name() {
            [] => "the function".into(),
            name => format!("`{}`", String::from_utf8_lossy(name)),
        };
        let bound = if info.surplus == Surplus::Refused { "" } else { "at least " };
        let plural = if info.arity == 1 { "" } else { "s" };
        let got = match chain_length(unused) {
            Some(more) if passed + more != info.arity as usize => format!("{}", passed + more),
            _ => "a list that does not end in nil".into(),
        };
        self.raise(format!("{name} expects {bound}{} argument{plural}, got {got}", info.arity))
    }

    /// Runs the call that [`Context::resolve_call`] made ready. The caller pops it from the roots.
    pub fn invoke(&mut self, base: usize) -> Outcome {
        let callee = self.roots[base];
        let info = callee.as_function().expect("a resolved call has a function");
        match info.convention {
            Convention::Native => self.enter_native(base),
            Convention::Builtin => {
                let mut args = [Value::NIL; Builtin::MAX_ARGUMENTS];
                let args = &mut args[..self.roots.len() - base - 1];
                args.copy_from_slice(&self.roots[base + 1..]);
                // SAFETY: the convention says what `code` is, and the count has been checked.
                unsafe { builtin::call_at(info.code, self, args) }
            }
            Convention::Rust => {
                // SAFETY: the convention says what `code` is.
                let function = unsafe { core::mem::transmute::<*const (), RustFunction>(info.code) };
                // With a guard here, whoever has loaded an interpreted program always gets to unload it.
                self.guard_calls(move |cx| function(cx, base))
            }
            Convention::Host => {
                let call = &raw const self.roots[base..];
                // SAFETY: the convention says what `code` is, and the call has been resolved.
                unsafe { info.host_entry()(self, call) }
            }
        }
    }
}
