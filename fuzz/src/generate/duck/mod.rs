//! Generates duck-lisp by type, from the top down: each rule makes an expression of the type that is
//! asked for, its *goal*. For the goal `Int`, the rule `(if @test @goal @goal)` asks in turn for a
//! condition and two integers.
//!
//! duck-lisp has no static types. Those of `types.rs` are the generator's own record of what each
//! variable holds, so that its programs rarely fail by accident.

mod c_calls;
mod data;
mod functions;
mod imports;
mod library;
mod modules;
mod rules;
mod types;

use super::{Plan, expand};
use crate::dice::Dice;
use functions::Callee;
use rules::Rule;
use types::{Palette, Type, VECTOR_LENGTH};

/// Holes that are nested this deeply get only leaves.
const MAX_DEPTH: usize = 5;

/// `one` is 1, but the optimiser cannot know that, so it cannot fold the program away.
const PRELUDE: &str = "(var one (length (symbol-string (quote a)))) (var kind (make-type))\n";

#[derive(Clone)]
struct Variable {
    name: String,
    holds: Type,
    /// A loop's counter is never assigned, and is a valid index.
    is_counter: bool,
}

/// The state of one program as it is written.
struct Generator {
    dice: Dice,
    has_library: bool,
    is_module: bool,
    /// The tables of rules that use C. Either may be empty.
    c_rules: [&'static [Rule]; 2],
    palette: Palette,
    /// The variables that are in scope.
    variables: Vec<Variable>,
    /// The named functions that are in scope.
    callees: Vec<Callee>,
    /// The macros that are in scope. Each takes an integer and gives one.
    macros: Vec<String>,
    /// Only functions below this rank may be called here.
    rank_limit: usize,
    /// How many names have been made, which keeps the next one fresh.
    names: usize,
    /// How many more rules may be used before only leaves are made.
    fuel: usize,
    depth: usize,
    /// How many more rules that can fail may be used.
    mistakes: usize,
}

/// What the holes of one template share.
struct Bindings {
    /// The type of `@goal`.
    goal: Type,
    /// The type of `@other`.
    other: Type,
    /// Makes this template's `@1` to `@9` differ from those of all others.
    id: usize,
}

/// What a module starts with.
fn header(has_library: bool) -> &'static str {
    if has_library {
        "(import \"pintail/std\") (import \"pintail/json\" as json) (import \"pintail/os\" as os) \
         (import \"pintail/regex\" as re)\n"
    } else {
        "(export one)\n"
    }
}

/// The text of each entry of a program. The last ends with the files that the program imports, if it has any.
pub(super) fn program(mut dice: Dice, plan: &Plan) -> Vec<String> {
    let has_library = plan.calls_c || plan.may_use_macros && dice.percent(30);
    let is_module = dice.percent(30);
    // Each entry is a module by its own first form.
    let header = if is_module { header(has_library) } else { "" };
    let mut text = [if has_library { library::PRELUDE } else { "" }, PRELUDE].concat();
    let mut c_rules: [&[Rule]; 2] = [&[], &[]];
    if plan.calls_c {
        text += c_calls::PRELUDE;
        c_rules = [c_calls::ANY_GOAL, if dice.percent(50) { c_calls::CALLBACK_GOAL } else { &[] }];
    }
    // In a module, a wrapper would call itself.
    let wrappers = if is_module { 0 } else { *dice.pick(&[0, 0, 0, 1, 2]) };
    for _ in 0..wrappers {
        text += &format!("{}\n", dice.pick(rules::WRAPPERS));
    }
    let mut generator = Generator {
        has_library,
        is_module,
        c_rules,
        palette: Palette::new(&mut dice, has_library),
        dice,
        variables: Vec::new(),
        callees: Vec::new(),
        macros: Vec::new(),
        rank_limit: usize::MAX,
        names: 0,
        fuel: 0,
        depth: 0,
        mistakes: plan.mistakes,
    };
    let (imports, files) = if plan.has_files { generator.modules(plan) } else { Default::default() };
    text += &imports;
    let mut entries: Vec<String> = (0..plan.entries)
        .map(|_| [header, &std::mem::take(&mut text), &generator.entry(plan.size)].concat())
        .collect();
    entries[plan.entries - 1] += &files;
    entries
}

/// Whether a declaration is in scope in all the holes of the `rest` of its template. It lasts to the end of its
/// list, but not into the clauses of a `try`.
fn reaches_all_holes(rest: &str) -> bool {
    let mut depth = 0;
    let end = rest.find(|letter| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        depth < 0
    });
    let has_clause = rest.contains("(catch") || rest.contains("(finally");
    !has_clause && !end.is_some_and(|end| rest[end..].contains('@'))
}

