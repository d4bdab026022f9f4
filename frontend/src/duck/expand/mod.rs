//! Expands macros and resolves names, in one pass in source order.

mod compile_time;
mod extensions;
pub mod keywords;
mod library;
mod primitives;
mod records;
mod scope;
mod special;
mod template;
mod warnings;

use pintail_midend::hla::{Id, Program};
use pintail_runtime::context::OwnedContext;

use super::execute::Allowance;
use super::hosts::{COMPILE_TIME_FUNCTIONS, HOST_FUNCTIONS, HostFunction};
use super::infer::SCRIPT_FUNCTIONS;
use super::library::is_include;
use super::lower::{self, Unit};
use super::syntax::{Atom, Form, MAX_DEPTH, Name, Names, Node, QuickMap, QuickSet, too_deep};
use super::tree::{Advice, Expr, ExprKind, Extent, VarId, Variable, Variables};
use crate::{Diagnostic, Sources, Span};
use keywords::{KEYWORDS, Keyword, SCRIPT_KEYWORDS};
use library::Library;
use scope::{Callable, Environment, Meaning, Scopes};
use warnings::Suspicion;

type Expanded = Result<Expr, Diagnostic>;

/// The globals of one environment.
#[derive(Default)]
pub struct Globals {
    pub hosts: QuickMap<Name, &'static HostFunction>,
    /// Those that some code sets.
    pub assigned: QuickSet<Name>,
}

/// What lasts from one program to the next.
pub struct Expander {
    allowance: Allowance,
    keywords: QuickMap<Name, &'static Keyword>,
    /// The compile-time globals that hold a host's reader actions.
    reader_actions: QuickMap<Name, u32>,
    /// By environment.
    globals: [Globals; 2],
    scopes: Scopes,
    library: Library,
    variables: Variables,
    /// Where macros and `comptime` run, once any has.
    context: Option<OwnedContext>,
    /// The spans of all the code that has been made to run at compile time.
    pub sites: Vec<Span>,
    suspicions: Vec<(Span, Suspicion)>,
}

impl Expander {
    pub fn for_programs(allowance: Allowance, names: &mut Names) -> Expander {
        let mut expander = Expander::new(allowance, names);
        expander.add_hosts(Environment::RunTime, HOST_FUNCTIONS, names);
        expander.add_hosts(Environment::CompileTime, HOST_FUNCTIONS, names);
        expander
    }

    pub fn for_scripts(allowance: Allowance, names: &mut Names) -> Expander {
        let mut expander = Expander::new(allowance, names);
        expander.add_keywords(SCRIPT_KEYWORDS, names);
        for host in SCRIPT_FUNCTIONS {
            let hosts = &mut expander.globals[Environment::RunTime as usize].hosts;
            hosts.extend(names.both_spellings(host.name()).map(|name| (name, host)));
        }
        expander
    }

    fn new(allowance: Allowance, names: &mut Names) -> Expander {
        let mut expander = Expander {
            allowance,
            keywords: QuickMap::default(),
            reader_actions: QuickMap::default(),
            globals: Default::default(),
            scopes: Scopes::default(),
            library: Library::default(),
            variables: Variables::default(),
            context: None,
            sites: Vec::new(),
            suspicions: Vec::new(),
        };
        expander.add_keywords(KEYWORDS, names);
        expander.add_hosts(Environment::CompileTime, COMPILE_TIME_FUNCTIONS, names);
        expander
    }

    fn add_keywords(&mut self, keywords: &'static [Keyword], names: &mut Names) {
        for keyword in keywords {
            self.keywords.extend(keyword.spellings(names).map(|name| (name, keyword)));
        }
    }

    fn add_hosts(&mut self, environment: Environment, hosts: &'static [HostFunction], names: &mut Names) {
        self.globals[environment as usize]
            .hosts
            .extend(hosts.iter().map(|host| (names.intern(host.name()), host)));
    }

    /// Compiles a program. If it is `open`, its top-level names stay bound for the next.
    pub fn program(
        &mut self,
        forms: &[Form],
        span: Span,
        open: bool,
        sources: &Sources,
        names: &mut Names,
    ) -> Result<Program, Diagnostic> {
        self.renew_cycles();
        let (mark, first_variable) = (self.scopes.mark(), VarId::new(self.variables.len()));
        let extent = if open { Extent::Lasting } else { Extent::Once };
        let body = Pass::new(self, extent, sources, names).sequence(forms, span);
        if body.is_err() || !open {
            self.scopes.restore(mark);
        }
        if !open {
            // Files that were written at compile time must be complete when the program starts.
            self.context = None;
            self.library.macros.clear();
        }
        let unit =
            Unit { open, publishes: open, first_variable, ..self.unit(Environment::RunTime, sources, names) };
        Ok(lower::program(&body?, unit).0)
    }

