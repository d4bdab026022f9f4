# For scripts that build Pintail for other machines. They run at the root of the checkout.

work="$PWD/target/archives"
version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)

# usage: cargo_for TRIPLE COMMAND [ARGUMENT...]
#
# Runs Cargo in the release profile, with a Rust that has the target's library, or else with one that can build it.
cargo_for() {
    triple=$1 subcommand=$2
    shift 2
    set -- "$subcommand" --quiet --locked --release --target "$triple" --target-dir "$work" "$@"
    for prefix in "$(rustc --print sysroot)" /usr; do
        if ls "$prefix/lib/rustlib/$triple"/lib/libstd-*.rlib >/dev/null 2>&1; then
            RUSTC="$prefix/bin/rustc" "$prefix/bin/cargo" "$@"
            return
        fi
    done
    for prefix in "$(rustc --print sysroot)" /usr; do
        if [ -d "$prefix/lib/rustlib/src/rust/library/std" ]; then
            RUSTC="$prefix/bin/rustc" RUSTC_BOOTSTRAP=1 "$prefix/bin/cargo" -Zbuild-std=std,panic_unwind "$@"
            return
        fi
    done
    echo "no Rust here can build for $triple; .ci/install-tools installs one" >&2
    return 1
}
