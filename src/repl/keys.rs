//! What the line editor cannot tell by itself: whether a tab is text, and whether Ctrl-C met an empty line.
//!
//! Most terminals put markers around what is pasted, and the editor then keeps every tab. But some do not, and none
//! does while an entry is running. Such text arrives as if it were typed, only faster. So a Tab after a name
//! completes it, but if a new word follows at the pace of pasting, the completion is taken back and the tab is kept.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustyline::completion::longest_common_prefix;
use rustyline::{
    Cmd, ConditionalEventHandler, Event, EventContext, KeyCode, KeyEvent, Modifiers, RepeatCount,
};

/// Nobody types a letter, a Tab and another letter with less than this between each two.
const PASTING_PACE: Duration = Duration::from_millis(50);

/// Sees each key before the editor does. Clones share their state.
#[derive(Clone, Default)]
pub struct KeyWatcher(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    latest_key: Option<Instant>,
    line_had_text: bool,
    fast_tabs: Option<FastTabs>,
    /// What the next completion must put in place of all the text before the cursor.
    correction: Option<String>,
}

/// The latest keys, if they were tabs that came at the pace of pasting.
struct FastTabs {
    /// The text up to the cursor before the first of them.
    before: String,
    count: usize,
}

impl KeyWatcher {
    /// Has the last word on the `candidates` for the name that starts at `start` in `text`.
    pub fn completion(&self, text: &str, (start, candidates): (usize, Vec<String>)) -> (usize, Vec<String>) {
        let mut state = self.state();
        if let Some(correction) = state.correction.take() {
            return (0, vec![correction]);
        }
        match longest_common_prefix(&candidates) {
            // Given several, the editor would wait to list them, and could not be asked for a correction.
            Some(common) if state.fast_tabs.is_some() && start + common.len() > text.len() => {
                (start, vec![common.into()])
            }
            _ => (start, candidates),
        }
    }

    /// Whether anything was on the line when the latest key was pressed.
    pub fn line_had_text(&self) -> bool {
        self.state().line_had_text
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ConditionalEventHandler for KeyWatcher {
    fn handle(&self, event: &Event, _: RepeatCount, _: bool, editor: &EventContext<'_>) -> Option<Cmd> {
        let mut state = self.state();
        let is_fast = state.latest_key.replace(Instant::now()).is_some_and(|at| at.elapsed() < PASTING_PACE);
        let fast_tabs = state.fast_tabs.take().filter(|_| is_fast);
        state.line_had_text = !editor.line().is_empty();
        let before_cursor = &editor.line()[..editor.pos()];
        match *event.get(0)? {
            KeyEvent(KeyCode::Tab, Modifiers::NONE) if !can_complete(before_cursor) => {
                Some(Cmd::Insert(1, "\t".into()))
            }
            KeyEvent(KeyCode::Tab, Modifiers::NONE) => {
                let tabs = fast_tabs.unwrap_or_else(|| FastTabs { before: before_cursor.into(), count: 0 });
                let has_completed = tabs.before != before_cursor;
                state.fast_tabs = is_fast.then_some(FastTabs { count: tabs.count + 1, ..tabs });
                has_completed.then_some(Cmd::Noop)
            }
            KeyEvent(KeyCode::Char(next), Modifiers::NONE) if !" );".contains(next) => {
                let FastTabs { before, count } = fast_tabs?;
                let pasted = format!("{}{next}", "\t".repeat(count));
                if before == before_cursor {
                    return Some(Cmd::Insert(1, pasted));
                }
                // A completion is the one command that replaces text and leaves the cursor behind it.
                state.correction = Some(before + &pasted);
                Some(Cmd::Complete)
            }
            _ => None,
        }
    }
}

/// Whether a name may have been begun at the end of `text`, outside any string that starts on its line.
fn can_complete(text: &str) -> bool {
    let line = text.rsplit('\n').next().unwrap_or(text);
    let (mut characters, mut in_string) = (line.chars(), false);
    while let Some(character) = characters.next() {
        match character {
            '"' => in_string = !in_string,
            '\\' if in_string => _ = characters.next(),
            _ => {}
        }
    }
    !in_string && line.ends_with(|last: char| !last.is_whitespace() && !")]}\";".contains(last))
}
