//! From bytes to forms, replacing each `include` with the forms of its file.
//!
//! A file that starts with a [directive](super::directives) is a module, and is read more strictly.

use std::rc::Rc;

use super::directives::{Directives, TakenWords};
use super::library;
use super::module_literals::{self, RawString};
use super::syntax::{Atom, Form, MAX_DEPTH, Name, Names, Node, QuickSet, too_deep};
use crate::includes::Includes;
use crate::language::analysis::{Recovery, paragraph_start};
use crate::lookalikes::{self, Lookalike};
use crate::{Diagnostic, FileId, Sources, Span, paths};

/// A host's reader actions: macros that replace a list as soon as it has been read. The reader lies
/// below the expander, which runs them, and so knows it only by this trait.
pub trait ReaderActions {
    /// The form that replaces the list of `items`, or nothing if its head names no action.
    fn apply(
        &mut self,
        items: &[Form],
        span: Span,
        sources: &Sources,
        names: &mut Names,
    ) -> Option<Result<Form, Diagnostic>>;
}

/// A literal that is legal, but is not read as its author is likely to expect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Misreading {
    /// A backslash before a letter, a digit or a line break, which stands for itself.
    Escape(char),
    WrappedInteger {
        value: i64,
        /// It is positive and below 2^64, so no bit is lost and only the sign changes.
        fits_in_bits: bool,
    },
}

/// A recursive-descent parser for one file and those that it includes.
pub struct Reader<'a> {
    sources: &'a mut Sources,
    names: &'a mut Names,
    includes: Includes,
    /// Tokens that hold a look-alike character, each with its description.
    pub lookalikes: Vec<(Span, Lookalike)>,
    pub misreadings: Vec<(Span, Misreading)>,
    pub actions: Option<&'a mut dyn ReaderActions>,
    /// An earlier entry of this session has included the standard library.
    pub starts_with_shorthand: bool,
    /// An earlier entry has made this session a module.
    pub starts_as_module: bool,
    /// The parentheses of the file that is being read will be inferred, so a directive can do without them.
    pub is_inferred: bool,
    pub taken: TakenWords,
    pub directives: Directives,
    pub recovery: Recovery,
}

/// A position in one file, and the rules by which that file is read.
#[derive(Clone)]
struct Cursor {
    file: FileId,
    text: Rc<[u8]>,
    offset: usize,
    /// `'x` and its like are read, as they are once the file has included the standard library.
    shorthand: bool,
    is_module: bool,
    /// The start of an outermost form that has turned out never to be closed, while that is read a second time.
    unclosed: Option<usize>,
    /// Some list has been closed by guessing.
    has_guessed: bool,
    /// The end of the latest `)` that closed nothing.
    after_stray: usize,
}

impl Cursor {
    fn new(file: FileId, text: Rc<[u8]>) -> Cursor {
        Cursor {
            file,
            text,
            offset: 0,
            shorthand: false,
            is_module: false,
            unclosed: None,
            has_guessed: false,
            after_stray: 0,
        }
    }

    /// Skips blanks and comments, and gives the byte after them.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.get(self.offset)? {
                0..=b' ' => self.offset += 1,
                b';' => self.skip_until(|byte| matches!(byte, b'\n' | b'\r')),
                byte => return Some(byte),
            }
        }
    }

    fn skip_until(&mut self, stop: impl Fn(u8) -> bool) {
        self.offset += self.text[self.offset..].iter().take_while(|byte| !stop(**byte)).count();
    }

    /// Whether only blanks lie between the start of the line and the cursor.
    fn starts_line(&self) -> bool {
        let before = self.text[..self.offset].iter().rev();
        before.take_while(|byte| !matches!(byte, b'\n' | b'\r')).all(|byte| *byte <= b' ')
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(self.file, start, self.offset)
    }
}

