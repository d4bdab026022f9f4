//! duck-lisp's front end is layered: no file imports one that imports it back, however indirectly, and the
//! same holds of its folders. Where running code must call upwards, it goes through a trait.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::support::{ROOT, files_below};

/// A path from the root of the crate, such as `duck::expand::scope`.
type Module = Vec<String>;
type Graph = BTreeMap<Module, BTreeSet<Module>>;

#[test]
fn no_files_import_each_other_in_a_circle() {
    let graph = import_graph(&sources());
    assert!(graph.values().map(BTreeSet::len).sum::<usize>() > graph.len(), "the imports were not found");
    assert_eq!(find_cycle(&graph), None);
}

#[test]
fn no_folders_import_each_other_in_a_circle() {
    let stage = |module: &Module| -> Module { module.iter().take(2).cloned().collect() };
    let mut stages = Graph::new();
    for (module, imports) in import_graph(&sources()) {
        let others = imports.iter().map(stage).filter(|import| *import != stage(&module));
        stages.entry(stage(&module)).or_default().extend(others);
    }
    assert_eq!(find_cycle(&stages), None);
}

#[test]
fn a_circle_is_found_however_its_imports_are_written() {
    let cycle_with = |last: &str| {
        let files = [
            ("duck", "mod a; mod b; pub use a::Thing;"),
            ("duck::a", "use crate::{Span, duck::b::{self, inner::Other}};"),
            ("duck::b", "pub mod inner;"),
            ("duck::b::inner", last),
        ];
        let files = files.map(|(path, text)| (path.split("::").map(String::from).collect(), text.into()));
        find_cycle(&import_graph(&files.into()))
    };
    assert_eq!(cycle_with("// use crate::duck::a;\npub(in crate::duck) struct Other;"), None);
    assert_eq!(cycle_with("fn f() { crate::duck::a::g() }").unwrap(), "duck::a > duck::b::inner > duck::a");
    assert_eq!(cycle_with("use super::super::*;").unwrap(), "duck > duck::a > duck::b::inner > duck");
}

/// The text of each module, tests aside.
fn sources() -> BTreeMap<Module, String> {
    let root = Path::new(ROOT).join("frontend/src");
    let mut sources = BTreeMap::new();
    for file in files_below(&root.join("duck")) {
        if file.extension().is_some_and(|extension| extension == "rs") && !file.ends_with("tests.rs") {
            let path = file.strip_prefix(&root).unwrap().with_extension("");
            let segments = path.iter().map(|segment| segment.display().to_string());
            sources.insert(
                segments.filter(|segment| segment != "mod").collect(),
                fs::read_to_string(&file).unwrap(),
            );
        }
    }
    sources
}

/// For each module, the others that its paths lead into, in a `use` or anywhere else.
fn import_graph(sources: &BTreeMap<Module, String>) -> Graph {
    let mut graph = Graph::new();
    for (module, text) in sources {
        let imports = paths_in(text).into_iter().filter_map(|path| {
            let mut target = absolute(module, &path);
            // The path may go on to an item of the module.
            while !sources.contains_key(&target) {
                target.pop()?;
            }
            Some(target)
        });
        graph.insert(module.clone(), imports.filter(|target| target != module).collect());
    }
    graph
}

/// Resolves a path that is written in `module`. One into another crate comes out as an item of `module`.
fn absolute(module: &Module, path: &[&str]) -> Module {
    let mut target = module.clone();
    for &segment in path {
        match segment {
            "crate" => target.clear(),
            "super" => _ = target.pop(),
            "self" => {}
            name => target.push(name.into()),
        }
    }
    target
}

/// Every path of more than one segment, with groups such as `a::{b, c}` spelled out.
fn paths_in(text: &str) -> Vec<Vec<&str>> {
    let tokens: Vec<&str> = text.lines().flat_map(tokens_of).collect();
    let mut paths = Vec::new();
    let mut rest = &tokens[..];
    while !rest.is_empty() {
        rest = match rest {
            // This only says who may see an item.
            ["pub", "(", "in", after @ ..] => read_paths(after, Vec::new(), &mut Vec::new()),
            [first, ":", ":", ..] if first.starts_with(is_word) => read_paths(rest, Vec::new(), &mut paths),
            _ => &rest[1..],
        };
    }
    paths
}

/// Reads one path or group, adds what it stands for to `paths`, and gives the tokens after it.
fn read_paths<'a, 't>(
    tokens: &'a [&'t str],
    mut prefix: Vec<&'t str>,
    paths: &mut Vec<Vec<&'t str>>,
) -> &'a [&'t str] {
    match tokens {
        ["{", after @ ..] => {
            let mut rest = after;
            loop {
                rest = match rest {
                    ["}", after @ ..] => return after,
                    [",", after @ ..] | ["as", _, after @ ..] => after,
                    _ => read_paths(rest, prefix.clone(), paths),
                };
            }
        }
        [segment, ":", ":", after @ ..] => {
            prefix.push(segment);
            read_paths(after, prefix, paths)
        }
        [last, after @ ..] => {
            prefix.push(last);
            paths.push(prefix);
            after
        }
        [] => panic!("a path is cut short"),
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The words and single signs of a line, up to any comment.
fn tokens_of(line: &str) -> Vec<&str> {
    let mut rest = line.split("//").next().unwrap().trim_start();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let word_length = rest.find(|character| !is_word(character)).unwrap_or(rest.len());
        let (token, after) = rest.split_at(word_length.max(first.len_utf8()));
        tokens.push(token);
        rest = after.trim_start();
    }
    tokens
}

/// Some cycle, found by depth-first search.
fn find_cycle(graph: &Graph) -> Option<String> {
    fn visit<'g>(
        graph: &'g Graph,
        module: &'g Module,
        trail: &mut Vec<&'g Module>,
        finished: &mut BTreeSet<&'g Module>,
    ) -> Option<String> {
        if let Some(start) = trail.iter().position(|earlier| *earlier == module) {
            let names: Vec<String> = trail[start..].iter().chain([&module]).map(|it| it.join("::")).collect();
            return Some(names.join(" > "));
        }
        if finished.contains(module) {
            return None;
        }
        trail.push(module);
        let cycle = graph[module].iter().find_map(|import| visit(graph, import, trail, finished));
        trail.pop();
        finished.insert(module);
        cycle
    }
    let mut finished = BTreeSet::new();
    graph.keys().find_map(|module| visit(graph, module, &mut Vec::new(), &mut finished))
}
