//! A leaf's deadlines, which are in a [`column`] while there are some.

mod column;
mod ties;

pub(super) use column::Column;

use super::{Leaf, Slot, Slots};
use crate::alloc::Heap;
use crate::encoding::start::Start;
use crate::encoding::{Direction, NEVER};
use crate::error::{Result, Verdict, ensure};
use arrayvec::ArrayVec;
use std::ops::{ControlFlow, Range, RangeInclusive};
use ties::{MOST_KNOWN, Ties};

impl<const N: usize> Leaf<N> {
    #[inline]
    pub fn has_deadlines(&self) -> bool {
        self.deadlines.is_some()
    }

    #[inline]
    pub fn deadline(&self, slot: Slot) -> u64 {
        self.deadlines.as_ref().map_or(NEVER, |column| column.get(slot))
    }

    #[inline]
    pub fn earliest(&self) -> u64 {
        self.deadlines.as_ref().map_or(NEVER, |column| column.earliest())
    }

    pub fn earliest_after(&self, now: u64) -> u64 {
        let deadlines = (0..self.capacity).map(|slot| self.deadline(Slot(slot)));
        deadlines.map(|deadline| if deadline > now { deadline } else { NEVER }).fold(NEVER, u64::min)
    }

    /// Starts loading as much as a full narrow column takes.
    #[inline(always)]
    pub fn prefetch_deadlines(&self) {
        if let Some(column) = &self.deadlines {
            column.prefetch(10);
        }
    }

    /// The slots whose deadline is at or before `now`, which is before [`NEVER`].
    pub fn due(&self, now: u64) -> Slots {
        match &self.deadlines {
            Some(column) if column.earliest() <= now => column.due(now),
            _ => Slots::default(),
        }
    }