impl<'a> Reader<'a> {
    pub fn new(sources: &'a mut Sources, names: &'a mut Names) -> Reader<'a> {
        Reader {
            sources,
            names,
            includes: Includes::default(),
            lookalikes: Vec::new(),
            misreadings: Vec::new(),
            actions: None,
            starts_with_shorthand: false,
            starts_as_module: false,
            is_inferred: false,
            taken: TakenWords::default(),
            directives: Directives::default(),
            recovery: Recovery::default(),
        }
    }

    pub fn all_forms(&mut self, file: FileId) -> Result<Vec<Form>, Diagnostic> {
        self.file(file, 0)
    }

    /// Reads the first form of a file, if it has one, and ignores the text after it.
    pub fn first_form(&mut self, file: FileId) -> Result<Option<Form>, Diagnostic> {
        let mut cursor = self.cursor(file);
        cursor.peek().map(|_| self.form(&mut cursor, 0)).transpose()
    }

    /// Reads one definition of the standard library.
    pub fn library_form(definition: &library::Definition, names: &mut Names) -> Result<Form, Diagnostic> {
        let text = definition.source().as_bytes().into();
        let mut cursor = Cursor { shorthand: true, ..Cursor::new(FileId::LIBRARY, text) };
        Reader::new(&mut Sources::default(), names).form(&mut cursor, 0)
    }

    fn cursor(&self, file: FileId) -> Cursor {
        let shorthand = self.starts_with_shorthand && self.includes.is_in_main_file();
        let is_module = self.starts_as_module && self.includes.is_in_main_file();
        Cursor { shorthand, is_module, ..Cursor::new(file, Rc::clone(&self.sources[file].text)) }
    }

    fn file(&mut self, file: FileId, depth: usize) -> Result<Vec<Form>, Diagnostic> {
        let mut cursor = self.cursor(file);
        let mut forms = Vec::new();
        while cursor.peek().is_some() {
            let is_directive = self.is_at_directive(&cursor, forms.is_empty());
            cursor.is_module |= is_directive && forms.is_empty();
            let (start, mark) = (cursor.offset, self.recovery.mark());
            let read =
                if is_directive { self.directive(&mut cursor, depth) } else { self.form(&mut cursor, depth) };
            match read {
                Ok(form) => forms.push(form),
                Err(error) if !self.recovery.is_enabled() => return Err(error),
                Err(error) if cursor.text[start] == b')' => self.stray_parenthesis(error, &mut cursor)?,
                Err(error) if !error.unfinished => {
                    forms.push(self.leave_out(error, &cursor, start)?);
                    if is_directive {
                        self.recovery.doubt_all();
                    }
                }
                Err(error) if error.span.is_some_and(|span| cursor.text[span.range()].ends_with(b"(")) => {
                    self.recovery.retract_since(mark);
                    (cursor.offset, cursor.unclosed, cursor.has_guessed) = (start, Some(start), true);
                    continue;
                }
                Err(error) => self.open_string(error, &mut cursor)?,
            }
            cursor.unclosed = None;
        }
        if cursor.is_module {
            self.directives.module_files.insert(file);
        }
        Ok(forms)
    }

    /// Reports the error of the form from `start` to the cursor, and gives an empty list to stand in its place.
    fn leave_out(&self, error: Diagnostic, cursor: &Cursor, start: usize) -> Result<Form, Diagnostic> {
        self.recovery.report(error)?;
        self.recovery.damage(cursor.span_from(start));
        Ok(Form::list([], cursor.span_from(start)))
    }

    /// Reports a `)` that closes nothing. Unless it is alone at the start of its line, the true mistake may be
    /// anywhere in the form that it was meant to end.
    fn stray_parenthesis(&self, error: Diagnostic, cursor: &mut Cursor) -> Result<(), Diagnostic> {
        // The list that was closed by guessing may have been meant to end here.
        self.recovery.report(if cursor.has_guessed { Diagnostic::consequence() } else { error })?;
        // What an earlier `)` has marked need not be marked again.
        let start = cursor.after_stray + paragraph_start(&cursor.text[cursor.after_stray..cursor.offset]);
        cursor.after_stray = cursor.offset;
        self.distrust(cursor, cursor.span_from(start));
        Ok(())
    }

    /// Marks text whose lists are not as they were meant. Any word in it may be a definition that has been lost.
    fn distrust(&self, cursor: &Cursor, span: Span) {
        self.recovery.damage(span);
        cursor.text[span.range()].split(|byte| ends_token(*byte)).for_each(|word| self.recovery.doubt(word));
    }

    /// Reports a string that is never closed, which ends the file.
    fn open_string(&self, error: Diagnostic, cursor: &mut Cursor) -> Result<(), Diagnostic> {
        let lost = self.recovery.report_open_string(error, &cursor.text)?;
        self.distrust(cursor, lost);
        cursor.offset = cursor.text.len();
        Ok(())
    }

    /// Whether the next outermost form of a file is an `import`, or an `export` that may stand there.
    fn is_at_directive(&self, cursor: &Cursor, is_first: bool) -> bool {
        let mut ahead = cursor.clone();
        let is_bare = cursor.text[cursor.offset] != b'(';
        if !is_bare {
            ahead.offset += 1;
            ahead.peek();
        }
        let start = ahead.offset;
        ahead.skip_until(ends_token);
        let is_word = match &cursor.text[start..ahead.offset] {
            b"import" => !self.taken.import && (!is_bare || ahead.peek() == Some(b'"')),
            b"export" => !self.taken.export && (cursor.is_module || is_first),
            _ => false,
        };
        is_word && (!is_bare || (self.is_inferred && cursor.starts_line()))
    }

    /// Reads a directive. One without parentheses takes the rest of its line. The list is marked, so that
    /// inference leaves it as it is.
    fn directive(&mut self, cursor: &mut Cursor, depth: usize) -> Result<Form, Diagnostic> {
        let (start, taken) = (cursor.offset, self.taken);
        let mut form = self.form(cursor, depth)?;
        if form.items().is_none() {
            let mut items = vec![form];
            let mut end = cursor.offset;
            while cursor.peek().is_some() && !cursor.starts_line() {
                items.push(self.form(cursor, depth + 1)?);
                end = cursor.offset;
            }
            form = Form::list(items, Span::new(cursor.file, start, end));
        }
        self.taken = taken;
        self.directives.add(&form)?;
        let import = self.directives.imports.last().filter(|import| import.span == form.span);
        cursor.shorthand |= import.is_some_and(|import| *import.path == *library::PATH.as_bytes());
        Ok(Form { marked: true, ..form })
    }

    /// Reads one form. The cursor must be at its first byte.
    fn form(&mut self, cursor: &mut Cursor, depth: usize) -> Result<Form, Diagnostic> {
        let start = cursor.offset;
        match cursor.text[start..] {
            [b'(', ..] => self.list(cursor, false, depth),
            [b'#', b'(', ..] => self.list(cursor, true, depth),
            [b')', ..] => {
                cursor.offset += 1;
                Err(Diagnostic::error(cursor.span_from(start), "this `)` closes no list"))
            }
            [b'"', ..] => self.string(cursor).inspect(|form| self.note_atom(form, cursor)),
            [b'#', ..]
                if cursor.is_module
                    && let Some(raw) = RawString::opened_by(&cursor.text[start..]) =>
            {
                raw_string(cursor, raw)
            }
            [b',', b'@', ..] => self.prefixed(cursor, Name::UNQUOTE_SPLICING, 2, depth),
            [b',', ..] => self.prefixed(cursor, Name::UNQUOTE, 1, depth),
            [b'`', ..] => self.prefixed(cursor, Name::QUASIQUOTE, 1, depth),
            [b'\'', ..] => self.prefixed(cursor, Name::QUOTE, 1, depth),
            _ => self.token(cursor),
        }
    }

    fn note_atom(&mut self, form: &Form, cursor: &Cursor) {
        if let Node::Atom(atom) = &form.node {
            self.taken.see(atom, cursor.is_module);
        }
    }

    /// A prefix of `width` bytes that touches a form stands for `#(HEAD FORM)`. Otherwise it starts a token.
    fn prefixed(
        &mut self,
        cursor: &mut Cursor,
        head: Name,
        width: usize,
        depth: usize,
    ) -> Result<Form, Diagnostic> {
        let start = cursor.offset;
        let touches_form = !matches!(cursor.text.get(start + width), None | Some(0..=b' ' | b')' | b';'));
        if !cursor.shorthand || !touches_form {
            return self.token(cursor);
        }
        cursor.offset += width;
        let head = Form::atom(Atom::Name(head), cursor.span_from(start));
        if depth >= MAX_DEPTH {
            return Err(too_deep(head.span));
        }
        let form = self.form(cursor, depth + 1)?;
        Ok(Form { marked: true, ..Form::list([head, form], cursor.span_from(start)) })
    }

    fn list(&mut self, cursor: &mut Cursor, marked: bool, depth: usize) -> Result<Form, Diagnostic> {
        let start = cursor.offset;
        cursor.offset += 1 + usize::from(marked);
        let opening = cursor.span_from(start);
        if depth >= MAX_DEPTH {
            return Err(too_deep(opening));
        }
        let mut items = Vec::new();
        loop {
            let (next, item_start) = (cursor.peek(), cursor.offset);
            let never_closed = || Diagnostic::error(opening, "this list is never closed").unfinished();
            match (next, cursor.unclosed) {
                (Some(b')'), _) => break,
                // The best guess is that the form should have ended before the next line that is not indented.
                (_, Some(outermost)) if next.is_none() || cursor.text[item_start - 1] == b'\n' => {
                    self.recovery.report(never_closed())?;
                    if !self.recovery.is_damaged(opening) {
                        self.distrust(cursor, cursor.span_from(outermost));
                    }
                    return Ok(Form { marked, ..Form::list(items, cursor.span_from(start)) });
                }
                (None, _) => return Err(never_closed()),
                (Some(_), _) => items.push(match self.form(cursor, depth + 1) {
                    Err(error) if !error.unfinished => self.leave_out(error, cursor, item_start)?,
                    item => item?,
                }),
            }
        }
        cursor.offset += 1;
        let span = cursor.span_from(start);
        let replaced =
            self.actions.as_mut().and_then(|actions| actions.apply(&items, span, self.sources, self.names));
        let form = replaced.unwrap_or_else(|| Ok(Form::list(items, span)))?;
        match form.items() {
            Some(items) if library::is_include(items) => {
                cursor.shorthand = true;
                Ok(Form { marked: true, ..form })
            }
            Some(items) if items.first().and_then(Form::name) == Some(Name::INCLUDE) => {
                self.include(items, span, marked, depth).inspect_err(|_| self.recovery.doubt_all())
            }
            _ => Ok(Form { marked, ..form }),
        }
    }

    fn string(&mut self, cursor: &mut Cursor) -> Result<Form, Diagnostic> {
        let start = cursor.offset;
        let mut content = Vec::new();
        let mut escapes_noted = QuickSet::default();
        let mut bytes = cursor.text.iter().copied().enumerate().skip(start + 1);
        while let Some((offset, byte)) = bytes.next() {
            match byte {
                b'"' => {
                    cursor.offset = offset + 1;
                    return Ok(Form::atom(Atom::Text(content.into()), cursor.span_from(start)));
                }
                b'\\' if cursor.is_module && offset + 1 < cursor.text.len() => {
                    let length = module_literals::escape(&cursor.text[offset + 1..], &mut content).or_else(
                        |message| {
                            let error = bad_escape(Span::new(cursor.file, offset, offset + 1), message);
                            self.recovery.report(error).map(|()| 1)
                        },
                    )?;
                    bytes.nth(length - 1);
                }
                b'\\' => match bytes.next() {
                    Some((_, b'n')) => content.push(b'\n'),
                    Some((_, escaped)) => {
                        content.push(escaped);
                        // Once for each string is enough.
                        if let Some(character) = misleading_escape(&cursor.text[offset + 1..])
                            && escapes_noted.insert(character)
                        {
                            let span = Span::new(cursor.file, offset, offset + 1 + character.len_utf8());
                            self.misreadings.push((span, Misreading::Escape(character)));
                        }
                    }
                    None => break,
                },
                _ => content.push(byte),
            }
        }
        Err(lookalikes::unclosed_string(Span::new(cursor.file, start, start + 1), &content))
    }

    fn token(&mut self, cursor: &mut Cursor) -> Result<Form, Diagnostic> {
        let start = cursor.offset;
        cursor.skip_until(ends_token);
        let (token, span) = (&cursor.text[start..cursor.offset], cursor.span_from(start));
        self.lookalikes.extend(lookalikes::find(token).map(|lookalike| (span, lookalike)));
        if let Some(misreading) = wrapped_integer(token) {
            if cursor.is_module && !token.iter().any(|byte| byte.eq_ignore_ascii_case(&b'x')) {
                return Err(Diagnostic::error(span, "this integer does not fit in 64 bits").hint(format!(
                    "integers go from {} to {}; beyond that, write a float, as in 1e20",
                    i64::MIN,
                    i64::MAX
                )));
            }
            self.misreadings.push((span, misreading));
        }
        let (atom, marked) = match token {
            b"#" => return Err(Diagnostic::error(span, "`#` must be followed by a name or a list")),
            [b'#', name @ ..] => (Atom::Name(self.names.intern(name)), true),
            _ if cursor.is_module
                && let Some(float) = module_literals::float_with_plus(token) =>
            {
                (float, false)
            }
            _ => (literal(token).unwrap_or_else(|| Atom::Name(self.names.intern(token))), false),
        };
        self.taken.see(&atom, cursor.is_module);
        Ok(Form { marked, ..Form::atom(atom, span) })
    }

    /// Replaces `(include "PATH")` with `(__noscope FORM...)`. The new list is marked, and so is not
    /// inferred, unless the file is a `.hna` file.
    fn include(
        &mut self,
        items: &[Form],
        span: Span,
        marked: bool,
        depth: usize,
    ) -> Result<Form, Diagnostic> {
        let [head, Form { node: Node::Atom(Atom::Text(written)), .. }] = items else {
            return Err(Diagnostic::error(span, "`include` expects one string: (include \"PATH\")"));
        };
        let path = self.locate(written, span.file);
        let file = self.includes.enter(self.sources, &path, span)?;
        let inferred = has_inferred_extension(&path);
        let includer_is_inferred = self.is_inferred;
        self.is_inferred &= inferred;
        let mark = self.recovery.mark();
        let forms = self.file(file, depth + 1);
        self.recovery.amend_since(mark, |error| Includes::explain(error, span));
        self.is_inferred = includer_is_inferred;
        let mut forms = self.includes.leave(forms, span)?;
        forms.insert(0, Form::atom(Atom::Name(Name::RESERVED_NOSCOPE), head.span));
        Ok(Form { marked: marked || !inferred, ..Form::list(forms, span) })
    }

    /// Beside the including file if there is such a file, and otherwise from the working directory.
    fn locate(&self, written: &[u8], includer: FileId) -> Vec<u8> {
        let beside = self.sources.beside(includer, written);
        let is_there =
            !self.sources.sandboxed && (paths::exists(&beside) || self.sources.identify(&beside).is_some());
        if is_there { beside } else { written.into() }
    }
}

