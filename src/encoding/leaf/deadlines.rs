//! A leaf's deadlines: a column with an offset for each slot, in a block that exists only while there are some.
//!
//! ```text
//! | head | slot 0 | slot 1 | ... |        each `width` bytes: deadline - base, or all ones for none
//! ```
//!
//! Deadlines within hours of each other take three bytes. The column may be shorter than its leaf, and the slots
//! past its end have no deadline. So a leaf can grow without it.

use super::entry::Entry;
use super::window::Window;
use super::{Leaf, Slot, Slots, WORD};
use crate::alloc::{Heap, Mover};
use crate::bytes;
use crate::encoding::NEVER;
use crate::error::{Result, Verdict, ensure};
use crate::score::ScoreKey;
use crate::simd::{self, CACHE_LINE};
use std::ops::{ControlFlow, Range, RangeInclusive};
use std::ptr::NonNull;
use std::slice;

#[repr(C)]
struct Head {
    earliest: u64,
    window: Window,
    capacity: u8,
    /// Of the slots with the earliest deadline, the one with the least member, if that has been worked out.
    first: Option<Slot>,
}

/// Owns a block of a head and initialised offsets. At least one slot has a deadline.
pub(super) struct Column(NonNull<Head>);

fn offset_bytes(window: Window, capacity: usize) -> usize {
    capacity * usize::from(window.width) + WORD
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
        // One more than the latest, so that no deadline gets the offset of all ones.
        let window = Window::spanning(ScoreKey(earliest), ScoreKey(latest + 1), 0);
        let len = offset_bytes(window, capacity);
        let head = heap.allocate(size_of::<Head>() + len)?.cast::<Head>();
        // SAFETY: the block is aligned for a head, and has `len` bytes after it.
        unsafe {
            head.write(Head { earliest, window, capacity: capacity as u8, first: None });
            head.add(1).cast::<u8>().write_bytes(u8::MAX, len);
        }
        let mut column = Self(head);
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
        size_of::<Head>() + offset_bytes(self.head().window, self.capacity())
    }

    #[inline]
    fn offsets(&self) -> &[u8] {
        // SAFETY: `new` initialised the rest of the block.
        unsafe { slice::from_raw_parts(self.0.add(1).cast().as_ptr(), self.size() - size_of::<Head>()) }
    }

    #[inline]
    fn offsets_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `offsets`, and `&mut self` makes it exclusive.
        unsafe { slice::from_raw_parts_mut(self.0.add(1).cast().as_ptr(), self.size() - size_of::<Head>()) }
    }

    /// The offset of each slot. That of a slot without a deadline is above all others.
    #[inline]
    fn all_offsets(&self) -> impl Iterator<Item = u64> {
        let (window, offsets) = (self.head().window, self.offsets());
        (0..self.capacity()).map(move |slot| window.read_offset(&offsets[slot * usize::from(window.width)..]))
    }

    #[inline]
    fn get(&self, slot: Slot) -> u64 {
        let window = self.head().window;
        if slot.index() >= self.capacity() {
            return NEVER;
        }
        let offset = window.read_offset(&self.offsets()[slot.index() * usize::from(window.width)..]);
        if offset == window.max_offset() { NEVER } else { window.key(offset).0 }
    }

    /// Whether `write` can store this.
    fn takes(&self, slot: Slot, deadline: u64) -> bool {
        let window = self.head().window;
        let in_window = window.offset(ScoreKey(deadline)).is_some_and(|offset| offset != window.max_offset());
        slot.index() < self.capacity() && (deadline == NEVER || in_window)
    }

    #[inline]
    fn write(&mut self, slot: Slot, deadline: u64) {
        let window = self.head().window;
        let offset = if deadline == NEVER { window.max_offset() } else { deadline - window.base };
        window.write_offset(&mut self.offsets_mut()[slot.index() * usize::from(window.width)..], offset);
    }

    /// The earliest deadline in the column, given that none is before `floor`.
    fn find_earliest(&self, floor: u64) -> u64 {
        let window = self.head().window;
        let floor_offset = window.ceiling(ScoreKey(floor));
        let mut least = window.max_offset();
        for offset in self.all_offsets() {
            least = least.min(offset);
            if least == floor_offset {
                break;
            }
        }
        if least == window.max_offset() { NEVER } else { window.key(least).0 }
    }

    /// Follows the records of a sorted leaf.
    pub fn rotate(&mut self, slots: Range<usize>, count: usize) {
        let width = usize::from(self.head().window.width);
        bytes::rotate_left(&mut self.offsets_mut()[slots.start * width..slots.end * width], count * width);
        self.set_earliest(self.head().earliest);
    }

    pub fn relocate(&mut self, mover: &mut impl Mover) {
        // SAFETY: this is the only pointer to the block.
        self.0 = unsafe { mover.relocate(self.0) };
    }

    pub fn free(self, heap: &mut Heap) {
        // SAFETY: `new` took this many bytes from the leaf's heap, and `self` is consumed.
        unsafe { heap.free(self.0.cast(), self.size()) }
    }
}

