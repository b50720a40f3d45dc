//! A column with the deadline of each slot, in a block of its own.
//!
//! ```text
//! | head | slot 0 | slot 1 | ... |        each is the deadline less the base, or all ones for none
//! ```
//!
//! Offsets have four bytes, which in milliseconds cover 49 days, and eight where that is not enough. The column may
//! be shorter than its leaf, and the slots past its end have no deadline. So a leaf can grow without it.

use super::ties::Ties;
use crate::alloc::{Heap, Mover};
use crate::encoding::NEVER;
use crate::encoding::leaf::{MAX_SLOTS, Slot, Slots};
use crate::error::Result;
use crate::simd::{self, CACHE_LINE};
use std::ops::Range;
use std::ptr::NonNull;
use std::slice;

#[repr(C)]
struct Head {
    earliest: u64,
    /// 0 in a wide column.
    base: u64,
    is_wide: bool,
    capacity: u8,
    ties: Ties,
}

/// Owns a block of a head and initialised offsets. At least one slot has a deadline.
pub(in crate::encoding::leaf) struct Column(NonNull<Head>);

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
    pub(super) fn new(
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
            block.cast().write(Head {
                earliest,
                base,
                is_wide,
                capacity: capacity as u8,
                ties: Ties::UNKNOWN,
            });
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
    pub(super) fn set_earliest(&mut self, earliest: u64) {
        // SAFETY: as in `head`, and `&mut self` makes it exclusive.
        let head = unsafe { self.0.as_mut() };
        (head.earliest, head.ties) = (earliest, Ties::UNKNOWN);
    }

    #[inline(always)]
    pub(super) fn earliest(&self) -> u64 {
        self.head().earliest
    }

    #[inline(always)]
    pub(super) fn ties(&self) -> &Ties {
        &self.head().ties
    }

    pub(super) fn ties_mut(&mut self) -> &mut Ties {
        // SAFETY: as in `set_earliest`.
        unsafe { &mut self.0.as_mut().ties }
    }

    #[inline(always)]
    pub(super) fn prefetch_head(&self) {
        simd::prefetch(self.0.as_ptr());
        simd::prefetch(self.0.as_ptr().wrapping_byte_add(size_of::<Head>() - 1));
    }

    /// Starts loading the block's first cache `lines`.
    #[inline(always)]
    pub(super) fn prefetch(&self, lines: usize) {
        (0..lines).for_each(|line| simd::prefetch(self.0.as_ptr().wrapping_byte_add(line * CACHE_LINE)));
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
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
    pub(super) fn get(&self, slot: Slot) -> u64 {
        match self.offsets() {
            Offsets::Narrow(offsets) => self.deadline_of(offsets.get(slot.index()).copied()),
            Offsets::Wide(deadlines) => deadlines.get(slot.index()).copied().unwrap_or(NEVER),
        }
    }

    /// Whether `write` can store this.
    pub(super) fn takes(&self, slot: Slot, deadline: u64) -> bool {
        let is_near = deadline.wrapping_sub(self.head().base) < u64::from(u32::MAX);
        slot.index() < self.capacity() && (deadline == NEVER || self.head().is_wide || is_near)
    }

    #[inline(always)]
    pub(super) fn write(&mut self, slot: Slot, deadline: u64) {
        let narrow = if deadline == NEVER { u32::MAX } else { (deadline - self.head().base) as u32 };
        match self.offsets_mut() {
            Offsets::Narrow(offsets) => offsets[slot.index()] = narrow,
            Offsets::Wide(deadlines) => deadlines[slot.index()] = deadline,
        }
    }

    pub(super) fn find_earliest(&self) -> u64 {
        match self.offsets() {
            Offsets::Narrow(offsets) => {
                self.deadline_of(Some(offsets.iter().fold(u32::MAX, |a, &b| a.min(b))))
            }
            Offsets::Wide(deadlines) => deadlines.iter().fold(NEVER, |a, &b| a.min(b)),
        }
    }

    /// The slots whose deadline is at or before `now`, which is not before the earliest.
    pub(super) fn due(&self, now: u64) -> Slots {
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

    pub fn try_clone(&self, heap: &mut Heap) -> Result<Self> {
        let block = heap.allocate(self.size())?;
        // SAFETY: both blocks have this size.
        unsafe { block.copy_from_nonoverlapping(self.0.cast(), self.size()) };
        Ok(Self(block.cast()))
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
