//! Generates the C header, and names the module's entry point.

#[cfg(feature = "header")]
mod build_header;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn var(name: &str) -> String {
    env::var(name).expect("cargo sets it")
}

/// Gives the module's entry point its name, unless the library has one of its own.
///
/// Cargo passes our linker arguments on to every shared library that depends on this crate. Such a library may be
/// another module, or may not link this crate at all, so the script must do no harm to either.
const ENTRY_SCRIPT: &str = "\
EXTERN(RedisModule_OnLoad)
PROVIDE(RedisModule_OnLoad = DEFINED(zset_module_entry) ? zset_module_entry : 0);
VERSION { { global: RedisModule_OnLoad; }; }
";

/// Whether the linker takes `script` beside rustc's own list of exports. LLD does, and GNU ld does not.
fn linker_accepts(script: &Path, out: &Path) -> bool {
    let probe = out.join("probe.rs");
    fs::write(&probe, "#[no_mangle] extern \"C\" fn zset_module_entry() {}").expect("OUT_DIR is writable");
    let mut rustc = Command::new(var("RUSTC"));
    rustc.arg(&probe).args(["--crate-type=cdylib", "--target", &var("TARGET"), "--out-dir"]).arg(out);
    rustc.args(var("CARGO_ENCODED_RUSTFLAGS").split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.arg(format!("-Clink-arg={}", script.display()));
    rustc.output().is_ok_and(|output| output.status.success())
}

/// Decides who defines `RedisModule_OnLoad`. Other modules link the static library or depend on this crate, and
/// they have an entry point of their own. But all our libraries are made from the same objects.
///
/// - If the linker can add the name, the objects do not have it, and only a shared library gets it.
/// - Otherwise, if this crate is another's dependency, nothing gets the name.
/// - Otherwise the objects have it, and so does the static library. `--no-default-features` builds one without.
fn name_the_entry_point(out: &Path) {
    let script = out.join("entry.ld");
    fs::write(&script, ENTRY_SCRIPT).expect("OUT_DIR is writable");
    let linker_adds_the_name = linker_accepts(&script, out);
    // Cargo sets this while it compiles the build script, but not while it runs it.
    let is_dependency = option_env!("CARGO_PRIMARY_PACKAGE").is_none();
    if linker_adds_the_name {
        println!("cargo::rustc-link-arg-cdylib={}", script.display());
    }
    if linker_adds_the_name || is_dependency {
        println!("cargo::rustc-cfg=entry_by_linker");
    }
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let out = PathBuf::from(var("OUT_DIR"));
    #[cfg(feature = "header")]
    build_header::write_to(&out.join("zset.h"));

    println!("cargo::rustc-check-cfg=cfg(entry_by_linker)");
    if env::var_os("CARGO_FEATURE_MODULE").is_some() {
        name_the_entry_point(&out);
    }

    // For the tests that compile C.
    println!("cargo::rustc-env=ZSET_TARGET={}", var("TARGET"));
}
