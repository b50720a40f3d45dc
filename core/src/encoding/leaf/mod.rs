//! A leaf: up to 128 entries in one block, in a format chosen for just those entries.
//!
//! A packed set is one leaf, and a tree has many. Three ideas shape it.
//!
//! **A record stays in its slot.** Records have one size and lie in no particular order. The *order* array lists
//! the used slots from the lowest entry to the highest, and then the free ones. So an insert or a removal moves
//! those bytes and no record, and the tree's index can name a member's slot and go straight to it.
//!
//! **What the entries share is stored once.** A score comes as a *key*, `N` integers that sort like it
//! ([`ScoreKey`](crate::score::ScoreKey)), and each is kept as a short offset in a [`window`]. Members follow a
//! [`pattern`]: constant bytes are kept in the pattern, and the digits of an ID take half a byte each.
//!
//! **What is needed to find a record is outside the block**, in the [`Leaf`] itself. A tree keeps those side by
//! side, where they stay in the cache, so a look-up asks for the block's head and the record at the same moment.
//!
//! Here are `job:17` with the key 500, `job:42` with 300 and `job:99` with 400. (A real leaf has more members
//! before it looks for digits, and puts its base lower, to leave room for more keys.)
//!
//! ```text
//! | head | pattern          | order     | records                                 |
//!   base   "job:", then two   1 3 0 | 2   slot 0     slot 1    slot 2   slot 3
//!   300    digits             used  free  200, 0x17  0, 0x42   (free)   100, 0x99
//! ```
//!
//! Members that have no fixed size are kept after the records, as [`tails`]. One of over [`INSIDE_MAX`] bytes lives
//! [`outside`] the leaf.
//!
//! # Without an index
//!
//! A packed set has no index that would need the slots to stay. Its leaf is [`Arrangement::Sorted`]: a record's
//! slot is its rank, and the bytes of the order array hold a byte of each member's hash instead, for look-ups.
//!
//! # The files
//!
//! | To | Read |
//! |---|---|
//! | Find a byte in the block | this file, and [`tails`] |
//! | Allocate, clone, move or free one | [`block`] |
//! | Know how scores are stored | [`window`] |
//! | Know how members are stored, or add a format | [`members`], which builds on [`pattern`], [`digits`] and [`outside`] |
//! | Look at entries | [`read`], [`search`], [`walk`], and [`prefetch`] ahead of those |
//! | Change a leaf in place | [`edit`] and [`remove`] |
//! | Make a leaf | [`encode`], from [`entry`] values or [`staged`] ones, in the format that [`learn`] chooses |
//! | Split, shrink or merge leaves | [`reshape`] |
//! | Compress a leaf with a dictionary | [`recode`] |
//! | Expire members | [`deadlines`], a column in a block of its own |
//!
//! # Memory
//!
//! A leaf has no room to remember its allocator, so its owner passes a [`Heap`](crate::alloc::Heap) to each change. Any method that may
//! free something is therefore `unsafe`, and needs the leaf's *own heap*: one with the allocator that made the leaf.
//!
//! A long member passes from one leaf to another by pointer, so for a moment both leaves point to it. The one that
//! gives it up must go by [`Leaf::free_shell`] or [`Leaf::replace_with`], or drop the entry by [`Leaf::hand_over`].

mod block;
mod deadlines;
mod digits;
mod edit;
mod encode;
mod entry;
mod learn;
mod members;
mod outside;
mod pattern;
mod prefetch;
mod read;
mod recode;
mod remove;
mod reshape;
mod search;
mod staged;
mod tails;
mod walk;
mod window;

pub(super) use edit::Growth;
pub(super) use encode::Blueprint;
pub(super) use entry::Entry;
pub(super) use outside::Outside;
pub(super) use search::partition_point;
pub(super) use staged::Staged;
pub(super) use walk::Hashes;

use crate::encoding::dictionary::{Share, Shared};
use crate::error::{Verdict, ensure};
use crate::simd;
use deadlines::Column;
use members::Format;
use pattern::{Outline, Pattern};
use std::ptr::NonNull;
use std::slice;
use window::Windows;

pub(super) const MAX_SLOTS: usize = 128;
/// The longest member that is stored in the leaf itself.
pub(super) const INSIDE_MAX: usize = 250;
/// Scores and digits are loaded this many bytes at a time.
const WORD: usize = 8;

/// The number of a record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub(super) struct Slot(pub u8);

impl Slot {
    #[inline(always)]
    fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// Some slots of a leaf, a bit for each.
#[derive(Clone, Copy, Default)]
pub(super) struct Slots(u128);

impl Slots {
    #[inline]
    fn add(&mut self, slot: Slot) {
        self.0 |= 1 << slot.0;
    }

