//! The tools in `examples/` that match patterns and query JSON, against `grep` and `jq`.

use crate::support::{Folder, ROOT, require_tool};

/// A folder with these files, and with an example built as `./tool`.
fn with_tool(example: &str, files: &[(&str, &str)]) -> Folder {
    let folder = Folder::with(files);
    folder.pintail(&["build", &format!("{ROOT}/examples/{example}"), "-o", "tool"]).succeeds();
    folder
}

const TREE: &[(&str, &str)] = &[
    ("pond/ducks.txt", "Teal 340\nmallard 1100\n\nteal, tealight and (teal)\nno line break: 12.5"),
    ("pond/deep/er/notes.md", "a.b\naxb\r\nÉté au café\n[teal\nend]\n"),
    ("pond/empty", ""),
    ("pond/picture.bin", "teal\0\n"),
    ("geese.txt", "brent 1400\n"),
];

#[test]
fn the_search_finds_what_grep_does() {
    if !require_tool("grep") {
        return;
    }
    let folder = with_tool("search.dl", TREE);
    let searches: &[&[&str]] = &[
        &["teal"],
        &["-i", "teal|ÉTÉ"],
        &["-w", "teal|caf"],
        &["-v", "[0-9]"],
        &["-o", r"[0-9]+(\.[0-9]+)?"],
        &["-o", "l*"],
        &["-c", "a"],
        &["-cv", "a"],
        &["-l", "[0-9]{4}"],
        &["-F", "a.b"],
        &["^$"],
        &[""],
        &["b$"],
        &["^[a-z]+ [0-9]+$"],
        &[r"\[[^]]*\]"],
        &["l[^!]*d"],
        &["caf.$"],
        &["swan"],
    ];
    for search in searches {
        let syntax = if search[0] == "-F" { "-rnI" } else { "-rnIE" };
        // `grep` takes the files in no particular order.
        let in_order = |command: &[&str]| {
            let shell = r#"LC_ALL=C.UTF-8 "$@" pond geese.txt | sort -s -t: -k1,1"#;
            let ran = folder.shell(shell, &[command, search].concat());
            (ran.out(), ran.err(), ran.status.code())
        };
        assert_eq!(in_order(&["./tool"]), in_order(&["grep", syntax]), "{search:?}");
    }
}

#[test]
fn the_search_reports_trouble_and_goes_on() {
    let folder = with_tool("search.dl", TREE);
    let ran = folder.run("./tool", &["1400", "missing", "geese.txt"]);
    assert_eq!(ran.fails(2, "missing").out(), "geese.txt:1:brent 1400\n");
    folder.run("./tool", &["-iw", "a("]).fails(2, "at character 2 in the pattern \"a(\": unclosed group");
    let skipping = folder.run("./tool", &["-l", "--skip=/deep/", "teal", "pond"]);
    assert_eq!(skipping.succeeds(), "pond/ducks.txt\n");
    assert_eq!(folder.shell("echo eider | ./tool d -", &[]).succeeds(), "(standard input):1:eider\n");
}

const POND: &str = r#"{"pond": "Öster \"dam\"", "depth": 2.5, "frozen": false, "owner": null, "ducks": [
    {"name": "teal", "grams": 340, "tags": ["small", "green"], "ring": {"year": 2019}},
    {"name": "mallard", "grams": 1100, "tags": ["green"]},
    {"name": "eider", "grams": 2200, "tags": [], "ring": {"year": 2021}}]}"#;

const QUERIES: &str = r#".
    .pond, .depth, .missing.deeper
    .["ducks"][-1].ring.year, .ducks[7]
    .ducks[] | select(.grams > 500 and (.tags | length) > 0 or .name == "teal") | .name
    .ducks[1:] | map(.name), .[:-1]
    .pond[0:3], (.pond | length)
    [.ducks[].grams] | add, min, max, reverse, add / length > 1213
    .ducks | map({name, kilos: (.grams / 1000), (.name): (.ring.year // "none")})
    .ducks | sort_by(-.grams) | map(.name) | join(", ")
    .ducks | group_by(has("ring")) | map(length)
    [.ducks[].tags[]] | unique
    [.[] | type], keys
    [.. | select(type == "number")] | sort
    [.[]] | sort | map(tostring | length)
    .ducks[0].ring + {a: (1, 2), b: (3, 4)} | to_entries
    [.ducks[].name | select(test("^[a-m].*r"))]
    [.[] | .[0]?], [.frozen, .owner, 0 | not]
    (1, 2) + (10, 20) * 2 - 0.5, "a" + "b", [1] + [], [empty], {}"#;

#[test]
fn the_json_query_gives_what_jq_does() {
    if !require_tool("jq") {
        return;
    }
    let folder =
        with_tool("json-query.dl", &[("pond.json", POND), ("log.json", "{\"a\":1}\n\n{\"a\":[2]}\n")]);
    for query in QUERIES.lines() {
        for options in [&[][..], &["-rc"]] {
            let arguments = [options, &[query, "pond.json"]].concat();
            let expected = folder.run("jq", &arguments).succeeds();
            assert_eq!(folder.run("./tool", &arguments).succeeds(), expected, "{query}");
        }
    }
    let expected = folder.run("jq", &[".a", "log.json"]).succeeds();
    assert_eq!(folder.shell("./tool --lines .a <log.json", &[]).succeeds(), expected);
}

#[test]
fn the_json_query_explains_mistakes() {
    let folder = with_tool("json-query.dl", &[("pond.json", POND), ("bad.json", "[1,\n]")]);
    folder.run("./tool", &[".ducks[0", "pond.json"]).fails(1, "expected `]` in the query, got its end");
    folder.run("./tool", &[".ducks.name", "pond.json"]).fails(1, "cannot index array with \"name\"");
    folder.run("./tool", &["quack", "pond.json"]).fails(1, "there is no function `quack`");
    folder.run("./tool", &[".", "bad.json"]).fails(1, "line 2, column 1");
}
