//! A reusable list of results.

use crate::alloc::{Alloc, Allocator, TryGrow, Vec};
use crate::error::Result;
use std::{fmt, ptr};

/// Laid out as C's `zset_entry`.
#[repr(C)]
pub(crate) struct RawEntry {
    /// While the list is being filled, and its bytes may move, this is an offset.
    member: *const u8,
    len: usize,
    score: f64,
}

/// Members and scores copied out of a set. Each call that fills it replaces its contents, and leaves it empty
/// on failure. It keeps its memory, so reusing it stops allocating.
pub struct List {
    entries: Vec<RawEntry>,
    /// The members, each followed by a zero byte for C's sake.
    bytes: Vec<u8>,
}

// SAFETY: the entries point only into `bytes`, which the list owns.
unsafe impl Send for List {}
// SAFETY: as for `Send`, and nothing changes through `&self`.
unsafe impl Sync for List {}

impl List {
    /// An empty list in the global allocator.
    pub fn new() -> Self {
        Self::with_allocator(Allocator::default())
    }

    /// An empty list that takes its memory from `allocator`.
    pub fn with_allocator(allocator: Allocator) -> Self {
        Self { entries: Vec::new_in(Alloc(allocator)), bytes: Vec::new_in(Alloc(allocator)) }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The member and score at `index`.
    pub fn get(&self, index: usize) -> Option<(&[u8], f64)> {
        self.entries.get(index).map(|entry| self.read(entry))
    }

    /// The members and scores, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&[u8], f64)> + ExactSizeIterator + Clone {
        self.entries.iter().map(|entry| self.read(entry))
    }

    fn read(&self, entry: &RawEntry) -> (&[u8], f64) {
        (&self.bytes[entry.member.addr() - self.bytes.as_ptr().addr()..][..entry.len], entry.score)
    }

    pub(crate) fn alloc(&self) -> Alloc {
        *self.bytes.allocator()
    }

    pub(crate) fn raw_entries(&self) -> &[RawEntry] {
        &self.entries
    }

    /// Whether `address` is in the memory that the next fill overwrites.
    pub(crate) fn holds(&self, address: *const u8) -> bool {
        self.bytes.as_ptr_range().contains(&address)
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
        self.bytes.clear();
    }

    /// Replaces the contents with what `produce` pushes, which is at least `least` entries.
    #[inline]
    pub(crate) fn fill<T>(
        &mut self,
        least: usize,
        produce: impl FnOnce(&mut Filler) -> Result<T>,
    ) -> Result<T> {
        self.clear();
        self.entries.try_grow(least)?;
        let result = produce(&mut Filler(self)).inspect_err(|_| self.clear());
        let base = self.bytes.as_ptr();
        self.entries.iter_mut().for_each(|entry| entry.member = base.wrapping_add(entry.member.addr()));
        result
    }
}

pub(crate) struct Filler<'a>(&'a mut List);

impl Filler<'_> {
    #[inline(always)]
    pub fn push(&mut self, member: &[u8], score: f64) -> Result<()> {
        let List { entries, bytes } = self.0;
        let (start, len) = (bytes.len(), member.len());
        bytes.try_grow(len + 1)?;
        let room = &mut bytes.spare_capacity_mut()[..=len];
        room[len].write(0);
        crate::bytes::initialise(room, member);
        // SAFETY: the member and its zero byte have just been written.
        unsafe { bytes.set_len(start + len + 1) };
        entries.try_push(RawEntry { member: ptr::without_provenance(start), len, score })
    }
}

impl Default for List {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.iter().map(|(member, score)| (member.escape_ascii().to_string(), score)))
            .finish()
    }
}
