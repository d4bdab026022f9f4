//! The documents that the editor has open, whose text takes the place of what is on disk.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::{
    Location, TextDocumentContentChangeEvent, TextDocumentItem, Uri, VersionedTextDocumentIdentifier,
};
use pintail_frontend::Span;
use pintail_frontend::language::Descriptor;

use crate::client::Client;
use crate::files::{EditorFiles, files_below, identity, read_if_it_holds, tidy};
use crate::lines::Lines;
use crate::snapshot::{Sandbox, Snapshot, Subject};
use crate::uri;

pub struct Workspace {
    pub client: Client,
    languages: Vec<&'static Descriptor>,
    /// The one that was changed last comes last.
    documents: Vec<Document>,
    sandbox: Sandbox,
}

pub struct Document {
    uri: Uri,
    version: i32,
    pub language: &'static Descriptor,
    pub text: Rc<str>,
    /// Absent if it is no file, as a new buffer is not.
    path: Option<PathBuf>,
    identity: Option<PathBuf>,
    snapshot: OnceCell<Rc<Snapshot>>,
    is_published: bool,
}

impl Document {
    pub fn subject(&self) -> Subject<'_> {
        Subject {
            uri: &self.uri,
            language: self.language,
            text: self.text.as_bytes(),
            path: self.path.as_deref(),
        }
    }

    fn invalidate(&mut self) {
        self.snapshot.take();
        self.is_published = false;
    }
}

impl Workspace {
    pub fn new(client: Client, languages: &[&'static Descriptor]) -> Workspace {
        Workspace {
            sandbox: Sandbox::new(client.encoding),
            client,
            languages: languages.into(),
            documents: Vec::new(),
        }
    }

    fn language_of(&self, path: &Path) -> Option<&'static Descriptor> {
        let extension = path.extension()?;
        self.languages.iter().copied().find(|language| extension.eq_ignore_ascii_case(language.extension))
    }

    /// A document in none of our languages is ignored.
    pub fn open(&mut self, TextDocumentItem { uri, language_id, version, text }: TextDocumentItem) {
        let is_named = |it: &&Descriptor| {
            [it.name, it.title, it.extension].iter().any(|it| it.eq_ignore_ascii_case(&language_id))
        };
        let by_extension = self.language_of(Path::new(uri.path().as_str()));
        let Some(language) = by_extension.or_else(|| self.languages.iter().copied().find(is_named)) else {
            return;
        };
        let path = uri::to_path(uri.as_str());
        let identity = path.as_deref().map(identity);
        self.close(&uri);
        let (text, snapshot) = (text.into(), OnceCell::new());
        self.add(Document { uri, version, language, text, path, identity, snapshot, is_published: false });
    }

    pub fn change(
        &mut self,
        id: &VersionedTextDocumentIdentifier,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) {
        let Some(mut document) = self.remove(&id.uri) else { return };
        for TextDocumentContentChangeEvent { range, text, .. } in changes {
            document.text = match range {
                None => text.into(),
                Some(range) => {
                    let old = &*document.text;
                    let lines = Lines::new(old.as_bytes().into(), self.client.encoding);
                    let [start, end] = [range.start, range.end].map(|it| lines.offset(it) as usize);
                    [&old[..start], &text, &old[end.max(start)..]].concat().into()
                }
            };
        }
        document.version = id.version;
        document.invalidate();
        self.add(document);
    }

    pub fn close(&mut self, uri: &Uri) {
        if let Some(document) = self.remove(uri) {
            self.invalidate_readers_of(&document);
        }
    }

    fn add(&mut self, document: Document) {
        self.invalidate_readers_of(&document);
        self.documents.push(document);
    }

    fn remove(&mut self, uri: &Uri) -> Option<Document> {
        self.documents.iter().position(|document| document.uri == *uri).map(|at| self.documents.remove(at))
    }

    fn invalidate_readers_of(&mut self, changed: &Document) {
        if let Some(identity) = &changed.identity {
            self.invalidate_if(|snapshot| snapshot.dependencies.contains(identity));
        }
    }

    /// Takes note that files may have changed on disk.
    pub fn reread_disk(&mut self) {
        self.invalidate_if(|snapshot| !snapshot.dependencies.is_empty());
    }

    fn invalidate_if(&mut self, is_stale: impl Fn(&Snapshot) -> bool) {
        for document in &mut self.documents {
            if document.snapshot.get().is_some_and(|snapshot| is_stale(snapshot)) {
                document.invalidate();
            }
        }
    }

    /// A document whose diagnostics are out of date, with its version. The one that is being typed in comes first.
    pub fn take_unpublished(&mut self) -> Option<(Uri, i32)> {
        let document = self.documents.iter_mut().rev().find(|document| !document.is_published)?;
        document.is_published = true;
        Some((document.uri.clone(), document.version))
    }

    pub fn document(&self, uri: &Uri) -> Option<&Document> {
        self.documents.iter().find(|document| document.uri == *uri)
    }

    /// The analysis of an open document.
    pub fn snapshot(&self, uri: &Uri) -> Option<Rc<Snapshot>> {
        self.document(uri).map(|document| self.snapshot_of(document))
    }

    fn snapshot_of(&self, document: &Document) -> Rc<Snapshot> {
        Rc::clone(document.snapshot.get_or_init(|| self.analyse(document.subject())))
    }

    fn analyse(&self, subject: Subject<'_>) -> Rc<Snapshot> {
        Rc::new(self.sandbox.analyse(subject, self.files()))
    }

    pub fn files(&self) -> Rc<EditorFiles> {
        let unsaved =
            self.documents.iter().filter_map(|it| Some((it.identity.clone()?, Rc::clone(&it.text))));
        EditorFiles::new(unsaved.collect())
    }

    /// The analysis of each script that holds `word` and could share a program with `origin`: those that are open,
    /// and those of the project. Without a project, those in and below the folder of `origin`.
    pub fn scripts_with(&self, word: &str, origin: &Document) -> impl Iterator<Item = Rc<Snapshot>> {
        let is_related = |language: &Descriptor| std::ptr::eq(language.rules, origin.language.rules);
        let open = self.documents.iter().filter(move |it| is_related(it.language) && it.text.contains(word));
        let own_folder = origin.path.as_deref().and_then(Path::parent).map(Path::to_path_buf);
        let roots =
            if self.client.roots.is_empty() { Vec::from_iter(own_folder) } else { self.client.roots.clone() };
        let closed = files_below(roots).into_iter().filter_map(move |path| {
            let language = self.language_of(&path).filter(|it| is_related(it))?;
            let text = read_if_it_holds(&path, word).filter(|_| self.document_at(&path).is_none())?;
            Some(self.analyse(Subject {
                language,
                text: &text,
                path: Some(&path),
                uri: &uri::from_path(&path)?,
            }))
        });
        open.map(|document| self.snapshot_of(document)).chain(closed)
    }

    fn document_at(&self, path: &Path) -> Option<&Document> {
        let wanted = Some(identity(path));
        self.documents.iter().find(|document| document.identity == wanted)
    }

    /// Where a span of a snapshot lies. An open document keeps the URI that the editor has given it.
    pub fn location(&self, snapshot: &Snapshot, span: Span) -> Option<Location> {
        let uri = if span.file == snapshot.main {
            snapshot.uri.clone()
        } else {
            let path = snapshot.path(span.file)?;
            self.document_at(&path).map(|it| it.uri.clone()).or_else(|| uri::from_path(&tidy(&path)))?
        };
        Some(Location::new(uri, snapshot.range(span)))
    }
}
