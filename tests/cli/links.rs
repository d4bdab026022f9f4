//! Scripts that are run through a symbolic link, as one that is installed in `~/bin` is.

use std::os::unix::fs::symlink;

use crate::support::{Folder, Ran};

struct Language {
    extension: &'static str,
    /// Runs the file at `@`.
    include: &'static str,
    /// Writes the word at `@`.
    write: &'static str,
}

/// Indralink is not among them, because its paths start from the working directory.
const LANGUAGES: &[Language] = &[
    Language { extension: "dl", include: "(include \"@\")", write: "(print \"@\")" },
    Language { extension: "hna", include: "(include \"@\")", write: "print \"@\"" },
    Language { extension: "al", include: "include \"@\";", write: "dump \"@\";" },
    Language { extension: "nl", include: "\"@\" load", write: "\"@\" say" },
];

impl Language {
    fn name(&self, stem: &str) -> String {
        format!("{stem}.{}", self.extension)
    }

    fn write_includer(&self, folder: &Folder, stem: &str, included: &str) {
        folder.write(self.name(stem), self.include.replace('@', &self.name(included)));
    }

    fn write_speaker(&self, folder: &Folder, stem: &str, word: &str) {
        folder.write(self.name(stem), self.write.replace('@', word));
    }

    fn link(&self, folder: &Folder, stem: &str, target: &str) {
        let link = folder.path(self.name(stem));
        std::fs::create_dir_all(link.parent().unwrap()).unwrap();
        symlink(self.name(target), link).unwrap();
    }

    /// A folder where `bin/tool` is a link to `package/main`, which includes `included`.
    fn installed(&self, included: &str) -> Folder {
        let folder = Folder::with(&[]);
        self.write_includer(&folder, "package/main", included);
        self.link(&folder, "bin/tool", "../package/main");
        folder
    }

    fn run_tool(&self, folder: &Folder) -> Ran {
        folder.pintail(&[&self.name("bin/tool")])
    }
}

/// cidk writes to standard error, and in quotes.
#[track_caller]
fn assert_says(ran: &Ran, word: &str) {
    let output = ran.out() + &ran.err();
    assert!(ran.status.success(), "{output}");
    assert_eq!(output.trim_matches(['"', '\n']), word);
}

#[test]
fn a_file_is_found_beside_the_real_script_in_every_engine() {
    for language in LANGUAGES {
        let folder = language.installed("helper");
        language.write_speaker(&folder, "package/helper", "real");
        for ran in folder.in_each_engine(&language.name("bin/tool"), "exec \"$@\"") {
            assert_says(&ran, "real");
        }
    }
}

#[test]
fn a_file_beside_the_link_comes_first() {
    for language in LANGUAGES {
        let folder = language.installed("helper");
        language.write_speaker(&folder, "package/helper", "real");
        language.write_speaker(&folder, "bin/helper", "near");
        assert_says(&language.run_tool(&folder), "near");
    }
}

#[test]
fn the_link_itself_does_not_hide_a_file_of_its_name() {
    for language in LANGUAGES {
        let folder = language.installed("tool");
        language.write_speaker(&folder, "package/tool", "real");
        assert_says(&language.run_tool(&folder), "real");
    }
}

#[test]
fn an_included_file_may_be_a_chain_of_links() {
    for language in LANGUAGES {
        let folder = language.installed("first");
        language.link(&folder, "package/first", "../elsewhere/second");
        language.link(&folder, "elsewhere/second", "../library/third");
        language.write_includer(&folder, "library/third", "parts/helper");
        language.write_speaker(&folder, "library/parts/helper", "real");
        assert_says(&language.run_tool(&folder), "real");
    }
}

#[test]
fn duck_lisp_tries_the_working_directory_last() {
    let duck = &LANGUAGES[0];
    let folder = duck.installed("helper");
    duck.write_speaker(&folder, "helper", "here");
    assert_says(&duck.run_tool(&folder), "here");
    duck.write_speaker(&folder, "package/helper", "real");
    assert_says(&duck.run_tool(&folder), "real");
}

#[test]
fn a_file_that_is_in_neither_place_is_an_error() {
    for language in LANGUAGES {
        let message = format!("{}`: there is no such file", language.name("helper"));
        language.run_tool(&language.installed("helper")).fails(1, &message);
    }
}

#[test]
fn the_sandbox_does_not_tell_what_is_beside_the_real_script() {
    for language in LANGUAGES {
        let folder = language.installed("helper");
        let run = || folder.pintail(&["run", "--sandbox", &language.name("bin/tool")]);
        let without_file = run().fails(1, "not allowed in the sandbox").err();
        language.write_speaker(&folder, "package/helper", "real");
        assert_eq!(run().err(), without_file);
    }
}

#[test]
fn save_changes_the_file_behind_a_link_and_keeps_its_permissions() {
    use std::os::unix::fs::PermissionsExt;

    let folder = Folder::with(&[("main.il", ": one 1 ; \"link.il\" save"), ("real/words.il", "old")]);
    let real = folder.path("real/words.il");
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real/words.il", folder.path("link.il")).unwrap();
    folder.pintail(&["main.il"]).succeeds();
    assert!(folder.path("link.il").is_symlink());
    assert_eq!(folder.read("real/words.il"), b": one 1 ;\n");
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(folder.list("real"), ["words.il"]);
}
