//! The reference in the manual, made from the library's doc lines.

use super::index::{DEFINITIONS, SOURCE};

/// In Markdown: a section for each `;;;;` heading, with a table of its definitions.
pub fn reference() -> String {
    let (mut page, mut previous) = (String::new(), 0);
    for definition in DEFINITIONS.iter().filter(|definition| definition.is_public()) {
        let between = &SOURCE[previous..definition.offset];
        previous = definition.offset;
        let mut heading = between.lines().filter_map(|line| line.strip_prefix(";;;; "));
        if let Some(title) = heading.next() {
            let introduction: String = heading.flat_map(|line| [line, "\n"]).collect();
            let gap = if introduction.is_empty() { "" } else { "\n" };
            page += &format!("\n## {title}\n\n{introduction}{gap}| Form | Meaning |\n|---|---|\n");
        }
        let mark = if definition.is_syntax() { " †" } else { "" };
        page += &format!("| `{}`{mark} | {} |\n", definition.usage, definition.doc());
    }
    page
}
