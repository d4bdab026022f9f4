//! The compiler carries a copy of this crate's source, from which it builds the libraries that
//! executables are linked with. When the crates come from a registry, only this script knows where that
//! source is, so it tells the `pintail` package's own `build.rs`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::metadata=root={}", std::env::var("CARGO_MANIFEST_DIR").expect("set by Cargo"));
}
