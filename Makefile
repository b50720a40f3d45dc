FILES ?= README.md $(wildcard docs/*.md)
WORD ?= set
SERVER ?= redis88
PORT ?= 6379
CTEST ?= --label-exclude soak
FUZZ_SECONDS ?= 600
FUZZ_TARGETS ?= operations typed dump glob rdb commands
LIFECYCLES ?= 3
SOAK_SERVERS ?= $(shell PYTHONPATH=scripts python3 -c 'import servers; print(*servers.SOAK_NAMES)')

LIB := $(abspath $(or $(CARGO_TARGET_DIR),target))/release
VENV := .tools/venv
CARGO_ON_ALL_CORES := env -u MAKEFLAGS -u MFLAGS cargo
STRICT := -std=c99 -O2 -Wall -Wextra -Werror

.PHONY: lib run serve test test-rust test-c test-lib test-servers coverage bench rivals header baseline clean
.PHONY: soak soak-tests soak-servers soak-lifecycle soak-valgrind soak-fuzz soak-asan soak-arm

lib:
	$(CARGO_ON_ALL_CORES) build --release --locked

run: lib
	@mkdir -p build
	$(CC) $(STRICT) -Iinclude examples/wordcount.c -L$(LIB) -Wl,-rpath,$(LIB) -lzset -o build/wordcount
	@build/wordcount $(WORD) $(FILES)

serve: lib $(VENV)/ready
	@mkdir -p build/serve
	"$$($(VENV)/bin/python scripts/servers.py $(SERVER))" --bind 127.0.0.1 --port $(PORT) --dir build/serve --loadmodule $(LIB)/libzset.so

# The Rust tests and the library's build each leave a core idle for long stretches.
test:
	$(MAKE) --jobs=2 test-rust $(VENV)/ready lib
	$(MAKE) test-c test-servers

test-rust:
	$(CARGO_ON_ALL_CORES) test --locked --all-features

test-c: lib $(VENV)/ready
	$(VENV)/bin/cmake -S c_tests -B build/c_tests -DZSET_LIBRARY_DIR=$(LIB) --log-level=WARNING
	$(VENV)/bin/cmake --build build/c_tests --parallel 2 -- --quiet
	$(VENV)/bin/ctest --test-dir build/c_tests --parallel 2 --output-on-failure $(CTEST)

# The library with debug assertions, as the Rust tests build it. Some server tests load it.
test-lib:
	$(CARGO_ON_ALL_CORES) test --locked --all-features --no-run --test layers

# The tests often wait for a server, so it takes four at a time to keep two cores busy.
test-servers: lib test-lib $(VENV)/ready
	$(VENV)/bin/pytest -n 4 --dist loadgroup

soak: soak-tests soak-servers soak-lifecycle soak-valgrind soak-fuzz soak-asan soak-arm

soak-tests:
	ZSET_SOAK=1 ZSET_SEED=$$(date +%s) ZSET_ROUNDS=100 $(MAKE) test CTEST=

soak-servers: lib test-lib $(VENV)/ready
	ZSET_SERVERS="$(SOAK_SERVERS)" $(VENV)/bin/pytest -n 2 --dist loadgroup tests/server

soak-lifecycle: lib $(VENV)/ready
	ZSET_SEED=$$(date +%s) ZSET_LIFECYCLES=$(LIFECYCLES) $(VENV)/bin/pytest -n 2 tests/server/server_states/test_lifecycle.py

soak-valgrind: lib test-lib $(VENV)/ready
	ZSET_VALGRIND=1 $(VENV)/bin/pytest -n 2 tests/server -k redis70

soak-fuzz:
	fuzz/run.sh $(FUZZ_SECONDS) $(FUZZ_TARGETS)

# A stable compiler has the sanitizer, but takes its flag only with RUSTC_BOOTSTRAP.
soak-asan:
	RUSTC_BOOTSTRAP=1 RUSTFLAGS=-Zsanitizer=address ASAN_OPTIONS=allocator_may_return_null=1 cargo test --locked \
		--no-default-features --tests --target $$(rustc --print host-tuple) --target-dir build/asan
	ZSET_ASAN=1 fuzz/run.sh $(FUZZ_SECONDS) $(FUZZ_TARGETS)

soak-arm: lib $(VENV)/ready
	scripts/arm.sh $(LIB)

coverage: $(VENV)/ready
	scripts/coverage.sh

# With BASELINE, which is a commit or the path of a libzset.so, this compares two builds and leaves the docs alone.
bench: lib $(if $(BASELINE),,rivals) $(VENV)/ready
	benches/build.sh $(BASELINE)
	PYTHONPATH=scripts $(VENV)/bin/python benches/$(if $(BASELINE),baseline,run).py $(PARTS)

rivals: .tools/boost .tools/abseil

.tools/boost: | $(VENV)/ready
	$(VENV)/bin/python scripts/conda_forge.py libboost-headers==1.91.0 $@

.tools/abseil: | $(VENV)/ready
	$(VENV)/bin/python scripts/conda_forge.py libabseil==20260526.0 $@

header:
	cp "$$(cargo check --message-format=json | sed -n '/libzset.*"out_dir"/s/.*"out_dir":"\([^"]*\)".*/\1/p')/zset.h" include/

baseline:
	python3 scripts/abi.py | LC_ALL=C sort -u - c_tests/abi.txt -o c_tests/abi.txt

$(VENV)/ready: requirements-test.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

clean:
	cargo clean
	rm -rf build .tools

include packaging/install.mk
