#!/usr/bin/env bash
# Builds what `make bench` needs, in build/bench: the engine benchmark, and what libzset is compared with.
# That is the C++ rivals, or else the argument, which is a commit or the path of a libzset.so that is already built.
set -euo pipefail
cd "$(dirname "$0")/.."

baseline=${1:-}
out=build/bench
mkdir -p "$out"

build_rivals() {
    local abseil=$PWD/.tools/abseil libraries
    read -ra libraries < <(PKG_CONFIG_PATH=$abseil/lib/pkgconfig pkg-config --libs absl_flat_hash_map absl_btree absl_hash)
    "${CXX:-g++}" -std=c++17 -O3 -DNDEBUG -Wall -Wextra -Werror -shared -fPIC -isystem .tools/boost/include \
        -isystem "$abseil/include" benches/native/rivals.cpp "${libraries[@]}" -Wl,-rpath,"$abseil/lib" -o "$out/rivals.so"
}

# The sources are unpacked outside the checkout, where Cargo cannot mistake them for a part of this workspace.
build_commit() {
    sources=$(mktemp -d)
    trap 'rm -rf "$sources"' EXIT
    git archive "$1" | tar -x -C "$sources"
    cargo build --release --locked --manifest-path "$sources/Cargo.toml" --target-dir "$sources/target"
    cp "$sources/target/release/libzset.so" "$out/$1.so"
}

if [[ -z $baseline ]]; then
    build_rivals
elif [[ -f $baseline ]]; then
    cp "$baseline" "$out/baseline.so"
elif commit=$(git rev-parse --verify --quiet "$baseline^{commit}"); then
    [[ -f $out/$commit.so ]] || build_commit "$commit"
    cp "$out/$commit.so" "$out/baseline.so"
else
    echo "BASELINE=$baseline is neither a commit nor a file" >&2
    exit 1
fi

cargo build --release --locked --manifest-path benches/engine/Cargo.toml --target-dir "$out/engine"
cp "$out/engine/release/libzset_engine_bench.so" "$out/engine.so"
