//! `pintail targets`.

use crate::toolchain::{Availability, CCompiler, Flavour, Library, Target};

pub fn describe() -> String {
    Target::all().map(describe_target).collect::<Vec<_>>().join("\n")
}

fn describe_target(target: Target) -> String {
    let libraries = Flavour::ALL.map(|flavour| Library { target, flavour }.availability());
    let availability = libraries.into_iter().max().unwrap_or(Availability::Missing);
    let (state, advice) = match availability {
        Availability::Missing => ("not ready", target.rust_advice()),
        _ => ("ready", String::new()),
    };
    let runtime = match availability {
        Availability::BuiltIn => "built in".into(),
        Availability::Cached => "cached".into(),
        Availability::Buildable(rustc) => format!("{} will build it on first use", rustc.display()),
        Availability::Missing => "missing".into(),
    };
    let c_compiler = match CCompiler::find(target) {
        Ok(c_compiler) if c_compiler.exists() => c_compiler.to_string(),
        _ => "none".into(),
    };
    let aliases = target.description().aliases.join(", ");
    let place = if target == Target::HOST { "; this machine" } else { "" };
    let advice: String = advice.lines().map(|line| format!("  {line}\n")).collect();
    format!(
        "{target} ({aliases}{place}): {state}\n  runtime: {runtime}\n{advice}  \
         linker: built in\n  C compiler, only for scripts that load plugins: {c_compiler}\n"
    )
}
