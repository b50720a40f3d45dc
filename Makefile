FILES ?= README.md $(wildcard docs/*.md)
WORD ?= set
SERVER ?= redis82
PORT ?= 6379

LIB := $(abspath $(or $(CARGO_TARGET_DIR),target))/release
VENV := .tools/venv
STRICT := -std=c99 -O2 -Wall -Wextra -Werror

.PHONY: lib run serve test test-rust test-c test-servers bench header clean

lib:
	cargo build --release --locked

run: lib
	@mkdir -p build
	$(CC) $(STRICT) -Iinclude examples/wordcount.c -L$(LIB) -Wl,-rpath,$(LIB) -lzset -o build/wordcount
	@build/wordcount $(WORD) $(FILES)

serve: lib
	@mkdir -p build/serve
	"$$(python3 scripts/servers.py $(SERVER))" --bind 127.0.0.1 --port $(PORT) --dir build/serve --loadmodule $(LIB)/libzset.so

test: test-rust test-c test-servers

test-rust:
	cargo test --locked

test-c: lib $(VENV)/ready
	$(VENV)/bin/cmake -S c_tests -B build/c_tests -DZSET_LIBRARY_DIR=$(LIB) --log-level=WARNING
	$(VENV)/bin/cmake --build build/c_tests --parallel 2 -- --quiet
	$(VENV)/bin/ctest --test-dir build/c_tests --parallel 2 --output-on-failure

test-servers: lib $(VENV)/ready
	$(VENV)/bin/pytest -n 2

bench: lib $(VENV)/ready
	cargo build --release --locked --manifest-path benches/engine/Cargo.toml --target-dir build/engine
	PYTHONPATH=scripts $(VENV)/bin/python benches/run.py $(PARTS)

header:
	cp "$$(cargo check --message-format=json | sed -n '/libzset.*"out_dir"/s/.*"out_dir":"\([^"]*\)".*/\1/p')/zset.h" include/

$(VENV)/ready: requirements-test.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

clean:
	cargo clean
	rm -rf build .tools
