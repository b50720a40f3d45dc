//! Reads the paths that one source file names.

/// The names on the way from a crate's root to a module or an item.
pub type Path = Vec<String>;

/// A path that a file names.
pub struct Mention {
    pub path: Path,
    /// Whether the file only passes the item on, with `pub use`.
    pub is_reexport: bool,
}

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

/// Reads one path, or a tree of them in braces, off the front of `tokens`. It goes on from `path`.
fn read_paths(tokens: &mut &[&str], mut path: Path, found: &mut Vec<Path>) {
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
            name => path.push(name.to_owned()),
        }
        if tokens.first() != Some(&"::") {
            break;
        }
        *tokens = &tokens[1..];
    }
    found.push(path);
}

/// The paths into its own crate in the source of the module `home`. The unit tests at the end of a file are left out.
///
/// Such a path starts with `crate`, `super` or `self`, with a module that the file declares, or with a name that an
/// earlier path has imported.
pub fn mentions(home: &Path, source: &str) -> Vec<Mention> {
    let tokens = tokens(source);
    let end = tokens.windows(3).position(|words| words == ["mod", "tests", "{"]).unwrap_or(tokens.len());
    let mut known: Vec<Path> = Vec::new();
    for words in tokens.windows(3) {
        if let ["mod", child, ";"] = *words {
            known.push([&home[..], &[child.to_owned()]].concat());
        }
    }

    let (mut rest, mut found) = (&tokens[..end], Vec::new());
    while let [first, after @ ..] = rest {
        let start = match (*first, after.first()) {
            ("crate" | "super" | "self", Some(&"::")) => Some(home.clone()),
            (name, Some(&"::")) => parent_of(name, &known),
            _ => None,
        };
        let Some(start) = start else {
            rest = after;
            continue;
        };
        let before = &tokens[..end - rest.len()];
        let mut paths = Vec::new();
        read_paths(&mut rest, start, &mut paths);
        if before.ends_with(&["use"]) {
            known.extend(paths.iter().cloned());
        }
        // The second form is the end of `pub(crate) use`.
        let is_reexport = before.ends_with(&["pub", "use"]) || before.ends_with(&[")", "use"]);
        found.extend(paths.into_iter().map(|path| Mention { path, is_reexport }));
    }
    found
}

/// Where `name` comes from, if it is the last name of a known path.
fn parent_of(name: &str, known: &[Path]) -> Option<Path> {
    let path = known.iter().find(|path| path.last().is_some_and(|last| last == name))?;
    Some(path[..path.len() - 1].to_vec())
}
