//! Where compiled code finds the fields of the runtime's structures, on any target.
//!
//! The compiler cannot ask Rust: it may run on a machine with other pointers than the target's, and
//! another version of Rust may build the runtime. So each structure that both sides know is `repr(C)`, and
//! is described here by the types of its fields, from which C's rules give the offsets for any size of pointer.
//!
//! Two checks keep the sides in step. Whenever the runtime is compiled, each offset is compared with that
//! of the real field. And each image carries the [`Layout::hash`] that it was compiled with, so a runtime
//! can refuse code from a compiler of another version.

use core::mem::offset_of;

use crate::c_calls::Flag;
use crate::call::{FunctionInfo, REGISTER_ARGUMENTS};
use crate::heap::Heap;
use crate::native::image::{Call, Code, Image, Site, Table, Text};
use crate::{Context, object, value};

/// The size of a value, and of an object's header, on every target. Objects are aligned to it.
pub const VALUE_BYTES: usize = 8;

/// The room that a context has for its heap, in pointers. Fixing it lets the heap's private fields change
/// without moving what follows.
const HEAP_ROOM: usize = 40;
/// Likewise for the whole context, which the globals follow.
const CONTEXT_ROOM: usize = 184;

/// The bytes that fill up the heap's room in a [`Context`].
pub(crate) const HEAP_PADDING: usize = HEAP_ROOM * size_of::<usize>() - size_of::<Heap>();

/// All offsets and sizes for one size of pointer, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub pointer_bytes: usize,
    pub context: ContextLayout,
    pub function_info: FunctionInfoLayout,
    pub image: ImageLayout,
    pub table: TableLayout,
    pub code: CodeLayout,
    pub call: CallLayout,
    pub site: SiteLayout,
    pub text: TextLayout,
    /// Of the name and place of each of those fields, and of how values are encoded.
    pub hash: u64,
}

impl Layout {
    /// For the machine that this code runs on.
    pub const OWN: Layout = Layout::new(size_of::<usize>());

    pub const fn new(pointer_bytes: usize) -> Layout {
        let mut hash = Hash::of_value_encoding();
        Layout {
            pointer_bytes,
            context: ContextLayout::new(pointer_bytes, &mut hash),
            function_info: FunctionInfoLayout::new(pointer_bytes, &mut hash),
            image: ImageLayout::new(pointer_bytes, &mut hash),
            table: TableLayout::new(pointer_bytes, &mut hash),
            code: CodeLayout::new(pointer_bytes, &mut hash),
            call: CallLayout::new(pointer_bytes, &mut hash),
            site: SiteLayout::new(pointer_bytes, &mut hash),
            text: TextLayout::new(pointer_bytes, &mut hash),
            hash: hash.0,
        }
    }
}

