//! The reference in the manual, made from the library's doc lines.

use super::{DEFINITIONS, SOURCE, Sort};

/// In Markdown: a section for each `;;;;` heading, with a table of its definitions.
pub fn reference() -> String {
    let (mut page, mut end) = (String::new(), 0);
    for definition in DEFINITIONS.iter().filter(|definition| definition.is_public()) {
        let between = &SOURCE[std::mem::replace(&mut end, definition.offset)..definition.offset];
        let mut heading = between.lines().filter_map(|line| line.strip_prefix(";;;; "));
        if let Some(title) = heading.next() {
            let introduction: String = heading.flat_map(|line| [line, "\n"]).collect();
            let gap = if introduction.is_empty() { "" } else { "\n" };
            page += &format!("\n## {title}\n\n{introduction}{gap}| Form | Meaning |\n|---|---|\n");
        }
        let mark = if matches!(definition.sort, Sort::Macro | Sort::Primitive) { " †" } else { "" };
        page += &format!("| `{}`{mark} | {} |\n", definition.usage, definition.doc());
    }
    page
}
