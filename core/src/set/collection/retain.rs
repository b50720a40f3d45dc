//! Removing the entries that a closure rejects.
//!
//! A set cannot change during a walk, and removing may not need memory. So the walk notes the rejected ranks in a
//! small array. When that is full, the walk stops, those ranks are removed, and the next walk goes on from there.

use crate::encoding::Direction;
use crate::score::{ScoreValue, WideKey};
use crate::set::TypedSet;
use crate::set::storage::Storage;
use arrayvec::ArrayVec;
use std::ops::Range;

/// How many runs of rejected entries one walk notes.
const RUNS_IN_A_WALK: usize = 64;

impl<S: ScoreValue> TypedSet<S> {
    /// Removes the entries for which `keep` returns false. It sees each entry once, from the lowest. This takes O(n),
    /// and O(log n) for each entry that it removes. It needs no memory.
    ///
    /// If `keep` panics, the entries that it has rejected are removed, and all others stay.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// set.retain(|member, score| member == b"a" || score > 2.0);
    /// assert!(set.keys().eq(["a", "c"]));
    /// ```
    pub fn retain(&mut self, mut keep: impl FnMut(&[u8], S) -> bool) {
        let (score_type, len) = (self.score_type(), self.len());
        retain(&mut self.storage, len, &mut |member, key| keep(member, score_type.score(key)));
    }
}

fn retain(storage: &mut Storage, len: usize, keep: &mut dyn FnMut(&[u8], WideKey) -> bool) {
    let (mut kept, mut unseen) = (0, len);
    while unseen > 0 {
        let mut rejected = Rejected { storage, runs: ArrayVec::new() };
        // All that earlier walks rejected are gone, so this one starts right after those that were kept.
        let mut rank = kept;
        let _ = rejected.storage.walk(rank..rank + unseen, Direction::Ascending, |member, key| {
            if keep(member, key) {
                kept += 1;
            } else if let Some(run) = rejected.runs.last_mut().filter(|run| run.end == rank) {
                run.end += 1;
            } else {
                rejected.runs.push(rank..rank + 1);
            }
            rank += 1;
            unseen -= 1;
            if rejected.runs.is_full() { Err(()) } else { Ok(()) }
        });
    }
}

/// Runs of ranks, ascending. They are removed when this is dropped, which also happens if the closure panics.
struct Rejected<'a> {
    storage: &'a mut Storage,
    runs: ArrayVec<Range<usize>, RUNS_IN_A_WALK>,
}

impl Drop for Rejected<'_> {
    fn drop(&mut self) {
        // The highest run goes first, so that the ranks of the others stay right.
        while let Some(run) = self.runs.pop() {
            self.storage.remove_ranks(run);
        }
    }
}
