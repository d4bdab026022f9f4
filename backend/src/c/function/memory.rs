//! Objects, globals and the data stack: allocation, loads, and stores with their write barrier.

use pintail_midend::hla::{Inst, Kind, Op, Repr, Value};
use pintail_runtime::object::LENGTH_OFFSET;

use super::values::word;
use super::{Translator, variable};
use crate::plan::objects::{
    Barrier, CONTENT, NewObject, PrefixWord, allocation_run, capture_offset, element_bytes, field_offset,
    value_offset,
};

/// The place at `address` that holds an element or a field of this size and representation.
fn place(address: &str, bytes: usize, repr: Repr) -> String {
    match (bytes, repr) {
        (1, _) => format!("BYTE_AT({address})"),
        (_, Repr::Float) => format!("DOUBLE_AT({address})"),
        _ => format!("WORD_AT({address})"),
    }
}

impl Translator<'_, '_> {
    /// Sets `room` to the address of fresh memory. This is a safepoint.
    pub(super) fn allocate(&mut self, bytes: usize) {
        self.allocates = true;
        self.only_if(&format!("LACKS_ROOM({bytes})"), |this| {
            this.safepoint(|this| emit!(this, "room = pintail_c_allocate(cx, {bytes});"));
            this.fail_if("!room");
        });
    }

    /// Collects if Rust code has asked for that, or has allocated past the limit.
    pub(super) fn poll(&mut self) {
        self.only_if("UNLIKELY(HEAP_TOP > HEAP_LIMIT)", |this| {
            this.safepoint(|this| this.fail_if("!pintail_c_collect(cx)"));
        });
    }

    /// Makes the objects of the allocations at the start of `insts` with one check, and counts them.
    pub(super) fn allocate_run(&mut self, insts: &[Inst]) -> usize {
        let sizes = allocation_run(insts);
        self.allocate(sizes.iter().sum());
        let mut start = 0;
        for (inst, bytes) in insts.iter().zip(&sizes) {
            self.fill_object(inst, start);
            start += bytes;
        }
        sizes.len()
    }

    /// Writes the object of a `New` or `Closure` at `start` bytes from `room`, and defines its result.
    fn fill_object(&mut self, inst: &Inst, start: usize) {
        let object = NewObject::plan(inst, &mut self.shared.data);
        for (index, prefix) in object.prefix.iter().enumerate() {
            let bits = match *prefix {
                PrefixWord::Header(header) => word(header.0),
                PrefixWord::HeaderWithLength(header, length) => {
                    let shift = LENGTH_OFFSET as u32 * u8::BITS;
                    format!("{} | {} << {shift}", word(header.0), self.operand(length, Repr::Int))
                }
                PrefixWord::Static(offset) => format!("STATIC({offset})"),
            };
            emit!(self, "WORD_AT(room + {}) = {bits};", start + value_offset(index) as usize);
        }
        for (index, field) in object.fields.iter().enumerate() {
            let address = format!("room + {}", start + object.field_start(index));
            let value = self.operand(*field, object.repr);
            emit!(self, "{} = {value};", place(&address, object.stride, object.repr));
        }
        emit!(self, "{} = room + {};", variable(inst.results[0]), start as u64 + object.tag);
        self.store_in_home(inst.results[0]);
    }

    /// The address that is `offset` bytes from a tagged pointer.
    fn address_in(&mut self, object: Value, offset: i32) -> String {
        format!("{} {} {}", self.tagged(object), if offset < 0 { '-' } else { '+' }, offset.abs())
    }

    fn element_address(&mut self, kind: Kind, args: &[Value]) -> String {
        let (first, index) = (self.address_in(args[0], CONTENT), self.operand(args[1], Repr::Int));
        format!("{first} + {index} * {}", element_bytes(kind))
    }

    /// The expression for an instruction that loads from an object or from the context.
    pub(super) fn read(&mut self, inst: &Inst) -> String {
        let args = &inst.args;
        match inst.op {
            Op::Field(shape, index) => {
                format!("WORD_AT({})", self.address_in(args[0], field_offset(shape, index)))
            }
            Op::Capture(_, index) => format!("WORD_AT({})", self.address_in(args[0], capture_offset(index))),
            Op::Element(kind) => {
                place(&self.element_address(kind, args), element_bytes(kind), Repr::of_element(kind))
            }
            Op::Length => format!("LENGTH({})", self.tagged(args[0])),
            Op::IsClosureOf(id) => {
                format!("BOXED({}) == STATIC({})", self.tagged(args[0]), self.shared.data.function_info(id))
            }
            Op::GlobalGet(global) => format!("GLOBAL({})", self.shared.data.global_slot(global)),
            Op::StackPop => "POP()".into(),
            Op::StackPeek(depth) => format!("PEEK({depth})"),
            Op::StackHas(count) => format!("DEPTH() >= {count}"),
            Op::StackDepth => "DEPTH()".into(),
            op => unreachable!("{op:?} does not read"),
        }
    }

    /// Translates an instruction that stores into an object or into the context.
    pub(super) fn write(&mut self, inst: &Inst) {
        let args = &inst.args;
        match inst.op {
            Op::SetField(shape, index) => {
                let address = self.address_in(args[0], field_offset(shape, index));
                self.store_traced(&address, args[1]);
            }
            Op::SetElement(kind) => {
                let address = self.element_address(kind, args);
                match Repr::of_element(kind) {
                    Repr::Tagged => self.store_traced(&address, args[2]),
                    raw => {
                        emit!(
                            self,
                            "{} = {};",
                            place(&address, element_bytes(kind), raw),
                            self.operand(args[2], raw)
                        );
                    }
                }
            }
            Op::GlobalSet(global) => {
                emit!(self, "GLOBAL({}) = {};", self.shared.data.global_slot(global), self.tagged(args[0]));
            }
            Op::StackPoke(depth) => emit!(self, "PEEK({depth}) = {};", self.tagged(args[0])),
            Op::StackPush => emit!(self, "PUSH({}, {});", self.failure_site(), self.tagged(args[0])),
            op => unreachable!("{op:?} does not write"),
        }
    }

    /// Stores into a field that the collector traces.
    fn store_traced(&mut self, address: &str, value: Value) {
        let word = self.tagged(value);
        emit!(self, "WORD_AT({address}) = {word};");
        let condition = match Barrier::plan(value, self.kinds(value)) {
            Barrier::Never => return,
            Barrier::UnlessFixnum => format!("if (UNLIKELY(!IS_FIXNUM({word}))) "),
            Barrier::IfObject => format!("if (UNLIKELY(IS_OBJECT({word}))) "),
            Barrier::Always => String::new(),
        };
        emit!(self, "{condition}barrier(cx, {address}, {word});");
    }
}
