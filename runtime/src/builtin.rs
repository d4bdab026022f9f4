//! Built-ins are declared once, with [`builtin!`](crate::builtin!). The interpreter's call, the code
//! generator's import and the optimiser's facts all come from that declaration.

use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::mem::transmute;

use crate::{Context, Kinds, Outcome, Raised, Settings, Value};

/// What a built-in may do besides computing its result from its arguments.
///
/// The optimiser believes this. A flag too many costs speed; one too few gives wrong answers.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Effects(u16);

impl Effects {
    pub const PURE: Effects = Effects(0);
    /// May raise an error.
    pub const FAILS: Effects = Effects(1);
    /// May make objects, boxed numbers included.
    pub const ALLOCATES: Effects = Effects(2);
    /// Looks at the mutable content of its arguments.
    pub const READS: Effects = Effects(4);
    /// Uses state outside the heap: files, the clock, a counter.
    pub const WORLD: Effects = Effects(8);
    /// May change or keep the objects that it is given, or return them or their parts. Strings and
    /// numbers do not count.
    pub const ESCAPES: Effects = Effects(16);
    /// Uses the data stack.
    pub const STACK: Effects = Effects(32);
    /// May collect, run scripts and change named globals. Implies all of the above.
    pub const CALLS: Effects = Effects(127);
    /// Returns its first argument, which for that alone does not escape.
    pub const ECHOES: Effects = Effects(128);
    /// Runs a clause that a signal must wait for, so a program that calls it has to poll for signals.
    pub const CLEANS_UP: Effects = Effects(256);

    pub const fn or(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }

    pub const fn has(self, other: Effects) -> bool {
        self.0 & other.0 == other.0
    }

    pub const fn within(self, other: Effects) -> bool {
        other.has(self)
    }
}

/// What [`builtin!`](crate::builtin!) declares.
pub struct Builtin {
    /// The name of the Rust function.
    pub name: &'static str,
    /// What the linker knows `code` as. Only the compiler needs this and the next, so executables lack them.
    #[cfg(not(standalone))]
    pub symbol: &'static str,
    /// The Rust module that declares it, which tells the linker what library it needs.
    #[cfg(not(standalone))]
    pub module: &'static str,
    /// For each argument, the kinds that it had if the call returned. The function checks them itself.
    pub accepts: &'static [Kinds],
    /// Empty if the call always fails.
    pub returns: Kinds,
    pub effects: Effects,
    pub code: Code,
}

/// An `extern "C" fn(&mut Context, Value...) -> Value` that gives [`Value::FAULT`] for an error.
pub struct Code {
    address: *const (),
    arity: usize,
}

// SAFETY: the only field that is not `Sync` is the address of a function.
unsafe impl Sync for Code {}

impl Code {
    /// # Safety
    /// `address` must be that of such a function, which takes `arity` values.
    pub const unsafe fn new(address: *const (), arity: usize) -> Code {
        assert!(arity <= Builtin::MAX_ARGUMENTS);
        Code { address, arity }
    }

    pub fn address(&self) -> *const () {
        self.address
    }

    pub fn arity(&self) -> usize {
        self.arity
    }
}

impl Builtin {
    /// With the context, this many arguments fill the argument registers.
    pub const MAX_ARGUMENTS: usize = 5;

    /// The result of a `PURE` built-in on small integers, if that is an integer too.
    pub fn evaluate(&self, numbers: &[i64]) -> Option<i64> {
        let args: Option<Vec<Value>> = numbers.iter().map(|number| Value::try_small(*number)).collect();
        let args = args.filter(|_| self.effects == Effects::PURE && self.returns.within(Kinds::INT))?;
        // It neither allocates nor calls, so the defaults, which take system calls to find, are not needed.
        let settings = Settings { heap_limit: 0, stack_bytes: 0, gc_stress: false, sandboxed: true };
        self.call(&mut Context::create(&settings), &args).ok()?.as_int()
    }

