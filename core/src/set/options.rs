//! What can be chosen when a set is made.

use crate::alloc::{Alloc, Allocator};
use crate::encoding::{Compression, Encoding, MAX_MEMBER_LEN, Policy};
use crate::error::{Error, Result};

/// Every write to a packed set moves its bytes, so larger ones would only be slow.
pub const PACKED_ENTRIES_LIMIT: usize = 16384;

/// A set's limits, large encoding, compression, allocator and seed.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Options {
    pub(crate) packed_max_entries: usize,
    pub(crate) packed_max_member: usize,
    pub(crate) large_encoding: Encoding,
    pub(crate) compression: Compression,
    pub(crate) alloc: Alloc,
    pub(crate) seed: Option<u64>,
}

impl Options {
    /// Packed up to 128 members of 64 bytes, then a B+ tree that compresses text, in the global allocator.
    pub fn new() -> Self {
        let (large_encoding, alloc) = (Encoding::BTree, Alloc::default());
        Self {
            packed_max_entries: 128,
            packed_max_member: 64,
            large_encoding,
            compression: Compression::On,
            alloc,
            seed: None,
        }
    }

    /// The most members of a packed set, up to 16384. 0 turns packing off.
    pub fn packed_max_entries(self, packed_max_entries: usize) -> Self {
        Self { packed_max_entries, ..self }
    }

    /// The longest member of a packed set, up to [`MAX_MEMBER_LEN`].
    pub fn packed_max_member(self, packed_max_member: usize) -> Self {
        Self { packed_max_member, ..self }
    }

    /// The encoding past those limits: `BTree` or `Skiplist`.
    pub fn large_encoding(self, large_encoding: Encoding) -> Self {
        Self { large_encoding, ..self }
    }

    /// Whether a B+ tree with much text learns a dictionary from its members, and stores them compressed.
    ///
    /// Turn it off if a member's size in memory must not depend on what the other members contain, or if speed matters
    /// more than memory.
    pub fn compress_text(self, compress_text: bool) -> Self {
        self.compression(if compress_text { Compression::On } else { Compression::Off })
    }

    pub(crate) fn compression(self, compression: Compression) -> Self {
        Self { compression, ..self }
    }

    /// Where the set gets all its memory.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { alloc: Alloc(allocator), ..self }
    }

    /// Makes random picks repeatable. It has no bearing on the hash secret.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// The most members of a packed set, its longest member, and the encoding past those limits.
    pub(crate) fn encodings(&self) -> (usize, usize, Encoding) {
        (self.packed_max_entries, self.packed_max_member, self.large_encoding)
    }

    pub(super) fn policy(&self) -> Result<Policy> {
        if self.packed_max_entries > PACKED_ENTRIES_LIMIT
            || self.packed_max_member > MAX_MEMBER_LEN
            || self.large_encoding == Encoding::Packed
        {
            return Err(Error::InvalidArgument);
        }
        let (entries, member_len) = (self.packed_max_entries as u16, self.packed_max_member as u32);
        Ok(Policy::new(entries, member_len, self.large_encoding, self.compression))
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
