//! `pintail targets`.

use crate::toolchain::{Availability, Flavour, Library, Linker, Target};

pub fn describe() -> String {
    Target::ALL.map(describe_target).join("\n")
}

fn describe_target(target: Target) -> String {
    let mut advice = Vec::new();
    let libraries = Flavour::ALL.map(|flavour| Library { target, flavour }.availability());
    let runtime = match libraries.into_iter().max().unwrap_or(Availability::Missing) {
        Availability::BuiltIn => "built in".into(),
        Availability::Cached => "cached".into(),
        Availability::Buildable(rustc) => format!("{} will build it on first use", rustc.display()),
        Availability::Missing => {
            advice.push(target.rust_advice());
            "missing".into()
        }
    };
    let linker = match Linker::find(target, None) {
        Ok(linker) if linker.exists() => linker.to_string(),
        _ => {
            advice.push(target.linker_advice());
            "missing".into()
        }
    };
    let [cpu, other_name] = target.short_names();
    let place = if target == Target::HOST { "; this machine" } else { "" };
    let state = if advice.is_empty() { "ready" } else { "not ready" };
    let advice: String = advice.join("\n").lines().map(|line| format!("  {line}\n")).collect();
    format!(
        "{target} ({cpu}, {other_name}{place}): {state}\n  runtime: {runtime}\n  linker: {linker}\n{advice}"
    )
}
