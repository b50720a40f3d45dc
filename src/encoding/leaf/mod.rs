//! A leaf: sorted entries in one allocation, in a format chosen for just those entries.
//!
//! ```text
//! | header | tags     | lens     | scores           | prefix | suffixes, back to back | room |
//!   24       capacity   capacity   capacity * width
//!                       or none
//! ```
//!
//! * `tags` has one byte of each member's hash, and is searched with SIMD.
//! * `lens` is left out when all suffixes have one length.
//! * `scores` are offsets in a [`window`], 0 to 8 bytes wide.
//! * `prefix` is what all members start with. A member is the prefix followed by its suffix.
//!
//! A leaf that holds a member over [`INSIDE_MAX`] bytes is *marked*: it has no prefix, and each suffix starts
//! with a byte that says whether the member or a pointer to it follows.
//!
//! A packed set is one leaf, and a tree has many. Every method that takes a [`Heap`] must be given the one that
//! the leaf was made from.

mod edit;
mod encode;
mod item;
mod outside;
mod run;
mod window;

pub(super) use edit::{Growth, Placed};
pub(super) use encode::Plan;
pub(super) use item::Item;
pub(super) use run::{Parts, Run, partition_point};

use crate::alloc::Heap;
use crate::error::{Result, Verdict, ensure};
use crate::hash::Hash;
use crate::simd;
use std::ptr::NonNull;
use std::slice;
use window::Window;

/// The longest member that is stored in the leaf itself.
const INSIDE_MAX: usize = 250;
pub(super) const PREFETCH_BLOCK: usize = 4 * simd::CACHE_LINE;

#[derive(Clone, Copy)]
struct Format {
    window: Window,
    marked: bool,
    /// The length of every suffix, if they have just one.
    suffix_len: Option<u8>,
}

impl Format {
    /// An entry's bytes outside its suffix.
    #[inline]
    fn column_bytes(self) -> usize {
        1 + usize::from(self.suffix_len.is_none()) + usize::from(self.window.width)
    }
}

#[repr(C)]
struct Header {
    base: u64,
    /// Of the whole allocation.
    size: u32,
    suffix_bytes: u32,
    len: u16,
    capacity: u16,
    width: u8,
    shift: u8,
    /// Or `MARKED`.
    prefix_len: u8,
    /// Or `VARIED`.
    suffix_len: u8,
}

const MARKED: u8 = u8::MAX;
const VARIED: u8 = u8::MAX;

/// Where each array starts, counted from the end of the header. The tags start at 0.
#[derive(Clone, Copy)]
struct Layout {
    lens: usize,
    scores: usize,
    prefix: usize,
    suffixes: usize,
}

impl Header {
    #[inline]
    fn format(&self) -> Format {
        Format {
            window: Window { base: self.base, shift: self.shift, width: self.width },
            marked: self.prefix_len == MARKED,
            suffix_len: (self.suffix_len != VARIED).then_some(self.suffix_len),
        }
    }

    #[inline]
    fn layout(&self) -> Layout {
        let capacity = usize::from(self.capacity);
        let scores = capacity << usize::from(self.suffix_len == VARIED);
        let prefix = scores + capacity * usize::from(self.width);
        let prefix_len = if self.prefix_len == MARKED { 0 } else { self.prefix_len };
        Layout { lens: capacity, scores, prefix, suffixes: prefix + usize::from(prefix_len) }
    }
}

/// Owns the allocation, all of whose bytes are initialised, and the blocks of its long members.
pub(super) struct Leaf(NonNull<Header>);

// SAFETY: a leaf owns its memory, and changes it only through `&mut self`.
unsafe impl Send for Leaf {}
// SAFETY: as for `Send`.
unsafe impl Sync for Leaf {}

impl Leaf {
    /// An empty leaf with room for `capacity` entries and `suffix_room` bytes of their suffixes.
    fn allocate(
        heap: &mut Heap,
        format: Format,
        prefix_len: usize,
        capacity: usize,
        suffix_room: usize,
    ) -> Result<Self> {
        // A score is read as 8 bytes, so at least that many follow the last one.
        let body = capacity * format.column_bytes() + (prefix_len + suffix_room).max(8);
        let size = (size_of::<Header>() + body).next_multiple_of(8);
        let header = Header {
            base: format.window.base,
            size: u32::try_from(size).expect("a leaf has at most 65535 short entries"),
            suffix_bytes: 0,
            len: 0,
            capacity: u16::try_from(capacity).expect("the limits keep a leaf under 65536 entries"),
            width: format.window.width,
            shift: format.window.shift,
            prefix_len: if format.marked { MARKED } else { prefix_len as u8 },
            suffix_len: format.suffix_len.unwrap_or(VARIED),
        };
        let block = heap.allocate(size)?;
        // SAFETY: the block has `size` bytes and is aligned for a header.
        unsafe {
            block.write_bytes(0, size);
            block.cast().write(header);
        }
        Ok(Self(block.cast()))
    }

