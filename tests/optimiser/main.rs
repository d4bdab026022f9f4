//! What the optimiser does to small programs. That they still give the right answers is tested
//! by the script cases and the fuzzer.

mod hla_page;
mod passes;
mod results;
#[path = "../support/mod.rs"]
mod support;

use pintail_frontend::{Frontend, Options, Sources, cidk, duck, indralink, nibl};
use pintail_midend::hla::Program;

/// The extension of `name` picks the language.
fn compile(name: &str, source: &str) -> Program {
    let options = Options::default();
    let mut frontend: Box<dyn Frontend> = match name.rsplit('.').next() {
        Some("al") => Box::new(cidk::CidkFrontend::new(options)),
        Some("nl") => Box::new(nibl::NiblFrontend::new(options)),
        Some("il") => Box::new(indralink::IndralinkFrontend::new(options)),
        _ => (duck::LANGUAGE.new_frontend)(options),
    };
    let mut sources = Sources::default();
    let file = sources.add(name, source.as_bytes().into());
    frontend.compile(&mut sources, &[file]).unwrap()
}
