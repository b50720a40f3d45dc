//! The life of a leaf's block: allocating, cloning, moving and freeing it.

use super::members::Format;
use super::outside::Outside;
use super::pattern::Pattern;
use super::window::Windows;
use super::{Arrangement, Head, Leaf, MAX_SLOTS, WORD};
use crate::alloc::{Heap, Mover};
use crate::bytes;
use crate::encoding::dictionary::{Share, Shared};
use crate::error::Result;
use std::ops::Range;

/// All that decides how a leaf stores an entry.
#[derive(Clone, Copy)]
pub(super) struct Layout<'a, const N: usize> {
    pub windows: Windows<N>,
    pub pattern: Pattern<'a>,
    pub format: Format,
    /// Exactly the compressed formats have one, and their pattern is empty.
    pub dictionary: Option<Shared<'a>>,
    pub arrangement: Arrangement,
}

/// What decides the size of a block, beside its head.
struct Sizes {
    constants_len: usize,
    body_len: usize,
    capacity: usize,
    tail_room: usize,
}

impl<const N: usize> Leaf<N> {
    /// A leaf without entries, whose arrays are all zeros, with `tail_room` bytes for tails.
    pub(super) fn allocate(
        heap: &mut Heap,
        layout: Layout<N>,
        capacity: usize,
        tail_room: usize,
    ) -> Result<Self> {
        let Layout { windows, pattern, format, dictionary, arrangement } = layout;
        assert!(format.has_dictionary() == dictionary.is_some());
        assert!(pattern.stencils.len() == usize::from(pattern.outline.stencil_count));
        let head = Head { windows, tail_bytes: 0, outline: *pattern.outline, arrangement };
        let constants_len = if dictionary.is_some() { size_of::<Share>() } else { pattern.constants_len() };
        let sizes = Sizes { constants_len, body_len: pattern.body_len(), capacity, tail_room };
        // SAFETY: the sizes are the pattern's, and its constants or the share are written next.
        let mut leaf = unsafe { Self::allocate_block(heap, head, format, sizes)? };
        let mut at = size_of::<Head<N>>();
        for constants in pattern.constants() {
            bytes::copy(leaf.bytes_mut(at), constants);
            at += constants.len();
        }
        if let Some(dictionary) = dictionary {
            // SAFETY: the leaf has this format, and no share yet.
            unsafe { leaf.write_share(dictionary.share()) }
        }
        Ok(leaf)
    }

    /// The same for a leaf that stores its members as this one does.
    #[inline(never)]
    pub(super) fn allocate_like(
        &self,
        heap: &mut Heap,
        windows: Windows<N>,
        capacity: usize,
        tail_room: usize,
    ) -> Result<Self> {
        let constants = &self.bytes(0)[size_of::<Head<N>>()..self.lengths_at()];
        let head = Head { windows, tail_bytes: 0, ..*self.head() };
        let sizes = Sizes { constants_len: constants.len(), body_len: self.body_len(), capacity, tail_room };
        // SAFETY: the sizes are those of this leaf's pattern, whose constants are written next. A share among them is
        // replaced by one of the new leaf's own.
        unsafe {
            let mut leaf = Self::allocate_block(heap, head, self.format, sizes)?;
            leaf.copy_from(size_of::<Head<N>>(), constants);
            if let Some(dictionary) = self.dictionary() {
                leaf.write_share(dictionary.share());
            }
            Ok(leaf)
        }
    }

    /// # Safety
    /// The sizes are those of the head's outline and the format. The caller writes the constants, or the share of a
    /// dictionary, before the leaf is read or freed.
    #[inline(always)]
    unsafe fn allocate_block(heap: &mut Heap, head: Head<N>, format: Format, sizes: Sizes) -> Result<Self> {
        let Sizes { constants_len, body_len, capacity, tail_room } = sizes;
        assert!(capacity <= MAX_SLOTS);
        let stride = head.windows.width() + body_len;
        let byte_arrays = if format.has_tails() { 2 } else { 1 };
        let records_at = size_of::<Head<N>>() + constants_len + byte_arrays * capacity;
        // A word can be loaded from the start of any record, and from anywhere in one of digits or of several words.
        let is_read_in_parts = N > 1 || head.outline.has_digits();
        let overread = if is_read_in_parts { WORD } else { WORD.saturating_sub(stride) };
        let size = (records_at + capacity * stride + tail_room.max(overread)).next_multiple_of(WORD);
        let short_size = u16::try_from(size).expect("128 entries of at most 360 bytes");
        let stride = u8::try_from(stride).expect("a pattern leaves room for the score");

        let block = heap.allocate(size)?;
        // SAFETY: the block has `size` bytes and is aligned for a head, which has no padding.
        unsafe {
            block.write_bytes(0, size);
            block.cast().write(head);
        }
        Ok(Self {
            block: block.cast(),
            deadlines: None,
            size: short_size,
            records_at: records_at as u16,
            len: 0,
            capacity: capacity as u8,
            stride,
            format,
        })
    }

