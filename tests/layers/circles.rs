//! No file uses itself by way of others, and neither does any folder.

use crate::paths::Path;
use crate::sources::Sources;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// For each file or folder, those beside it that it uses.
type Uses = BTreeMap<Path, BTreeSet<Path>>;

/// A use of one file by another counts as one between the two entries of the folder in which their paths part.
fn uses_between_neighbours(sources: &Sources) -> Uses {
    let mut uses = Uses::new();
    // A `tests.rs` holds unit tests, which may use anything.
    for home in sources.0.keys().filter(|home| home.last().is_none_or(|name| name != "tests")) {
        for used in sources.used_by(home) {
            let shared = home.iter().zip(&used).take_while(|(ours, theirs)| ours == theirs).count();
            // A `mod.rs` may use the files of its folder.
            if shared < home.len() {
                uses.entry(home[..=shared].to_vec()).or_default().insert(used[..=shared].to_vec());
            }
        }
    }
    uses
}

/// The shortest way from `start` back to it.
fn circle_through<'a>(start: &'a Path, uses: &'a Uses) -> Option<Vec<&'a Path>> {
    let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for next in uses.get(way[way.len() - 1]).into_iter().flatten() {
            if next == start {
                return Some(way);
            }
            if seen.insert(next) {
                ways.push_back([&way[..], &[next]].concat());
            }
        }
    }
    None
}

/// Each circle once, from the member that is first in the alphabet.
fn circles(sources: &Sources) -> Vec<String> {
    let uses = uses_between_neighbours(sources);
    let mut found = BTreeSet::new();
    for mut circle in uses.keys().filter_map(|start| circle_through(start, &uses)) {
        let first = (0..circle.len()).min_by_key(|&index| circle[index]).unwrap();
        circle.rotate_left(first);
        found.insert(circle.iter().map(|path| path.join("::")).collect::<Vec<_>>().join(" -> "));
    }
    found.into_iter().collect()
}

#[test]
fn no_imports_go_in_a_circle() {
    let found = [circles(&Sources::read("core/src")), circles(&Sources::read("src"))].concat();
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn the_check_sees_every_way_of_closing_a_circle() {
    for closing in [
        "use super::a;",
        "use super::{a::Thing as Other};",
        "use super::Thing;",
        "fn f() { crate::top::a::g() }",
        "use crate::top; fn f() { top::a::g() }",
    ] {
        let files = [
            ("top", "mod a; mod b; mod c; pub(crate) use a::Thing;"),
            ("top::a", "use super::b;"),
            ("top::b", "use crate::top::c::Item;"),
            ("top::c", closing),
        ];
        assert_eq!(circles(&Sources::of(&files)), ["top::a -> top::b -> top::c"], "{closing}");
    }
}

#[test]
fn two_folders_that_use_each_other_are_a_circle_even_if_no_two_files_do() {
    let files =
        [("a::one", "use crate::b::one;"), ("a::two", ""), ("b::one", ""), ("b::two", "use crate::a::two;")];
    assert_eq!(circles(&Sources::of(&files)), ["a -> b"]);
}

#[test]
fn a_folder_and_its_own_files_are_no_circle_and_nor_are_unit_tests() {
    let files = [
        ("top", "mod a; mod b; struct Shared(a::Thing);"),
        ("top::a", "use super::{Shared, b};"),
        ("top::b", "mod tests { use crate::top::a; }"),
        ("top::b::tests", "use crate::top::a;"),
    ];
    assert!(circles(&Sources::of(&files)).is_empty());
}
