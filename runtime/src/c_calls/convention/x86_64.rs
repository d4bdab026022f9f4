//! The trampolines that both conventions of x86-64 share. Neither passes an argument in `r10`.

pub const HAS_CALLBACKS: bool = true;
pub const TRAMPOLINE_BYTES: usize = 16;
pub const FUNCTION_POINTER_TAG: usize = 0;

pub fn trampoline(slot: usize) -> [u8; TRAMPOLINE_BYTES] {
    let mut code = [0xCC; TRAMPOLINE_BYTES]; // int3
    code[..2].copy_from_slice(&[0x49, 0xBA]); // movabs r10, slot
    code[2..10].copy_from_slice(&slot.to_le_bytes());
    code[10..13].copy_from_slice(&[0x41, 0xFF, 0x22]); // jmp [r10]
    code
}
