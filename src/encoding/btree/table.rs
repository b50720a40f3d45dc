//! One table of the member index: from a hash to the leaves that may hold the member.
//!
//! ```text
//! bucket, one cache line:  | entry | entry | ... 15 of them | 8 overflow counters of 4 bits |
//! entry, 32 bits:          | top of the fingerprint | leaf number + 1 |          0 is a free entry
//! ```
//!
//! The hash's position picks the home bucket, so buckets are in hash order. An entry that finds its home full
//! goes to the next bucket with room, and is counted in each one it passes, in the counter that its top three
//! bits pick. A search stops at a counter of zero, and removal needs no tombstone. A counter that reaches 15
//! stays there.
//!
//! Equal entries are interchangeable, even with different homes: they use the same counters, so whichever is
//! removed, the other stays reachable from both.
//!
//! Buckets come in chunks, so that a table is allocated, zeroed and freed a little at a time.

use super::LeafId;
use crate::alloc::{Heap, Mover, Vec};
use crate::error::Result;
use crate::hash::Hash;
use crate::simd::{self, CACHE_LINE};
use std::ops::RangeInclusive;
use std::ptr::NonNull;

type Bucket = [u32; 16];
const ENTRIES: usize = 15;
const ENTRY_BITS: u32 = (1 << ENTRIES) - 1;
/// With one more line to align it in, a chunk is 8 KiB.
const CHUNK_BUCKETS: usize = 127;
/// Leaves the three bits that pick a counter.
const MAX_ID_BITS: u32 = 29;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Place {
    chunk: usize,
    bucket: usize,
}

/// Where an entry is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Spot(Place, usize);

pub(super) struct Table {
    /// Blocks of `chunk_bytes()`, each with zeroed or written buckets from its first cache line boundary on.
    chunks: Vec<NonNull<u8>>,
    /// How many chunks the finished table has.
    chunk_count: usize,
    chunk_buckets: usize,
    id_mask: u32,
}

// SAFETY: a table owns its chunks, and changes them only through `&mut self`.
unsafe impl Send for Table {}
// SAFETY: as for `Send`.
unsafe impl Sync for Table {}

fn counter_shift(entry: u32) -> u32 {
    (entry >> MAX_ID_BITS) * 4
}

impl Table {
    pub const MAX_IDS: usize = (1 << MAX_ID_BITS) - 1;

    /// A table without buckets, to be replaced.
    pub fn none(heap: &Heap) -> Self {
        Self { chunks: Vec::new_in(heap.alloc), chunk_count: 0, chunk_buckets: 0, id_mask: 0 }
    }

    /// Plans at least `slots` entries, for leaf numbers below `ids`. `allocate_chunk` completes it.
    pub fn plan(heap: &Heap, slots: usize, ids: usize) -> Result<Self> {
        let buckets = slots.div_ceil(ENTRIES).max(1);
        let chunk_count = buckets.div_ceil(CHUNK_BUCKETS);
        let id_mask = (1 << (ids.max(1).ilog2() + 1).min(MAX_ID_BITS)) - 1;
        let chunks = heap.alloc.vec(chunk_count)?;
        Ok(Self { chunks, chunk_count, chunk_buckets: buckets.div_ceil(chunk_count), id_mask })
    }

    pub fn slots(&self) -> usize {
        self.chunk_count * self.chunk_buckets * ENTRIES
    }

    /// Leaf numbers are below this.
    pub fn ids(&self) -> usize {
        self.id_mask as usize
    }

    /// The chunks are counted by the heap.
    pub fn directory_bytes(&self) -> usize {
        self.chunks.capacity() * size_of::<NonNull<u8>>()
    }

    fn chunk_bytes(&self) -> usize {
        (self.chunk_buckets + 1) * CACHE_LINE
    }

    pub fn is_complete(&self) -> bool {
        self.chunks.len() == self.chunk_count
    }

    pub fn allocate_chunk(&mut self, heap: &mut Heap) -> Result<()> {
        let chunk = heap.allocate(self.chunk_bytes())?;
        // SAFETY: the block has this many bytes.
        unsafe { chunk.write_bytes(0, self.chunk_bytes()) };
        self.chunks.push(chunk);
        Ok(())
    }

    /// Frees one chunk, and says whether any are left.
    pub fn free_chunk(&mut self, heap: &mut Heap) -> bool {
        if let Some(chunk) = self.chunks.pop() {
            // SAFETY: `allocate_chunk` took it from the tree's heap, and the table has let go of it.
            unsafe { heap.free(chunk, self.chunk_bytes()) }
        }
        !self.chunks.is_empty()
    }

    /// Offers chunk `number` to `mover`, and says whether there is such a chunk.
    pub fn relocate(&mut self, number: usize, mover: &mut impl Mover) -> bool {
        if number == 0 {
            mover.relocate_vec(&mut self.chunks);
        }
        let Some(chunk) = self.chunks.get_mut(number) else { return false };
        let padding = |chunk: NonNull<u8>| chunk.addr().get().wrapping_neg() % CACHE_LINE;
        let before = padding(*chunk);
        // SAFETY: this is the only pointer to the chunk, which has a line to spare for either padding.
        unsafe {
            *chunk = mover.relocate(*chunk);
            chunk.add(before).copy_to(chunk.add(padding(*chunk)), self.chunk_buckets * CACHE_LINE);
        }
        true
    }

    #[inline]
    fn home(&self, position: u32) -> Place {
        let scaled = u64::from(position) * self.chunk_count as u64;
        let bucket = (u64::from(scaled as u32) * self.chunk_buckets as u64) >> 32;
        Place { chunk: (scaled >> 32) as usize, bucket: bucket as usize }
    }

