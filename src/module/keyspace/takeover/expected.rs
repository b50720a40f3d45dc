//! The names outside the pattern to which a set may be about to move.
//!
//! In a transaction or a pause, the filter sees the commands that follow a `RENAME` before that has run. So it expects
//! the new name from when it sees the `RENAME` until that runs. Nobody tells us of one that is refused or discarded.
//! Its name is dropped when it is old, or when the table is full.

use super::STATE;
use crate::internal::Hash;
use crate::module::host::{Str, wall_clock};
use std::collections::BTreeMap;

/// At least this many of the latest names are kept, and at most twice as many.
const GENERATION: usize = 1 << 15;
const LONGEST_WAIT_MS: u64 = 60 * 60 * 1000;

/// The hash of a name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(u64);

impl From<&Str> for Name {
    fn from(name: &Str) -> Self {
        Self(Hash::of(name.bytes()).0)
    }
}

struct Expectation {
    /// How many commands have yet to run.
    commands: u32,
    last_seen: u64,
}

pub(super) struct Expected {
    /// The newer generation is first.
    generations: [BTreeMap<Name, Expectation>; 2],
    next_pruning: u64,
}

impl Expected {
    pub(super) const fn new() -> Self {
        Self { generations: [BTreeMap::new(), BTreeMap::new()], next_pruning: 0 }
    }
}

#[inline]
pub fn has_any() -> bool {
    STATE.expected.borrow().generations.iter().any(|names| !names.is_empty())
}

pub fn has(name: &Str) -> bool {
    has_any() && {
        drop_old_names();
        STATE.expected.borrow().generations.iter().any(|names| names.contains_key(&name.into()))
    }
}

fn drop_old_names() {
    const PRUNING_INTERVAL_MS: u64 = 60 * 1000;
    let now = wall_clock();
    if now >= STATE.expected.borrow().next_pruning {
        STATE.expected.borrow_mut().next_pruning = now + PRUNING_INTERVAL_MS;
        for names in STATE.expected.borrow_mut().generations.iter_mut() {
            names.retain(|_, expected| now.abs_diff(expected.last_seen) < LONGEST_WAIT_MS);
        }
    }
}

/// The filter has seen a command that may move a set to this name.
pub fn add(name: Name) {
    let [newer, older] = &mut STATE.expected.borrow_mut().generations;
    if newer.len() == GENERATION {
        *older = std::mem::take(newer);
    }
    let expected = newer.entry(name).or_insert(Expectation { commands: 0, last_seen: 0 });
    *expected = Expectation { commands: expected.commands.saturating_add(1), last_seen: wall_clock() };
}

/// Such a command is running, or its transaction has ended.
pub fn remove(name: Name) {
    for names in STATE.expected.borrow_mut().generations.iter_mut().rev() {
        if let Some(expected) = names.get_mut(&name) {
            expected.commands -= 1;
            if expected.commands == 0 {
                names.remove(&name);
            }
            return;
        }
    }
}