    /// An empty leaf whose format takes any short member with any score.
    pub fn uncompressed(heap: &mut Heap, capacity: usize, suffix_room: usize) -> Result<Self> {
        let format = Format { window: Window::FULL, marked: false, suffix_len: None };
        Self::allocate(heap, format, 0, capacity, suffix_room)
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: `allocate` wrote the header, and the leaf owns it.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn body(&self) -> &[u8] {
        // SAFETY: the rest of the allocation follows the header, and is initialised.
        unsafe { slice::from_raw_parts(self.0.add(1).cast().as_ptr(), self.size() - size_of::<Header>()) }
    }

    /// Callers leave `size`, `capacity` and the format alone, and keep `len` and `suffix_bytes` within them.
    #[inline]
    fn parts_mut(&mut self) -> (&mut Header, Layout, &mut [u8]) {
        let (layout, len) = (self.header().layout(), self.body().len());
        // SAFETY: the header and the body do not overlap, and `&mut self` makes both exclusive.
        unsafe { (self.0.as_mut(), layout, slice::from_raw_parts_mut(self.0.add(1).cast().as_ptr(), len)) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        usize::from(self.header().len)
    }

    #[inline]
    pub fn is_marked(&self) -> bool {
        self.header().format().marked
    }

    /// The bytes allocated, without those of long members.
    #[inline]
    pub fn size(&self) -> usize {
        self.header().size as usize
    }

    /// The bytes that the entries take.
    #[inline]
    pub fn payload(&self) -> usize {
        self.len() * self.header().format().column_bytes() + self.header().suffix_bytes as usize
    }

    #[inline(always)]
    pub fn run(&self) -> Run<'_> {
        let (header, body) = (self.header(), self.body());
        let layout = header.layout();
        let end = layout.suffixes + header.suffix_bytes as usize;
        debug_assert!(end <= body.len());
        // SAFETY: the offsets ascend, `allocate` sized the body for them, and writers keep the suffixes within it.
        unsafe {
            Run {
                format: header.format(),
                len: self.len(),
                tags: body,
                lens: body.get_unchecked(layout.lens..),
                scores: body.get_unchecked(layout.scores..),
                prefix: body.get_unchecked(layout.prefix..layout.suffixes),
                suffixes: body.get_unchecked(layout.suffixes..end),
            }
        }
    }

    /// Starts loading the first `blocks` times [`PREFETCH_BLOCK`] bytes, without waiting for the header.
    #[inline(always)]
    pub fn prefetch(&self, blocks: usize) {
        for block in (0..blocks).map(|block| self.0.as_ptr().wrapping_byte_add(block * PREFETCH_BLOCK)) {
            (0..4).for_each(|line| simd::prefetch(block.wrapping_byte_add(line * simd::CACHE_LINE)));
        }
    }

    #[inline(always)]
    pub fn prefetch_tags(&self) {
        (0..3).for_each(|line| simd::prefetch(self.0.as_ptr().wrapping_byte_add(line * simd::CACHE_LINE)));
    }

    /// Frees the leaf and its long members.
    pub fn free(mut self, heap: &mut Heap) {
        self.remove(heap, 0..self.len());
        self.free_shell(heap);
    }

    /// Frees a leaf whose long members belong to another leaf.
    pub fn free_shell(self, heap: &mut Heap) {
        // SAFETY: `allocate` took this many bytes from this heap, and `self` is consumed.
        unsafe { heap.free(self.0.cast(), self.size()) }
    }

    /// Checks the leaf's own bookkeeping. The order of entries is checked for the set as a whole.
    pub fn verify(&self) -> Verdict {
        let (header, run) = (self.header(), self.run());
        ensure(header.len > 0, "a leaf is empty")?;
        ensure(header.len <= header.capacity, "a leaf is over its capacity")?;
        let suffix_bytes: usize = (0..run.len).map(|index| run.suffix_len(index)).sum();
        ensure(suffix_bytes == run.suffixes.len(), "a leaf's lengths do not add up")?;
        let mut hashes_hold = true;
        run.hashed(|index, member| {
            hashes_hold &= member.hash == Hash::of(member.bytes) && member.hash.tag() == run.tags[index];
        });
        ensure(hashes_hold, "a tag does not match its member")
    }
}
