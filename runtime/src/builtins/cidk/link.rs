//! `link` at run time, which gives a running program the methods of a plugin.

use alloc::rc::Rc;
use alloc::vec::Vec;

use super::rules::RULES;
use crate::host::AttachedCompiler;
use crate::host::plugin::Plugin;
use crate::{Context, Kinds, Outcome, Value, builtin};

/// Stands in for the compiler, which has already noted what the plugin adds, and ignores all requests.
struct AlreadyCompiled;

impl AttachedCompiler for AlreadyCompiled {}

/// The identities of the plugins that a context has.
#[derive(Default)]
struct Installed(Vec<usize>);

builtin!(
    /// Loads a plugin by the path that was written, from beside the executable, or from where the compiler found it.
    LINK = cidk_link(written, found) -> Kinds::NIL, CALLS
);
fn cidk_link(cx: &mut Context, written: Value, found: Value) -> Outcome {
    let [written, found] = [&written, &found].map(|path| path.as_bytes().unwrap_or_default());
    let plugin = Plugin::load(&[written, &[b"$ORIGIN/", written].concat(), found]);
    let plugin = plugin.map_err(|message| cx.raise(message))?;
    let identity = plugin.identity();
    if !cx.extension::<Installed>().0.contains(&identity) {
        // An executable has had no host so far, and so no need for the rules.
        cx.set_language(&RULES);
        plugin.install(cx, Rc::new(AlreadyCompiled))?;
        cx.extension::<Installed>().0.push(identity);
    }
    Ok(Value::NIL)
}
