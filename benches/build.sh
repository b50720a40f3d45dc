#!/usr/bin/env bash
# Builds what `make bench` compares, in build/bench: the engine benchmark, the last release, and the C++ rivals.
set -euo pipefail
cd "$(dirname "$0")/.."

release=9031bd5
out=build/bench
mkdir -p "$out/$release"

cargo build --release --locked --manifest-path benches/engine/Cargo.toml --target-dir "$out/engine"
cp "$out/engine/release/libzset_engine_bench.so" "$out/engine.so"

git archive "$release" | tar -x -C "$out/$release"
cargo build --release --locked --manifest-path "$out/$release/Cargo.toml" --target-dir "$out/$release/target"
cp "$out/$release/target/release/libzset.so" "$out/release.so"

abseil=$PWD/.tools/abseil
read -ra libraries < <(PKG_CONFIG_PATH=$abseil/lib/pkgconfig pkg-config --libs absl_flat_hash_map absl_btree absl_hash)
"${CXX:-g++}" -std=c++17 -O3 -DNDEBUG -Wall -Wextra -Werror -shared -fPIC -isystem .tools/boost/include \
    -isystem "$abseil/include" benches/rivals.cpp "${libraries[@]}" -Wl,-rpath,"$abseil/lib" -o "$out/rivals.so"