    #[inline]
    pub fn call(&self, cx: &mut Context, args: &[Value]) -> Outcome {
        assert_eq!(args.len(), self.code.arity, "arguments of {}", self.name);
        // SAFETY: the code takes that many values, as its maker promised.
        unsafe { call_at(self.code.address, cx, args) }
    }
}

/// # Safety
/// `address` must be that of a built-in which takes as many arguments as `args` holds.
#[inline]
pub(crate) unsafe fn call_at(address: *const (), cx: &mut Context, args: &[Value]) -> Outcome {
    macro_rules! call {
        ($($arg:ident: $type:ty),*) => {
            // SAFETY: this is the function's real type, by the caller's promise.
            (unsafe { transmute::<*const (), extern "C" fn(&mut Context $(, $type)*) -> Value>(address) })(cx $(, $arg)*)
        };
    }
    let result = match *args {
        [] => call!(),
        [a] => call!(a: Value),
        [a, b] => call!(a: Value, b: Value),
        [a, b, c] => call!(a: Value, b: Value, c: Value),
        [a, b, c, d] => call!(a: Value, b: Value, c: Value, d: Value),
        [a, b, c, d, e] => call!(a: Value, b: Value, c: Value, d: Value, e: Value),
        _ => unreachable!("`Code::new` allows no more arguments"),
    };
    if result == Value::FAULT { Err(Raised(())) } else { Ok(result) }
}

impl PartialEq for Builtin {
    fn eq(&self, other: &Builtin) -> bool {
        core::ptr::eq(self, other)
    }
}

impl Eq for Builtin {}

impl Ord for Builtin {
    fn cmp(&self, other: &Builtin) -> core::cmp::Ordering {
        core::ptr::from_ref(self).cmp(&core::ptr::from_ref(other))
    }
}

impl PartialOrd for Builtin {
    fn partial_cmp(&self, other: &Builtin) -> Option<core::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Builtin {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl fmt::Debug for Builtin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// Declares a static [`Builtin`] for a `fn(&mut Context, Value...) -> Outcome`, whose name must be
/// unique among built-ins.
///
/// ```
/// # use pintail_runtime::{Context, Kinds, Outcome, Value, builtin};
/// builtin!(
///     /// Half of an integer.
///     HALVE = halve(number: Kinds::INT) -> Kinds::FIXNUM, FAILS
/// );
/// fn halve(cx: &mut Context, number: Value) -> Outcome {
///     let number = number.as_int().ok_or_else(|| cx.raise("expected an integer"))?;
///     Ok(Value::small(number >> 1))
/// }
/// ```
#[macro_export]
macro_rules! builtin {
    (
        $(#[doc = $doc:literal])+
        $constant:ident = $function:ident($($param:ident $(: $accepts:expr)?),*) -> $returns:expr, $($effect:ident)|+
    ) => {
        $(#[doc = $doc])+
        pub static $constant: $crate::Builtin = {
            #[unsafe(export_name = concat!("pintail_rt_", stringify!($function)))]
            extern "C" fn entry(cx: &mut $crate::Context $(, $param: $crate::Value)*) -> $crate::Value {
                cx.guard_builtin(EFFECTS, #[inline(always)] move |cx| $function(cx $(, $param)*))
            }
            const EFFECTS: $crate::Effects = $crate::Effects::PURE$(.or($crate::Effects::$effect))+;
            const ACCEPTS: &[$crate::Kinds] = &[$([$($accepts,)? $crate::Kinds::ANY][0]),*];
            $crate::Builtin {
                name: stringify!($function),
                #[cfg(not(standalone))]
                symbol: concat!("pintail_rt_", stringify!($function)),
                #[cfg(not(standalone))]
                module: module_path!(),
                accepts: ACCEPTS,
                returns: $returns,
                effects: EFFECTS,
                // SAFETY: `entry` has one parameter for each of `ACCEPTS`.
                code: unsafe { $crate::builtin::Code::new(entry as *const (), ACCEPTS.len()) },
            }
        };
    };
}