    /// Compiles a declaration script to a program whose value is a function that runs the script.
    pub fn script(
        &mut self,
        form: &Form,
        sources: &Sources,
        names: &mut Names,
    ) -> Result<Program, Diagnostic> {
        self.renew_cycles();
        let mark = self.scopes.mark();
        let function = Pass::new(self, Extent::Once, sources, names).script(form);
        self.scopes.restore(mark);
        let (program, sites) = lower::program(&function?, self.unit(Environment::RunTime, sources, names));
        self.sites.extend(sites);
        Ok(program)
    }

    /// Whether the next program would find `name` bound to a variable, a function or a macro.
    pub fn binds(&self, name: Name) -> bool {
        let Meaning { variable, callable } = self.scopes.lookup(Environment::RunTime, name);
        variable.is_some() || callable.is_some()
    }

    fn renew_cycles(&mut self) {
        if let Some(cx) = &mut self.context {
            cx.set_cycle_limit(self.allowance.cycle_limit);
        }
    }

    /// For code that runs at once, in a context that other code shares.
    fn unit<'a>(&'a self, environment: Environment, sources: &'a Sources, names: &'a Names) -> Unit<'a> {
        let (variables, globals) = (&self.variables, &self.globals[environment as usize]);
        Unit {
            sources,
            names,
            variables,
            globals,
            open: true,
            publishes: false,
            first_variable: VarId::new(0),
        }
    }
}

/// Whether a form may bind names in the scope around it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Statement,
    Operand,
}

/// A function whose body is being expanded.
struct Enclosing {
    /// The name that `defun` is about to give it.
    name: Option<Name>,
    free: QuickSet<VarId>,
}

/// The expansion of one program.
pub struct Pass<'a> {
    state: &'a mut Expander,
    sources: &'a Sources,
    names: &'a mut Names,
    environment: Environment,
    /// Outermost first, and only those of the current environment.
    functions: Vec<Enclosing>,
    /// That of a variable bound here.
    extent: Extent,
    depth: usize,
    macro_work: compile_time::MacroWork,
    /// A definition of the standard library is being expanded.
    in_library: bool,
}

impl<'a> Pass<'a> {
    fn new(state: &'a mut Expander, extent: Extent, sources: &'a Sources, names: &'a mut Names) -> Pass<'a> {
        let (environment, functions) = (Environment::RunTime, Vec::new());
        Pass {
            state,
            sources,
            names,
            environment,
            functions,
            extent,
            depth: 0,
            macro_work: Default::default(),
            in_library: false,
        }
    }

    fn form(&mut self, form: &Form, role: Role) -> Expanded {
        match &form.node {
            Node::Atom(atom) => self.atom(atom, form.span),
            Node::List(_) if self.depth >= MAX_DEPTH => Err(match self.macro_work.made {
                0 => too_deep(form.span),
                _ => too_deep(form.span)
                    .hint("each macro call counts as a level, so an expansion may be endless"),
            }),
            Node::List(items) => {
                self.depth += 1;
                let expr = self.list(items, form.span, role);
                self.depth -= 1;
                expr
            }
        }
    }

    fn operand(&mut self, form: &Form) -> Expanded {
        self.form(form, Role::Operand)
    }

    fn each(&mut self, forms: &[Form], role: Role) -> Result<Vec<Expr>, Diagnostic> {
        let mut exprs = Vec::with_capacity(forms.len());
        for form in forms {
            exprs.push(self.form(form, role)?);
        }
        Ok(exprs)
    }

    /// Statements of the current scope.
    fn sequence(&mut self, forms: &[Form], span: Span) -> Expanded {
        Ok(Expr::new(ExprKind::Sequence(self.each(forms, Role::Statement)?), span))
    }

    fn block(&mut self, forms: &[Form], span: Span) -> Expanded {
        let extent = if self.extent == Extent::Lasting { Extent::Once } else { self.extent };
        self.scoped(extent, |pass| pass.sequence(forms, span))
    }

    fn scoped<T>(&mut self, extent: Extent, inside: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, outer) = (self.state.scopes.mark(), std::mem::replace(&mut self.extent, extent));
        let result = inside(self);
        self.state.scopes.restore(mark);
        self.extent = outer;
        result
    }

