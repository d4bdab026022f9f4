//! Defining and using values, and keeping pointers right across collections.

use cranelift_codegen::entity::EntitySet;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use pintail_midend::hla::{Constant, Kinds, Repr, Value};

use super::Translator;
use crate::codegen::data::Word;
use crate::codegen::linkage::machine_type;

impl Translator<'_, '_> {
    pub(super) fn declare_variables(&mut self) {
        let mut moved: Vec<_> = self.roots.live.values().flatten().copied().collect();
        moved.sort_unstable();
        moved.dedup();
        self.variables = moved.into_iter().map(|local| (local, self.b.declare_var(I64))).collect();
    }

    /// Where homes count as roots all the time, they must start as harmless values.
    pub(super) fn clear_homes(&mut self) {
        if let Some(pointers) = self.roots.in_memory {
            let zero = self.word(0);
            (0..pointers).for_each(|slot| self.store_root(slot, zero));
        }
    }

    fn store_root(&mut self, slot: u32, value: ir::Value) {
        self.b.ins().stack_store(I64, value, self.frame.roots, 8 * slot as i32);
    }

    fn load_root(&mut self, slot: u32, repr: Repr) -> ir::Value {
        self.b.ins().stack_load(I64, machine_type(repr), self.frame.roots, 8 * slot as i32)
    }

    pub(super) fn define(&mut self, value: Value, definition: ir::Value) {
        let local = value.defined();
        if let Some(&home) = self.roots.homes.get(&local) {
            self.store_root(home, definition);
        }
        match self.variables.get(&local) {
            Some(variable) => self.b.def_var(*variable, definition),
            None => self.values[local] = Some(definition),
        }
    }

    /// A local must have this representation already. A constant can take any that suits it.
    pub(super) fn operand(&mut self, value: Value, repr: Repr) -> ir::Value {
        let Some(local) = value.local() else { return self.constant(value, repr) };
        debug_assert_eq!(self.repr(value), repr);
        match (self.variables.get(&local), self.roots.homes.get(&local)) {
            (Some(variable), _) => self.b.use_var(*variable),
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
        self.function.kinds_of(value, &self.unit.program.constants)
    }

    pub(super) fn word(&mut self, bits: u64) -> ir::Value {
        self.b.ins().iconst(I64, bits as i64)
    }

    /// A constant of the wrong kind can only be in code that never runs, so any bits will do for it.
    fn constant(&mut self, value: Value, repr: Repr) -> ir::Value {
        let constant = &self.unit.program.constants[value];
        let bits = match *constant {
            Constant::Int(number) | Constant::Fix { mantissa: number, .. } => number as u64,
            Constant::Float(bits) => bits,
            _ => 0,
        };
        match repr {
            Repr::Int | Repr::Fix(_) => self.word(bits),
            Repr::Float => self.b.ins().f64const(ir::immediates::Ieee64::with_bits(bits)),
            Repr::Bool => self.b.ins().iconst(I8, i64::from(value == Value::TRUE)),
            Repr::Tagged => match self.unit.data.word(constant) {
                Word::Immediate(bits) => self.word(bits),
                Word::Static(offset) => self.static_address(offset),
            },
        }
    }

    pub(super) fn static_address(&mut self, offset: usize) -> ir::Value {
        let symbol = self.unit.module.declare_data_in_func(self.unit.data.id, self.b.func);
        if let ir::GlobalValueData::Symbol { offset: addend, .. } = &mut self.b.func.global_values[symbol] {
            *addend = (offset as i64).into();
        }
        self.b.ins().symbol_value(I64, symbol)
    }

    /// Lets `call`, which emits one call, collect. Afterwards, pointers must be read afresh.
    pub(super) fn safepoint<T>(&mut self, call: impl FnOnce(&mut Self) -> T) -> T {
        let live = self.roots.live.get(&self.at).cloned().unwrap_or_default();
        let mut next_spare = self.roots.home_slots;
        let mut slots = Vec::with_capacity(live.len());
        for local in &live {
            slots.push(self.roots.homes.get(local).copied().unwrap_or_else(|| {
                let value = self.b.use_var(self.variables[local]);
                self.store_root(next_spare, value);
                next_spare += 1;
                next_spare - 1
            }));
        }
        let size = &mut self.b.func.sized_stack_slots[self.frame.roots].size;
        *size = (*size).max(8 * next_spare);

        self.mark(self.site);
        let point = self.frame.points.last_mut().expect("just marked");
        point.live =
            self.roots.in_memory.map_or_else(|| ranges(slots.clone()), |pointers| vec![[0, pointers]]);
        let result = call(self);
        self.mark(self.site);

        for (local, slot) in live.iter().zip(slots) {
            let moved = self.load_root(slot, Repr::Tagged);
            self.b.def_var(self.variables[local], moved);
            self.reloads.push(moved);
        }
        result
    }

    /// A pointer is often not needed before the next safepoint, and Cranelift keeps every load.
    pub(super) fn remove_unused_reloads(&mut self) {
        if self.reloads.is_empty() {
            return;
        }
        let ir::function::FunctionStencil { dfg, layout, .. } = &mut self.b.func.stencil;
        let mut used = EntitySet::with_capacity(dfg.num_values());
        for inst in layout.blocks().flat_map(|block| layout.block_insts(block)) {
            dfg.inst_values(inst).for_each(|value| _ = used.insert(dfg.resolve_aliases(value)));
        }
        for reload in self.reloads.iter().filter(|reload| !used.contains(**reload)) {
            layout.remove_inst(dfg.value_def(*reload).unwrap_inst());
        }
    }
}

fn ranges(mut slots: Vec<u32>) -> Vec<[u32; 2]> {
    slots.sort_unstable();
    slots.chunk_by(|a, b| a + 1 == *b).map(|run| [run[0], run.len() as u32]).collect()
}
