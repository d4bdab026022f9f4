//! The list of the source languages. All else about one is in its [`Descriptor`].

use std::path::Path;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use pintail_frontend::language::Descriptor;

/// Defines [`Language`] from one line for each: its variant, its descriptor and its documentation.
macro_rules! languages {
    ($($(#[$attribute:meta])* $variant:ident = $module:ident::$descriptor:ident, $doc:literal;)*) => {
        /// A source language.
        #[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
        #[non_exhaustive]
        pub enum Language {
            $(#[doc = $doc] $(#[$attribute])* $variant,)*
        }

        impl Language {
            pub(crate) const ALL: &[Language] = &[$(Language::$variant),*];

            pub(crate) fn descriptor(self) -> &'static Descriptor {
                match self {
                    $(Language::$variant => &pintail_frontend::$module::$descriptor,)*
                }
            }
        }
    };
}

// A language's place here is its number for `pt_new`, so only ever add to the end.
languages! {
    #[default]
    Duck = duck::LANGUAGE, "duck-lisp (.dl)";
    Hanabi = duck::HANABI, "duck-lisp with inferred parentheses (.hna)";
    Cidk = cidk::LANGUAGE, "cidk (.al)";
    Nibl = nibl::LANGUAGE, "Nibl (.nl)";
    Indralink = indralink::LANGUAGE, "Indralink (.il)";
}

impl Language {
    /// The language that a file's extension stands for, in any letter case.
    pub(crate) fn of_path(path: &Path) -> Option<Language> {
        let extension = path.extension()?;
        let mut all = Language::ALL.iter().copied();
        all.find(|language| extension.eq_ignore_ascii_case(language.descriptor().extension))
    }
}

impl ValueEnum for Language {
    fn value_variants<'a>() -> &'a [Language] {
        Language::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let Descriptor { name, title, extension, .. } = self.descriptor();
        Some(PossibleValue::new(*name).help(format!("{title} (.{extension})")))
    }
}

/// Every language with its descriptor, for the tests and the fuzzer.
pub fn descriptors() -> impl Iterator<Item = (Language, &'static Descriptor)> {
    Language::ALL.iter().map(|language| (*language, language.descriptor()))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_two_languages_share_a_name_or_an_extension() {
        let names: HashSet<_> = descriptors().map(|(_, it)| it.name).collect();
        let extensions: HashSet<_> = descriptors().map(|(_, it)| it.extension).collect();
        assert_eq!((names.len(), extensions.len()), (Language::ALL.len(), Language::ALL.len()));
    }
}
