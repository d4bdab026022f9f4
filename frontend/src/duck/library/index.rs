//! The library's source, and an index of its definitions.
//!
//! Nothing is read or compiled until a program mentions it, so the index is made from the layout of the
//! source alone:
//!
//! - A definition starts with `(` in the first column, and holds no blank line.
//! - The `;;;` lines above it are its [usage](super::usage) and then its description.
//! - `;;;;` lines start a section of the reference.
//! - A line `;;;;; PATH` starts a module other than `pintail/std`. To add one, write such a file and list it at the
//!   end of [`SOURCE`]. All the modules see each other's definitions, so no two may share a name.

use std::sync::{LazyLock, OnceLock};

use super::names;
use super::properties::{LATER_ADDITIONS, NEEDS, Property};
use super::usage::{self, Part};
use crate::target::Facility;

pub const SOURCE: &str = concat!(
    include_str!("syntax.dl"),
    include_str!("types.dl"),
    include_str!("numbers.dl"),
    include_str!("collections.dl"),
    include_str!("hashing.dl"),
    include_str!("heaps.dl"),
    include_str!("sequences.dl"),
    include_str!("strings.dl"),
    include_str!("packing.dl"),
    include_str!("world.dl"),
    include_str!("os.dl"),
    include_str!("times.dl"),
    include_str!("options.dl"),
    include_str!("json.dl"),
    include_str!("regex.dl"),
    include_str!("c.dl"),
);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum DefinitionKind {
    Function,
    Macro,
    Constant,
    /// Syntax that is written in Rust.
    Primitive,
}

pub struct Definition {
    pub name: &'static str,
    /// The path of the module that it belongs to.
    pub module: &'static str,
    pub kind: DefinitionKind,
    /// Where it starts in `SOURCE`.
    pub offset: usize,
    /// Empty if it is private.
    pub usage: &'static str,
    /// The lines after the usage, as they are in the source.
    comment: &'static str,
    pub(in crate::duck) property: Option<Property>,
    /// The usage, parsed when it is first needed.
    operands: OnceLock<Vec<Part>>,
}

pub static DEFINITIONS: LazyLock<Vec<Definition>> = LazyLock::new(|| {
    let (mut definitions, mut offset, mut comment_start) = (Vec::new(), 0, 0);
    let mut module = names::PATH;
    for line in SOURCE.split_inclusive('\n') {
        if line.starts_with('(') {
            definitions.push(Definition::new(module, line, offset, &SOURCE[comment_start..offset]));
        } else if let Some(path) = line.strip_prefix(";;;;; ") {
            module = path.trim_end();
        }
        offset += line.len();
        if !line.starts_with(";;; ") {
            comment_start = offset;
        }
    }
    definitions
});

/// The public definition of a name.
pub fn find(name: &str) -> Option<&'static Definition> {
    DEFINITIONS.iter().find(|definition| definition.name == name && definition.is_public())
}

/// The public definitions of the module at `path`.
pub fn exports(path: &[u8]) -> impl Iterator<Item = &'static Definition> {
    DEFINITIONS
        .iter()
        .filter(move |definition| definition.module.as_bytes() == path && definition.is_public())
}

pub fn module_paths() -> Vec<&'static str> {
    let mut paths: Vec<&str> = DEFINITIONS.iter().map(|definition| definition.module).collect();
    paths.dedup();
    paths
}

impl Definition {
    fn new(module: &'static str, line: &'static str, offset: usize, comment: &'static str) -> Definition {
        let mut words = line.split(['(', ' ', ')', '\n']).skip(1);
        let (definer, name) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        let kind = match definer {
            "defun" => DefinitionKind::Function,
            "defmacro" => DefinitionKind::Macro,
            "var" => DefinitionKind::Constant,
            "primitive" => DefinitionKind::Primitive,
            _ => unreachable!("the library holds only definitions"),
        };
        let (usage, comment) = comment.split_once('\n').unwrap_or_default();
        let usage = usage.trim_start_matches(";;; ");
        Definition {
            name,
            module,
            kind,
            offset,
            usage,
            comment,
            property: Property::of(name),
            operands: OnceLock::new(),
        }
    }

    pub fn is_public(&self) -> bool {
        !names::is_private(self.name.as_bytes())
    }

    /// Whether it is one of the public names of `pintail/std`.
    pub fn is_standard(&self) -> bool {
        self.is_public() && self.module == names::PATH
    }

    /// Whether older programs and hosts may use its name for a global of their own, which must then win.
    pub(in crate::duck) fn gives_way(&self) -> bool {
        LATER_ADDITIONS.contains(&self.name)
    }

    /// What a target must have for it to work.
    pub(in crate::duck) fn needs(&self) -> Option<Facility> {
        NEEDS.iter().find(|(_, names)| names.contains(&self.name)).map(|(facility, _)| *facility)
    }

    /// Its description, on one line.
    pub fn doc(&self) -> String {
        self.comment.lines().map(|line| line.trim_start_matches(";;; ")).collect::<Vec<_>>().join(" ")
    }

    /// Whether it is a macro or a primitive, and so has no value.
    pub fn is_syntax(&self) -> bool {
        matches!(self.kind, DefinitionKind::Macro | DefinitionKind::Primitive)
    }

    /// Its text, up to the next blank line.
    pub(in crate::duck) fn source(&self) -> &'static str {
        let rest = &SOURCE[self.offset..];
        rest.split_once("\n\n").map_or(rest, |(text, _)| text)
    }

    /// The operands that it takes.
    pub(in crate::duck) fn operands(&self) -> &[Part] {
        self.operands.get_or_init(|| usage::parse(self.usage))
    }
}
