//! The form for the smallest sets: one block with a head of 7 bytes, for keys of one word.
//!
//! Most keys in a server have a few members, so what counts is the fixed cost. A tiny set has no spare slots, and its
//! block describes itself, so that an owner can keep [nothing but the block](Tiny::label_block).
//!
//! The entries are in order, and each part of them has a column. Here are `job:7` with the score 3 and `job:42` with 5:
//!
//! ```text
//! | head | base | prefix | tags | lengths | scores | earliest | deadlines | tails    |
//!                 "job:"          1  2      3  5                            "7" "42"
//! ```
//!
//! | Part | What it holds | When it is there |
//! |---|---|---|
//! | base | What the scores are offsets from | Where that makes them shorter |
//! | prefix | The bytes that all members start with | Where that saves a few bytes |
//! | tags | A byte of each member's hash | Above [`MOST_UNTAGGED`] members, unless they are UUIDs |
//! | lengths | The length of each tail | Unless the members are UUIDs |
//! | scores | Offsets of 0 to 8 bytes | Always |
//! | earliest, deadlines | Times of 6 or 8 bytes | While a member has a deadline |
//! | tails | What follows the prefix, as it is, as digits or as the 16 bytes of a UUID | Always |
//!
//! | To | Read |
//! |---|---|
//! | Find a byte in the block | [`layout`] |
//! | Know how scores and deadlines are stored | [`scores`] and [`deadlines`], which build on [`numbers`] |
//! | Know how members are stored | [`packing`] and [`uuid`] |
//! | Look at entries | [`read`] |
//! | Change a set | [`edit`], which opens and closes [`gaps`] |
//! | Make a block | [`encode`], from another set or a [`draft`] |

mod deadlines;
mod draft;
mod edit;
mod encode;
mod gaps;
mod layout;
mod numbers;
mod ordered;
mod packing;
mod read;
mod scores;
mod uuid;

pub(super) use draft::Draft;
pub(super) use encode::Entry;
pub(super) use ordered::TinyForm;

use crate::alloc::{Alloc, Heap};
use crate::error::Result;
use layout::Head;
use std::ptr::NonNull;
use std::slice;

/// Up to this many members, a set is tiny whatever they look like. From there on a leaf can pack their digits.
pub(super) const ALWAYS_TINY: usize = 24;
/// A leaf becomes tiny again at this many members. The distance keeps a set from converting back and forth.
pub(super) const TINY_AGAIN: usize = 16;
/// The most members of a set that has stayed tiny because a leaf would be no smaller.
const MOST_MEMBERS: usize = 128;
/// The most bytes that such a set grows to, as a write may copy them all.
const MOST_BYTES: usize = 2048;
/// The longest member.
pub(super) const LONGEST: usize = 250;
/// Looking at this many members takes about as long as a search by tags would.
const MOST_UNTAGGED: usize = 12;
/// The bytes in a [`Head`].
const HEAD_LEN: usize = 7;

/// Has at least one entry, and owns its block, all of whose bytes are initialised.
pub(super) struct Tiny {
    alloc: Alloc,
    block: NonNull<u8>,
    /// The block starts with room for this, which only [`label_block`](Self::label_block) fills. Here it can be read
    /// without waiting for the block.
    head: Head,
}

// SAFETY: a tiny set owns its memory, and changes it only through `&mut self`.
unsafe impl Send for Tiny {}
// SAFETY: as for `Send`.
unsafe impl Sync for Tiny {}

/// The size of the block for so many bytes. There are four sizes to each doubling, as in jemalloc, which would round up
/// to these anyway.
#[inline(always)]
fn block_size(used: usize) -> usize {
    let last_in_step = (usize::MAX >> (used - 1).leading_zeros() >> 3) | 7;
    ((used - 1) | last_in_step) + 1
}

impl Tiny {
    /// A block of zeros, with room for `used` bytes. The caller fills in the entries that `head` announces.
    #[inline(always)]
    fn allocate(alloc: Alloc, head: Head, used: usize) -> Result<Self> {
        let size = block_size(used);
        let head = Head { size: u16::try_from(size).expect("128 entries of at most 268 bytes"), ..head };
        let block = Heap::new(alloc).allocate(size)?;
        // SAFETY: the block has `size` bytes.
        unsafe { block.write_bytes(0, size) };
        Ok(Self { alloc, block, head })
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        // SAFETY: the block has `size` initialised bytes.
        unsafe { slice::from_raw_parts(self.block.as_ptr(), self.size()) }
    }

    #[inline(always)]
    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `bytes`, and `&mut self` makes it exclusive.
        unsafe { slice::from_raw_parts_mut(self.block.as_ptr(), self.size()) }
    }

    #[inline(always)]
    fn size(&self) -> usize {
        usize::from(self.head.size)
    }

    #[inline(always)]
    fn count(&self) -> usize {
        usize::from(self.head.len)
    }

    /// Whether the set stays tiny if it gains a member of this length.
    #[inline]
    pub fn has_room_for(&self, member_len: usize) -> bool {
        // A leaf keeps many deadlines in less room.
        let is_smaller_than_leaf = self.head.may_grow() && self.head.deadline_width() == 0;
        let may_grow = is_smaller_than_leaf && self.count() < MOST_MEMBERS && self.size() <= MOST_BYTES;
        member_len <= LONGEST && (self.count() < ALWAYS_TINY || may_grow)
    }
}

/// Keeping nothing but the block.
impl Tiny {
    /// Writes the head into the block, with a byte of the owner's. The block then describes the set, until that changes.
    #[inline]
    pub fn label_block(&mut self, label: u8) -> NonNull<u8> {
        // SAFETY: the block starts with room for a head, which may be at any address.
        unsafe { self.block.cast().write(Head { label, ..self.head }) };
        self.block
    }

    /// # Safety
    /// `block` is from `label_block` on a set of this allocator, which has not been changed or dropped since. Of all the
    /// sets that have this block, at most one is changed or dropped, and the others are not used after that.
    #[inline]
    pub unsafe fn from_block(block: NonNull<u8>, alloc: Alloc) -> Self {
        // SAFETY: `label_block` wrote the head.
        Self { alloc, block, head: unsafe { block.cast().read() } }
    }

    /// The owner's byte, in a set from `from_block`.
    #[inline]
    pub fn label(&self) -> u8 {
        self.head.label
    }
}

impl Drop for Tiny {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the block is from this allocator, has this size, and is not used again.
        unsafe { Heap::new(self.alloc).free(self.block, self.size()) }
    }
}
