//! Generates the C header, and names the module's entry point.

#[cfg(feature = "header")]
mod build_header;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn var(name: &str) -> String {
    env::var(name).expect("cargo sets it")
}

/// Other modules link the static library, so only the shared one may define `RedisModule_OnLoad`. Both are made
/// from the same objects, so the linker adds the name. LLD can do that. With a linker that cannot, both
/// libraries get the name, and `--no-default-features` builds a static library without it.
fn name_entry_by_linker(out: &Path) {
    let (script, probe) = (out.join("entry.map"), out.join("probe.rs"));
    fs::write(&script, "{ global: RedisModule_OnLoad; };").expect("OUT_DIR is writable");
    fs::write(&probe, "#[no_mangle] extern \"C\" fn zset_module_entry() {}").expect("OUT_DIR is writable");
    let args = [
        "-Wl,--defsym=RedisModule_OnLoad=zset_module_entry".to_owned(),
        format!("-Wl,--version-script={}", script.display()),
    ];
    let mut rustc = Command::new(var("RUSTC"));
    rustc.arg(&probe).args(["--crate-type=cdylib", "--target", &var("TARGET"), "--out-dir"]).arg(out);
    rustc.args(var("CARGO_ENCODED_RUSTFLAGS").split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(args.iter().map(|arg| format!("-Clink-arg={arg}")));
    if rustc.output().is_ok_and(|output| output.status.success()) {
        println!("cargo::rustc-cfg=entry_by_linker");
        args.iter().for_each(|arg| println!("cargo::rustc-link-arg-cdylib={arg}"));
    }
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let out = PathBuf::from(var("OUT_DIR"));
    #[cfg(feature = "header")]
    build_header::write_to(&out.join("zset.h"));

    println!("cargo::rustc-check-cfg=cfg(entry_by_linker)");
    if env::var_os("CARGO_FEATURE_MODULE").is_some() {
        name_entry_by_linker(&out);
    }

    // For the tests that compile C.
    println!("cargo::rustc-env=ZSET_TARGET={}", var("TARGET"));
}
