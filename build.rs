//! Generates the C header into `OUT_DIR`. `make header` copies it to `include/`, and a test compares the two.

use std::env;
use std::path::PathBuf;

fn main() {
    println!("cargo::rerun-if-changed=src/capi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    let var = |name: &str| env::var(name).expect("cargo sets it");
    let out = PathBuf::from(var("OUT_DIR"));

    let mut config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let mut macros = format!("\n#define ZSET_VERSION \"{}\"", var("CARGO_PKG_VERSION"));
    for part in ["MAJOR", "MINOR", "PATCH"] {
        macros += &format!("\n#define ZSET_VERSION_{part} {}", var(&format!("CARGO_PKG_VERSION_{part}")));
    }
    config.after_includes = Some(macros);
    let header = cbindgen::Builder::new().with_config(config).with_src("src/capi/mod.rs").generate();
    header.expect("src/capi can be described in C").write_to_file(out.join("zset.h"));

    // For the tests that compile C.
    println!("cargo::rustc-env=ZSET_TARGET={}", var("TARGET"));
}
