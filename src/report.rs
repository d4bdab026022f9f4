//! Draws errors and warnings. Each starts with `FILE:LINE:COLUMN:`, which editors understand.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use pintail_frontend::diagnostic::Severity;
use pintail_frontend::{Diagnostic, Sources, Span};
use pintail_runtime::ErrorKind;

use crate::Failure;

/// How many bytes of a long line are shown before a span, of it, and after it.
const REACH: usize = 80;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Style {
    Plain,
    Coloured,
}

#[derive(Clone, Copy)]
pub enum Colour {
    Red = 91,
    Green = 92,
}

impl Style {
    pub fn paint(self, colour: Colour, text: &str) -> String {
        match self {
            Style::Plain => text.into(),
            Style::Coloured => format!("\x1b[1;{}m{text}\x1b[0m", colour as u8),
        }
    }
}

/// Whole lines, or nothing if the script simply exited.
pub fn draw_failure(failure: &Failure, sources: &Sources, style: Style) -> String {
    let label = style.paint(Colour::Red, "error:");
    match failure {
        Failure::Usage(message) | Failure::Tool(message) => format!("{label} {message}\n"),
        Failure::Compile(diagnostic) => draw_diagnostic(diagnostic, sources, style),
        Failure::Run(error) if matches!(error.kind, ErrorKind::Exit(_)) => String::new(),
        // An executable has no source to show, and every engine says the same.
        Failure::Run(error) if style == Style::Coloured => format!("{error:#}\n"),
        Failure::Run(error) => format!("{error}\n"),
    }
}

pub fn draw_diagnostic(diagnostic: &Diagnostic, sources: &Sources, style: Style) -> String {
    let (level, label) = match diagnostic.severity {
        Severity::Error => (Level::ERROR, "error"),
        Severity::Warning => (Level::WARNING, "warning"),
    };
    let hints = diagnostic.hints.iter().map(|hint| Level::HELP.message(hint));
    let main = group(level, label, diagnostic.span, &diagnostic.message, sources).elements(hints);
    let notes =
        diagnostic.notes.iter().map(|(span, note)| group(Level::NOTE, "note", Some(*span), note, sources));
    let renderer = if style == Style::Coloured { Renderer::styled() } else { Renderer::plain() };
    // Excerpts are short already, and the text must not depend on the terminal.
    let renderer = renderer.term_width(16 * REACH);
    [main].into_iter().chain(notes).map(|group| renderer.render(&[group]) + "\n").collect()
}

fn group<'a>(
    level: Level<'a>,
    label: &str,
    span: Option<Span>,
    message: &'a str,
    sources: &Sources,
) -> Group<'a> {
    let Some(span) = span else { return Group::with_title(level.primary_title(message)) };
    let at = sources.position(span);
    let (line, marked) = excerpt(&sources[span.file].text, span);
    let snippet = Snippet::source(line).line_start(at.line as usize);
    level
        .with_name(format!("{}:{}:{}: {label}", at.file, at.line, at.column))
        .primary_title(message)
        .element(snippet.annotation(AnnotationKind::Primary.span(marked)))
}

/// The part of its first line around `span`, as valid text, and where the span lies in that.
fn excerpt(text: &[u8], span: Span) -> (String, Range<usize>) {
    let start = (span.start as usize).min(text.len());
    let line_start = text[..start].iter().rposition(|byte| *byte == b'\n').map_or(0, |at| at + 1);
    let line_end = text[start..].iter().position(|byte| *byte == b'\n').map_or(text.len(), |at| start + at);
    let continues_character = |at: &usize| text.get(*at).is_some_and(|byte| byte & 0xC0 == 0x80);
    let boundary = |at: usize| (at..at + 4).find(|at| !continues_character(at)).unwrap_or(at);
    let end = boundary((span.end as usize).clamp(start, line_end.min(start + REACH)));
    let first = if start - line_start > REACH { boundary(start - REACH) } else { line_start };
    let last = boundary(line_end.min(end + REACH));

    let mut line = String::from(if first > line_start { "..." } else { "" });
    let [from, to, _] = [first..start, start..end, end..last].map(|part| {
        line += &String::from_utf8_lossy(&text[part]);
        line.len()
    });
    line += if last < line_end { "...\n" } else { "\n" };
    (line, from..to)
}

#[cfg(test)]
mod tests {
    use insta::assert_snapshot;

    use super::*;

    fn draw(text: &[u8], make: impl FnOnce(&dyn Fn(usize, usize) -> Span) -> Diagnostic) -> String {
        let mut sources = Sources::default();
        let file = sources.add("main.dl", text.into());
        draw_diagnostic(&make(&|start, end| Span::new(file, start, end)), &sources, Style::Plain)
    }

    #[test]
    fn error_with_hint_and_note() {
        assert_snapshot!(draw(b"(defmacro m ()\n  (pritn 1))\n(m)\n", |span| {
            Diagnostic::error(span(18, 23), "`pritn` is not defined")
                .hint("did you mean `print`?")
                .note(span(28, 31), "in this call of the macro `m`")
        }));
    }

    #[test]
    fn warning_after_tabs_and_wide_characters() {
        assert_snapshot!(draw("\t(f \"é鴨\" x)".as_bytes(), |span| Diagnostic::warning(
            span(12, 13),
            "odd"
        )));
    }

    #[test]
    fn span_of_several_lines() {
        assert_snapshot!(draw(b"(a\n (b c\n  d)", |span| Diagnostic::error(span(4, 13), "too long")));
    }

    #[test]
    fn end_of_file() {
        assert_snapshot!(draw(b"(a\n", |span| Diagnostic::error(span(3, 3), "the file ends here")));
    }

    #[test]
    fn huge_line() {
        let text = ["é ".repeat(100_000), "wrong".into(), " é".repeat(100_000)].concat();
        assert_snapshot!(draw(text.as_bytes(), |span| Diagnostic::error(span(300_000, 300_005), "no")));
    }

    #[test]
    fn legacy_code_page_and_control_characters() {
        assert_snapshot!(draw(b"\"caf\xE9\x1b[2J\" \xFFx", |span| Diagnostic::error(span(11, 13), "no")));
    }

    #[test]
    fn no_position() {
        assert_snapshot!(draw(b"", |_| Diagnostic::error(None, "nothing to compile")));
    }

    #[test]
    fn any_span_can_be_drawn() {
        let text = b"\xE9\t\xE9\xB4\xA8\r\n\n\x80\x80\0\xCC\x81a\xE2\x80\x8D";
        for (start, end) in
            (0..=text.len()).flat_map(|start| (0..text.len() + 2).map(move |end| (start, end)))
        {
            let drawn = draw(text, |span| Diagnostic::error(span(start, end), "no"));
            assert!(drawn.starts_with("main.dl:") && drawn.contains('^'), "{start}..{end}: {drawn}");
        }
    }
}
