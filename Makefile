FILES ?= README.md $(wildcard docs/*.md)
WORD ?= set

LIB := $(abspath $(or $(CARGO_TARGET_DIR),target))/release
VENV := .tools/venv
STRICT := -std=c99 -O2 -Wall -Wextra -Werror

.PHONY: lib run test test-rust test-c header clean

lib:
	cargo build --release --locked

run: lib
	@mkdir -p build
	$(CC) $(STRICT) -Iinclude examples/wordcount.c -L$(LIB) -Wl,-rpath,$(LIB) -lzset -o build/wordcount
	@build/wordcount $(WORD) $(FILES)

test: test-rust test-c

test-rust:
	cargo test --locked

test-c: lib $(VENV)/ready
	$(VENV)/bin/cmake -S c_tests -B build/c_tests -DZSET_LIBRARY_DIR=$(LIB) --log-level=WARNING
	$(VENV)/bin/cmake --build build/c_tests --parallel 2 -- --quiet
	$(VENV)/bin/ctest --test-dir build/c_tests --parallel 2 --output-on-failure

header:
	cp "$$(cargo check --message-format=json | sed -n '/libzset.*"out_dir"/s/.*"out_dir":"\([^"]*\)".*/\1/p')/zset.h" include/

$(VENV)/ready: requirements-test.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

clean:
	cargo clean
	rm -rf build .tools
