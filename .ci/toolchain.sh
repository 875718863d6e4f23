# Sourced by the checks that build for another system.

# Puts on PATH a Rust that has the standard library of each of these targets.
use_targets() {
    local target toolchain has_all=true
    for target in "$@"; do
        [ -d "$(rustc --print target-libdir --target "$target")" ] || timeout 60 rustup target add "$target" 2>/dev/null || has_all=false
    done
    $has_all && return
    # Where rustup cannot add a target, conda-forge has a whole toolchain with it.
    toolchain=$(realpath -m "${CARGO_TARGET_DIR:-target}/cross-toolchain")
    [ -x "$toolchain/bin/cargo" ] || micromamba create -y -q -p "$toolchain" -c conda-forge rust=1.96.0
    for target in "$@"; do
        [ -d "$toolchain/lib/rustlib/$target" ] || micromamba install -y -q -p "$toolchain" -c conda-forge "rust-std-$target=1.96.0"
    done
    PATH=$toolchain/bin:$PATH
}
