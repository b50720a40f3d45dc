//! Removing the members whose time has come, by deadline and then by member.
//!
//! | The members that are due | How they go |
//! |---|---|
//! | May all go | Swept, a leaf at a time |
//! | Are more than the limit | One at a time, from the earliest |
//! | ...and many share a deadline, and those may all go | Those are swept |
//! | ...and the limit covers a good part of those | The least of them are picked from a sorted copy |

use super::pool::Pool;
use super::{MAX_DEADLINE, ZSet};
use crate::encoding::NEVER;
use crate::error::Result;
use crate::hash::Member;

/// Finding the least of many tied members costs about as much as copying and sorting this many.
const SORTED_FOR_EACH: usize = 32;

impl ZSet {
    /// Removes up to `limit` members whose deadline is at or before `now`, earliest first, and says how many.
    /// O(log n) for each, and needs no memory. Equal deadlines go by member, so the first purge to stop among some
    /// also looks at all of those once.
    pub fn purge(&mut self, now: u64, limit: usize) -> usize {
        if let Some(count) = self.store.purge_all_within(now.min(MAX_DEADLINE), limit) {
            return count;
        }
        let (mut left, mut last_deadline) = (limit, NEVER);
        while left > 0 {
            let deadline = self.store.earliest();
            if deadline != last_deadline {
                self.store.remove_first_due();
                (left, last_deadline) = (left - 1, deadline);
            } else if let Some(count) = self.store.purge_all_within(deadline, left) {
                left -= count;
            } else {
                self.remove_least(deadline, left);
                break;
            }
        }
        limit
    }

    /// Removes `count` members, of more that have the earliest deadline.
    fn remove_least(&mut self, deadline: u64, count: usize) {
        let (most, mut left) = (count.saturating_mul(SORTED_FOR_EACH), count);
        if self.store.count_due(deadline, most.saturating_add(1)) <= most {
            // Without memory for the copy, it removes none.
            let _ = self.remove_in_sorted_order(deadline, &mut left);
        }
        (0..left).for_each(|_| self.store.remove_first_due());
    }

    fn remove_in_sorted_order(&mut self, deadline: u64, left: &mut usize) -> Result<()> {
        let mut tied = Pool::new(self.alloc());
        self.store.try_each_due(0..=deadline, |member, _| tied.push(member, deadline).map(drop))?;
        tied.sort(Some)?.walk(|member, _| {
            if *left > 0 {
                self.store.remove(Member::new(member));
                *left -= 1;
            }
            Ok(())
        })
    }
}
