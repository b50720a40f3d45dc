//! Imports point down: through the crate's layers, and through the module's.

use std::fs;
use std::path::Path;

/// From the top. A part may use only itself and the rows below its own.
const CRATE: &[&[&str]] =
    &[&["module", "capi"], &["set"], &["encoding"], &["alloc", "hash", "score", "simd"], &["bytes", "error"]];
const MODULE: &[&[&str]] = &[&["dispatch"], &["commands"], &["keyspace"], &["protocol"], &["host"]];

/// Names and single marks, without comments. `::` is one mark.
fn tokens(source: &str) -> Vec<&str> {
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    for line in source.lines() {
        let mut rest = line.split("//").next().unwrap().trim();
        while let Some(first) = rest.chars().next() {
            let len = if is_name(first) {
                rest.find(|c| !is_name(c)).unwrap_or(rest.len())
            } else if rest.starts_with("::") {
                2
            } else {
                first.len_utf8()
            };
            tokens.push(&rest[..len]);
            rest = rest[len..].trim_start();
        }
    }
    tokens
}

/// Reads one path, or a tree of them in braces, off the front of `tokens`.
fn read_paths<'a>(tokens: &mut &[&'a str], mut path: Vec<&'a str>, found: &mut Vec<Vec<&'a str>>) {
    while let Some(&token) = tokens.split_off_first() {
        match token {
            "{" => {
                while tokens[0] != "}" {
                    read_paths(tokens, path.clone(), found);
                    let end = tokens.iter().position(|&token| token == "," || token == "}").unwrap();
                    *tokens = &tokens[end + usize::from(tokens[end] == ",")..];
                }
                *tokens = &tokens[1..];
                return;
            }
            "crate" => path.clear(),
            "super" => _ = path.pop(),
            "self" => {}
            name => path.push(name),
        }
        if tokens.first() != Some(&"::") {
            break;
        }
        *tokens = &tokens[1..];
    }
    found.push(path);
}

/// Every path that starts with `crate::` or `super::` in the source of the module `home`, from the crate's root.
fn imports<'a>(home: &[&'a str], source: &'a str) -> Vec<Vec<&'a str>> {
    let tokens = tokens(source);
    let (mut rest, mut home, mut found) = (&tokens[..], home.to_vec(), Vec::new());
    loop {
        match rest {
            [] => return found,
            ["crate" | "super", "::", ..] => read_paths(&mut rest, home.clone(), &mut found),
            // Unit tests are a module at the end of their file.
            ["mod", name, "{", after @ ..] => {
                home.push(name);
                rest = after;
            }
            [_, after @ ..] => rest = after,
        }
    }
}

/// A name that is in no row is an item of the layers' parent, which only the top row may use.
fn points_up(layers: &[&[&str]], from: &str, to: &str) -> bool {
    let row = |part| layers.iter().position(|row| row.contains(&part));
    let from_row = row(from).unwrap_or_else(|| panic!("{from} is in no layer"));
    from != to && row(to).map_or(from_row > 0, |to_row| to_row <= from_row)
}

fn upward_imports(home: &[&str], source: &str) -> Vec<String> {
    let is_upward = |path: &Vec<&str>| match (home, &path[..]) {
        (["module", from, ..], ["module", to, ..]) => points_up(MODULE, from, to),
        ([from, ..], [to, ..]) => points_up(CRATE, from, to),
        _ => false,
    };
    let upward = imports(home, source).into_iter().filter(is_upward);
    upward.map(|path| format!("{} uses {}", home.join("::"), path.join("::"))).collect()
}

fn check_folder(folder: &Path, parent: &[&str], faults: &mut Vec<String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let home = if name == "mod" || name == "lib" { parent.to_vec() } else { [parent, &[name]].concat() };
        if path.is_dir() {
            check_folder(&path, &home, faults);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            faults.extend(upward_imports(&home, &fs::read_to_string(&path).unwrap()));
        }
    }
}

#[test]
fn no_import_points_up() {
    let mut faults = Vec::new();
    check_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut faults);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_check_sees_every_way_of_writing_an_import() {
    let key = ["module", "keyspace", "key"];
    for upward in [
        "use crate::module::commands::call::Call;",
        "use crate::module::{host::{Ctx, Str as S},\n dispatch::table};",
        "use super::super::commands;",
        "fn f() { crate::module::dispatch::run::entry() }",
        "use crate::{ZSet, capi::Status};",
    ] {
        assert_eq!(upward_imports(&key, upward).len(), 1, "{upward}");
    }
    assert_eq!(
        upward_imports(&["encoding", "store"], "use crate::{ZSet, set::Span, hash::Member};").len(),
        2
    );
    assert!(
        upward_imports(&key, "use super::value; use crate::{ZSet, module::host}; // crate::capi").is_empty()
    );
}