    #[inline]
    fn contains(self, slot: Slot) -> bool {
        self.0 >> slot.0 & 1 == 1
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// From the lowest.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Slot> {
        simd::set_bits(self.0).map(|place| Slot(place as u8))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrangement {
    /// Records stay in their slots, and the order array ranks them.
    Slotted,
    /// A record's slot is its rank, and the order array holds hash tags.
    Sorted,
}

/// The start of a block.
#[derive(Clone, Copy)]
#[repr(C)]
struct Head<const N: usize> {
    windows: Windows<N>,
    /// The bytes in the tails of used slots.
    tail_bytes: u16,
    outline: Outline,
    arrangement: Arrangement,
}

/// Owns its block, all of whose bytes are initialised, its deadlines, and the blocks of its long members. A
/// compressed leaf also owns a [`Share`] of its dictionary, which follows the head in place of a pattern.
///
/// Unsafe code relies on two things in the block, which every write in this folder keeps true. Each byte of a
/// slotted leaf's order array is below the capacity. And a tail that is marked as a long member's goes on with the
/// address of a block that the leaf owns. Nothing outside this folder can write to the block or pick a tail's bounds.
pub(super) struct Leaf<const N: usize> {
    block: NonNull<Head<N>>,
    deadlines: Option<Column>,
    /// The bytes in the block.
    size: u16,
    /// Where in the block the records start. The other arrays are found from here.
    records_at: u16,
    len: u8,
    /// The number of slots.
    capacity: u8,
    /// The bytes in a record.
    stride: u8,
    format: Format,
}

// SAFETY: a leaf owns its memory, and changes it only through `&mut self`.
unsafe impl<const N: usize> Send for Leaf<N> {}
// SAFETY: as for `Send`.
unsafe impl<const N: usize> Sync for Leaf<N> {}

/// Where things are. An array is given with all that follows it, so that it can be read in words and vectors.
impl<const N: usize> Leaf<N> {
    #[inline(always)]
    fn head(&self) -> &Head<N> {
        // SAFETY: `allocate_block` wrote the head, and the leaf owns it.
        unsafe { self.block.as_ref() }
    }

    #[inline(always)]
    fn outline(&self) -> &Outline {
        &self.head().outline
    }

    /// The block from byte `start` on.
    #[inline(always)]
    fn bytes(&self, start: usize) -> &[u8] {
        // SAFETY: the block has `size` initialised bytes.
        let block = unsafe { slice::from_raw_parts(self.block.cast().as_ptr(), usize::from(self.size)) };
        &block[start..]
    }

    /// The block from byte `start` on, which must be past the head.
    #[inline(always)]
    fn bytes_mut(&mut self, start: usize) -> &mut [u8] {
        assert!(start >= size_of::<Head<N>>());
        // SAFETY: as in `bytes`, and `&mut self` makes it exclusive. Past the head, it is plain bytes.
        let block = unsafe { slice::from_raw_parts_mut(self.block.cast().as_ptr(), usize::from(self.size)) };
        &mut block[start..]
    }

    #[inline(always)]
    fn pattern(&self) -> Pattern<'_> {
        let outline = self.outline();
        // SAFETY: `allocate` put the stencils, the prefix and the suffix after the head, at the outline's sizes.
        unsafe {
            let start = self.block.add(1).cast::<u8>().as_ptr();
            let stencils = slice::from_raw_parts(start.cast(), outline.stencil_count.into());
            let affixes = start.add(size_of_val(stencils));
            let prefix = slice::from_raw_parts(affixes, outline.prefix_len.into());
            let suffix = slice::from_raw_parts(affixes.add(prefix.len()), outline.suffix_len.into());
            Pattern { outline, stencils, prefix, suffix }
        }
    }

    /// The dictionary that a compressed leaf's members are coded with.
    #[inline(always)]
    pub fn dictionary(&self) -> Option<Shared<'_>> {
        // SAFETY: for such a format, `allocate` put a share after the head. It is released only with the leaf.
        self.format.has_dictionary().then(|| unsafe { self.block.add(1).cast::<Share>().as_ref() }.get())
    }

    /// The first word from the start of a record, highest byte first. A short record gives bytes of the next too.
    #[inline(always)]
    fn first_word(&self, slot: Slot) -> u64 {
        assert!(slot.0 < self.capacity);
        // SAFETY: the slot exists.
        unsafe { self.word_unchecked(slot, 0) }
    }

    /// The same from byte `at` of the record on.
    ///
    /// # Safety
    /// The slot is below the capacity, as all that `order` gives are. `at` is 0, or keys have several words and it is
    /// at most their width.
    #[inline(always)]
    unsafe fn word_unchecked(&self, slot: Slot, at: usize) -> u64 {
        // SAFETY: `allocate` left room for a word from each such place.
        u64::from_be(unsafe { self.block.byte_add(self.record_at(slot) + at).cast::<u64>().read_unaligned() })
    }

