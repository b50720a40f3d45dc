//! Delayed queues: sets whose scores are times, or start with one.

use crate::error::Result;
use crate::score::{Field, ScoreValue, Seq};
use crate::set::{Query, Range, TypedList, TypedSet};
use std::ops;

impl<S: ScoreValue> TypedSet<S> {
    pub(crate) fn due(&self, now: Field, count: usize) -> Result<Query<'static>> {
        self.score_type().word(0, now)?;
        Ok(Query::new(Range::scores(..=now)).limit(count))
    }

    /// Moves to `out` up to `count` members whose first field is at most `now`, earliest first. O(log n + m).
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let mut list = List::new();
    /// set.pop_due(2.0, 10, &mut list)?;
    /// assert_eq!(list.iter().map(|(member, _)| member).collect::<Vec<_>>(), [b"a", b"b"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn pop_due(&mut self, now: S::First, count: usize, out: &mut TypedList<S>) -> Result<()> {
        out.clear();
        self.pop_range(&self.due(now.into(), count)?, out)
    }

    /// Like [`pop_due`](Self::pop_due), but the members stay, with `until` as their first field. So a job that is
    /// not removed by then is due again. With `seq`, they keep their order. `out` has the scores that they had.
    /// O(log n) for each.
    ///
    /// If memory runs out after the first, this leases fewer, and `out` says which.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let mut list = List::new();
    /// set.lease_due(1.0, 30.0, 10, &mut list)?;
    /// assert_eq!((list.len(), set.get("a")), (1, Some(30.0)));
    /// # Ok::<(), Error>(())
    /// ```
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
        self.range(&self.due(now.into(), count)?, out)?;
        self.lease(out, |_| until)?;
        Ok(())
    }

    /// Gives each of `jobs` the first field that `until` has for its index. `jobs` keeps those that got it, and this
    /// tells which: all of them, unless memory ran out.
    pub(crate) fn lease(
        &mut self,
        jobs: &mut TypedList<S>,
        until: impl Fn(usize) -> Field,
    ) -> Result<ops::Range<usize>> {
        // Where later arrivals come first, the last job must arrive first.
        let (len, from_last) = (jobs.len(), self.score_type().seq() == Seq::LaterFirst);
        for done in 0..len {
            let index = if from_last { len - 1 - done } else { done };
            let (member, score) = jobs.get(index).expect("it is in bounds");
            if let Err(error) = self.add(member, S::from_score(score.into().with_first(until(index)))) {
                let leased = if from_last { len - done..len } else { 0..done };
                jobs.keep(leased.clone());
                return if done > 0 { Ok(leased) } else { Err(error) };
            }
        }
        Ok(0..len)
    }
}
