//! The console and Ctrl-C. Wine makes a console of a terminal, which here is one of tmux's.

use std::time::{Duration, Instant};

use crate::support::{Folder, require_tool, wine};
use crate::{has_tools, in_each_engine};

/// A command on a console. When it has ended, the console says `ended`.
pub struct Console<'a>(&'a Folder);

impl<'a> Console<'a> {
    pub fn start(folder: &'a Folder, words: &[String]) -> Console<'a> {
        let shell = r#"trap : INT; wine "$@"; printf '\nended with %s\n' $?; read -r line"#;
        let start = [
            "new-session",
            "-d",
            "-x",
            "100",
            "-y",
            "40",
            "env",
            "--default-signal=INT",
            "sh",
            "-c",
            shell,
            "sh",
        ];
        let console = Console(folder);
        console.tmux(&start.into_iter().chain(words.iter().map(String::as_str)).collect::<Vec<_>>());
        console
    }

    fn tmux(&self, arguments: &[&str]) -> String {
        let mut command =
            self.0.command("tmux", &[&["-u", "-f", "/dev/null", "-S", "socket"], arguments].concat());
        wine::prepare(command.env_remove("TMUX"));
        String::from_utf8_lossy(&command.output().unwrap().stdout).into()
    }

    pub fn press(&self, keys: &[&str]) {
        self.tmux(&[&["send-keys"], keys].concat());
    }

    /// Gives the screen once it shows `text`.
    #[track_caller]
    pub fn wait_for(&self, text: &str) -> String {
        let start = Instant::now();
        loop {
            let screen = self.tmux(&["capture-pane", "-p"]);
            if screen.contains(text) {
                return screen;
            }
            assert!(start.elapsed() < Duration::from_secs(90), "the screen lacks `{text}`:\n{screen}");
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}

impl Drop for Console<'_> {
    fn drop(&mut self) {
        self.tmux(&["kill-server"]);
        let _ = std::fs::remove_file(self.0.path("socket"));
    }
}

/// The low byte of `STATUS_CONTROL_C_EXIT`.
const ENDED_BY_CTRL_C: &str = "ended with 58";

fn with_library(script: &str) -> Option<Folder> {
    let script = format!("(import \"pintail/std\") (import \"pintail/os\")\n{script}");
    (has_tools() && require_tool("tmux")).then(|| Folder::with(&[("a.dl", &script)]))
}

#[test]
fn the_console_takes_and_shows_unicode() {
    let script = r#"
        (print (substring "é" 0 1)) (flush) (print (substring "é" 1 2)) (println "tè Ωμέγα?")
        (write-file "typed" (read-line))"#;
    let Some(folder) = with_library(script) else { return };
    for words in in_each_engine(&folder, "a.dl") {
        let console = Console::start(&folder, &words);
        console.wait_for("étè Ωμέγα?");
        console.press(&["утка", "Enter"]);
        console.wait_for("ended with 0");
        assert_eq!(folder.read("typed"), "утка".as_bytes());
    }
}

#[test]
fn ctrl_c_flushes_files() {
    let script = r#"(var log (open-file "log" "w")) (write log "kept") (println "looping") (while true)"#;
    let Some(folder) = with_library(script) else { return };
    for words in in_each_engine(&folder, "a.dl") {
        let console = Console::start(&folder, &words);
        console.wait_for("looping");
        assert_eq!(folder.read("log"), b"");
        console.press(&["C-c"]);
        console.wait_for(ENDED_BY_CTRL_C);
        assert_eq!(folder.read("log"), b"kept");
    }
}

#[test]
fn ctrl_c_runs_a_finally_clause_whatever_the_script_waits_for() {
    let script = r#"
        (try (when true
               (println "waiting")
               (case (first (arguments)) ("loop" (while true)) ("sleep" (sleep 1000)) ("read" (read-line))))
             (finally (println "cleaned up")))"#;
    let Some(folder) = with_library(script) else { return };
    for words in in_each_engine(&folder, "a.dl") {
        for waiting in ["loop", "sleep", "read"] {
            let console = Console::start(&folder, &[&words[..], &[waiting.into()]].concat());
            console.wait_for("waiting");
            console.press(&["C-c"]);
            assert!(console.wait_for(ENDED_BY_CTRL_C).contains("cleaned up"), "{words:?} {waiting}");
        }
    }
}
