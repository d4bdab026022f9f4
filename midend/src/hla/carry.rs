//! Puts one program inside another.

use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;

use super::{
    BlockId, Callee, Constant, FuncId, Global, GlobalId, Id, IdVec, Inst, List, Op, Program, Site, SiteId,
};

impl Program {
    /// Takes in all of `other`, without running it. As this program starts, it stores the function that runs
    /// `other` in the shared global `name`.
    pub fn carry(&mut self, name: Rc<[u8]>, other: Program) {
        let (first_function, first_site) = (self.functions.len(), self.sites.len());
        let function_of = |id: FuncId| FuncId::new(first_function + id.index());
        let site_of = |id: SiteId| if id == SiteId::NONE { id } else { SiteId::new(first_site + id.index()) };
        let globals = self.adopt_globals(&other);
        let adopt_constant = |constant: &Constant| match *constant {
            Constant::Function(id) => self.constants.add(Constant::Function(function_of(id))),
            _ => self.constants.add(constant.clone()),
        };
        let constants: Vec<_> = other.constants.iter().map(adopt_constant).collect();
        for site in other.sites.values() {
            self.sites.push(Site { caller: site.caller.map(site_of), ..site.clone() });
        }
        for mut function in other.functions.values().cloned() {
            function.map_uses(|value| value.constant_index().map_or(value, |index| constants[index]));
            for inst in function.insts_mut() {
                inst.site = site_of(inst.site);
                match &mut inst.op {
                    Op::Closure(id)
                    | Op::Capture(id, _)
                    | Op::IsClosureOf(id)
                    | Op::Call { callee: Callee::Direct(id), .. } => *id = function_of(*id),
                    Op::GlobalGet(id) | Op::GlobalSet(id) => *id = globals[*id],
                    _ => {}
                }
            }
            self.functions.push(function);
        }

        let global = self.globals.push(Global { name, shared: true, starts_unset: true });
        let args = [self.constants.add(Constant::Function(function_of(FuncId::ENTRY)))].into();
        let store = Inst { op: Op::GlobalSet(global), args, results: List::EMPTY, site: SiteId::NONE };
        self.functions[FuncId::ENTRY].blocks[BlockId::ENTRY].insts.insert(0, store);
    }

    /// Gives the global of this program for each of `other`'s. Shared ones of one name must become one, since
    /// the optimiser takes different globals to be independent.
    fn adopt_globals(&mut self, other: &Program) -> IdVec<GlobalId, GlobalId> {
        let shared = self.globals.iter().filter(|(_, global)| global.shared);
        let shared: BTreeMap<_, _> = shared.map(|(id, global)| (Rc::clone(&global.name), id)).collect();
        let adopt = |global: &Global| match shared.get(&global.name) {
            Some(id) if global.shared => *id,
            _ => self.globals.push(global.clone()),
        };
        other.globals.values().map(adopt).collect()
    }
}
