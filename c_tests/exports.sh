#!/bin/sh
# Usage: exports.sh LIBRARY_DIR
# The shared library exports the header's functions and nothing else, and the C tests call each of them.
set -eu
here=$(dirname "$0")
declared=$(grep -v '^ *\(/\?\*\|typedef\)' "$here/../include/zset.h" | grep -o 'zset_[a-z_]*(' | tr -d '(' | sort)
exported=$(nm -D --defined-only "$1/libzset.so" | awk '$3 != "RedisModule_OnLoad" { print $3 }' | sort)
[ "$declared" = "$exported" ] || { printf 'declared:\n%s\nexported:\n%s\n' "$declared" "$exported"; exit 1; }
for name in $declared; do
    grep -q "$name(" "$here"/*.c "$here"/*.cpp || { echo "no C test calls $name"; exit 1; }
done
if nm "$1/libzset.a" 2>/dev/null | grep ' [TW] RedisModule_OnLoad'; then
    echo "the static library defines the module's entry point"
    exit 1
fi
