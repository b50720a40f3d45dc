//! Delayed queues: sets whose scores are times, or start with one.

use super::{Query, Range, TypedList, TypedSet};
use crate::error::Result;
use crate::score::{Field, ScoreValue};

fn due(now: Field, count: usize) -> Query<'static> {
    Query::new(Range::scores(..=now)).limit(count)
}

impl<S: ScoreValue> TypedSet<S> {
    /// Moves to `out` up to `count` members whose first field is at most `now`, earliest first. O(log n + m).
    pub fn pop_due(&mut self, now: S::First, count: usize, out: &mut TypedList<S>) -> Result<()> {
        self.pop_range(&due(now.into(), count), out)
    }

    /// Like [`pop_due`](Self::pop_due), but the members stay, with `until` as their first field. So a job that is not removed
    /// by then is due again. `out` has the scores that they had. O(log n) for each.
    ///
    /// If memory runs out after the first, this leases fewer, and `out` says which.
    pub fn lease_due(
        &mut self,
        now: S::First,
        until: S::First,
        count: usize,
        out: &mut TypedList<S>,
    ) -> Result<()> {
        out.clear();
        let until: Field = until.into();
        self.score_type().word(0, until)?;
        self.range(&due(now.into(), count), out)?;
        let failure = out.iter().enumerate().find_map(|(done, (member, score))| {
            let leased = S::from_score(score.into().with_first(until));
            Some((done, self.add(member, leased).err()?))
        });
        let Some((done, error)) = failure else { return Ok(()) };
        out.truncate(done);
        if done > 0 { Ok(()) } else { Err(error) }
    }
}
