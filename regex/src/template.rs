//! The replacement text of `regex-replace`, in which `$` refers to groups.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

pub enum Part {
    /// These bytes of the template.
    Text(Range<usize>),
    Group(usize),
}

/// The part of `template` that starts at `start`, and where the next starts. The error is a complaint.
///
/// `$1` and `${1}` are a group by its number, `$name` and `${name}` one by its name, and `$$` is a dollar sign.
/// Any other `$` is itself.
pub fn part_at(template: &[u8], start: usize, group_names: &[Vec<u8>]) -> Result<(Part, usize), String> {
    let run = |from: usize, fits: fn(&u8) -> bool| {
        from + template[from..].iter().take_while(|byte| fits(byte)).count()
    };
    let (reference, end) = match &template[start..] {
        [] => return Ok((Part::Text(start..start), start)),
        [b'$', b'$', ..] => return Ok((Part::Text(start..start + 1), start + 2)),
        [b'$', b'{', ..] => {
            let closing = run(start + 2, |byte| *byte != b'}');
            if closing == template.len() {
                return Err(
                    "found `${` without its `}` in the replacement; a dollar sign is written `$$`".into()
                );
            }
            (&template[start + 2..closing], closing + 1)
        }
        [b'$', first, ..] if is_in_name(first) => {
            let end = run(start + 1, if first.is_ascii_digit() { u8::is_ascii_digit } else { is_in_name });
            (&template[start + 1..end], end)
        }
        _ => {
            let end = run(start + 1, |byte| *byte != b'$');
            return Ok((Part::Text(start..end), end));
        }
    };
    let group = match str::from_utf8(reference).map(str::parse) {
        Ok(Ok(number)) => Some(number).filter(|number| *number < group_names.len()),
        _ => group_names.iter().position(|name| name == reference && !reference.is_empty()),
    };
    group.map(|group| (Part::Group(group), end)).ok_or_else(|| {
        let written = String::from_utf8_lossy(&template[start..end]);
        format!("found `{written}` in the replacement, but the pattern has no such group; a dollar sign is written `$$`")
    })
}

fn is_in_name(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}
