//! Compares the built-ins behind `parse-json` and `to-json` with `serde_json`.
//!
//! Both must accept the same texts and find the same values in them, and what `to-json` writes must read back as
//! those values in both. Every engine calls the same two built-ins, so here they are called directly.

mod documents;

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;
use std::{fs, io, panic};

use pintail_runtime::builtins::duck::library::json;
use pintail_runtime::builtins::duck::library::records::{self, ARRAY, TABLE};
use pintail_runtime::builtins::text;
use pintail_runtime::object::Object;
use pintail_runtime::{Builtin, Context, Settings, Value};
use serde_json::{Map, Number, Value as Json};

use crate::campaign::Campaign;

/// A panic in a built-in ends the process, so its message must say which text it was.
static CURRENT_SEED: AtomicU64 = AtomicU64::new(0);

#[derive(clap::Args)]
pub struct Comparison {
    /// How many texts
    #[arg(long, default_value_t = 100_000)]
    count: u64,
    #[command(flatten)]
    campaign: Campaign,
}

impl Comparison {
    /// Prints a table of one row, and says whether nothing was found.
    pub fn run(&self) -> io::Result<bool> {
        panic::set_hook(Box::new(|panic| {
            eprintln!("seed {}: {panic}", CURRENT_SEED.load(Ordering::Relaxed))
        }));
        let (mut cx, start) = (Context::create(&Settings::default()), Instant::now());
        let (mut accepted, mut rejected, mut findings) = (0, 0, 0);
        for seed in (self.campaign.seed..).take(self.count as usize) {
            CURRENT_SEED.store(seed, Ordering::Relaxed);
            let text = documents::document(seed);
            match judge(&mut cx, &text, (seed % 3) as i64) {
                Ok(true) => accepted += 1,
                Ok(false) => rejected += 1,
                Err(difference) => {
                    findings += 1;
                    let path = self.campaign.findings.join(format!("{seed}.json"));
                    fs::create_dir_all(&self.campaign.findings)?;
                    fs::write(&path, &text)?;
                    eprintln!("{}: {difference}", path.display());
                }
            }
            if findings >= self.campaign.max_findings {
                break;
            }
            assert!(cx.poll().is_ok(), "nothing is kept from one text to the next");
        }
        let (cases, seconds) = (accepted + rejected + findings, start.elapsed().as_secs());
        println!(
            "{:10}{:>10}{:>10}{:>10}{:>10}{:>10}",
            "", "cases", "accepted", "rejected", "findings", "seconds"
        );
        println!("{:10}{cases:10}{accepted:10}{rejected:10}{findings:10}{seconds:10}", "json");
        Ok(findings == 0)
    }
}

/// Says whether the text is JSON, or else how the two differ.
fn judge(cx: &mut Context, text: &[u8], indent: i64) -> Result<bool, String> {
    let theirs = serde_json::from_slice::<Json>(&without_extensions(text));
    let string = cx.new_string(text).map_err(|raised| cx.take_error(raised).message)?;
    let (ours, theirs) = match (call(cx, &json::PARSE, &[string]), theirs) {
        (Ok(ours), Ok(theirs)) => (ours, theirs),
        (Err(message), Err(_)) if message.contains("found a mistake at line ") => return Ok(false),
        (Err(message), _) => return Err(format!("Pintail says: {message}")),
        (Ok(_), Err(error)) => return Err(format!("only `serde_json` refuses it: {error}")),
    };
    if !is_same(cx, ours, &theirs) {
        return Err(format!("Pintail finds another value than {theirs}"));
    }
    let written = call(cx, &json::WRITE, &[ours, Value::small(indent)])?;
    let bytes = written.as_bytes().unwrap_or_default();
    let ours_again = call(cx, &json::PARSE, &[written])?;
    let theirs_again = serde_json::from_slice::<Json>(bytes);
    if !is_same(cx, ours_again, &theirs) || !theirs_again.is_ok_and(|again| is_same(cx, ours, &again)) {
        return Err(format!("this does not read back as {theirs}: {}", String::from_utf8_lossy(bytes)));
    }
    Ok(true)
}

fn call(cx: &mut Context, builtin: &Builtin, arguments: &[Value]) -> Result<Value, String> {
    builtin.call(cx, arguments).map_err(|raised| cx.take_error(raised).message)
}

/// Takes out the two things that RFC 8259 leaves open and only Pintail accepts. A byte-order mark is dropped, and
/// an escape for half a surrogate pair becomes one for U+FFFD.
fn without_extensions(text: &[u8]) -> Vec<u8> {
    let mut text = text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text).to_vec();
    let unit_at = |text: &[u8], at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix(br"\u")?;
        digits.iter().try_fold(0, |unit, digit| Some(unit * 16 + char::from(*digit).to_digit(16)?))
    };
    let mut at = 0;
    while at < text.len() {
        at += match (unit_at(&text, at), unit_at(&text, at + 6)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => 12,
            (Some(0xD800..0xE000), _) => {
                text[at..at + 6].copy_from_slice(br"\uFFFD");
                6
            }
            _ if text[at] == b'\\' => 2,
            _ => 1,
        };
    }
    text
}

fn is_same(cx: &mut Context, ours: Value, theirs: &Json) -> bool {
    match theirs {
        Json::Null => ours == Value::NIL,
        Json::Bool(truth) => ours.as_bool() == Some(*truth),
        Json::Number(number) => is_same_number(ours, number),
        Json::String(text) => ours.as_bytes() == Some(text.as_bytes()),
        Json::Array(items) => ours.object_of(ARRAY.into()).is_some_and(|array| {
            let parts = records::parts(&array);
            parts.len() == items.len() && parts.iter().zip(items).all(|(part, item)| is_same(cx, *part, item))
        }),
        Json::Object(members) => {
            ours.object_of(TABLE.into()).is_some_and(|it| is_same_table(cx, it, members))
        }
    }
}

fn is_same_number(ours: Value, theirs: &Number) -> bool {
    let their_bits = theirs.as_f64().map(f64::to_bits);
    match theirs.as_i64() {
        Some(whole) => ours.as_int() == Some(whole),
        // `serde_json` alone reads `-0` as a float.
        None if ours.as_int() == Some(0) => their_bits == Some((-0.0_f64).to_bits()),
        None => ours.as_float().map(f64::to_bits) == their_bits,
    }
}

/// The entries must be in the same order, and the table's index must lead to each.
fn is_same_table(cx: &mut Context, table: Object, members: &Map<String, Json>) -> bool {
    records::entries(&table, 0).count() == members.len()
        && records::entries(&table, 0).zip(members).all(|((_, entry), (key, value))| {
            let hash = call(cx, &text::HASH, &[entry.key]).ok().and_then(Value::as_int).unwrap_or(-1);
            entry.key.as_bytes() == Some(key.as_bytes())
                && records::entries_with_hash(&table, hash).any(|found| found.key == entry.key)
                && is_same(cx, entry.value, value)
        })
}
