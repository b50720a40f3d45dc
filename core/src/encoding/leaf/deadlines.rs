//! A leaf's deadlines: a column with an offset for each slot, in a block that exists only while there are some.
//!
//! ```text
//! | head | slot 0 | slot 1 | ... |        each is the deadline less the base, or all ones for none
//! ```
//!
//! Offsets have four bytes, which in milliseconds cover 49 days, and eight where that is not enough. The column may
//! be shorter than its leaf, and the slots past its end have no deadline. So a leaf can grow without it.

use super::entry::Entry;
use super::{Leaf, MAX_SLOTS, Slot, Slots};
use crate::alloc::{Heap, Mover};
use crate::encoding::{Direction, NEVER};
use crate::error::{Result, Verdict, ensure};
use crate::simd::{self, CACHE_LINE};
use std::ops::{ControlFlow, Range, RangeInclusive};
use std::ptr::NonNull;
use std::slice;

#[repr(C)]
struct Head {
    earliest: u64,
    /// 0 in a wide column.
    base: u64,
    is_wide: bool,
    capacity: u8,
    /// Of the slots with the earliest deadline, the one with the least member, if that has been worked out.
    first: Option<Slot>,
}

/// Owns a block of a head and initialised offsets. At least one slot has a deadline.
pub(super) struct Column(NonNull<Head>);

enum Offsets<Narrow, Wide> {
    Narrow(Narrow),
    Wide(Wide),
}

fn block_size(is_wide: bool, capacity: usize) -> usize {
    size_of::<Head>() + capacity * if is_wide { size_of::<u64>() } else { size_of::<u32>() }
}

/// The places of the offsets that are not above `limit`.
#[inline(always)]
fn slots_up_to<T: Copy + Ord>(offsets: &[T], limit: T) -> Slots {
    // A byte for each first, which the compiler does with vectors.
    let mut marks = [0; MAX_SLOTS];
    for (mark, &offset) in marks.iter_mut().zip(offsets) {
        *mark = if offset <= limit { u8::MAX } else { 0 };
    }
    Slots(
        marks
            .as_chunks()
            .0
            .iter()
            .rev()
            .fold(0, |bits, chunk| bits << 16 | u128::from(simd::top_bits(chunk))),
    )
}

impl Column {
    /// A column of `deadlines`, unless they are all [`NEVER`].
    fn new(
        heap: &mut Heap,
        capacity: usize,
        deadlines: impl Iterator<Item = (Slot, u64)> + Clone,
    ) -> Result<Option<Self>> {
        let real = deadlines.filter(|&(_, deadline)| deadline != NEVER);
        let (earliest, latest) =
            real.clone().fold((NEVER, 0), |(min, max), (_, it)| (min.min(it), max.max(it)));
        if earliest == NEVER {
            return Ok(None);
        }
        // The deadlines sit in the middle of what narrow offsets cover, so that either end has room to grow.
        let slack = u64::from(u32::MAX - 1).checked_sub(latest - earliest);
        let (is_wide, base) = (slack.is_none(), slack.map_or(0, |slack| earliest.saturating_sub(slack / 2)));
        let size = block_size(is_wide, capacity);
        let block = heap.allocate(size)?;
        // SAFETY: the block has `size` bytes, and is aligned for a head.
        unsafe {
            block.write_bytes(u8::MAX, size);
            block.cast().write(Head { earliest, base, is_wide, capacity: capacity as u8, first: None });
        }
        let mut column = Self(block.cast());
        real.for_each(|(slot, deadline)| column.write(slot, deadline));
        Ok(Some(column))
    }

    #[inline]
    fn head(&self) -> &Head {
        // SAFETY: `new` wrote the head, and the column owns it.
        unsafe { self.0.as_ref() }
    }

    /// Notes a change among the earliest deadlines.
    fn set_earliest(&mut self, earliest: u64) {
        // SAFETY: as in `head`, and `&mut self` makes it exclusive.
        let head = unsafe { self.0.as_mut() };
        (head.earliest, head.first) = (earliest, None);
    }

    fn set_first(&mut self, first: Slot) {
        // SAFETY: as in `set_earliest`.
        unsafe { self.0.as_mut().first = Some(first) }
    }

    #[inline]
    fn capacity(&self) -> usize {
        usize::from(self.head().capacity)
    }

    #[inline]
    pub fn size(&self) -> usize {
        block_size(self.head().is_wide, self.capacity())
    }

    #[inline(always)]
    fn offsets(&self) -> Offsets<&[u32], &[u64]> {
        // SAFETY: `new` initialised this many offsets of this kind after the head, which aligns them.
        unsafe {
            let first = self.0.add(1);
            if self.head().is_wide {
                Offsets::Wide(slice::from_raw_parts(first.cast().as_ptr(), self.capacity()))
            } else {
                Offsets::Narrow(slice::from_raw_parts(first.cast().as_ptr(), self.capacity()))
            }
        }
    }

    #[inline(always)]
    fn offsets_mut(&mut self) -> Offsets<&mut [u32], &mut [u64]> {
        // SAFETY: as in `offsets`, and `&mut self` makes it exclusive.
        unsafe {
            let first = self.0.add(1);
            if self.head().is_wide {
                Offsets::Wide(slice::from_raw_parts_mut(first.cast().as_ptr(), self.capacity()))
            } else {
                Offsets::Narrow(slice::from_raw_parts_mut(first.cast().as_ptr(), self.capacity()))
            }
        }
    }