impl Generator {
    /// Writes one entry: some variables and functions, code that uses them, and code that prints what the
    /// variables then hold.
    fn entry(&mut self, size: usize) -> String {
        let mut lines = Vec::new();
        for _ in 0..self.dice.between(1, 2 + size / 10) {
            self.fuel = self.dice.below(2);
            lines.push(self.declaration());
        }
        let functions = self.dice.between(0, if size < 8 { 1 } else { 2 });
        for _ in 0..functions {
            self.fuel = size / 3;
            lines.push(self.definition());
        }
        self.fuel = size - functions * (size / 3);
        while self.fuel > 0 {
            lines.push(self.statement());
        }
        for Variable { name, holds, .. } in self.variables.clone() {
            lines.push(self.show(&name, &holds));
        }
        lines.join("\n") + "\n"
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// Brings a new variable into scope, and gives its name.
    fn declare(&mut self, holds: Type) -> String {
        let name = self.name("v");
        self.variables.push(Variable { name: name.clone(), holds, is_counter: false });
        name
    }

    fn any_type(&mut self) -> Type {
        self.palette.pick(&mut self.dice)
    }

    /// Runs `make` one level deeper. What it declares is forgotten afterwards.
    fn scoped<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let variables = self.variables.len();
        let callees = self.callees.len();
        self.depth += 1;
        let made = make(self);
        self.depth -= 1;
        self.variables.truncate(variables);
        self.callees.truncate(callees);
        made
    }

    /// Whether no more rules may be used here.
    fn needs_leaf(&self) -> bool {
        self.fuel == 0 || self.depth >= MAX_DEPTH
    }

    /// An expression of type `goal`. The deeper it is, the likelier it is to be a leaf.
    fn expression(&mut self, goal: &Type) -> String {
        if self.needs_leaf() || self.dice.percent(12 * self.depth) {
            return self.leaf(goal);
        }
        if self.mistakes > 0 && self.dice.percent(12) {
            self.mistakes -= 1;
            return self.apply(&[rules::MISTAKE], goal);
        }
        if let Some(call) = self.macro_call(goal) {
            return call;
        }
        let own = match goal {
            Type::Int => rules::INT,
            Type::Float => rules::FLOAT,
            Type::Bool => rules::BOOL,
            Type::Number => rules::NUMBER,
            Type::Text => rules::TEXT,
            Type::Sequence => rules::SEQUENCE,
            Type::Any => rules::ANY,
            Type::List(_) => rules::LIST,
            Type::Cuttable(_) => rules::CUTTABLE,
            _ => &[],
        };
        let [own_more, more] = [library::rules_for(goal), library::ANY_GOAL].map(|it| self.if_included(it));
        // The rules for this very type are listed twice, which doubles their weight.
        let [jumps, more_jumps] = self.if_module(modules::ANY_GOAL, modules::LIBRARY_GOAL);
        let [c_calls, callbacks] = self.c_rules;
        self.apply(
            &[own, own, own_more, own_more, rules::ANY_GOAL, more, c_calls, callbacks, jumps, more_jumps],
            goal,
        )
    }

