//! The ways into the expander: making one, and compiling a program or a declaration script with it.

use std::mem::take;

use pintail_midend::hla::{Id, Program};

use super::state::{Expander, Expansion};
use crate::duck::execute::Evaluator;
use crate::duck::hosts::{COMPILE_TIME_FUNCTIONS, HOST_FUNCTIONS, HostFunction};
use crate::duck::keywords::{KEYWORDS, Keyword};
use crate::duck::linkage::Linkage;
use crate::duck::lower::{self, LoweringInput};
use crate::duck::syntax::{Form, Name, Names, QuickSet};
use crate::duck::tree::{Environment, Expr, ExprKind, Extent, VarId};
use crate::duck::unknown::GlobalUses;
use crate::duck::warnings::ProgramFacts;
use crate::{Diagnostic, Sources, Span};

impl Expander {
    /// If it `is_open`, the top-level names of each program stay bound for the next.
    pub fn for_programs(evaluator: Evaluator, is_open: bool, names: &mut Names) -> Expander {
        let mut expander = Expander { is_open, ..Expander::new(evaluator, names) };
        expander.add_hosts(Environment::RunTime, HOST_FUNCTIONS, names);
        expander.add_hosts(Environment::CompileTime, HOST_FUNCTIONS, names);
        expander
    }

    /// An expander for declaration scripts. They have no host functions, but inference gives them
    /// `keywords` and `functions` of its own, each in both spellings.
    pub fn for_scripts(
        evaluator: Evaluator,
        keywords: &'static [Keyword],
        functions: &'static [HostFunction],
        names: &mut Names,
    ) -> Expander {
        let mut expander = Expander::new(evaluator, names);
        expander.add_keywords(keywords, names);
        let hosts = &mut expander.globals[Environment::RunTime as usize].hosts;
        for function in functions {
            for name in names.both_spellings(function.name) {
                hosts.insert(name, function);
            }
        }
        expander
    }

    fn new(evaluator: Evaluator, names: &mut Names) -> Expander {
        let mut expander = Expander::empty(evaluator);
        expander.add_keywords(KEYWORDS, names);
        expander.add_hosts(Environment::CompileTime, COMPILE_TIME_FUNCTIONS, names);
        expander
    }

    fn add_keywords(&mut self, keywords: &'static [Keyword], names: &mut Names) {
        for keyword in keywords {
            for name in keyword.spellings(names) {
                self.keywords.insert(name, keyword);
            }
        }
    }

    fn add_hosts(&mut self, environment: Environment, functions: &'static [HostFunction], names: &mut Names) {
        let hosts = &mut self.globals[environment as usize].hosts;
        for function in functions {
            hosts.insert(names.intern(function.name), function);
        }
    }

    /// Drops the notes on the last program. This comes before the next is read, since reading takes notes too.
    pub fn start_program(&mut self) {
        self.global_uses = GlobalUses::default();
        self.warnings.start_program();
        self.first_variable = self.next_variable();
        self.modules.first_of_program = self.modules.next;
    }

    pub fn forget_modules_of_program(&mut self) {
        self.modules.forget_program();
    }

    /// Compiles a program. The modules that it is the first to import run before it.
    pub fn program(
        &mut self,
        forms: &[Form],
        linkage: Linkage,
        span: Span,
        sources: &Sources,
        names: &mut Names,
    ) -> Result<Program, Diagnostic> {
        self.reset_cycle_budget();
        let (open, extent, checkpoint) = (self.is_open, self.top_level_extent(), self.scopes.checkpoint());
        let body = Expansion::new(self, extent, sources, names).main_program(forms, linkage, span);
        let mut steps = take(&mut self.modules.code);
        self.saw_whole_program = body.is_ok() && !open;
        if body.is_err() || !open {
            self.scopes.restore(checkpoint);
        }
        if !open {
            // Files that were written at compile time must be complete when the program starts.
            self.context = None;
            self.library.macros.clear();
        }
        let input = LoweringInput {
            open,
            publishes: open,
            first_variable: self.first_variable,
            ..self.lowering_input(Environment::RunTime, sources, names)
        };
        steps.push(body?);
        Ok(lower::program(&Expr::new(ExprKind::Sequence(steps), span), input).program)
    }

