//! A REPL in a tmux server of its own.

use std::thread;
use std::time::{Duration, Instant};

use crate::support::{Folder, PINTAIL, require_tool, run};

const PATIENCE: Duration = Duration::from_secs(30);

pub struct Terminal {
    pub folder: Folder,
    /// How many lines of the screen have been matched, and are not searched again.
    seen: usize,
}

impl Terminal {
    /// Nothing if there is no tmux. `script` is for `sh`, which has `pintail` as `$0`.
    pub fn start(script: &str) -> Option<Terminal> {
        if !require_tool("tmux") {
            return None;
        }
        let terminal = Terminal { folder: Folder::with(&[]), seen: 0 };
        // The shell outlives Ctrl-C and the REPL, to show the exit status.
        let script = format!("trap : INT; export XDG_STATE_HOME=$PWD; {script}; echo status $?; sleep 60");
        terminal.tmux(&["new-session", "-d", "-x", "100", "-y", "200", "sh", "-c", &script, PINTAIL]);
        Some(terminal)
    }

    fn tmux(&self, arguments: &[&str]) -> String {
        let arguments = [&["-S", "socket", "-f", "/dev/null", "-u"], arguments].concat();
        run(self.folder.command("tmux", &arguments).env_remove("TMUX"), b"").succeeds()
    }

    /// Presses keys that have names, such as `Left` and `C-c`.
    pub fn press(&mut self, keys: &str) -> &mut Terminal {
        self.tmux(&[vec!["send-keys"], keys.split(' ').collect()].concat());
        self
    }

    pub fn write(&mut self, text: &str) -> &mut Terminal {
        // As bytes, since tmux takes a `;` for its own.
        let bytes: Vec<_> = text.bytes().map(|byte| format!("{byte:x}")).collect();
        self.press(&format!("-H {}", bytes.join(" ")))
    }

    pub fn enter(&mut self, line: &str) -> &mut Terminal {
        self.write(&format!("{line}\r"))
    }

    pub fn paste(&mut self, text: &str) -> &mut Terminal {
        self.write(&format!("\x1b[200~{text}\x1b[201~"))
    }

    /// Waits for a line that starts with `start`, below those that were waited for before.
    #[track_caller]
    pub fn shows(&mut self, start: &str) -> &mut Terminal {
        let seen = self.seen;
        self.seen +=
            1 + self.wait(start, || self.screen().lines().skip(seen).position(|it| it.starts_with(start)));
        self
    }

    /// Waits until the cursor is right after `prompt` on a new line. Only then do keys reach the editor.
    #[track_caller]
    pub fn prompts(&mut self, prompt: &str) -> &mut Terminal {
        self.seen = self.wait(prompt, || {
            let cursor = self.tmux(&["display-message", "-p", "#{cursor_x} #{cursor_y}"]);
            let (column, row) = cursor.trim().split_once(' ')?;
            let row = row.parse().ok().filter(|row| *row >= self.seen)?;
            let is_there = self.screen().lines().nth(row)?.trim_end() == prompt.trim_end();
            (is_there && column.parse() == Ok(prompt.chars().count())).then_some(row)
        });
        self
    }

    pub fn screen(&self) -> String {
        self.tmux(&["capture-pane", "-p"])
    }

    #[track_caller]
    fn wait<T>(&self, what: &str, look: impl Fn() -> Option<T>) -> T {
        let start = Instant::now();
        loop {
            if let Some(found) = look() {
                return found;
            }
            assert!(start.elapsed() < PATIENCE, "no `{what}` on this screen:\n{}", self.screen().trim_end());
            thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.folder.command("tmux", &["-S", "socket", "kill-server"]).output();
    }
}
