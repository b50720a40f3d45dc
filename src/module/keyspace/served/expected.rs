//! The names outside the pattern to which a set may be about to move.
//!
//! In a transaction or a pause, the filter sees the commands that follow a `RENAME` before that has run. So it expects
//! the new name from when it sees the `RENAME` until that runs. Nobody tells us of one that is refused or discarded.
//! Its name goes with age, or to make room.

use crate::hash::Hash;
use crate::module::host::{Locked, wall_clock};
use std::collections::BTreeMap;

/// At least this many of the latest names are kept, and at most twice as many.
const GENERATION: usize = 1 << 15;
const LONGEST_WAIT_MS: u64 = 60 * 60 * 1000;

struct Expectation {
    /// How many commands have yet to run.
    commands: u32,
    last_seen: u64,
}

/// By the name's hash. The newer generation is first.
static GENERATIONS: Locked<[BTreeMap<u64, Expectation>; 2]> = Locked::new([BTreeMap::new(), BTreeMap::new()]);

#[inline]
pub fn has_any() -> bool {
    GENERATIONS.borrow().iter().any(|names| !names.is_empty())
}

pub fn has(name: &[u8]) -> bool {
    let is_recent = |expected: &Expectation| wall_clock().abs_diff(expected.last_seen) < LONGEST_WAIT_MS;
    GENERATIONS.borrow().iter().any(|names| names.get(&Hash::of(name).0).is_some_and(is_recent))
}

/// The filter has seen a command that may move a set to this name.
pub fn add(name: &[u8]) {
    let [newer, older] = &mut *GENERATIONS.borrow_mut();
    if newer.len() == GENERATION {
        *older = std::mem::take(newer);
    }
    let expected = newer.entry(Hash::of(name).0).or_insert(Expectation { commands: 0, last_seen: 0 });
    *expected = Expectation { commands: expected.commands.saturating_add(1), last_seen: wall_clock() };
}

/// Such a command is running.
pub fn remove(name: &[u8]) {
    let hash = Hash::of(name).0;
    for names in GENERATIONS.borrow_mut().iter_mut().rev() {
        if let Some(expected) = names.get_mut(&hash) {
            expected.commands -= 1;
            if expected.commands == 0 {
                names.remove(&hash);
            }
            return;
        }
    }
}