    /// Visits the members whose deadline is in `times`, until `visit` breaks.
    pub fn each_due(
        &self,
        times: &RangeInclusive<u64>,
        visit: &mut dyn FnMut(&[u8], u64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut due = self.due(*times.end());
        if let Some(before) = times.start().checked_sub(1) {
            due.0 &= !self.due(before).0;
        }
        if due.len() > 1 {
            self.prefetch();
        }
        let visited = self
            .try_each_in(due, |slot, member| visit(member, self.deadline(slot)).continue_value().ok_or(()));
        if visited.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// Visits the members that have deadlines, ascending, until `visit` fails.
    pub fn walk_deadlines(&self, visit: &mut dyn FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        if !self.has_deadlines() {
            return Ok(());
        }
        self.prefetch();
        self.walk(0..self.len(), Direction::Ascending, |slot, member| match self.deadline(slot) {
            NEVER => Ok(()),
            deadline => visit(member, deadline),
        })
    }

    /// The slot that is first by deadline and then by member. The leaf must have deadlines.
    #[inline]
    pub fn first_due(&self) -> Slot {
        let known = self.deadlines.as_ref().and_then(|column| column.ties().first());
        known.unwrap_or_else(|| self.least_due()[0])
    }

    /// The first few in that order, of those with the earliest deadline.
    #[inline(never)]
    fn least_due(&self) -> ArrayVec<Slot, MOST_KNOWN> {
        self.prefetch_small();
        let due = self.due(self.earliest());
        if due.len() > 1 {
            self.prefetch();
        }
        self.members().least(due)
    }

    /// Makes `first_due` quick, until the earliest deadlines change.
    pub fn remember_first_due(&mut self) {
        self.prefetch_deadlines();
        if self.deadlines.as_ref().is_some_and(|column| column.ties().first().is_none()) {
            let ties = Ties::of(&self.least_due());
            self.deadlines.iter_mut().for_each(|column| *column.ties_mut() = ties);
        }
    }

    /// The same, and notes how that member starts, so that it can be compared without a look at the leaf.
    #[inline(never)]
    pub fn remember_start_of_first_due(&mut self) -> Start {
        self.remember_first_due();
        let start = self.members().with(self.first_due(), Start::of);
        self.deadlines.iter_mut().for_each(|column| column.ties_mut().set_start(start));
        start
    }

    #[inline(always)]
    pub fn start_of_first_due(&self) -> Option<Start> {
        self.deadlines.as_ref()?.ties().start()
    }

    /// Starts loading the entry that is due after the first, if that is known.
    #[inline(always)]
    pub fn prefetch_second_due(&self) {
        if let Some(&slot) = self.deadlines.as_ref().and_then(|column| column.ties().slots().get(1)) {
            self.prefetch_entry(slot);
        }
    }

    /// Starts loading what `start_of_first_due` reads.
    #[inline(always)]
    pub fn prefetch_start_of_first_due(&self) {
        if let Some(column) = &self.deadlines {
            column.prefetch_head();
        }
    }

    /// Gives a slot a deadline, or [`NEVER`]. Taking one away needs no memory.
    ///
    /// A sorted leaf's column is made to reach the slot either way, so that it can follow the records.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    pub unsafe fn set_deadline(&mut self, heap: &mut Heap, slot: Slot, deadline: u64) -> Result<()> {
        let must_reach = self.is_sorted() && self.deadlines.is_some();
        match &mut self.deadlines {
            Some(column) if column.takes(slot, deadline) => {
                let (old, earliest) = (column.get(slot), column.earliest());
                column.write(slot, deadline);
                if deadline <= earliest {
                    column.set_earliest(deadline);
                } else if old == earliest {
                    // SAFETY: the caller vouches for the heap.
                    unsafe { self.review_earliest(heap) }
                }
            }
            _ if deadline == NEVER && !must_reach => {}
            _ => {
                let all = (0..self.capacity).map(Slot);
                let deadlines = all.map(|it| (it, if it == slot { deadline } else { self.deadline(it) }));
                let column = Column::new(heap, self.capacity(), deadlines)?;
                if let Some(old) = std::mem::replace(&mut self.deadlines, column) {
                    // SAFETY: the caller vouches for the heap.
                    unsafe { old.free(heap) }
                }
            }
        }
        Ok(())
    }

    /// # Safety
    /// `heap` is the leaf's own.
    #[inline(never)]
    pub(super) unsafe fn clear_deadlines(&mut self, heap: &mut Heap, ranks: Range<usize>) {
        let Some(mut column) = self.deadlines.take() else { return };
        let mut lost_earliest = false;
        for slot in self.slots(ranks) {
            let old = column.get(slot);
            if old != NEVER {
                if old == column.earliest() {
                    column.ties_mut().remove(slot);
                    lost_earliest = true;
                }
                column.write(slot, NEVER);
            }
        }
        let is_earliest_left = column.ties().first().is_some();
        self.deadlines = Some(column);
        if lost_earliest && !is_earliest_left {
            // SAFETY: the caller vouches for the heap.
            unsafe { self.review_earliest(heap) }
        }
    }

    /// Call when a slot has lost the earliest deadline. Frees the column if that was the last.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    unsafe fn review_earliest(&mut self, heap: &mut Heap) {
        let Some(mut column) = self.deadlines.take() else { return };
        match column.find_earliest() {
            // SAFETY: the caller vouches for the heap.
            NEVER => unsafe { column.free(heap) },
            earliest => {
                column.set_earliest(earliest);
                self.deadlines = Some(column);
            }
        }
    }

    /// Completes a leaf that has just been filled, given the deadline of each rank, or frees it.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    pub(super) unsafe fn with_deadlines(
        mut self,
        heap: &mut Heap,
        deadlines: impl Iterator<Item = u64> + Clone,
    ) -> Result<Self> {
        let deadlines = self.slots(0..self.len()).zip(deadlines);
        match Column::new(heap, self.capacity(), deadlines) {
            Ok(column) => {
                self.deadlines = column;
                Ok(self)
            }
            Err(error) => {
                // SAFETY: the caller vouches for the heap.
                unsafe { self.free_shell(heap) };
                Err(error)
            }
        }
    }

    pub(super) fn verify_deadlines(&self) -> Verdict {
        let Some(column) = &self.deadlines else { return Ok(()) };
        let least = self.slots(0..self.len()).map(|slot| column.get(slot)).min();
        ensure(least != Some(NEVER), "a leaf has an empty column of deadlines")?;
        ensure(least == Some(column.earliest()), "a leaf's earliest deadline is wrong")?;
        ensure(
            !self.is_sorted() || column.capacity() >= self.len(),
            "a sorted leaf's deadlines are too few",
        )?;
        let known = column.ties().slots();
        ensure(known.is_empty() || self.least_due().starts_with(known), "a leaf's order of ties is wrong")?;
        let is_start_right = |start| self.members().with(self.first_due(), Start::of) == start;
        ensure(
            column.ties().start().is_none_or(is_start_right),
            "a leaf's first due member starts otherwise",
        )?;
        let mut free = self.slots(self.len()..self.capacity());
        ensure(free.all(|slot| column.get(slot) == NEVER), "a free slot has a deadline")
    }
}
