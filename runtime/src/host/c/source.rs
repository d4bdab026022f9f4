//! The functions of the C interface with which a plugin reads the text behind its opcode.

use core::ffi::c_int;

use super::{Out, Vm, functions, host_of, with_own_memory};
use crate::host::Host;
use crate::{Context, Outcome};

#[cfg_attr(standalone, unsafe(export_name = "pintail_api_peek"))]
pub(super) unsafe extern "C" fn peek(vm: Vm, ahead: usize) -> c_int {
    // SAFETY: the header has found the table through `vm`.
    let Some(Host { cx }) = (unsafe { host_of(vm) }) else { return -1 };
    let read =
        |cx: &mut Context| Host { cx }.with_scanner(|scanner, _| Ok(scanner.rest().get(ahead).copied()));
    with_own_memory(cx, |cx| cx.guard(read)).ok().flatten().map_or(-1, c_int::from)
}

functions! {
    fn skip(host, bytes: usize) {
        host.with_scanner(|scanner, _| {
            scanner.skip(bytes.min(scanner.rest().len()));
            Ok(())
        })
    }

    fn position(host, line: Out<c_int>, column: Out<c_int>) {
        let position = host.with_scanner(|scanner, _| Ok(scanner.position()))?;
        line.set(position.0 as c_int).and(column.set(position.1 as c_int))
    }

    fn read_operand(host) {
        let text = host.with_scanner(|scanner, cx| scanner.operand(cx))?;
        let text = host.cx.new_string(&text)?;
        host.cx.push(text)
    }

    fn read_end(host) {
        host.with_scanner(|scanner, _| scanner.end())
    }
}
