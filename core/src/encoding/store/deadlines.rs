//! The deadlines of a store's members. Each is before [`NEVER`](crate::encoding::NEVER), which stands for none, and so
//! is each `now`.

use super::{Form, Store};
use crate::encoding::Ordered;
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::{ControlFlow, RangeInclusive};

impl<const N: usize> Store<N> {
    #[inline(always)]
    pub fn earliest(&self) -> u64 {
        on_form!(&self.form, it => it.earliest())
    }

    pub fn earliest_after(&self, now: u64) -> u64 {
        on_form!(&self.form, it => it.earliest_after(now))
    }

    pub fn deadline(&self, member: Member) -> u64 {
        on_form!(&self.form, it => it.deadline(member))
    }

    /// Gives the deadline that the member had, or `None` if it is not in the set. Taking a deadline away needs no
    /// memory.
    pub fn set_deadline(&mut self, member: Member, deadline: u64) -> Result<Option<u64>> {
        let old = on_form!(&mut self.form, it => it.set_deadline(member, deadline))?;
        if old.is_some_and(|old| old != deadline) {
            self.set_changed(true);
        }
        Ok(old)
    }

    /// Visits the members whose deadline is in `times`, in no particular order, until `visit` fails.
    pub fn try_each_due<E>(
        &self,
        times: RangeInclusive<u64>,
        mut visit: impl FnMut(&[u8], u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut result = Ok(());
        if self.earliest() <= *times.end() && !times.is_empty() {
            on_form!(&self.form, it => it.each_due(times, &mut |member, deadline| {
                result = visit(member, deadline);
                if result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            }));
        }
        result
    }

    /// Visits the members that have deadlines, ascending, until `visit` fails.
    pub fn walk_deadlines(&self, visit: &mut dyn FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        on_form!(&self.form, it => it.walk_deadlines(visit))
    }

    /// How many members are due. It may stop counting at any number from `enough` on.
    pub fn count_due(&self, now: u64, enough: usize) -> usize {
        if self.earliest() <= now { on_form!(&self.form, it => it.count_due(now, enough)) } else { 0 }
    }

    pub fn is_all_due(&self, now: u64) -> bool {
        on_form!(&self.form, it => it.is_all_due(now))
    }

    /// Removes the member that is first by deadline and then by its bytes. There is one, and another member too.
    pub fn remove_first_due(&mut self) {
        on_form!(&mut self.form, it => it.remove_first_due());
        self.after_removal();
    }

    /// Shows that member, and leaves it.
    pub fn with_first_due<T>(&mut self, read: impl FnOnce(&[u8], ScoreKey<N>) -> T) -> T {
        on_form!(&mut self.form, it => it.with_first_due(read))
    }

    /// Removes all members that are due and says how many, unless there are more than `limit`.
    pub fn purge_all_within(&mut self, now: u64, limit: usize) -> Option<usize> {
        let count = self.count_due(now, limit.saturating_add(1));
        if count > limit {
            return None;
        }
        if count == self.len() {
            self.clear();
        } else if count > 0 {
            on_form!(&mut self.form, it => it.remove_due(now, count));
            self.after_removal();
        }
        Some(count)
    }
}
