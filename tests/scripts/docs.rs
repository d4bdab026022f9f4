//! The examples in the docs. A fenced block tagged with a language is a whole program, saved as
//! `example.EXT`; if the next fenced block is tagged `output`, that is its exact output.

use std::fs;
use std::path::Path;

use pintail::internals::descriptors;

use crate::case::{Case, Expected};
use crate::support::{ROOT, files_below};

struct Block<'a> {
    line: usize,
    tag: &'a str,
    text: String,
}

pub fn examples() -> Vec<Case> {
    let root = Path::new(ROOT);
    let pages = [root.join("README.md")].into_iter().chain(files_below(&root.join("docs")));
    let pages = pages.filter(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages
        .flat_map(|page| examples_in(page.strip_prefix(root).unwrap(), &fs::read_to_string(&page).unwrap()))
        .collect()
}

fn examples_in(page: &Path, markdown: &str) -> Vec<Case> {
    let mut blocks = fenced_blocks(markdown).into_iter().peekable();
    let mut cases = Vec::new();
    while let Some(block) = blocks.next() {
        let Some((_, language)) = descriptors().find(|(_, it)| it.name == block.tag) else { continue };
        let expected = match blocks.next_if(|next| next.tag == "output") {
            Some(output) => Expected::Transcript(output.text),
            None => Expected::Success { stdout: None, stderr: None },
        };
        let name = format!("{}:{}", page.display(), block.line);
        cases.push(Case::from_text(name, format!("example.{}", language.extension), block.text, expected));
    }
    cases
}

fn fenced_blocks(markdown: &str) -> Vec<Block<'_>> {
    let mut lines = markdown.lines().zip(1..);
    let mut blocks = Vec::new();
    while let Some((opening, line)) = lines.find(|(text, _)| text.trim_start().starts_with("```")) {
        let (indent, rest) = opening.split_at(opening.len() - opening.trim_start().len());
        let (fence, tag) = rest.split_at(rest.len() - rest.trim_start_matches('`').len());
        let content = lines.by_ref().map(|(text, _)| text).take_while(|text| text.trim() != fence);
        let text = content.map(|text| format!("{}\n", text.strip_prefix(indent).unwrap_or(text))).collect();
        blocks.push(Block { line, tag: tag.trim(), text });
    }
    blocks
}
