//! Generates the C header. `make header` copies it to `include/`, and a test compares the two.
//!
//! cbindgen describes each item of `src/capi/`. `src/capi/zset.h.in` has the text around them, and their order: a
//! line there that starts with `@` lists items by name.

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fs};

const OUTLINE: &str = "src/capi/zset.h.in";

/// The name that a declaration declares.
fn name_of(declaration: &str) -> &str {
    let is_type_with_body = declaration.contains('{');
    let end = match declaration.find('(') {
        _ if declaration.starts_with("#define") => {
            return declaration.split(' ').nth(1).expect("it has a name");
        }
        Some(at) if !is_type_with_body && declaration.starts_with("typedef") => {
            at + declaration[at..].find(')').expect("the pointer's name ends")
        }
        Some(at) if !is_type_with_body => at,
        _ => declaration.len() - ";".len(),
    };
    declaration[..end].rsplit([' ', '*']).next().expect("it has a name")
}

/// Puts each comment of one line on one line.
fn with_short_comments(item: &str) -> String {
    let (lines, mut shortened) = (item.lines().collect::<Vec<_>>(), Vec::new());
    let mut rest = &lines[..];
    while let [line, after @ ..] = rest {
        rest = match after {
            [text, end, after @ ..] if line.trim() == "/**" && end.trim() == "*/" => {
                shortened.push(format!("{line}{} */", &text.trim_start()[1..]));
                after
            }
            _ => {
                shortened.push(line.to_string());
                after
            }
        };
    }
    shortened.join("\n")
}

/// Each item with its comment, by name.
fn describe_items() -> BTreeMap<String, String> {
    let config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let bindings = cbindgen::Builder::new().with_config(config).with_src("src/capi/mod.rs").generate();
    let mut text = Vec::new();
    bindings.expect("src/capi can be described in C").write(&mut text);
    let text = String::from_utf8(text).expect("the source is UTF-8");
    let items = text.split("\n\n").map(str::trim).filter(|item| !item.is_empty());
    let named = |item: &str| {
        let (_, declaration) = item.split_once("\n */\n").unwrap_or_else(|| panic!("no comment on: {item}"));
        (name_of(declaration).to_owned(), with_short_comments(item))
    };
    items.map(named).collect()
}

pub fn write_to(path: &Path) {
    for source in ["src/capi", "cbindgen.toml", "build_header.rs"] {
        println!("cargo::rerun-if-changed={source}");
    }
    let mut outline = fs::read_to_string(OUTLINE).expect("the outline is there");
    for part in ["VERSION", "VERSION_MAJOR", "VERSION_MINOR", "VERSION_PATCH"] {
        let value = env::var(format!("CARGO_PKG_{part}")).expect("cargo sets it");
        outline = outline.replace(&format!("${{{part}}}"), &value);
    }
    let (mut items, mut header) = (describe_items(), String::new());
    for line in outline.lines() {
        let Some(names) = line.strip_prefix('@') else {
            header += &format!("{line}\n");
            continue;
        };
        for name in names.split_whitespace() {
            let item = items.remove(name).unwrap_or_else(|| panic!("{OUTLINE} has {name} twice, or in vain"));
            header += &format!("\n{item}\n");
        }
    }
    assert!(items.is_empty(), "{OUTLINE} has no place for {:?}", items.keys());
    fs::write(path, header).expect("OUT_DIR is writable");
}