    fn list(&mut self, items: &[Form], span: Span, role: Role) -> Expanded {
        let Some((head, operands)) = items.split_first() else { return Ok(Expr::nil(span)) };
        let Some(name) = head.name() else { return self.block(items, span) };
        if is_include(items) {
            return Ok(self.include_library(span));
        }
        let written = Written { name, operands, span, role };
        let callee = match self.state.scopes.lookup(self.environment, name).callable {
            Some(Callable::Macro(slot)) => return self.macro_call(slot, written),
            Some(Callable::Function(id)) => self.variable(id, span),
            None if let Some(expanded) = self.library_form(written) => return expanded,
            None => match self.keyword(name) {
                Some(keyword) => return keyword.expand(self, written),
                None => self.global(name, span),
            },
        };
        self.call(callee, operands, false, span)
    }

    fn keyword(&self, name: Name) -> Option<&'static Keyword> {
        self.state.keywords.get(&name).copied()
    }

    fn call(&mut self, callee: Expr, operands: &[Form], spread: bool, span: Span) -> Expanded {
        let mut parts = self.each(operands, Role::Operand)?;
        if !spread {
            self.check_call(&callee, &parts, span);
        }
        parts.insert(0, callee);
        Ok(Expr::new(ExprKind::Call { parts, spread }, span))
    }

    /// A literal, or a name as a value.
    fn atom(&mut self, atom: &Atom, span: Span) -> Expanded {
        let &Atom::Name(name) = atom else { return Ok(Expr::new(ExprKind::Constant(atom.clone()), span)) };
        Ok(match self.state.scopes.lookup(self.environment, name).variable {
            Some(id) => self.variable(id, span),
            None => self.library_value(name, span)?.unwrap_or_else(|| self.global(name, span)),
        })
    }

    fn variable(&mut self, id: VarId, span: Span) -> Expr {
        self.note_use(id);
        let variable = &self.state.variables[id];
        let late = variable.level == self.functions.len() && !variable.is_self;
        Expr::new(ExprKind::Variable { id, late }, span)
    }

    /// Makes a variable free in each function between its binding and here.
    fn note_use(&mut self, id: VarId) {
        let variable = &mut self.state.variables[id];
        for function in self.functions[variable.level..].iter_mut().rev() {
            variable.captured = true;
            if !function.free.insert(id) {
                break;
            }
        }
    }

    fn global(&mut self, name: Name, span: Span) -> Expr {
        if self.state.globals[self.environment as usize].hosts.contains_key(&name) {
            return Expr::new(ExprKind::Global(name, None), span);
        }
        let advice = self.advice(name);
        self.suspect_unknown(name, advice, span);
        Expr::new(ExprKind::Global(name, advice), span)
    }

    fn advice(&self, name: Name) -> Option<Advice> {
        let other = self.environment.other();
        let [here, there] = [self.environment, other].map(|it| self.state.scopes.lookup(it, name));
        if here.variable.is_some() {
            Some(Advice::UseFuncall)
        } else if matches!(here.callable, Some(Callable::Macro(_))) || self.is_library_syntax(name) {
            Some(Advice::IsMacro)
        } else if self.functions.iter().any(|function| function.name == Some(name)) {
            Some(Advice::UseSelf)
        } else if self.keyword(name).is_some() {
            Some(Advice::IsKeyword)
        } else {
            let is_there =
                there.variable.is_some() || self.state.globals[other as usize].hosts.contains_key(&name);
            is_there.then_some(Advice::OtherEnvironment)
        }
    }

    /// A variable that no name means yet.
    fn new_variable(&mut self, name: Name) -> VarId {
        self.state.variables.push(Variable {
            name,
            extent: self.extent,
            level: self.functions.len(),
            assigned: false,
            is_assigned_once: false,
            captured: false,
            is_self: false,
            signature: None,
        })
    }

    fn bind_variable(&mut self, name: Name) -> VarId {
        let id = self.new_variable(name);
        self.state.scopes.rebind(self.environment, name).variable = Some(id);
        id
    }

    /// Binds a variable's name to it in both namespaces.
    fn name_function(&mut self, id: VarId) {
        let meaning = self.state.scopes.rebind(self.environment, self.state.variables[id].name);
        *meaning = Meaning { variable: Some(id), callable: Some(Callable::Function(id)) };
    }
}

/// A list that is headed by a name.
#[derive(Clone, Copy)]
pub struct Written<'f> {
    name: Name,
    operands: &'f [Form],
    span: Span,
    role: Role,
}
