//! The notes that are taken while a program is expanded, and the warnings that they come to.

use std::collections::HashSet;

use super::assumption::{Assumption, ProgramFacts};
use super::blocks::Blocks;
use super::globals;
use super::literals;
use super::zero::ZeroOrNil;
use crate::duck::reader::Misreading;
use crate::duck::syntax::{Name, QuickMap, QuickSet};
use crate::duck::tree::Environment;
use crate::duck::unknown::GlobalUses;
use crate::{Diagnostic, FileId, Span};

#[derive(Default)]
pub struct Warnings {
    /// Each stands if all its assumptions hold.
    tentative: Vec<(Diagnostic, Vec<Assumption>)>,
    pub misreadings: Vec<(Span, Misreading)>,
    pub blocks: Blocks,
    pub zero_or_nil: ZeroOrNil,
}

impl Warnings {
    /// Drops the notes on the last program. What is known of its functions stays, since the next may call them.
    pub fn start_program(&mut self) {
        self.tentative.clear();
        self.misreadings.clear();
        self.blocks.start_program();
        self.zero_or_nil.start_program();
    }

    pub fn add(&mut self, warning: Diagnostic, assumptions: impl IntoIterator<Item = Assumption>) {
        self.tentative.push((warning, assumptions.into_iter().collect()));
    }

    /// The warnings about the latest program, in the order of its source. `known_names` gives the names that a
    /// misspelt one may have stood for.
    pub fn judge(
        &self,
        uses: &GlobalUses,
        facts: &ProgramFacts<'_>,
        known_names: impl Fn(Environment) -> QuickSet<Name>,
    ) -> Vec<Diagnostic> {
        let mut warnings = globals::warnings(uses, facts, known_names);
        for (warning, assumptions) in &self.tentative {
            if assumptions.iter().all(|assumption| facts.holds(*assumption)) {
                warnings.push(warning.clone());
            }
        }
        warnings.extend(self.blocks.warnings(facts));
        warnings.extend(
            self.misreadings.iter().map(|(span, misreading)| literals::misreading(*span, *misreading)),
        );

        // The library has no positions to show. A macro may repeat its operands, and a definition may be
        // compiled for both environments, so the same warning can come twice.
        let mut reported = HashSet::new();
        warnings.retain(|warning| {
            warning.span.is_some_and(|span| {
                span.file != FileId::LIBRARY && reported.insert((span, warning.message.clone()))
            })
        });
        sort_by_position(&mut warnings);
        warnings
    }
}

/// Keeps the warnings about each file together, and in the order of its text.
fn sort_by_position(warnings: &mut [Diagnostic]) {
    let mut ranks = QuickMap::default();
    warnings.sort_by_cached_key(|warning| {
        let span = warning.span?;
        let next_rank = ranks.len();
        Some((*ranks.entry(span.file).or_insert(next_rank), span.start))
    });
}
