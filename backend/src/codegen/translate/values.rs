//! Defining and using values, and keeping pointers right across collections.

use cranelift_codegen::entity::EntitySet;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use pintail_midend::hla::{Kinds, Repr, Value};

use super::{Translator, value_offset};
use crate::codegen::linkage::machine_type;
use crate::plan::data::{Word, raw_bits};
use crate::plan::roots::RootSet;

impl Translator<'_, '_> {
    /// Gives a variable to each pointer that lives across a safepoint, where it is defined anew.
    /// Cranelift's SSA builder then adds the block parameters that join its definitions.
    pub(super) fn declare_variables(&mut self) {
        let mut moved: Vec<_> = self.roots.live.values().flatten().copied().collect();
        moved.sort_unstable();
        moved.dedup();
        self.variables = moved.into_iter().map(|local| (local, self.builder.declare_var(I64))).collect();
    }

    /// Where homes count as roots all the time, they must start as harmless values.
    pub(super) fn clear_homes(&mut self) {
        if let Some(pointers) = self.roots.in_memory {
            let zero = self.word(0);
            for slot in 0..pointers {
                self.store_root(slot, zero);
            }
        }
    }

    fn store_root(&mut self, slot: u32, value: ir::Value) {
        self.builder.ins().stack_store(I64, value, self.frame.roots, value_offset(slot as usize));
    }

    fn load_root(&mut self, slot: u32, repr: Repr) -> ir::Value {
        self.builder.ins().stack_load(I64, machine_type(repr), self.frame.roots, value_offset(slot as usize))
    }

    /// Records the definition of a value, and stores it in its home slot if it has one.
    pub(super) fn define(&mut self, value: Value, definition: ir::Value) {
        let local = value.defined();
        if let Some(&home) = self.roots.homes.get(&local) {
            self.store_root(home, definition);
        }
        match self.variables.get(&local) {
            Some(variable) => self.builder.def_var(*variable, definition),
            None => self.values[local] = Some(definition),
        }
    }

    /// Reads a value. A local must have this representation already. A constant can take any that suits it.
    pub(super) fn operand(&mut self, value: Value, repr: Repr) -> ir::Value {
        let Some(local) = value.local() else { return self.constant(value, repr) };
        debug_assert_eq!(self.repr(value), repr);
        match (self.variables.get(&local), self.roots.homes.get(&local)) {
            (Some(variable), _) => self.builder.use_var(*variable),
            (None, Some(&home)) => self.load_root(home, repr),
            (None, None) => self.values[local].expect("a value is defined before it is used"),
        }
    }

    pub(super) fn operands(&mut self, values: &[Value], reprs: impl Iterator<Item = Repr>) -> Vec<ir::Value> {
        values.iter().zip(reprs).map(|(value, repr)| self.operand(*value, repr)).collect()
    }

    pub(super) fn tagged(&mut self, value: Value) -> ir::Value {
        self.operand(value, Repr::Tagged)
    }

    pub(super) fn all_tagged(&mut self, values: &[Value]) -> Vec<ir::Value> {
        self.operands(values, std::iter::repeat(Repr::Tagged))
    }

    pub(super) fn kinds(&self, value: Value) -> Kinds {
        self.function.kinds_of(value, &self.shared.program.constants)
    }

    pub(super) fn word(&mut self, bits: u64) -> ir::Value {
        self.builder.ins().iconst(I64, bits as i64)
    }

    /// Makes a constant in the given representation.
    fn constant(&mut self, value: Value, repr: Repr) -> ir::Value {
        let constant = &self.shared.program.constants[value];
        let bits = raw_bits(constant);
        match repr {
            Repr::Int | Repr::Fix(_) => self.word(bits),
            Repr::Float => self.builder.ins().f64const(ir::immediates::Ieee64::with_bits(bits)),
            Repr::Bool => self.builder.ins().iconst(I8, i64::from(value == Value::TRUE)),
            Repr::Tagged => match self.shared.data.word(constant) {
                Word::Immediate(bits) => self.word(bits),
                Word::Static(offset) => self.static_address(offset),
            },
        }
    }

    /// The address that is `offset` bytes into the program's static data.
    pub(super) fn static_address(&mut self, offset: usize) -> ir::Value {
        let symbol = self.shared.module.declare_data_in_func(self.shared.image, self.builder.func);
        if let ir::GlobalValueData::Symbol { offset: addend, .. } =
            &mut self.builder.func.global_values[symbol]
        {
            *addend = (offset as i64).into();
        }
        self.builder.ins().symbol_value(I64, symbol)
    }

    /// Lets `call`, which emits one call, collect. The pointers that are live across it are put in root
    /// slots, recorded for the image, and reloaded afterwards, so operands read before it are stale.
    pub(super) fn safepoint<T>(&mut self, call: impl FnOnce(&mut Self) -> T) -> T {
        let RootSet { slots, ranges, end } = self.roots.at(self.at);
        for (local, slot) in &slots {
            if !self.roots.homes.contains_key(local) {
                let value = self.builder.use_var(self.variables[local]);
                self.store_root(*slot, value);
            }
        }
        let size = &mut self.builder.func.sized_stack_slots[self.frame.roots].size;
        *size = (*size).max(value_offset(end as usize) as u32);

        self.start_location(self.site);
        self.frame.locations.last_mut().expect("just added").live = ranges;
        let result = call(self);
        self.start_location(self.site);

        for (local, slot) in slots {
            let moved = self.load_root(slot, Repr::Tagged);
            self.builder.def_var(self.variables[&local], moved);
            self.reloads.push(moved);
        }
        result
    }

    /// Deletes the reloads that nothing uses.
    /// A pointer is often not needed before the next safepoint, and Cranelift keeps every load.
    pub(super) fn remove_unused_reloads(&mut self) {
        if self.reloads.is_empty() {
            return;
        }
        let ir::function::FunctionStencil { dfg, layout, .. } = &mut self.builder.func.stencil;
        let mut used = EntitySet::with_capacity(dfg.num_values());
        for inst in layout.blocks().flat_map(|block| layout.block_insts(block)) {
            for value in dfg.inst_values(inst) {
                used.insert(dfg.resolve_aliases(value));
            }
        }
        for reload in self.reloads.iter().filter(|reload| !used.contains(**reload)) {
            layout.remove_inst(dfg.value_def(*reload).unwrap_inst());
        }
    }
}