pub fn has_inferred_extension(path: &[u8]) -> bool {
    path.last_chunk::<4>().is_some_and(|end| end.eq_ignore_ascii_case(b".hna"))
}

fn raw_string(cursor: &mut Cursor, raw: RawString) -> Result<Form, Diagnostic> {
    let start = cursor.offset;
    cursor.offset += raw.opening_length();
    let rest = &cursor.text[cursor.offset..];
    let Some(length) = raw.end_in(rest) else {
        return Err(
            Diagnostic::error(cursor.span_from(start), "this raw string is never closed").unfinished()
        );
    };
    let content = rest[..length].into();
    cursor.offset += length + raw.closing_length();
    Ok(Form::atom(Atom::Text(content), cursor.span_from(start)))
}

fn bad_escape(span: Span, message: String) -> Diagnostic {
    Diagnostic::error(span, message).hint(
        r#"the escapes are \n, \t, \r, \0, \e, \xHH, \u{H...}, \\ and \"; in #r"..." a backslash is itself"#,
    )
}

pub fn ends_token(byte: u8) -> bool {
    matches!(byte, 0..=b' ' | b'"' | b'(' | b')' | b';')
}

/// The character after a backslash, if other languages give that pair a meaning or keep its backslash, as in
/// `\t` or `C:\Users`. Before punctuation, a backslash does just what one expects.
fn misleading_escape(after_backslash: &[u8]) -> Option<char> {
    let longest_character = &after_backslash[..after_backslash.len().min(4)];
    let character = longest_character.utf8_chunks().next()?.valid().chars().next()?;
    (character.is_alphanumeric() || character == '\n').then_some(character)
}