    fn if_included(&self, rules: &'static [Rule]) -> &'static [Rule] {
        if self.has_library { rules } else { &[] }
    }

    /// Rules for any module, and rules for one that has the library. Each is empty if it does not apply.
    fn if_module(&self, rules: &'static [Rule], library_rules: &'static [Rule]) -> [&'static [Rule]; 2] {
        if self.is_module { [rules, self.if_included(library_rules)] } else { [&[], &[]] }
    }

    /// A read of something that exists, or else a literal or a new object.
    fn leaf(&mut self, goal: &Type) -> String {
        let read = if self.dice.percent(80) { self.read(goal) } else { None };
        read.unwrap_or_else(|| self.make(goal))
    }

    /// Picks a template from these tables, for one unit of fuel.
    fn choose(&mut self, tables: &[&'static [Rule]]) -> &'static str {
        self.fuel = self.fuel.saturating_sub(1);
        let rules: Vec<&Rule> = tables.iter().copied().flatten().collect();
        self.dice.rule(&rules, |rule| *rule).1
    }

    /// Picks a template from these tables, and fills it in.
    fn apply(&mut self, tables: &[&'static [Rule]], goal: &Type) -> String {
        let template = self.choose(tables);
        self.template(template, goal)
    }

    fn statement(&mut self) -> String {
        let [jumps, more_jumps] = self.if_module(modules::STATEMENT, modules::LIBRARY_STATEMENT);
        match self.choose(&[rules::STATEMENT, self.if_included(library::STATEMENT), jumps, more_jumps]) {
            // What these declare lasts to the end of the enclosing scope.
            "@declaration" => self.declaration(),
            "@definition" => self.definition(),
            template => self.template(template, &Type::Any),
        }
    }

    fn declaration(&mut self) -> String {
        let holds = self.any_type();
        let value = self.expression(&holds);
        let keyword = if self.depth == 0 && self.dice.percent(15) { "global" } else { "var" };
        format!("({keyword} {} {value})", self.declare(holds))
    }

    fn statements(&mut self, count: usize) -> String {
        (0..count).map(|_| self.statement()).collect::<Vec<_>>().join(" ")
    }

    /// Fills in a template, in a scope of its own.
    fn template(&mut self, template: &str, goal: &Type) -> String {
        self.names += 1;
        let bindings = Bindings { goal: goal.clone(), other: self.any_type(), id: self.names };
        self.scoped(|this| {
            expand(template, |rest| {
                let hole;
                (hole, *rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphanumeric).count());
                let (variables, callees) = (this.variables.len(), this.callees.len());
                let text = this.fill(hole, &bindings);
                if matches!(hole, "statement" | "body") && !reaches_all_holes(rest) {
                    this.variables.truncate(variables);
                    this.callees.truncate(callees);
                }
                text
            })
        })
    }

    /// The text for one hole.
    fn fill(&mut self, hole: &str, Bindings { goal, other, id }: &Bindings) -> String {
        match (hole, goal) {
            ("int", _) => self.expression(&Type::Int),
            ("float", _) => self.expression(&Type::Float),
            ("bool", _) => self.expression(&Type::Bool),
            ("number", _) => self.expression(&Type::Number),
            ("text", _) => self.expression(&Type::Text),
            ("sequence", _) => self.expression(&Type::Sequence),
            ("any", _) => self.expression(&Type::Any),
            ("goal", _) => self.expression(goal),
            ("other", _) => self.expression(other),
            ("item", Type::List(item) | Type::Vector(item) | Type::Array(item) | Type::Table(item)) => {
                self.expression(item)
            }
            ("test", _) if self.needs_leaf() => format!("(< {} {})", self.leaf(&Type::Int), self.index()),
            ("test", _) => self.apply(&[rules::TEST], goal),
            ("read", _) => self.leaf(goal),
            ("make", _) => self.make(goal),
            ("call", _) => self.call(goal).unwrap_or_else(|| self.leaf(goal)),
            ("assignment", _) => self.assignment(goal),
            ("store", _) => self.store().unwrap_or_else(|| self.assignment(goal)),
            ("show", _) => {
                let value = self.expression(other);
                self.show(&value, other)
            }
            ("crowd", _) => self.many_live_objects(),
            ("statement" | "body", _) if self.needs_leaf() => self.assignment(&Type::Any),
            ("statement", _) => self.statement(),
            ("body", _) => {
                let count = self.dice.between(1, 3);
                self.statements(count)
            }
            ("let", _) => self.declare(other.clone()),
            ("whole", _) => self.declare(Type::Int),
            ("counter", _) => {
                let name = format!("i{id}");
                self.variables.push(Variable { name: name.clone(), holds: Type::Int, is_counter: true });
                name
            }
            ("count", _) => {
                (*self.dice.pick(&["3", "3", "2", "(* one 3)", "(+ one 2)", "one", "(- one 1)"])).into()
            }
            ("edge", _) => self.dice.edge().to_string(),
            ("index", _) => self.index(),
            ("divisor", _) => match self.dice.integer() {
                0 => "(- 0 one)".into(),
                divisor => divisor.to_string(),
            },
            _ => format!("t{id}-{}", hole.parse::<u8>().expect("a known hole")),
        }
    }

    /// An index that is valid for every vector that is never cut.
    fn index(&mut self) -> String {
        let counters: Vec<_> = self.variables.iter().filter(|it| it.is_counter).collect();
        match self.dice.below(4) {
            0..=2 if !counters.is_empty() => self.dice.pick(&counters).name.clone(),
            0 => "one".into(),
            _ => self.dice.below(VECTOR_LENGTH).to_string(),
        }
    }

    /// An assignment whose value has type `goal`, or a leaf if no variable suits.
    fn assignment(&mut self, goal: &Type) -> String {
        let targets: Vec<_> =
            self.variables.iter().filter(|it| !it.is_counter && it.holds.fits(goal)).collect();
        if targets.is_empty() {
            return self.leaf(goal);
        }
        let Variable { name, holds, .. } = (*self.dice.pick(&targets)).clone();
        let value = self.expression(&holds);
        match holds {
            // Adding to the old value lets a mistake in any iteration of a loop show in the final one.
            Type::Int | Type::Float | Type::Number if self.dice.percent(50) => {
                format!("(setq {name} ({} {name} {value}))", self.dice.word("+ + - *"))
            }
            _ => format!("(setq {name} {value})"),
        }
    }

    /// Code that keeps more objects than there are registers live across a statement, whatever that
    /// allocates or calls. The large floats and integers among them are boxed.
    fn many_live_objects(&mut self) -> String {
        let names: Vec<String> = (0..self.dice.between(5, 16)).map(|_| self.name("c")).collect();
        let mut text = String::from("(()");
        for (index, name) in names.iter().enumerate() {
            let value = self.dice.pick(&["(list one #)", "(* one 1.#e200)", "(+ one 461168601842738790#)"]);
            text += &format!(" (var {name} {})", value.replace('#', &(index % 10).to_string()));
        }
        format!("{text} {} (print (list {})))", self.statement(), names.join(" "))
    }
}
