//! The functions of the C interface with which a plugin reads the text behind its opcode.

use core::ffi::c_int;

use super::{Out, Vm, functions, host_of};
use crate::Outcome;
use crate::host::Host;

pub(super) unsafe extern "C" fn peek(vm: Vm, ahead: usize) -> c_int {
    // SAFETY: the header has found the table through `vm`.
    let byte = unsafe { host_of(vm) }
        .and_then(|mut host| host.with_scanner(|scanner, _| Ok(scanner.rest().get(ahead).copied())).ok()?);
    byte.map_or(-1, c_int::from)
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
