//! Taking entries out of a leaf. That is always done in place, so it needs no memory.

use super::{Leaf, Slot, Slots};
use crate::alloc::Heap;
use crate::error::Result;
use crate::simd;
use std::ops::Range;

impl<const N: usize> Leaf<N> {
    /// Removes the entries at `ranks`, and frees their long members.
    ///
    /// # Safety
    /// `heap` is the leaf's own, and no other leaf that points to these long members is used again.
    #[inline(never)]
    pub unsafe fn remove(&mut self, heap: &mut Heap, ranks: Range<usize>) {
        // SAFETY: the caller vouches for the heap and the long members, whose entries are dropped at once.
        unsafe {
            if self.may_have_long_members() {
                self.free_outside(heap, ranks.clone());
            }
            self.drop_entries(heap, ranks);
        }
    }

    /// Removes the entry in `slot`, and frees its long member.
    ///
    /// # Safety
    /// As for [`remove`](Self::remove).
    #[inline(always)]
    pub unsafe fn remove_slot(&mut self, heap: &mut Heap, slot: Slot) {
        if self.has_tails() || self.has_deadlines() || self.is_sorted() {
            let rank = self.rank_of(slot);
            // SAFETY: the caller's promises are the same.
            return unsafe { self.remove(heap, rank..rank + 1) };
        }
        // The entry is nothing but its record, so it is enough to list its slot as free.
        let len = self.len();
        simd::move_match_to_end(self.order_onward_mut(), len, slot.0);
        self.len -= 1;
    }

    /// Removes the entry in `slot`, whose long member has passed to another leaf.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    #[inline(always)]
    pub unsafe fn hand_over(&mut self, heap: &mut Heap, slot: Slot) {
        let rank = self.rank_of(slot);
        // SAFETY: the caller vouches for the heap.
        unsafe { self.drop_entries(heap, rank..rank + 1) }
    }

    /// Removes the entries in `slots`, and frees their long members.
    ///
    /// # Safety
    /// As for [`remove`](Self::remove).
    pub unsafe fn remove_slots(&mut self, heap: &mut Heap, slots: Slots) {
        if self.is_sorted() {
            // Each removal moves the later entries down by one.
            for (removed, slot) in slots.iter().enumerate() {
                let rank = slot.index() - removed;
                // SAFETY: the caller's promises are the same.
                unsafe { self.remove(heap, rank..rank + 1) }
            }
            return;
        }
        // Those that stay gather at the front, in their order.
        let (len, mut kept) = (self.len(), 0);
        let order = &mut self.order_bytes_mut()[..len];
        for rank in 0..len {
            let slot = order[rank];
            order.swap(kept, rank);
            kept += usize::from(!slots.contains(Slot(slot)));
        }
        // SAFETY: the caller's promises are the same.
        unsafe { self.remove(heap, kept..len) }
    }

    /// # Safety
    /// `heap` is the leaf's own.
    #[inline(always)]
    unsafe fn drop_entries(&mut self, heap: &mut Heap, ranks: Range<usize>) {
        let freed_bytes = if self.has_tails() {
            self.slots(ranks.clone()).map(|slot| self.tail_len(slot)).sum()
        } else {
            0
        };
        if self.may_have_long_members() {
            self.forget_outside(ranks.clone());
        }
        if self.deadlines.is_some() {
            // SAFETY: the caller vouches for the heap.
            unsafe { self.clear_deadlines(heap, ranks.clone()) }
        }
        if self.is_sorted() {
            self.close_sorted_slots(ranks.clone(), freed_bytes);
        } else if ranks.len() == 1 {
            let len = self.len();
            simd::move_first_to_end(self.order_onward_mut(), ranks.start..len);
        } else {
            self.rotate(ranks.start..self.len(), ranks.len());
        }
        self.len -= ranks.len() as u8;
        if freed_bytes > 0 {
            self.set_tail_bytes(self.tail_bytes() - freed_bytes);
        }
    }

    /// Moves the later entries down over `slots`, whose tails have `freed_bytes`. A sorted leaf has no holes.
    #[inline(always)]
    fn close_sorted_slots(&mut self, slots: Range<usize>, freed_bytes: usize) {
        let len = self.len();
        if freed_bytes > 0 {
            let later = self.tail_bytes_before(slots.end)..self.tail_bytes();
            self.bytes_mut(self.tails_at()).copy_within(later.clone(), later.start - freed_bytes);
        }
        self.shift_records(slots.end..len, slots.start);
        if self.has_tails() {
            self.bytes_mut(self.lengths_at())[len - slots.len()..len].fill(0);
        }
        if let Some(column) = &mut self.deadlines {
            column.rotate(slots.start..len, slots.len());
        }
    }

    /// Whether removals have left so much room that the leaf is worth encoding afresh. That costs time for each
    /// entry, so the smaller the entries, the greater the share of room that it takes.
    #[inline(always)]
    pub fn is_sparse(&self) -> bool {
        // Without tails, the only room is in the free slots.
        if !self.has_tails() && 2 * self.capacity() <= 3 * self.len() {
            return false;
        }
        self.unused_bytes() > self.payload() / 2 + 2 * self.len() + 64
    }

    #[inline(always)]
    fn unused_bytes(&self) -> usize {
        usize::from(self.size) - self.lengths_at() - self.payload()
    }

    /// Whether a slotted leaf's free slots are little beside its tails. Then it is enough to [shrink those](Self::trim_tails),
    /// which spares decoding and hashing the entries that would get other slots.
    pub fn has_little_in_free_slots(&self) -> bool {
        (self.capacity() - self.len()) * self.slot_bytes() <= self.tail_bytes() / 12
    }

    /// Copies the leaf to a block with the same slots, and no room for more tails.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    #[inline(never)]
    pub unsafe fn trim_tails(&mut self, heap: &mut Heap) -> Result<()> {
        // SAFETY: the caller vouches for the heap.
        unsafe { self.move_to_new_block(heap, self.head().windows, self.capacity(), self.tail_bytes()) }
    }

    /// Whether the leaf has enough room to be worth a [`trim`](Self::trim). A leaf that has just grown has less.
    #[inline(always)]
    pub fn is_worth_trimming(&self) -> bool {
        self.unused_bytes() > self.payload() / 4 + 2 * self.slot_bytes()
            && self.is_sorted()
            && self.deadlines.is_none()
    }

    /// Copies a sorted leaf without deadlines to a block that has no free slot. It keeps its format.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    #[inline(never)]
    pub unsafe fn trim(&mut self, heap: &mut Heap) -> Result<()> {
        assert!(self.is_sorted() && self.deadlines.is_none());
        let (len, tail_bytes) = (self.len(), self.tail_bytes());
        let mut leaf = self.allocate_like(heap, self.head().windows, len, tail_bytes)?;
        let arrays =
            |leaf: &Self| [leaf.order_at(), leaf.lengths_at(), leaf.record_at(Slot(0)), leaf.tails_at()];
        let sizes = [len, if self.has_tails() { len } else { 0 }, len * usize::from(self.stride), tail_bytes];
        for ((from, to), size) in arrays(self).into_iter().zip(arrays(&leaf)).zip(sizes) {
            leaf.bytes_mut(to)[..size].copy_from_slice(&self.bytes(from)[..size]);
        }
        leaf.len = self.len;
        leaf.set_tail_bytes(tail_bytes);
        // SAFETY: the caller vouches for the heap, which also made the new leaf.
        unsafe { self.replace_with(heap, leaf) };
        Ok(())
    }
}