    /// # Safety
    /// The leaf's format has a dictionary, and the leaf owns no share yet.
    unsafe fn write_share(&mut self, share: Share) {
        // SAFETY: such a leaf has room for a share after its head, and a share needs no alignment.
        unsafe { self.block.add(1).cast().write(share) }
    }

    /// A leaf with the same bytes, and with its own deadlines and long members. A compressed one gets a share of
    /// `dictionary`, which must be a clone of its own.
    pub fn try_clone(&self, heap: &mut Heap, dictionary: Option<Shared>) -> Result<Self> {
        assert!(self.format.has_dictionary() == dictionary.is_some());
        let block = heap.allocate(self.size.into())?;
        let mut clone = Self { block: block.cast(), deadlines: None, ..*self };
        // SAFETY: both blocks have this size. The share that is copied is not the clone's, and is overwritten.
        unsafe {
            block.copy_from_nonoverlapping(self.block.cast(), self.size.into());
            if let Some(dictionary) = dictionary {
                clone.write_share(dictionary.share());
            }
        }
        let mut cloned_ranks = 0..0;
        let result = self.clone_other_blocks(heap, &mut clone, &mut cloned_ranks);
        if let Err(error) = result {
            // SAFETY: the clone is from this heap, and so are the long members at those ranks. The others are not its own.
            unsafe {
                clone.free_outside(heap, cloned_ranks);
                clone.free_shell(heap);
            }
            return Err(error);
        }
        Ok(clone)
    }

    /// Extends `cloned_ranks` over each rank at which `clone` no longer points to a long member of this leaf.
    fn clone_other_blocks(
        &self,
        heap: &mut Heap,
        clone: &mut Self,
        cloned_ranks: &mut Range<usize>,
    ) -> Result<()> {
        clone.deadlines = self.deadlines.as_ref().map(|column| column.try_clone(heap)).transpose()?;
        for rank in self.ranks_of_long_members() {
            let slot = self.slot_at(rank);
            if let Some(member) = self.long_member(slot) {
                // SAFETY: the new block has that slot's member.
                unsafe { clone.set_outside(slot, Outside::new(heap, member)?) };
            }
            cloned_ranks.end = rank + 1;
        }
        Ok(())
    }

    /// Frees the long members at `ranks`.
    ///
    /// # Safety
    /// They are from `heap`, and no leaf's pointer to them is used again.
    #[inline(never)]
    pub(super) unsafe fn free_outside(&mut self, heap: &mut Heap, ranks: Range<usize>) {
        for outside in self.slots(ranks).filter_map(|slot| self.outside(slot)) {
            // SAFETY: the caller vouches for the block.
            unsafe { outside.free(heap) }
        }
    }

    /// Frees the leaf and its long members.
    ///
    /// # Safety
    /// `heap` is the leaf's own, and no other leaf that points to these long members is used again.
    pub unsafe fn free(mut self, heap: &mut Heap) {
        // SAFETY: the caller vouches for the heap and the long members, and the leaf is consumed.
        unsafe {
            self.free_outside(heap, self.ranks_of_long_members());
            self.free_shell(heap);
        }
    }

    /// Frees the leaf but not its long members, which belong to another leaf.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    pub unsafe fn free_shell(self, heap: &mut Heap) {
        // SAFETY: both blocks are from this heap, `allocate_block` took this many bytes, and `self` is consumed. So
        // is its share of a dictionary, which `write_share` put after the head.
        unsafe {
            if self.format.has_dictionary() {
                self.block.add(1).cast::<Share>().read().release(heap);
            }
            heap.free(self.block.cast(), usize::from(self.size));
            if let Some(column) = self.deadlines {
                column.free(heap);
            }
        }
    }

    /// Puts in this leaf's place one that has the same entries, or some of them.
    ///
    /// # Safety
    /// `heap` is the own heap of both leaves.
    pub unsafe fn replace_with(&mut self, heap: &mut Heap, successor: Self) {
        // SAFETY: the caller vouches for the heap.
        unsafe { std::mem::replace(self, successor).free_shell(heap) }
    }

    /// Offers each block to a defragmenter.
    pub fn relocate(&mut self, mover: &mut impl Mover) {
        // SAFETY: this is the only pointer to the block.
        self.block = unsafe { mover.relocate(self.block) };
        if let Some(column) = &mut self.deadlines {
            column.relocate(mover);
        }
        for rank in self.ranks_of_long_members() {
            let slot = self.slot_at(rank);
            if let Some(outside) = self.outside(slot) {
                // SAFETY: the leaf owns the block, and its only pointer to it is replaced at once.
                unsafe { self.set_outside(slot, outside.relocate(mover)) };
            }
        }
    }
}