/// Declares the layout of `$real`: a structure of offsets. Each field has its [`Type`] and, after `=>`,
/// the real field that it is checked against.
macro_rules! layout {
    ($name:ident of $real:ty { $($(#[$doc:meta])* $field:ident: $type:expr $(=> $($path:ident).+)?,)* }) => {
        #[doc = concat!("The offsets of the fields of a `", stringify!($real), "`.")]
        #[derive(Clone, Copy, Debug)]
        pub struct $name {
            $($(#[$doc])* pub $field: usize,)*
            /// The size of the whole.
            pub bytes: usize,
        }

        impl $name {
            const fn new(pointer_bytes: usize, hash: &mut Hash) -> $name {
                use Type::*;
                let mut record = Record { pointer_bytes, size: 0, alignment: 1, hash };
                $name { $($field: record.add(stringify!($field), $type),)* bytes: record.finish() }
            }
        }

        const _: () = {
            let own = $name::new(size_of::<usize>(), &mut Hash(0));
            $($(assert!(own.$field == offset_of!($real, $($path).+), stringify!($field is misplaced));)?)*
            assert!(size_of::<$real>() <= own.bytes, stringify!($real has outgrown its layout));
        };
    };
}

layout!(ContextLayout of Context {
    heap_top: Pointer => heap.top,
    heap_limit: Pointer => heap.limit,
    young_start: Pointer => heap.young_start,
    young_size: Pointer => heap.young_size,
    remembered_top: Pointer => heap.remembered.top,
    remembered_base: Pointer => heap.remembered.base,
    remembered_limit: Pointer => heap.remembered.limit,
    rest_of_heap: PrivateUpTo(HEAP_ROOM),
    sandboxed: U8 => sandboxed,
    c_prepared: U8 => c_flags.prepared,
    c_waiting: U8 => c_flags.waiting,
    c_failed: U8 => c_flags.failed,
    fuel: U64 => fuel,
    data_top: Pointer => stack.top,
    data_base: Pointer => stack.base,
    data_limit: Pointer => stack.limit,
    rest_of_data_stack: Pointers(3),
    call_stack_limit: Pointer => native.stack_limit,
    exit_frame: Pointer => native.exit_frame,
    catch_point: Pointer => native.catch_point,
    scratch: U64 => native.scratch,
    registers: Values(1 + REGISTER_ARGUMENTS) => native.registers,
    more_arguments: Pointer => native.more_arguments,
    chain: Pointer => native.portable.chain,
    tail_call: Pointer => native.portable.tail_call,
    status: U32 => native.portable.status,
    rest_of_context: PrivateUpTo(CONTEXT_ROOM),
    /// The first global, which lies behind the context.
    globals: Values(0),
});

impl ContextLayout {
    /// The offset of a flag's byte.
    pub const fn flag(&self, flag: Flag) -> usize {
        match flag {
            Flag::Sandboxed => self.sandboxed,
            Flag::Prepared => self.c_prepared,
            Flag::Waiting => self.c_waiting,
            Flag::Failed => self.c_failed,
        }
    }
}

layout!(FunctionInfoLayout of FunctionInfo {
    code: Pointer => code,
    name: Pointer => name,
    name_length: U32 => name_length,
    arity: U32 => arity,
    surplus: U8 => surplus,
    convention: U8 => convention,
});

layout!(ImageLayout of Image {
    layout_hash: U64 => layout_hash,
    entry: U64 => entry,
    functions: Pointers(2) => functions,
    calls: Pointers(2) => calls,
    live: Pointers(2) => live,
    sites: Pointers(2) => sites,
    symbols: Pointers(2) => symbols,
    globals: Pointers(2) => globals,
    text: Pointers(2) => text,
});

layout!(TableLayout of Table<u8> {
    start: Pointer => start,
    count: Pointer => count,
});

layout!(CodeLayout of Code {
    start: Pointer => start,
    size: U32 => size,
    roots_below_frame: U32 => roots_below_frame,
    first_call: U32 => first_call,
    call_count: U32 => call_count,
});

layout!(CallLayout of Call {
    offset: U32 => offset,
    site: U32 => site,
    live: U32 => live,
});

layout!(SiteLayout of Site {
    function: U32s(2) => function,
    file: U32s(2) => file,
    line: U32 => line,
    column: U32 => column,
    caller: U32 => caller,
    flags: U32 => flags,
});

layout!(TextLayout of Text {
    start: U32 => start,
    length: U32 => length,
});

// Tables of these are indexed, so their sizes must be exact.
const _: () = {
    assert!(size_of::<Code>() == Layout::OWN.code.bytes);
    assert!(size_of::<Call>() == Layout::OWN.call.bytes);
    assert!(size_of::<Site>() == Layout::OWN.site.bytes);
    assert!(size_of::<Text>() == Layout::OWN.text.bytes);
};

/// What a field holds. Each is aligned to the size of one of its items.
#[derive(Clone, Copy)]
enum Type {
    U8,
    U32,
    U32s(usize),
    U64,
    Values(usize),
    /// An address, or a number as wide as one.
    Pointer,
    Pointers(usize),
    /// Whatever Rust makes of the fields that compiled code does not use, up to this many pointers
    /// from the start of the structure.
    PrivateUpTo(usize),
}

/// A structure that is being laid out by C's rules.
struct Record<'a> {
    pointer_bytes: usize,
    size: usize,
    alignment: usize,
    hash: &'a mut Hash,
}

impl Record<'_> {
    /// Places the next field, and gives its offset.
    const fn add(&mut self, name: &str, field: Type) -> usize {
        let (item_bytes, count) = match field {
            Type::U8 => (1, 1),
            Type::U32 => (4, 1),
            Type::U32s(count) => (4, count),
            Type::U64 => (8, 1),
            Type::Values(count) => (VALUE_BYTES, count),
            Type::Pointer => (self.pointer_bytes, 1),
            Type::Pointers(count) => (self.pointer_bytes, count),
            Type::PrivateUpTo(end) => (1, end * self.pointer_bytes - self.size),
        };
        let offset = self.size.next_multiple_of(item_bytes);
        self.size = offset + count * item_bytes;
        if item_bytes > self.alignment {
            self.alignment = item_bytes;
        }
        self.hash.add_bytes(name.as_bytes());
        self.hash.add(offset as u64);
        offset
    }

    /// The size of the whole, with the padding at its end.
    const fn finish(self) -> usize {
        let size = self.size.next_multiple_of(self.alignment);
        self.hash.add(size as u64);
        size
    }
}

/// The 64-bit FNV-1a hash, which is simple enough to compute at compile time.
struct Hash(u64);

impl Hash {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;

    const fn of_value_encoding() -> Hash {
        let mut hash = Hash(Hash::OFFSET_BASIS);
        hash.add(value::CONS_TAG);
        hash.add(value::OBJECT_TAG);
        hash.add(value::FLOAT_TAG);
        hash.add(value::IMMEDIATE_TAG);
        hash.add(value::FLOAT_BIAS);
        hash.add(value::FLOAT_ROTATION as u64);
        hash.add(value::PAYLOAD_SHIFT as u64);
        hash.add(value::Value::FAULT.bits());
        hash.add(object::KIND_OFFSET as u64);
        hash.add(object::LENGTH_OFFSET as u64);
        hash
    }

    const fn add(&mut self, number: u64) {
        self.add_bytes(&number.to_le_bytes());
    }

    const fn add_bytes(&mut self, mut bytes: &[u8]) {
        while let [first, rest @ ..] = bytes {
            self.0 = (self.0 ^ *first as u64).wrapping_mul(Hash::PRIME);
            bytes = rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Layout;

    /// The expected numbers are those of the procedure call standard for 32-bit ARM.
    #[test]
    fn narrow_pointers_follow_c_s_rules() {
        let layout = Layout::new(4);
        let info = layout.function_info;
        assert_eq!(
            [info.name, info.name_length, info.surplus, info.convention, info.bytes],
            [4, 8, 16, 17, 20]
        );
        assert_eq!([layout.image.functions, layout.image.calls, layout.image.bytes], [16, 24, 72]);
        assert_eq!(layout.code.bytes, 20);
        // Three pointers, and padding to align the 64-bit field.
        assert_eq!(layout.context.scratch - layout.context.call_stack_limit, 16);
        assert_ne!(layout.hash, Layout::new(8).hash);
    }
}