    /// What follows the score in a record, and all that follows that in the block.
    #[inline(always)]
    fn body(&self, slot: Slot) -> &[u8] {
        assert!(slot.0 < self.capacity);
        let start = self.record_at(slot) + self.head().windows.width();
        // SAFETY: the slot exists, so its record is within the block, and the key is within that.
        unsafe { self.bytes(0).get_unchecked(start..) }
    }

    #[inline(always)]
    fn body_len(&self) -> usize {
        usize::from(self.stride) - self.head().windows.width()
    }

    #[inline(always)]
    fn set_tail_bytes(&mut self, tail_bytes: usize) {
        // SAFETY: as in `head`, and `&mut self` makes it exclusive.
        unsafe { self.block.as_mut().tail_bytes = tail_bytes as u16 }
    }

    #[inline(always)]
    pub fn has_tails(&self) -> bool {
        self.format.has_tails()
    }

    #[inline(always)]
    pub fn packs_digits(&self) -> bool {
        self.outline().has_digits()
    }

    #[inline(always)]
    fn is_sorted(&self) -> bool {
        self.head().arrangement == Arrangement::Sorted
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        usize::from(self.len)
    }

    #[inline(always)]
    fn capacity(&self) -> usize {
        usize::from(self.capacity)
    }

    #[inline(always)]
    fn order_at(&self) -> usize {
        usize::from(self.records_at) - self.capacity()
    }

    /// The order array itself. In a sorted leaf, it has the tags.
    #[inline(always)]
    fn order_bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: `allocate_block` put a byte for each slot there, and `&mut self` makes it exclusive.
        unsafe {
            slice::from_raw_parts_mut(self.block.byte_add(self.order_at()).cast().as_ptr(), self.capacity())
        }
    }

    /// The order array, and all that follows it.
    #[inline(always)]
    fn order_onward_mut(&mut self) -> &mut [u8] {
        let (start, len) = (self.order_at(), usize::from(self.size) - self.order_at());
        // SAFETY: the array is in the block and past its head, and `&mut self` makes it exclusive.
        unsafe { slice::from_raw_parts_mut(self.block.byte_add(start).cast().as_ptr(), len) }
    }

    /// The array is empty in a leaf without tails. Either way, the pattern ends here.
    #[inline(always)]
    fn lengths_at(&self) -> usize {
        self.order_at() - if self.has_tails() { self.capacity() } else { 0 }
    }

    #[inline(always)]
    fn record_at(&self, slot: Slot) -> usize {
        usize::from(self.records_at) + slot.index() * usize::from(self.stride)
    }

    #[inline(always)]
    fn tails_at(&self) -> usize {
        self.record_at(Slot(self.capacity))
    }

    /// The bytes in tails, without holes.
    #[inline(always)]
    fn tail_bytes(&self) -> usize {
        usize::from(self.head().tail_bytes)
    }

    /// The bytes that a slot takes, without its tail.
    #[inline]
    fn slot_bytes(&self) -> usize {
        usize::from(self.stride) + if self.has_tails() { 2 } else { 1 }
    }

    /// The bytes that the entries take in the block.
    #[inline]
    pub fn payload(&self) -> usize {
        self.len() * self.slot_bytes() + self.tail_bytes()
    }

    /// All that the leaf holds of its heap.
    pub fn heap_bytes(&self) -> usize {
        let long_members =
            self.ranks_of_long_members().filter_map(|rank| self.long_member(self.slot_at(rank)));
        let outside: usize = long_members.map(|member| Outside::size(member.bytes)).sum();
        usize::from(self.size) + self.deadlines.as_ref().map_or(0, Column::size) + outside
    }
}

impl<const N: usize> Leaf<N> {
    /// Checks the leaf's own bookkeeping. The order of entries is checked for the set as a whole.
    pub fn verify(&self) -> Verdict {
        ensure(self.len > 0, "a leaf is empty")?;
        ensure(self.len <= self.capacity, "a leaf is over its capacity")?;
        ensure(
            self.tails_at() + self.tail_bytes_before(self.capacity()) <= usize::from(self.size),
            "tails run past their leaf",
        )?;

        let mut listed = Slots::default();
        (0..self.capacity()).for_each(|rank| listed.add(self.slot_at(rank)));
        let lists_each_slot = (0..self.capacity).all(|slot| listed.contains(Slot(slot)));
        ensure(lists_each_slot, "a leaf's order misses a slot")?;

        let tail_bytes: usize = self.slots(0..self.len()).map(|slot| self.tail(slot).len()).sum();
        ensure(tail_bytes == self.tail_bytes(), "a leaf's tails do not add up")?;
        if self.is_sorted() {
            let tags = self.bytes(self.order_at());
            let tags_match =
                self.slots(0..self.len()).all(|slot| self.hash_of(slot).tag() == tags[slot.index()]);
            ensure(tags_match, "a tag does not match its member")?;
        }
        self.verify_deadlines()
    }
}
