//! From the text of a pattern to its automata.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::convert::Infallible;
use core::ops::Range;

use regex_automata::nfa::thompson::{Compiler, Config, WhichCaptures};
use regex_syntax::ast::parse::Parser;
use regex_syntax::ast::{self, Ast, GroupKind};
use regex_syntax::hir::Look;
use regex_syntax::hir::literal::{self, Extractor, Seq};
use regex_syntax::hir::translate::TranslatorBuilder;

use crate::automata::Automata;

const MAX_PATTERN_BYTES: usize = 256 << 10;
/// The most that each automaton may take, as in Rust's `regex`.
const MAX_AUTOMATON_BYTES: usize = 10 << 20;
/// Skipping to any byte that [`literal::rank`] puts this high would stop too often to save time.
const COMMON_RANK: u8 = 235;

/// Why a pattern cannot be compiled.
#[derive(Debug)]
pub struct Mistake {
    pub cause: String,
    /// The bytes of the pattern that are at fault, unless it is the whole.
    pub place: Option<Range<usize>>,
}

impl Mistake {
    fn at(span: &ast::Span, cause: impl ToString) -> Mistake {
        Mistake { cause: cause.to_string(), place: Some(span.start.offset..span.end.offset) }
    }
}

pub fn compile(pattern: &[u8]) -> Result<Automata, Mistake> {
    let pattern = checked_text(pattern)?;
    let tree = Parser::new().parse(pattern).map_err(|error| Mistake::at(error.span(), error.kind()))?;
    // Strings are bytes, so a pattern may match what is not UTF-8.
    let meaning = TranslatorBuilder::new().utf8(false).build().translate(pattern, &tree);
    let meaning = meaning.map_err(|error| Mistake::at(error.span(), error.kind()))?;
    let build = |config: Config| {
        let config = config.utf8(false).nfa_size_limit(Some(MAX_AUTOMATON_BYTES));
        Compiler::new().configure(config).build_from_hir(&meaning).map_err(|_| Mistake {
            cause: format!("it would take more than {} MB once compiled", MAX_AUTOMATON_BYTES >> 20),
            place: None,
        })
    };
    let Ok(group_names) = ast::visit(&tree, GroupNames(vec![Vec::new()]));
    // A search has nothing to skip if it can match only at the start.
    let is_anchored = meaning.properties().look_set_prefix().contains(Look::Start);
    let starts = if is_anchored { Seq::infinite() } else { Extractor::new().extract(&meaning) };
    Ok(Automata {
        forward: build(Config::new())?,
        reverse: build(Config::new().reverse(true).which_captures(WhichCaptures::None))?,
        prefix: starts.longest_common_prefix().filter(|common| common.len() > 1).unwrap_or_default().to_vec(),
        first_bytes: first_bytes(&starts),
        group_names,
    })
}

fn checked_text(pattern: &[u8]) -> Result<&str, Mistake> {
    if pattern.len() > MAX_PATTERN_BYTES {
        let cause = format!("it is longer than {} KB", MAX_PATTERN_BYTES >> 10);
        return Err(Mistake { cause, place: None });
    }
    str::from_utf8(pattern).map_err(|error| {
        let at = error.valid_up_to();
        let cause = format!(r"it is not UTF-8; to match this byte, write (?-u:\x{:02X})", pattern[at]);
        Mistake { cause, place: Some(at..at + 1) }
    })
}

/// The bytes that these strings start with, if `memchr` can look for them all at once and would seldom stop.
fn first_bytes(starts: &Seq) -> Vec<u8> {
    let mut first_bytes = Vec::new();
    for start in starts.literals().unwrap_or_default() {
        match start.as_bytes().first() {
            Some(byte) if first_bytes.contains(byte) => {}
            Some(&byte) if first_bytes.len() < 3 && literal::rank(byte) < COMMON_RANK => {
                first_bytes.push(byte)
            }
            _ => return Vec::new(),
        }
    }
    first_bytes
}

/// Lists the groups as they are written. The automata forget one that can take no part, as in `(a){0}`.
struct GroupNames(Vec<Vec<u8>>);

impl ast::Visitor for GroupNames {
    type Output = Vec<Vec<u8>>;
    type Err = Infallible;

    fn visit_pre(&mut self, tree: &Ast) -> Result<(), Infallible> {
        if let Ast::Group(group) = tree {
            match &group.kind {
                GroupKind::CaptureIndex(_) => self.0.push(Vec::new()),
                GroupKind::CaptureName { name, .. } => self.0.push(name.name.as_bytes().to_vec()),
                GroupKind::NonCapturing(_) => {}
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Self::Output, Infallible> {
        Ok(self.0)
    }
}