    #[inline]
    fn after(&self, place: Place) -> Place {
        match place {
            _ if place.bucket + 1 < self.chunk_buckets => Place { bucket: place.bucket + 1, ..place },
            _ if place.chunk + 1 < self.chunk_count => Place { chunk: place.chunk + 1, bucket: 0 },
            _ => Place { chunk: 0, bucket: 0 },
        }
    }

    #[inline]
    fn address(&self, place: Place) -> *mut Bucket {
        let first =
            self.chunks[place.chunk].as_ptr().map_addr(|at| (at + CACHE_LINE - 1) & !(CACHE_LINE - 1));
        first.cast::<Bucket>().wrapping_add(place.bucket)
    }

    #[inline]
    fn bucket(&self, place: Place) -> &Bucket {
        // SAFETY: `home` and `after` keep `place.bucket` below `chunk_buckets`. A chunk is initialised, and has
        // a line to spare for the alignment.
        unsafe { &*self.address(place) }
    }

    #[inline]
    fn bucket_mut(&mut self, place: Place) -> &mut Bucket {
        // SAFETY: as in `bucket`, and `&mut self` makes it exclusive.
        unsafe { &mut *self.address(place) }
    }

    #[inline]
    fn entry(&self, hash: Hash, leaf: LeafId) -> u32 {
        hash.fingerprint() & !self.id_mask | (leaf.0 + 1)
    }

    #[inline]
    fn leaf(&self, entry: u32) -> Option<LeafId> {
        (entry & self.id_mask).checked_sub(1).map(LeafId::new)
    }

    #[inline]
    pub fn prefetch(&self, hash: Hash) {
        simd::prefetch(self.address(self.home(hash.position())));
    }

    /// Offers `accept` each entry on the hash's path that equals `value` under `mask`.
    #[inline(always)]
    fn probe<T>(
        &self,
        hash: Hash,
        mask: u32,
        value: u32,
        mut accept: impl FnMut(Spot, u32) -> Option<T>,
    ) -> Option<T> {
        let home = self.home(hash.position());
        let mut place = home;
        loop {
            let bucket = self.bucket(place);
            let mut matches = simd::match_words(bucket, mask, value) & ENTRY_BITS;
            while matches != 0 {
                let index = matches.trailing_zeros() as usize % 16;
                if let Some(found) = accept(Spot(place, index), bucket[index]) {
                    return Some(found);
                }
                matches &= matches - 1;
            }
            if bucket[ENTRIES] >> counter_shift(value) & 15 == 0 {
                return None;
            }
            place = self.after(place);
            if place == home {
                return None;
            }
        }
    }

    /// The first answer that `search` gives for a leaf that may hold a member with this hash.
    #[inline(always)]
    pub fn find<T>(&self, hash: Hash, mut search: impl FnMut(LeafId) -> Option<T>) -> Option<T> {
        self.probe(
            hash,
            !self.id_mask,
            hash.fingerprint() & !self.id_mask,
            #[inline(always)]
            |_, entry| search(self.leaf(entry)?),
        )
    }

    /// The entry that stands for a member with this hash in `leaf`.
    #[inline]
    pub fn spot(&self, hash: Hash, leaf: LeafId) -> Option<Spot> {
        self.probe(hash, u32::MAX, self.entry(hash, leaf), |spot, _| Some(spot))
    }

    /// The table must have a free entry.
    #[inline]
    pub fn insert(&mut self, hash: Hash, leaf: LeafId) {
        let (entry, mut place) = (self.entry(hash, leaf), self.home(hash.position()));
        loop {
            let bucket = self.bucket_mut(place);
            let free = simd::match_words(bucket, u32::MAX, 0) & ENTRY_BITS;
            if free != 0 {
                bucket[free.trailing_zeros() as usize % 16] = entry;
                return;
            }
            let shift = counter_shift(entry);
            bucket[ENTRIES] += u32::from(bucket[ENTRIES] >> shift & 15 != 15) << shift;
            place = self.after(place);
        }
    }

    #[inline]
    pub fn remove(&mut self, hash: Hash, leaf: LeafId) {
        let Spot(at, index) = self.spot(hash, leaf).expect("every member is indexed");
        self.bucket_mut(at)[index] = 0;
        let (shift, mut place) = (counter_shift(hash.fingerprint()), self.home(hash.position()));
        while place != at {
            let counters = &mut self.bucket_mut(place)[ENTRIES];
            *counters -= u32::from(*counters >> shift & 15 != 15) << shift;
            place = self.after(place);
        }
    }

    /// Notes that a member has moved to another leaf.
    #[inline]
    pub fn retarget(&mut self, hash: Hash, from: LeafId, to: LeafId) {
        let Spot(place, index) = self.spot(hash, from).expect("every member is indexed");
        self.bucket_mut(place)[index] = self.entry(hash, to);
    }

    /// Visits once each entry whose hash may be at `positions`, with its leaf and the tags it may have there.
    pub fn scan(
        &self,
        positions: &RangeInclusive<u32>,
        mut visit: impl FnMut(Spot, LeafId, RangeInclusive<u8>),
    ) {
        let (first, last) = (self.home(*positions.start()), self.home(*positions.end()));
        let (mut place, mut past_last) = (first, false);
        loop {
            let bucket = self.bucket(place);
            for (index, &entry) in bucket[..ENTRIES].iter().enumerate() {
                if let Some(leaf) = self.leaf(entry) {
                    let tags = ((entry & !self.id_mask) >> 24) as u8..=((entry | self.id_mask) >> 24) as u8;
                    visit(Spot(place, index), leaf, tags);
                }
            }
            past_last |= place == last;
            place = self.after(place);
            if place == first || past_last && bucket[ENTRIES] == 0 {
                return;
            }
        }
    }
}
