//! Colour and progress, which only someone at a terminal sees.

use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::process::Command;
use std::ptr::null_mut;

use crate::HELLO;
use crate::support::{Folder, PINTAIL, run};

/// What a command writes to standard error when that is a terminal.
fn on_terminal(mut command: Command) -> String {
    let (mut ours, mut theirs) = (0, 0);
    // SAFETY: `openpty` may be given null for what is not wanted, and opens two descriptors for us to own.
    let (mut ours, theirs) = unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), null_mut()), 0);
        assert_eq!(libc::fcntl(theirs, libc::F_SETFD, libc::FD_CLOEXEC), 0);
        (File::from_raw_fd(ours), File::from_raw_fd(theirs))
    };
    command.env("TERM", "xterm").stderr(theirs).status().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal whose other side is closed ends with an error.
    let _ = ours.read_to_end(&mut shown);
    String::from_utf8(shown).unwrap()
}

#[test]
fn colour_follows_the_terminal_and_the_environment() {
    let folder = Folder::with(&[("compile.nl", "sya"), ("run.nl", "1 \"a\" +")]);
    let is_coloured = |text: String| {
        assert!(text.contains("error"), "{text}");
        text.contains('\x1b')
    };
    for arguments in [["run", "compile.nl"], ["run", "run.nl"], ["run", "--wrong"]] {
        let with = |name, value| {
            let mut command = folder.command(PINTAIL, &arguments);
            command.env(name, value);
            command
        };
        assert!(is_coloured(on_terminal(with("NO_COLOR", ""))), "{arguments:?}");
        assert!(!is_coloured(on_terminal(with("NO_COLOR", "1"))), "{arguments:?}");
        assert!(!is_coloured(folder.pintail(&arguments).err()), "{arguments:?}");
        assert!(is_coloured(run(&mut with("CLICOLOR_FORCE", "1"), b"").err()), "{arguments:?}");
    }
}

#[test]
fn a_long_build_shows_progress_only_on_a_terminal() {
    let folder = Folder::with(&[HELLO, ("slow", "sleep 2; exec cc \"$@\"")]);
    let arguments = ["build", "hello.nl", "--linker", "sh slow"];
    folder.pintail(&arguments).succeeds();
    let shown = on_terminal(folder.command(PINTAIL, &arguments));
    assert!(shown.contains("pintail: linking ("), "{shown}");
}
