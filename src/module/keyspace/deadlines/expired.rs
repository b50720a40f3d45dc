//! The members of one set that have expired, by all of its deadlines or by the local ones alone.

use super::schedule::{self, Deadlines, ExpiredCount, ExpiredRanks};
use crate::internal::TryGrow;
use crate::internal::methods::*;
use crate::internal::{AnySet, Hidden};
use crate::module::host::memory::SERVER;
use crate::module::keyspace::place::Place;
use crate::{Direction, Query, Range, Result, ZSet};
use std::ops::{Bound, ControlFlow};
use std::rc::Rc;

#[derive(Clone, Copy)]
pub struct Expired<'a> {
    pub place: Place<'a>,
    pub deadlines: Deadlines,
    /// The latest deadline that has passed.
    pub until: u64,
}

/// Like a key, a member lives through the millisecond of its deadline.
pub fn last_passed(now: u64) -> u64 {
    now.saturating_sub(1)
}

impl Expired<'_> {
    pub fn includes(&self, set: &AnySet, member: &[u8]) -> bool {
        let Some(deadline) = set.deadline(member).filter(|&deadline| deadline <= self.until) else {
            return false;
        };
        self.deadlines == Deadlines::All
            || schedule::with_local(self.place, |local| local.score(member) == Some(deadline as f64))
                == Some(true)
    }

    /// The entries of a set of local deadlines that have passed, from `from` on.
    fn times(&self, from: u64) -> Query<'static> {
        Query::new(Range::Score(Bound::Included(from as f64), Bound::Included(self.until as f64)))
    }

    /// Visits up to `limit` of those whose deadline is `from` or later.
    pub fn each(&self, set: &AnySet, from: u64, limit: usize, mut visit: impl FnMut(&[u8])) {
        if self.deadlines == Deadlines::All {
            return set.each_deadline(from..=self.until, limit, |member, _| visit(member));
        }
        let mut left = limit;
        schedule::with_local(self.place, |local| {
            local.visit(&self.times(from), |member, deadline| {
                if left > 0 && set.deadline(member) == Some(deadline as u64) {
                    visit(member);
                    left -= 1;
                }
                if left > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })
        });
    }

    /// A part of which any `count` members are among the earliest. Local deadlines are visited in order anyway.
    pub fn earliest(self, set: &AnySet, count: usize) -> Self {
        let until = if self.deadlines == Deadlines::All {
            set.time_for_earliest(self.until, count)
        } else {
            self.until
        };
        Self { until, ..self }
    }

    pub fn is_empty(&self, set: &AnySet) -> bool {
        if self.deadlines == Deadlines::All {
            return set.next_deadline().is_none_or(|next| next > self.until);
        }
        let mut is_empty = true;
        self.each(set, 0, 1, |_| is_empty = false);
        is_empty
    }

    pub fn known_count(&self) -> Option<usize> {
        let known = schedule::expired_count(self.place).filter(|_| self.deadlines == Deadlines::All)?;
        known.times.contains(&self.until).then_some(known.count)
    }

    /// Spares later commands the counting, until the set changes or another deadline passes.
    pub fn remember_count(&self, set: &AnySet) {
        if self.deadlines == Deadlines::All && self.known_count().is_none() {
            let times = self.until..set.next_deadline_after(self.until).unwrap_or(u64::MAX);
            schedule::keep_expired_count(
                self.place,
                ExpiredCount { times, count: set.count_expired(self.until, usize::MAX) },
            );
        }
    }

    /// How many there are. It may stop counting at any number from `enough` on.
    pub fn count(&self, set: &AnySet, enough: usize) -> usize {
        if self.deadlines == Deadlines::All {
            return self.known_count().unwrap_or_else(|| set.count_expired(self.until, enough));
        }
        let mut count = 0;
        self.each(set, 0, enough, |_| count += 1);
        count
    }

    pub fn is_whole(&self, set: &AnySet) -> bool {
        if self.deadlines == Deadlines::All {
            return set.is_all_expired(self.until);
        }
        // Local deadlines are counted one by one, so first see whether enough of them have passed.
        let at_most = |local: &ZSet| local.count(&self.times(0)).unwrap_or(0);
        schedule::with_local(self.place, at_most) >= Some(set.len())
            && self.count(set, usize::MAX) == set.len()
    }

    /// Their ranks. Until the set changes, each member's is looked up only once.
    pub fn ranks(&self, set: &AnySet) -> Result<Rc<Hidden>> {
        let known = schedule::expired_ranks(self.place)
            .filter(|known| known.deadlines == self.deadlines && known.until <= self.until);
        let (from, mut ranks) = match known {
            Some(known) => (known.until + 1, known.ranks),
            None => (0, Rc::new(Hidden::new(SERVER))),
        };
        if self.known_count() == Some(ranks.len()) {
            return Ok(ranks);
        }
        let (mut more, mut collected) = (SERVER.vec(0)?, Ok(()));
        self.each(set, from, usize::MAX, |member| {
            if let (Ok(()), Some(rank)) = (collected, set.rank(member, Direction::Ascending)) {
                collected = more.try_push(rank as u32);
            }
        });
        collected?;
        if !more.is_empty() {
            ranks = Rc::new(ranks.with(&mut more)?);
            schedule::keep_expired_ranks(
                self.place,
                ExpiredRanks { deadlines: self.deadlines, until: self.until, ranks: ranks.clone() },
            );
        }
        Ok(ranks)
    }
}
