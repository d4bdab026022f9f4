//! Cranelift's settings, the same for the JIT and for object files.

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::OperatingSystem;

use crate::{CodegenError, Machine, unwind_tables};

impl Machine {
    pub(crate) fn isa(&self, position_independent: bool) -> Result<OwnedTargetIsa, CodegenError> {
        let switch = |on| if on { "true" } else { "false" };
        let mut flags = settings::builder();
        for (name, value) in [
            // HLA arrives optimised. Cranelift's own optimiser costs compile time and gains it nothing.
            ("opt_level", "none"),
            ("is_pic", switch(position_independent)),
            ("unwind_info", switch(self.debug_info && !unwind_tables::are_needed(&self.triple))),
            // Windows commits a stack as it is touched, so a large frame must not skip a page.
            ("enable_probestack", switch(self.triple.operating_system == OperatingSystem::Windows)),
            ("probestack_strategy", "inline"),
            ("enable_verifier", switch(cfg!(debug_assertions))),
            // The collector and stack traces walk the chain of frame pointers.
            ("preserve_frame_pointers", "true"),
            // The pinned register holds the context.
            ("enable_pinned_reg", "true"),
            ("enable_multi_ret_implicit_sret", "true"),
            ("log2_min_function_alignment", "4"),
            // Tells where the loops are, so that they can be kept within a cache line.
            ("machine_code_cfg_info", "true"),
        ] {
            flags.set(name, value).expect("a setting that this version of Cranelift has");
        }
        let builder = match self.native_cpu {
            true => cranelift_native::builder().map_err(CodegenError::new)?,
            false => isa::lookup(self.triple.clone()).map_err(CodegenError::new)?,
        };
        builder.finish(settings::Flags::new(flags)).map_err(CodegenError::new)
    }
}