/// Notices an integer literal that is out of range. Up to 16 hexadecimal digits are the usual way to write a
/// pattern of bits, so those may set the sign bit.
fn wrapped_integer(token: &[u8]) -> Option<Misreading> {
    const SHORTEST: usize = "0x8000000000000000".len();
    if token.len() < SHORTEST {
        return None;
    }
    let Atom::Int(value) = literal(token)? else { return None };
    let text = str::from_utf8(token).ok()?;
    let (is_negative, digits) = text.strip_prefix('-').map_or((false, text), |digits| (true, digits));
    let hexadecimal = digits.strip_prefix("0x").or(digits.strip_prefix("0X"));
    let magnitude = hexadecimal.map_or_else(|| digits.parse(), |digits| u64::from_str_radix(digits, 16));
    let largest = match (is_negative, hexadecimal) {
        (true, _) => i64::MIN.unsigned_abs(),
        (false, Some(_)) => u64::MAX,
        (false, None) => i64::MAX.unsigned_abs(),
    };
    match magnitude {
        Ok(magnitude) if magnitude <= largest => None,
        _ => Some(Misreading::WrappedInteger { value, fits_in_bits: magnitude.is_ok() && !is_negative }),
    }
}

/// The boolean or number that a token spells, if it spells one.
pub fn literal(token: &[u8]) -> Option<Atom> {
    let (sign, magnitude) = match token {
        b"true" => return Some(Atom::Bool(true)),
        b"false" => return Some(Atom::Bool(false)),
        [b'-', rest @ ..] => (-1_i64, rest),
        _ => (1, token),
    };
    let whole = match magnitude {
        [b'0', b'x' | b'X', digits @ ..] => integer(digits, 16),
        [b'0'..=b'9' | b'.', ..] => integer(magnitude, 10),
        _ => return None,
    };
    match whole {
        Some(number) => Some(Atom::Int(number.wrapping_mul(sign))),
        // After a digit or a point, Rust's floats differ from ours only in allowing `e+`.
        None if token.contains(&b'+') => None,
        None => str::from_utf8(token).ok()?.parse().ok().map(Atom::Float),
    }
}

fn integer(digits: &[u8], radix: u32) -> Option<i64> {
    let add_digit = |number: i64, byte: &u8| {
        Some(number.wrapping_mul(radix.into()).wrapping_add(char::from(*byte).to_digit(radix)?.into()))
    };
    digits.iter().try_fold(0, add_digit).filter(|_| !digits.is_empty())
}
