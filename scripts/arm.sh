#!/bin/sh
# Usage: arm.sh LIBRARY_DIR
# Runs the Rust and C tests for aarch64 under qemu-user, and passes dumps between that build and this machine's.
set -eu
cd "$(dirname "$0")/.."
target=aarch64-unknown-linux-gnu tools=aarch64-linux-gnu out=$PWD/build/arm
# The loader and libc must be of one build. With the system's own arm64 libc, starting a thread hangs.
emulator="qemu-aarch64 -L /usr/$tools -E LD_LIBRARY_PATH=/usr/$tools/lib"

# Either rustup's compiler has the target, or Debian's does.
for RUSTC in rustc /usr/bin/rustc ""; do
    [ -n "$RUSTC" ] && [ -d "$($RUSTC --print target-libdir --target $target 2>/dev/null)" ] && break
done
if [ -z "$RUSTC" ] || ! command -v qemu-aarch64 >/dev/null || ! command -v $tools-g++ >/dev/null; then
    echo "This needs Rust and g++ for aarch64, and qemu-user. On Debian 12:"
    echo "  dpkg --add-architecture arm64 && apt-get update"
    echo "  apt-get install rustc-web libstd-rust-web-dev:arm64 g++-$tools qemu-user"
    exit 1
fi
export RUSTC CARGO_TARGET_DIR="$out" LD=$tools-ld OBJCOPY=$tools-objcopy AR=$tools-ar
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=$tools-gcc CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="$emulator"

cargo build --release --locked --package libzset --no-default-features --features module --target $target
cmake=.tools/venv/bin/cmake
$cmake -S c_tests -B "$out/c_tests" -DZSET_LIBRARY_DIR="$out/$target/release" --log-level=WARNING \
    -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_C_COMPILER=$tools-gcc -DCMAKE_CXX_COMPILER=$tools-g++ \
    -DCMAKE_CROSSCOMPILING_EMULATOR="$(echo "$emulator" | tr ' ' ';')"
$cmake --build "$out/c_tests" --parallel 2 -- --quiet
.tools/venv/bin/ctest --test-dir "$out/c_tests" --parallel 2 --timeout 900 --output-on-failure

cc -Iinclude c_tests/files.c -L"$1" -Wl,-rpath,"$1" -lzset -o "$out/files"
"$out/files" btree write | $emulator "$out/c_tests/files_static" btree read
$emulator "$out/c_tests/files_static" btree write | "$out/files" btree read
echo "Dumps from either machine load on the other."

ZSET_EMULATOR=$emulator cargo test --locked --workspace --no-default-features --tests --no-fail-fast --target $target
cargo test --locked --package libzset --no-default-features --features module --lib --target $target long_double
