//! Analysing a document, which must be harmless whatever it holds.
//!
//! Macros run in the sandbox, so they have no files, programs, libraries or standard input. What they print is
//! dropped, and they are held to limits on cycles, memory and time. The compiler itself may read the source that a
//! document includes, as `files.rs` allows.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lsp_types::{Position, Range, Uri};
use pintail_frontend::language::Descriptor;
use pintail_frontend::language::analysis::{self, Findings, Index, Mention, Symbol};
use pintail_frontend::source::FileProvider;
use pintail_frontend::{Diagnostic, FileId, Options, Sources, Span};
use pintail_runtime::Settings;

use crate::files::{EditorFiles, path_from_bytes};
use crate::guard::{on_large_stack, with_deadline};
use crate::lines::{Encoding, Lines};

const MAX_CYCLES: u64 = 10_000_000;
const MAX_HEAP_BYTES: usize = 128 << 20;

/// All that is known of one version of a document.
pub struct Snapshot {
    pub uri: Uri,
    pub language: &'static Descriptor,
    pub sources: Sources,
    pub main: FileId,
    pub findings: Findings,
    pub index: Index,
    /// The identity of each other file that it has read or tried to read.
    pub dependencies: BTreeSet<PathBuf>,
    lines: HashMap<FileId, Lines>,
}

impl Snapshot {
    /// The lines of the document itself.
    pub fn lines(&self) -> &Lines {
        &self.lines[&self.main]
    }

    pub fn range(&self, span: Span) -> Range {
        self.lines[&span.file].range(span.start, span.end)
    }

    /// Gives nothing for text that came from no file.
    pub fn path(&self, file: FileId) -> Option<PathBuf> {
        self.lines.get(&file).and(self.sources[file].path.as_deref()).map(path_from_bytes)
    }

    /// The name that a position is in or just after.
    pub fn mention_at(&self, position: Position) -> Option<&Mention> {
        let offset = self.lines().offset(position);
        let touching = self.index.mentions.iter().filter(|Mention { span, .. }| {
            span.file == self.main && (span.start..=span.end).contains(&offset)
        });
        touching.max_by_key(|mention| mention.span.start)
    }

    pub fn symbol(&self, mention: &Mention) -> Option<&Symbol> {
        mention.symbol.map(|id| &self.index.symbols[id])
    }
}

/// What is to be analysed.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub uri: &'a Uri,
    pub language: &'static Descriptor,
    pub text: &'a [u8],
    pub path: Option<&'a Path>,
}

impl Subject<'_> {
    /// Sources that start with this text and get any others from `files`. The error says why the text is refused.
    pub fn sources(&self, files: &Rc<EditorFiles>) -> (Sources, Result<FileId, String>) {
        let mut sources = Sources::default();
        sources.provider = Some(Rc::clone(files) as Rc<dyn FileProvider>);
        let added =
            sources.add_saved(&self.path.map_or(self.uri.as_str().into(), Path::to_string_lossy), self.text);
        if let (Ok(file), Some(path)) = (&added, self.path) {
            sources.set_path(*file, path.as_os_str().as_encoded_bytes());
        }
        (sources, added)
    }
}

pub struct Sandbox {
    encoding: Encoding,
    settings: Settings,
}

impl Sandbox {
    pub fn new(encoding: Encoding) -> Sandbox {
        let usual = Settings::default();
        let heap_limit = usual.heap_limit.min(MAX_HEAP_BYTES);
        Sandbox { encoding, settings: Settings { heap_limit, sandboxed: true, ..usual } }
    }

    pub fn analyse(&self, subject: Subject<'_>, files: Rc<EditorFiles>) -> Snapshot {
        let Subject { uri, language, text, .. } = subject;
        let (mut sources, added) = subject.sources(&files);
        let main = added.clone().unwrap_or_else(|_| sources.add("", [].into()));
        let mut index = Index::default();
        let findings = added.map_err(|reason| format!("cannot read this file: {reason}")).and_then(|_| {
            with_deadline(|interrupt| {
                let mut frontend = (language.new_analyser)(self.options(interrupt));
                frontend.silence();
                on_large_stack(|| analysis::analyse(frontend, &mut sources, main, Some(&mut index)))
            })
        });
        let findings = findings.unwrap_or_else(|message| {
            index = Index::default();
            Findings { errors: vec![Diagnostic::error(None, message)], warnings: Vec::new() }
        });

        let lines_of = |file: FileId| {
            let mut lines = Lines::new(Rc::clone(&sources[file].text), self.encoding);
            if file == main && text.starts_with("\u{FEFF}".as_bytes()) {
                lines.margin = self.encoding.units('\u{FEFF}');
            }
            (file, lines)
        };
        let lines = sources.ids_from(main).map(lines_of).collect();
        let dependencies = files.take_dependencies();
        Snapshot { uri: uri.clone(), language, sources, main, findings, index, dependencies, lines }
    }

    fn options(&self, interrupt: Arc<AtomicBool>) -> Options {
        Options {
            cycle_limit: Some(MAX_CYCLES),
            interrupt: Some(interrupt),
            ..Options::with_settings(self.settings.clone())
        }
    }
}
