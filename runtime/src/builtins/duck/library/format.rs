//! `format`, whose directives are those of C's `printf`.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::iter::repeat_n;

use super::text::extend;
use super::{OPERATION, integer, number, string};
use crate::builtins::duck::print::{Style, render};
use crate::builtins::float_text::{FORMATTING_STACK_BYTES, shortest_float_text};
use crate::{Context, Kinds, Outcome, Value, builtin};

/// The greatest width or precision.
const MAX_COUNT: usize = 10_000;

struct Directive<'a> {
    flags: &'a [u8],
    width: usize,
    precision: Option<usize>,
    letter: u8,
}

builtin!(
    /// A template with each directive replaced by the text of the next value in a list.
    FORMAT = duck_std_format(template: Kinds::TEXT, values) -> Kinds::TEXT, FAILS | ALLOCATES | READS
);
fn duck_std_format(cx: &mut Context, template: Value, values: Value) -> Outcome {
    let mut rest = string(cx, &template)?;
    let mut values = values.cars().peekable();
    // A string that the template starts with is added to, rather than copied.
    let leading = values.next_if(|first| rest.starts_with(b"%s") && first.is(Kinds::TEXT));
    if leading.is_some() {
        rest = &rest[b"%s".len()..];
    }
    let mut text = Vec::new();
    loop {
        text.extend(take_while(&mut rest, |byte| byte != b'%'));
        if rest.split_off_first().is_none() {
            break;
        }
        let directive = Directive::read(&mut rest)
            .ok_or_else(|| cx.expected(OPERATION, "directives such as %s, %5d, %.2f or %%", template))?;
        if directive.letter == b'%' {
            text.push(b'%');
            continue;
        }
        let value = values.next().ok_or_else(|| cx.raise_in(OPERATION, "has more directives than values"))?;
        let start = text.len();
        directive.convert(cx, value, &mut text)?;
        directive.pad(&mut text, start);
    }
    if values.next().is_some() {
        return Err(cx.raise_in(OPERATION, "has more values than directives"));
    }
    extend(cx, leading, &text)
}

fn take_while<'a>(text: &mut &'a [u8], wanted: impl Fn(u8) -> bool) -> &'a [u8] {
    text.split_off(..text.iter().take_while(|byte| wanted(**byte)).count()).unwrap_or_default()
}

fn take_count(text: &mut &[u8]) -> Option<usize> {
    let add_digit = |count: usize, digit: &u8| {
        Some(count * 10 + usize::from(digit - b'0')).filter(|count| *count <= MAX_COUNT)
    };
    take_while(text, |byte| byte.is_ascii_digit()).iter().try_fold(0, add_digit)
}

/// The offsets at which UTF-8 characters start.
fn characters(text: &[u8]) -> impl Iterator<Item = usize> {
    (0..text.len()).filter(|at| text[*at] & 0xC0 != 0x80)
}

impl<'a> Directive<'a> {
    /// Reads what follows a `%`.
    fn read(text: &mut &'a [u8]) -> Option<Directive<'a>> {
        let (flags, width) = (take_while(text, |byte| b"-+0".contains(&byte)), take_count(text)?);
        let precision = match text.strip_prefix(b".") {
            Some(after) => {
                *text = after;
                Some(take_count(text)?)
            }
            None => None,
        };
        let letter = *text.split_off_first().filter(|letter| b"%sqcdxXobfeg".contains(letter))?;
        Some(Directive { flags, width, precision, letter })
    }

    fn convert(&self, cx: &mut Context, value: Value, text: &mut Vec<u8>) -> Outcome<()> {
        let converted = match self.letter {
            b's' | b'q' => {
                let start = text.len();
                render(cx, value, if self.letter == b's' { Style::Plain } else { Style::Quoted }, text)?;
                let end = self.precision.and_then(|count| characters(&text[start..]).nth(count));
                text.truncate(end.map_or(text.len(), |end| start + end));
                return Ok(());
            }
            b'c' => {
                let code = u32::try_from(integer(cx, value)?).ok().and_then(char::from_u32);
                code.ok_or_else(|| cx.expected(OPERATION, "a Unicode code point", value))?.into()
            }
            b'd' => format!("{}", integer(cx, value)?),
            b'x' => format!("{:x}", integer(cx, value)?),
            b'X' => format!("{:X}", integer(cx, value)?),
            b'o' => format!("{:o}", integer(cx, value)?),
            b'b' => format!("{:b}", integer(cx, value)?),
            _ => self.float(number(cx, value)?),
        };
        if self.flags.contains(&b'+') && self.is_numeric() && !converted.starts_with('-') {
            text.push(b'+');
        }
        text.extend(converted.bytes());
        Ok(())
    }

    fn float(&self, number: f64) -> String {
        crate::block::need_stack(FORMATTING_STACK_BYTES);
        match (self.letter, self.precision) {
            _ if !number.is_finite() => shortest_float_text(number),
            (b'f', digits) => format!("{number:.*}", digits.unwrap_or(6)),
            (b'e', digits) => {
                let (mantissa, exponent) = scientific(number, digits.unwrap_or(6));
                format!("{mantissa}e{exponent:+03}")
            }
            (_, None) => shortest_float_text(number),
            (_, Some(digits)) => {
                let decimals = digits.saturating_sub(1);
                let (mantissa, exponent) = scientific(number, decimals);
                if (-4..=decimals as i32).contains(&exponent) {
                    without_zeros(&format!("{number:.*}", (decimals as i32 - exponent) as usize)).into()
                } else {
                    format!("{}e{exponent:+03}", without_zeros(&mantissa))
                }
            }
        }
    }

    fn is_numeric(&self) -> bool {
        !b"sqc".contains(&self.letter)
    }

    /// Widens what `text` holds from `start` on.
    fn pad(&self, text: &mut Vec<u8>, start: usize) {
        let missing = self.width - characters(&text[start..]).take(self.width).count();
        let (at, filler) = if self.flags.contains(&b'-') {
            (text.len(), b' ')
        } else if self.flags.contains(&b'0') && self.is_numeric() {
            (start + usize::from(b"+-".contains(&text[start])), b'0')
        } else {
            (start, b' ')
        };
        text.extend(repeat_n(filler, missing));
        text[at..].rotate_right(missing);
    }
}

fn scientific(number: f64, decimals: usize) -> (String, i32) {
    let text = format!("{number:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    (mantissa.into(), exponent.parse().unwrap_or(0))
}

fn without_zeros(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}