    #[inline(always)]
    fn deadline_of(&self, narrow: Option<u32>) -> u64 {
        narrow
            .filter(|&offset| offset != u32::MAX)
            .map_or(NEVER, |offset| self.head().base + u64::from(offset))
    }

    #[inline(always)]
    fn get(&self, slot: Slot) -> u64 {
        match self.offsets() {
            Offsets::Narrow(offsets) => self.deadline_of(offsets.get(slot.index()).copied()),
            Offsets::Wide(deadlines) => deadlines.get(slot.index()).copied().unwrap_or(NEVER),
        }
    }

    /// Whether `write` can store this.
    fn takes(&self, slot: Slot, deadline: u64) -> bool {
        let is_near = deadline.wrapping_sub(self.head().base) < u64::from(u32::MAX);
        slot.index() < self.capacity() && (deadline == NEVER || self.head().is_wide || is_near)
    }

    #[inline(always)]
    fn write(&mut self, slot: Slot, deadline: u64) {
        let narrow = if deadline == NEVER { u32::MAX } else { (deadline - self.head().base) as u32 };
        match self.offsets_mut() {
            Offsets::Narrow(offsets) => offsets[slot.index()] = narrow,
            Offsets::Wide(deadlines) => deadlines[slot.index()] = deadline,
        }
    }

    fn find_earliest(&self) -> u64 {
        match self.offsets() {
            Offsets::Narrow(offsets) => {
                self.deadline_of(Some(offsets.iter().fold(u32::MAX, |a, &b| a.min(b))))
            }
            Offsets::Wide(deadlines) => deadlines.iter().fold(NEVER, |a, &b| a.min(b)),
        }
    }

    /// The slots whose deadline is at or before `now`, which is not before the earliest.
    fn due(&self, now: u64) -> Slots {
        match self.offsets() {
            Offsets::Narrow(offsets) => {
                slots_up_to(offsets, (now - self.head().base).min(u64::from(u32::MAX - 1)) as u32)
            }
            Offsets::Wide(deadlines) => slots_up_to(deadlines, now),
        }
    }

    /// Follows the records of a sorted leaf.
    pub fn rotate(&mut self, slots: Range<usize>, count: usize) {
        match self.offsets_mut() {
            Offsets::Narrow(offsets) => offsets[slots].rotate_left(count),
            Offsets::Wide(deadlines) => deadlines[slots].rotate_left(count),
        }
        self.set_earliest(self.head().earliest);
    }

    pub fn relocate(&mut self, mover: &mut impl Mover) {
        // SAFETY: this is the only pointer to the block.
        self.0 = unsafe { mover.relocate(self.0) };
    }

    /// # Safety
    /// The column is from `heap`.
    pub unsafe fn free(self, heap: &mut Heap) {
        // SAFETY: `new` took this many bytes from this heap, and `self` is consumed.
        unsafe { heap.free(self.0.cast(), self.size()) }
    }
}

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
        self.deadlines.as_ref().map_or(NEVER, |column| column.head().earliest)
    }

    pub fn earliest_after(&self, now: u64) -> u64 {
        let deadlines = (0..self.capacity).map(|slot| self.deadline(Slot(slot)));
        deadlines.map(|deadline| if deadline > now { deadline } else { NEVER }).fold(NEVER, u64::min)
    }

    /// Starts loading as much as a full narrow column takes.
    #[inline(always)]
    pub fn prefetch_deadlines(&self) {
        if let Some(column) = &self.deadlines {
            (0..9).for_each(|line| simd::prefetch(column.0.as_ptr().wrapping_byte_add(line * CACHE_LINE)));
        }
    }

    /// The slots whose deadline is at or before `now`, which is before [`NEVER`].
    pub fn due(&self, now: u64) -> Slots {
        match &self.deadlines {
            Some(column) if column.head().earliest <= now => column.due(now),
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
    pub fn first_due(&self) -> Slot {
        let known = self.deadlines.as_ref().and_then(|column| column.head().first);
        known.or_else(|| self.members().least(self.due(self.earliest()))).expect("the leaf has deadlines")
    }

    /// Makes `first_due` quick, until the earliest deadlines change.
    pub fn remember_first_due(&mut self) {
        let first = self.first_due();
        if let Some(column) = &mut self.deadlines {
            column.set_first(first);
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
                let (old, earliest) = (column.get(slot), column.head().earliest);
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
                lost_earliest |= old == column.head().earliest;
                column.write(slot, NEVER);
            }
        }
        self.deadlines = Some(column);
        if lost_earliest {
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

    /// Completes a leaf that has just been filled with `entries`, or frees it.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    pub(super) unsafe fn with_deadlines(mut self, heap: &mut Heap, entries: &[Entry<N>]) -> Result<Self> {
        let deadlines = self.slots(0..self.len()).zip(entries.iter().map(|entry| entry.deadline));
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
        ensure(least == Some(column.head().earliest), "a leaf's earliest deadline is wrong")?;
        ensure(
            !self.is_sorted() || column.capacity() >= self.len(),
            "a sorted leaf's deadlines are too few",
        )?;
        let mut free = self.slots(self.len()..self.capacity());
        ensure(free.all(|slot| column.get(slot) == NEVER), "a free slot has a deadline")
    }
}
