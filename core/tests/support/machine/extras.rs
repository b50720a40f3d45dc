//! The operations that Redis lacks: deadlines, due jobs, tied ranks, caps and sums.

use super::{Machine, conditions};
use crate::support::{owned, tape::Tape};
use std::ops::Bound;
use zset_core::Direction::{Ascending, Descending};
use zset_core::{BatchCounts, Error, MAX_DEADLINE, Outcome, Query, Range, Ties};

fn time(tape: &mut Tape) -> u64 {
    let near = tape.below(3000) as u64;
    tape.pick(&[near, near, near, near % 5, 1_800_000_000_000 + near, MAX_DEADLINE])
}

impl Machine {
    pub fn expire(&mut self, tape: &mut Tape) {
        let (member, deadline, (c, flags)) = (self.entry(tape).0, time(tape), conditions(tape));
        if tape.below(8) == 0 {
            return assert_eq!(self.set.persist(&member), self.model.deadlines.remove(&member));
        }
        let expected = match self.model.deadlines.get(&member).copied() {
            _ if c.nx && (c.xx || c.gt || c.lt) || c.gt && c.lt => Err(Error::ConflictingFlags),
            _ if c.incr => Err(Error::InvalidArgument),
            _ if self.model.score(&member).is_none() => Ok(None),
            None if c.xx || c.gt => Ok(Some(Outcome::Skipped)),
            None => Ok(Some(Outcome::Added)),
            Some(old) if c.nx || c.gt && deadline <= old || c.lt && deadline >= old => {
                Ok(Some(Outcome::Skipped))
            }
            Some(old) => Ok(Some(if old == deadline { Outcome::Unchanged } else { Outcome::Updated })),
        };
        assert_eq!(self.set.expire(&member, deadline, flags), expected);
        if matches!(expected, Ok(Some(Outcome::Added | Outcome::Updated))) {
            self.model.deadlines.insert(member, deadline);
        }
    }

    pub(super) fn add_expiring(&mut self, tape: &mut Tape) {
        let batch: Vec<_> =
            (0..1 + tape.below(6)).map(|_| (self.entry(tape).0, self.entry(tape).1)).collect();
        let (deadline, (conditions, flags)) = (time(tape), conditions(tape));
        let before = conditions.incr.then(|| self.model.clone());
        let expected = batch.iter().try_for_each(|(member, score)| {
            if self.model.add(member, *score, conditions)? != Outcome::Skipped {
                self.model.deadlines.insert(member.clone(), deadline);
            }
            Ok(())
        });
        // A batch of increments that fails has changed nothing.
        if let (Err(_), Some(before)) = (expected, before) {
            self.model = before;
        }
        let entries = batch.iter().map(|(member, score)| (&member[..], *score));
        assert_eq!(self.set.add_expiring(entries, flags, deadline, &mut BatchCounts::default()), expected);
    }

    pub fn purge(&mut self, tape: &mut Tape) {
        let (now, limit) = (time(tape) / tape.pick(&[1, 9]), tape.pick(&[0, 1, 3, 200, usize::MAX]));
        let mut due: Vec<_> =
            self.model.deadlines.iter().map(|(member, &when)| (when, member.clone())).collect();
        due.sort();
        assert_eq!(self.set.next_deadline(), due.first().map(|(when, _)| *when));
        due.retain(|(when, _)| *when <= now);
        due.truncate(limit);
        assert_eq!(self.set.purge(now, limit), due.len());
        due.iter().for_each(|(_, member)| _ = self.model.remove(member));
    }

    pub(super) fn take_due(&mut self, tape: &mut Tape) {
        let (now, until, count) = (self.entry(tape).1, self.entry(tape).1, tape.below(5));
        let expected =
            self.model.select(Range::Score(Bound::Unbounded, Bound::Included(now)), Ascending, 0, count);
        if tape.below(2) == 0 {
            self.set.pop_due(now, count, &mut self.list).unwrap();
            expected.iter().for_each(|(member, _)| _ = self.model.remove(member));
        } else {
            self.set.lease_due(now, until, count, &mut self.list).unwrap();
            expected.iter().for_each(|(member, _)| self.model.set(member, until));
        }
        assert_eq!(owned(&self.list), expected);
    }

    pub(super) fn trim(&mut self, tape: &mut Tape) {
        let (keep, end) =
            ((self.set.len() + 1).saturating_sub(tape.below(6)), tape.pick(&[Ascending, Descending]));
        let doomed = self.model.select(Range::Rank(0, -1), end, keep, usize::MAX);
        assert_eq!(self.set.trim(keep, end), doomed.len());
        doomed.iter().for_each(|(member, _)| _ = self.model.remove(member));
    }

    /// `tests/behaviour.rs` checks the sum's last bits.
    pub(super) fn stats(&mut self, tape: &mut Tape) {
        let range = Range::Score(Bound::Included(self.entry(tape).1), Bound::Included(self.entry(tape).1));
        let scores: Vec<f64> =
            self.model.select(range, Ascending, 0, usize::MAX).iter().map(|entry| entry.1).collect();
        let stats = self.set.stats(&Query::new(range)).unwrap();
        assert_eq!(
            (stats.count, stats.min, stats.max),
            (scores.len(), scores.first().copied(), scores.last().copied())
        );
        let (sum, size) = (scores.iter().sum::<f64>(), scores.iter().map(|score| score.abs()).sum::<f64>());
        assert!(!size.is_finite() || (stats.sum - sum).abs() <= size * 1e-11);
        assert!(!stats.sum.is_nan() && stats.min <= stats.mean && stats.mean <= stats.max);
    }

    pub(super) fn neighbours(&mut self, tape: &mut Tape) {
        let (member, direction) = (self.entry(tape).0, tape.pick(&[Ascending, Descending]));
        let all = self.model.select(Range::Rank(0, -1), direction, 0, usize::MAX);
        let is_tied = |entry: &(_, f64)| Some(entry.1) == self.model.score(&member);
        let dense = all.chunk_by(|a, b| a.1 == b.1).position(|tied| is_tied(&tied[0]));
        assert_eq!(
            [Ties::Min, Ties::Max, Ties::Dense].map(|ties| self.set.tie_rank(&member, ties, direction)),
            [all.iter().position(is_tied), all.iter().rposition(is_tied), dense]
        );
        let [before, after] = [(); 2].map(|()| tape.pick(&[0, 1, 7, usize::MAX]));
        let rank = all.iter().position(|entry| entry.0 == member);
        let near = |at: usize| {
            rank.is_some_and(|rank| if at < rank { rank - at <= before } else { at - rank <= after })
        };
        assert_eq!(
            self.set.around(&member, before, after, direction, &mut self.list),
            Ok((0..all.len()).find(|&at| near(at)))
        );
        assert!(owned(&self.list).iter().eq((0..all.len()).filter(|&at| near(at)).map(|at| &all[at])));
    }
}
