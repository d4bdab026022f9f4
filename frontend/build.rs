//! Tells the `pintail` package where this crate's source is: the compiler carries a copy.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::metadata=root={}", std::env::var("CARGO_MANIFEST_DIR").expect("set by Cargo"));
}
