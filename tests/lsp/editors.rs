//! A real editor, set up with the very lines that the manual gives.

use std::path::Path;
use std::{env, fs};

use crate::support::{Folder, PINTAIL, ROOT, require_tool, run};

#[test]
fn neovim_shows_diagnostics_hover_definitions_and_formatting() {
    if !require_tool("nvim") {
        return;
    }
    let page = fs::read_to_string(Path::new(ROOT).join("docs/editors.md")).unwrap();
    let set_up = page.split_once("```lua\n").unwrap().1.split_once("```").unwrap().0;
    let folder = Folder::with(&[
        ("init.lua", set_up),
        ("drive.lua", include_str!("neovim.lua")),
        ("shapes.dl", "(export area)\n\n;; Of a rectangle.\n(defun area (w h) (* w h))\n"),
        ("main.dl", "(import \"shapes.dl\")\n(print\n\"🦆\" (area 2 3) (if 1))\n"),
    ]);
    let mut command = folder.command(
        "nvim",
        &["--headless", "-n", "-i", "NONE", "-u", "init.lua", "main.dl", "-c", "luafile drive.lua"],
    );
    let usual = env::var_os("PATH").unwrap();
    let path = [Path::new(PINTAIL).parent().unwrap().into()].into_iter().chain(env::split_paths(&usual));
    command.env("PATH", env::join_paths(path).unwrap());
    for name in ["XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"] {
        command.env(name, folder.path("home"));
    }
    let ran = run(&mut command, b"");
    assert!(ran.status.success(), "{}", ran.err());
    insta::assert_snapshot!(ran.out(), @r#"
    diagnostic 2:0 `print` expects 1 argument, but this call passes 3
    diagnostic 3:18 `if` expects 3 operands, got 1
    after the edit: 0 diagnostics
    hover: (area w h) Of a rectangle.
    formatted: (import "shapes.dl")|(print| (list "🦆" (area 2 3)))
    definition: shapes.dl 4:7
    "#);
}
