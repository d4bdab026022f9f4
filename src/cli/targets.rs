//! `pintail targets`.

use crate::toolchain::{Availability, CCompiler, Flavour, Library, Target};

pub fn describe() -> String {
    Target::all().map(describe_target).collect::<Vec<_>>().join("\n")
}

fn describe_target(target: Target) -> String {
    let description = target.description();
    let libraries = Flavour::of(description).map(|flavour| Library { target, flavour }.availability());
    let availability = libraries.max().unwrap_or(Availability::Missing);
    let c_compiler = CCompiler::find(target).ok().filter(CCompiler::exists);
    let has_runtime = availability != Availability::Missing;
    let can_link = description.linking.is_built_in || c_compiler.is_some();
    let state = if has_runtime && can_link { "ready" } else { "not ready" };

    let runtime = match availability {
        Availability::BuiltIn => "built in".into(),
        Availability::Cached => "cached".into(),
        Availability::Buildable(rustc) => format!("{} will build it on first use", rustc.display()),
        Availability::Missing => "missing".into(),
    };
    let c_compiler = c_compiler.map_or("none".into(), |found| found.to_string());
    let aliases = description.aliases.join(", ");
    let place = if target == Target::HOST { "; this machine" } else { "" };
    let mut details = vec![format!("runtime: {runtime}")];
    details.extend((!has_runtime).then(|| target.rust_advice()));
    details.push(match description.linking.is_built_in {
        true => format!(
            "linker: built in\nC compiler, only for `--backend c` and scripts that load plugins: {c_compiler}"
        ),
        false if description.is_device => format!("C compiler, for `--emit lib`: {c_compiler}"),
        false => format!("C compiler, which compiles and links: {c_compiler}"),
    });
    details.extend((!can_link).then(|| target.linker_advice()));
    let details: String = details.join("\n").lines().map(|line| format!("  {line}\n")).collect();
    format!("{target} ({aliases}{place}): {state}\n{details}")
}