    /// Expands a whole program for the sake of its errors and warnings alone.
    pub fn check(
        &mut self,
        forms: &[Form],
        linkage: Linkage,
        span: Span,
        sources: &Sources,
        names: &mut Names,
    ) -> Result<(), Diagnostic> {
        self.reset_cycle_budget();
        let body = Expansion::new(self, Extent::Once, sources, names).main_program(forms, linkage, span);
        self.saw_whole_program = body.is_ok() && !self.recovery.has_failed();
        self.excuse_doubted_names(names);
        body.map(drop)
    }

    /// Compiles a declaration script to a program whose value is a function that runs the script.
    pub fn script(
        &mut self,
        form: &Form,
        sources: &Sources,
        names: &mut Names,
    ) -> Result<Program, Diagnostic> {
        self.start_program();
        self.reset_cycle_budget();
        let checkpoint = self.scopes.checkpoint();
        let function = Expansion::new(self, Extent::Once, sources, names).script(form);
        self.scopes.restore(checkpoint);
        let lowered = lower::program(&function?, self.lowering_input(Environment::RunTime, sources, names));
        self.sites.extend(lowered.sites);
        Ok(lowered.program)
    }

    /// The warnings about the latest program.
    pub fn judge_warnings(&self, names: &Names) -> Vec<Diagnostic> {
        let facts = ProgramFacts {
            names,
            variables: &self.variables,
            globals: &self.globals,
            is_whole: self.saw_whole_program,
        };
        self.warnings.judge(&self.global_uses, &facts, |environment| self.known_names(environment))
    }

    /// Every name that is bound somewhere, whether or not it is still in scope.
    pub(super) fn known_names(&self, environment: Environment) -> QuickSet<Name> {
        let globals = &self.globals[environment as usize];
        let predefined = self.keywords.keys().chain(globals.hosts.keys()).chain(&globals.assigned);
        let bound = self.variables.values().map(|variable| &variable.name);
        predefined.chain(self.library_names()).chain(bound).copied().collect()
    }

    /// Whether the next program would find `name` bound to a variable, a function or a macro.
    pub fn binds(&self, name: Name) -> bool {
        let binding = self.scopes.lookup(Environment::RunTime, name);
        binding.variable.is_some()
            || binding.callable.is_some()
            || self.scopes.imports_of(name).next().is_some()
    }

    /// Whether the host or an earlier program has given `name` a meaning at the head of a list.
    pub fn can_call(&self, name: Name) -> bool {
        self.scopes.lookup(Environment::RunTime, name).callable.is_some()
            || self.globals[Environment::RunTime as usize].assigned.contains(&name)
            || self.reader_actions.contains_key(&name)
    }

    /// Whether an earlier program has brought in the standard library, or any part of it.
    pub fn has_shorthand(&self) -> bool {
        self.has_library() || self.scopes.imports_of(Name::QUASIQUOTE).next().is_some()
    }

    pub(super) fn reset_cycle_budget(&mut self) {
        if let Some(cx) = &mut self.context {
            cx.set_cycle_limit(self.evaluator.cycle_limit);
        }
    }

    /// How to lower code that runs at once, in a context that other code shares.
    pub(super) fn lowering_input<'a>(
        &'a self,
        environment: Environment,
        sources: &'a Sources,
        names: &'a Names,
    ) -> LoweringInput<'a> {
        LoweringInput {
            sources,
            names,
            variables: &self.variables,
            globals: &self.globals[environment as usize],
            global_uses: &self.global_uses,
            open: true,
            publishes: false,
            first_variable: VarId::new(0),
        }
    }
}
