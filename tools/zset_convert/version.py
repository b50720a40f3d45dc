"""`make install` replaces this file with one that has the version from Cargo.toml."""

VERSION = "(from source)"