impl Leaf {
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

    /// Starts loading as much as a full column of three bytes takes.
    #[inline(always)]
    pub fn prefetch_deadlines(&self) {
        if let Some(column) = &self.deadlines {
            (0..7).for_each(|line| simd::prefetch(column.0.as_ptr().wrapping_byte_add(line * CACHE_LINE)));
        }
    }

    /// The slots whose deadline is at or before `now`, which is before [`NEVER`].
    pub fn due(&self, now: u64) -> Slots {
        let Some(column) = self.deadlines.as_ref().filter(|column| column.head().earliest <= now) else {
            return Slots::default();
        };
        let window = column.head().window;
        let limit = window.ceiling(ScoreKey(now + 1)).min(window.max_offset());
        // Two words, since shifts of 128 bits are slow.
        let mut halves = [0u64; 2];
        for (slot, offset) in column.all_offsets().enumerate() {
            halves[slot / 64 % 2] |= u64::from(offset < limit) << (slot % 64);
        }
        Slots(u128::from(halves[1]) << 64 | u128::from(halves[0]))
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
        self.try_each_in(due, |slot, member| visit(member, self.deadline(slot)))
    }

    /// The slot that is first by deadline and then by member. The leaf must have deadlines.
    pub fn first_due(&mut self) -> Slot {
        if let Some(first) = self.deadlines.as_ref().and_then(|column| column.head().first) {
            return first;
        }
        let lesser = |a: Slot, b: Slot| {
            if self.with_member(a, |a| self.with_member(b, |b| a < b)) { a } else { b }
        };
        let first = self.due(self.earliest()).iter().reduce(lesser).expect("the leaf has deadlines");
        if let Some(column) = &mut self.deadlines {
            column.set_first(first);
        }
        first
    }

    /// Gives a slot a deadline, or [`NEVER`]. That needs no memory for a slot that has one.
    ///
    /// A sorted leaf's column is made to reach the slot either way, so that it can follow the records.
    pub fn set_deadline(&mut self, heap: &mut Heap, slot: Slot, deadline: u64) -> Result<()> {
        let must_reach = self.is_sorted() && self.deadlines.is_some();
        match &mut self.deadlines {
            Some(column) if column.takes(slot, deadline) => {
                let (old, earliest) = (column.get(slot), column.head().earliest);
                column.write(slot, deadline);
                if deadline <= earliest {
                    column.set_earliest(deadline);
                } else if old == earliest {
                    self.review_earliest(heap);
                }
            }
            _ if deadline == NEVER && !must_reach => {}
            _ => {
                let all = (0..self.capacity).map(Slot);
                let deadlines = all.map(|it| (it, if it == slot { deadline } else { self.deadline(it) }));
                let column = Column::new(heap, self.capacity(), deadlines)?;
                if let Some(old) = std::mem::replace(&mut self.deadlines, column) {
                    old.free(heap);
                }
            }
        }
        Ok(())
    }

    pub(super) fn clear_deadlines(&mut self, heap: &mut Heap, slots: Slots) {
        let Some(column) = &mut self.deadlines else { return };
        let mut lost_earliest = false;
        for slot in slots.iter() {
            let old = column.get(slot);
            if old != NEVER {
                lost_earliest |= old == column.head().earliest;
                column.write(slot, NEVER);
            }
        }
        if lost_earliest {
            self.review_earliest(heap);
        }
    }

    /// Call when a slot has lost the earliest deadline. Frees the column if that was the last.
    fn review_earliest(&mut self, heap: &mut Heap) {
        let Some(mut column) = self.deadlines.take() else { return };
        match column.find_earliest(column.head().earliest) {
            NEVER => column.free(heap),
            earliest => {
                column.set_earliest(earliest);
                self.deadlines = Some(column);
            }
        }
    }

    /// Completes a leaf that has just been filled with `entries`, or frees it.
    pub(super) fn with_deadlines(mut self, heap: &mut Heap, entries: &[Entry]) -> Result<Self> {
        let deadlines = self.slots(0..self.len()).zip(entries.iter().map(|entry| entry.deadline));
        match Column::new(heap, self.capacity(), deadlines) {
            Ok(column) => {
                self.deadlines = column;
                Ok(self)
            }
            Err(error) => {
                self.free_shell(heap);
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
