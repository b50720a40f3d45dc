//! Delayed queues: sets whose scores are times.

use super::{List, Query, Range, ZSet};
use crate::error::Result;
use crate::score::ScoreKey;
use std::ops::Bound;

fn due(now: f64, count: usize) -> Query<'static> {
    Query::new(Range::Score(Bound::Unbounded, Bound::Included(now))).limit(count)
}

impl ZSet {
    /// Moves to `out` up to `count` members whose score is at most `now`, earliest first. O(log n + m).
    pub fn pop_due(&mut self, now: f64, count: usize, out: &mut List) -> Result<()> {
        self.pop_range(&due(now, count), out)
    }

    /// Like [`pop_due`](Self::pop_due), but the members stay, with the score `until`. So a job that is not removed
    /// by then is due again. `out` has the scores that they had. O(log n) for each.
    ///
    /// If memory runs out after the first, this leases fewer, and `out` says which.
    pub fn lease_due(&mut self, now: f64, until: f64, count: usize, out: &mut List) -> Result<()> {
        out.clear();
        ScoreKey::new(until)?;
        self.range(&due(now, count), out)?;
        let failure = out
            .iter()
            .enumerate()
            .find_map(|(done, (member, _))| Some((done, self.add(member, until).err()?)));
        let Some((done, error)) = failure else { return Ok(()) };
        out.truncate(done);
        if done > 0 { Ok(()) } else { Err(error) }
    }
}
