//! Removing the members whose time has come, by deadline and then by member.
//!
//! | The members that are due | How they go |
//! |---|---|
//! | May all go | Swept, a leaf at a time |
//! | Are more than the limit | One at a time, from the earliest |
//! | ...and many share a deadline, and those may all go | Those are swept |
//!
//! None of those copies members: a purge is often made because memory is short.

use super::storage::{Storage, on_store};
use super::{MAX_DEADLINE, TypedSet};
use crate::encoding::{NEVER, Store};
use crate::score::ScoreValue;

impl<S: ScoreValue> TypedSet<S> {
    /// Removes up to `limit` members whose deadline is at or before `now`, earliest first, and says how many.
    /// O(log n) for each, and needs no memory. Equal deadlines go by member, so the first purge to stop among some
    /// also looks at all of those once.
    pub fn purge(&mut self, now: u64, limit: usize) -> usize {
        self.storage.purge(now, limit)
    }
}

impl Storage {
    fn purge(&mut self, now: u64, limit: usize) -> usize {
        on_store!(self, mut store => purge(store, now, limit))
    }
}

fn purge<const N: usize>(store: &mut Store<N>, now: u64, limit: usize) -> usize {
    if let Some(count) = store.purge_all_within(now.min(MAX_DEADLINE), limit) {
        return count;
    }
    let (mut left, mut last_deadline) = (limit, NEVER);
    while left > 0 {
        let deadline = store.earliest();
        if deadline != last_deadline {
            store.remove_first_due();
            (left, last_deadline) = (left - 1, deadline);
        } else if let Some(count) = store.purge_all_within(deadline, left) {
            left -= count;
        } else {
            // The limit ends among these ties, so counting them again would be wasted.
            (0..left).for_each(|_| store.remove_first_due());
            break;
        }
    }
    limit
}
