#!/bin/sh
# Line coverage of both crates under the Rust, C and server tests.
# It needs llvm-profdata and llvm-cov: rustup's llvm-tools, or those of LLVM 19 or later in LLVM_BIN.
set -eu
cd "$(dirname "$0")/.."
PATH="${LLVM_BIN:-$(rustc --print target-libdir)/../bin}:$PATH"
out=$PWD/build/coverage
rm -rf "$out/raw"
export CARGO_TARGET_DIR="$out" RUSTFLAGS=-Cinstrument-coverage LLVM_PROFILE_FILE="$out/raw/%4m.profraw"
# One thread, as threads would fight over the counters.
cargo test --release --locked --workspace --tests -- --test-threads=1
make test-c CTEST="--tests-regex shared"
.tools/venv/bin/pytest -n 2 tests/server -k 'not valgrind and not test_build'
llvm-profdata merge -sparse "$out"/raw/*.profraw -o "$out/merged"
# shellcheck disable=SC2046
llvm-cov report --instr-profile "$out/merged" "$out/release/libzset.so" \
    $(find "$out/release/deps" -type f -executable ! -name '*.so' -printf '-object %p ') --sources src core/src
