//! One table of the member index: from a hash to the places that may hold the member.
//!
//! ```text
//! bucket, one cache line:  | entry | entry | ... 15 of them | 8 overflow counters of 4 bits |
//! entry, 32 bits:          | top of the fingerprint | leaf number + 1 | slot, 7 bits |     0 is a free entry
//! ```
//!
//! The more leaves there are, the less is left for the fingerprint, and each false match costs a cache miss. So the
//! table of a very large set is *wide*: its slots have bytes of their own, at the price of three entries.
//!
//! ```text
//! wide bucket:             | entry | entry | ... 12 of them | 12 slots | 8 overflow counters |
//! ```
//!
//! The hash's position picks the home bucket, so buckets are in hash order. An entry that finds its home full
//! goes to the next bucket with room, and is counted in each one it passes, in the counter that its top three
//! bits pick. A search stops at a counter of zero, and removal needs no tombstone. A counter that reaches 15
//! stays there, so a table wears with use: see [`Table::is_worn`].
//!
//! Equal entries are interchangeable, even with different homes: they use the same counters, so whichever is
//! removed, the other stays reachable from both.
//!
//! Buckets come in chunks, so that a table is allocated, zeroed and freed a little at a time.

use super::{LeafId, Place};
use crate::alloc::{Heap, Mover, Vec};
use crate::encoding::leaf::{MAX_SLOTS, Slot};
use crate::error::Result;
use crate::hash::Hash;
use crate::simd::{self, CACHE_LINE};
use std::ops::RangeInclusive;
use std::ptr::NonNull;

type Bucket = [u32; 16];
const NARROW_ENTRIES: usize = 15;
const WIDE_ENTRIES: usize = 12;
/// The word of a bucket that holds the counters.
const COUNTERS: usize = 15;
const SLOT_BITS: u32 = MAX_SLOTS.ilog2();
/// Leaves 7 bits of fingerprint. With fewer, more than one look-up in ten would meet a false match.
const MAX_NARROW_ID_BITS: u32 = 18;
/// With one more line to align it in, a chunk is 8 KiB.
const CHUNK_BUCKETS: usize = 127;
/// Leaves the three bits that pick a counter.
const MAX_ID_BITS: u32 = 29;

#[cfg(test)]
thread_local! {
    /// Lets a test reach wide tables with a small set.
    pub(super) static NARROW_ID_BITS: std::cell::Cell<u32> = const { std::cell::Cell::new(MAX_NARROW_ID_BITS) };
}

fn narrow_id_bits() -> u32 {
    #[cfg(test)]
    return NARROW_ID_BITS.get();
    #[cfg(not(test))]
    MAX_NARROW_ID_BITS
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct BucketId {
    chunk: usize,
    bucket: usize,
}

/// An entry that is in its home bucket. It stays where it is until it is removed, or the table is replaced.
#[derive(Clone, Copy)]
pub(super) struct HomeEntry(BucketId, usize);

/// What a glance at a table says of a member.
pub(super) enum FirstMatch {
    /// It is most likely at this place, which this entry names.
    At(Place, HomeEntry),
    /// It is not in the table.
    None,
    /// Only [`Table::find`] can tell.
    Unknown,
}

pub(super) struct Table {
    /// Blocks of `chunk_bytes()`, each with zeroed or written buckets from its first cache line boundary on.
    chunks: Vec<NonNull<u8>>,
    /// How many chunks the finished table has.
    chunk_count: usize,
    chunk_buckets: usize,
    /// How many entries there is room for.
    entries: usize,
    /// A bit for each word of a bucket that is an entry.
    entry_words: u32,
    /// The low bits of an entry that hold the slot: none in a wide table.
    slot_bits: u32,
    fingerprint_mask: u32,
    /// The sum of the overflow counters.
    overflow: usize,
    /// How many entries have ever been removed.
    removals: usize,
}

// SAFETY: a table owns its chunks, and changes them only through `&mut self`.
unsafe impl Send for Table {}
// SAFETY: as for `Send`.
unsafe impl Sync for Table {}

#[inline(always)]
fn counter_shift(hash: Hash) -> u32 {
    (hash.fingerprint() >> MAX_ID_BITS) * 4
}

/// The slot of an entry in a wide bucket.
#[inline(always)]
fn wide_slot(bucket: &Bucket, index: usize) -> Slot {
    Slot(bucket[WIDE_ENTRIES + index / 4].to_le_bytes()[index % 4])
}

impl Table {
    pub const MAX_IDS: usize = (1 << MAX_ID_BITS) - 1;

    /// A table without buckets, to be replaced.
    pub fn none(heap: &Heap) -> Self {
        Self {
            chunks: Vec::new_in(heap.alloc),
            chunk_count: 0,
            chunk_buckets: 0,
            entries: 0,
            entry_words: 0,
            slot_bits: 0,
            fingerprint_mask: u32::MAX,
            overflow: 0,
            removals: 0,
        }
    }

    /// Plans at least `entries` entries, for leaf numbers below `ids`. `allocate_chunk` completes it.
    pub fn plan(heap: &Heap, entries: usize, ids: usize) -> Result<Self> {
        let id_bits = (ids.max(1).ilog2() + 1).min(MAX_ID_BITS);
        let (per_bucket, slot_bits) =
            if id_bits <= narrow_id_bits() { (NARROW_ENTRIES, SLOT_BITS) } else { (WIDE_ENTRIES, 0) };
        let buckets = entries.div_ceil(per_bucket).max(1);
        let chunk_count = buckets.div_ceil(CHUNK_BUCKETS);
        let chunk_buckets = buckets.div_ceil(chunk_count);
        Ok(Self {
            chunks: heap.alloc.vec(chunk_count)?,
            chunk_count,
            chunk_buckets,
            entries: chunk_count * chunk_buckets * per_bucket,
            entry_words: (1 << per_bucket) - 1,
            slot_bits,
            fingerprint_mask: u32::MAX << (id_bits + slot_bits),
            ..Self::none(heap)
        })
    }

    /// How many entries there is room for.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.entries
    }

    /// Leaf numbers are below this.
    #[inline]
    pub fn ids(&self) -> usize {
        (!self.fingerprint_mask >> self.slot_bits) as usize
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

    /// A table with the same entries. This one must be complete.
    pub fn try_clone(&self, heap: &mut Heap) -> Result<Self> {
        let clone = Self { chunks: heap.alloc.vec(self.chunk_count)?, ..*self }.complete(heap)?;
        for first in (0..self.chunk_count).map(|chunk| BucketId { chunk, bucket: 0 }) {
            // SAFETY: the chunks of both tables have this many buckets.
            unsafe { clone.address(first).copy_from_nonoverlapping(self.address(first), self.chunk_buckets) }
        }
        Ok(clone)
    }

    pub fn allocate_chunk(&mut self, heap: &mut Heap) -> Result<()> {
        let chunk = heap.allocate(self.chunk_bytes())?;
        // SAFETY: the block has this many bytes.
        unsafe { chunk.write_bytes(0, self.chunk_bytes()) };
        self.chunks.push(chunk);
        Ok(())
    }

    /// Allocates all chunks at once, or none.
    pub fn complete(mut self, heap: &mut Heap) -> Result<Self> {
        assert!(self.chunks.is_empty(), "the table has only been planned");
        while !self.is_complete() {
            if let Err(error) = self.allocate_chunk(heap) {
                // SAFETY: this loop took all the chunks from this heap.
                while unsafe { self.free_chunk(heap) } {}
                return Err(error);
            }
        }
        Ok(self)
    }

    /// Frees one chunk, and says whether any are left.
    ///
    /// # Safety
    /// The chunks are from `heap`.
    pub unsafe fn free_chunk(&mut self, heap: &mut Heap) -> bool {
        if let Some(chunk) = self.chunks.pop() {
            // SAFETY: `allocate_chunk` took it from this heap, and the table has let go of it.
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
    fn home(&self, position: u32) -> BucketId {
        let scaled = u64::from(position) * self.chunk_count as u64;
        let bucket = (u64::from(scaled as u32) * self.chunk_buckets as u64) >> 32;
        BucketId { chunk: (scaled >> 32) as usize, bucket: bucket as usize }
    }

    #[inline]
    fn after(&self, id: BucketId) -> BucketId {
        match id {
            _ if id.bucket + 1 < self.chunk_buckets => BucketId { bucket: id.bucket + 1, ..id },
            _ if id.chunk + 1 < self.chunk_count => BucketId { chunk: id.chunk + 1, bucket: 0 },
            _ => BucketId { chunk: 0, bucket: 0 },
        }
    }

    #[inline]
    fn address(&self, id: BucketId) -> *mut Bucket {
        let first = self.chunks[id.chunk].as_ptr().map_addr(|at| (at + CACHE_LINE - 1) & !(CACHE_LINE - 1));
        first.cast::<Bucket>().wrapping_add(id.bucket)
    }

    #[inline]
    fn bucket(&self, id: BucketId) -> &Bucket {
        // SAFETY: `home` and `after` keep `id.bucket` below `chunk_buckets`. A chunk is initialised, and has
        // a line to spare for the alignment.
        unsafe { &*self.address(id) }
    }

    #[inline]
    fn bucket_mut(&mut self, id: BucketId) -> &mut Bucket {
        // SAFETY: as in `bucket`, and `&mut self` makes it exclusive.
        unsafe { &mut *self.address(id) }
    }

    #[inline(always)]
    pub fn is_wide(&self) -> bool {
        self.slot_bits == 0
    }

    /// A bit for each word of a bucket that is an entry, and equals `value` under `mask`.
    #[inline(always)]
    fn matches(&self, bucket: &Bucket, mask: u32, value: u32) -> u32 {
        simd::match_words(bucket, mask, value) & self.entry_words
    }

    #[inline(always)]
    fn entry(&self, hash: Hash, place: Place) -> u32 {
        let leaf = place.leaf.0 + 1;
        let place_bits = if self.is_wide() { leaf } else { leaf << SLOT_BITS | u32::from(place.slot.0) };
        hash.fingerprint() & self.fingerprint_mask | place_bits
    }

    /// The place that an entry names, unless it is free.
    #[inline(always)]
    fn read(&self, bucket: &Bucket, index: usize) -> Option<Place> {
        let place_bits = bucket[index] & !self.fingerprint_mask;
        let (leaf, slot) = if self.is_wide() {
            std::hint::cold_path();
            (place_bits, wide_slot(bucket, index))
        } else {
            (place_bits >> SLOT_BITS, Slot(place_bits as u8 % MAX_SLOTS as u8))
        };
        Some(Place { leaf: LeafId::new(leaf.checked_sub(1)?), slot })
    }

    #[inline(always)]
    fn write(&mut self, id: BucketId, index: usize, hash: Hash, place: Place) {
        let (entry, is_wide) = (self.entry(hash, place), self.is_wide());
        let bucket = self.bucket_mut(id);
        bucket[index] = entry;
        if is_wide {
            let mut slots = bucket[WIDE_ENTRIES + index / 4].to_le_bytes();
            slots[index % 4] = place.slot.0;
            bucket[WIDE_ENTRIES + index / 4] = u32::from_le_bytes(slots);
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: Hash) {
        simd::prefetch(self.address(self.home(hash.position())));
    }

    /// The first place that is accepted, of those that may hold a member with this hash.
    #[inline(always)]
    pub fn find(&self, hash: Hash, mut accept: impl FnMut(Place) -> bool) -> Option<Place> {
        let home = self.home(hash.position());
        let mut id = home;
        loop {
            let bucket = self.bucket(id);
            let mut matches =
                self.matches(bucket, self.fingerprint_mask, hash.fingerprint() & self.fingerprint_mask);
            while matches != 0 {
                if let Some(place) = self.read(bucket, matches.trailing_zeros() as usize % 16)
                    && accept(place)
                {
                    return Some(place);
                }
                matches &= matches - 1;
            }
            if bucket[COUNTERS] >> counter_shift(hash) & 15 == 0 {
                return None;
            }
            id = self.after(id);
            if id == home {
                return None;
            }
        }
    }

    /// Looks at the home bucket alone.
    #[inline(always)]
    pub fn first_match(&self, hash: Hash) -> FirstMatch {
        let home = self.home(hash.position());
        let bucket = self.bucket(home);
        let matches = self.matches(bucket, self.fingerprint_mask, hash.fingerprint() & self.fingerprint_mask);
        if matches != 0 {
            let index = matches.trailing_zeros() as usize % 16;
            self.read(bucket, index)
                .map_or(FirstMatch::Unknown, |place| FirstMatch::At(place, HomeEntry(home, index)))
        } else if bucket[COUNTERS] >> counter_shift(hash) & 15 == 0 {
            FirstMatch::None
        } else {
            FirstMatch::Unknown
        }
    }

    /// The first place that may hold a member with this hash.
    #[inline(always)]
    pub fn likely_place(&self, hash: Hash) -> Option<Place> {
        self.find(hash, |_| true)
    }

    /// Where in a bucket the entry is for the member with this hash at `place`.
    #[inline(always)]
    fn index_of(&self, id: BucketId, hash: Hash, place: Place) -> Option<usize> {
        let bucket = self.bucket(id);
        let mut matches = self.matches(bucket, u32::MAX, self.entry(hash, place));
        while matches != 0 {
            let index = matches.trailing_zeros() as usize % 16;
            if !self.is_wide() || wide_slot(bucket, index) == place.slot {
                return Some(index);
            }
            matches &= matches - 1;
        }
        None
    }

    /// The bucket and the index of an entry that is not in its home.
    #[cold]
    #[inline(never)]
    fn locate_displaced(&self, hash: Hash, place: Place) -> (BucketId, usize) {
        let home = self.home(hash.position());
        let mut id = self.after(home);
        loop {
            assert!(id != home, "every member is indexed");
            if let Some(index) = self.index_of(id, hash, place) {
                return (id, index);
            }
            id = self.after(id);
        }
    }

    /// Writes the entry into a bucket, unless that is full.
    #[inline(always)]
    fn try_insert(&mut self, id: BucketId, hash: Hash, place: Place) -> bool {
        let free = self.matches(self.bucket(id), u32::MAX, 0);
        if free != 0 {
            self.write(id, free.trailing_zeros() as usize % 16, hash, place);
        }
        free != 0
    }

    /// The table must have a free entry.
    #[inline(always)]
    pub fn insert(&mut self, hash: Hash, place: Place) {
        if !self.try_insert(self.home(hash.position()), hash, place) {
            self.insert_displaced(hash, place);
        }
    }

    #[cold]
    #[inline(never)]
    fn insert_displaced(&mut self, hash: Hash, place: Place) {
        let mut id = self.home(hash.position());
        loop {
            let counters = &mut self.bucket_mut(id)[COUNTERS];
            if *counters >> counter_shift(hash) & 15 != 15 {
                *counters += 1 << counter_shift(hash);
                self.overflow += 1;
            }
            id = self.after(id);
            if self.try_insert(id, hash, place) {
                return;
            }
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, hash: Hash, place: Place) {
        let home = self.home(hash.position());
        match self.index_of(home, hash, place) {
            Some(index) => self.remove_at_home(HomeEntry(home, index)),
            None => self.remove_displaced(hash, place),
        }
    }

    #[inline(always)]
    pub fn remove_at_home(&mut self, entry: HomeEntry) {
        self.bucket_mut(self.checked(entry.0))[entry.1 % 16] = 0;
        self.removals += 1;
    }

    /// For a bucket that came from a caller, and so could be another table's.
    #[inline(always)]
    fn checked(&self, id: BucketId) -> BucketId {
        assert!(id.bucket < self.chunk_buckets);
        id
    }

    #[inline(always)]
    pub fn retarget_at_home(&mut self, entry: HomeEntry, hash: Hash, to: Place) {
        self.write(self.checked(entry.0), entry.1 % 16, hash, to);
    }

    #[cold]
    #[inline(never)]
    fn remove_displaced(&mut self, hash: Hash, place: Place) {
        let (found, index) = self.locate_displaced(hash, place);
        self.bucket_mut(found)[index] = 0;
        self.removals += 1;
        let mut id = self.home(hash.position());
        while id != found {
            let counters = &mut self.bucket_mut(id)[COUNTERS];
            if *counters >> counter_shift(hash) & 15 != 15 {
                *counters -= 1 << counter_shift(hash);
                self.overflow -= 1;
            }
            id = self.after(id);
        }
    }

    /// Notes that a member has moved.
    #[inline(always)]
    pub fn retarget(&mut self, hash: Hash, from: Place, to: Place) {
        let home = self.home(hash.position());
        match self.index_of(home, hash, from) {
            Some(index) => self.write(home, index, hash, to),
            None => {
                let (id, index) = self.locate_displaced(hash, from);
                self.write(id, index, hash, to);
            }
        }
    }

    /// Whether searches have become long through use. An entry that has overflowed never moves back, so in a nearly
    /// full table whose members keep changing, more and more are far from home.
    #[inline]
    pub fn is_worn(&self) -> bool {
        self.removals > self.entries && self.overflow > self.chunk_count * self.chunk_buckets
    }

    /// Visits once the place of each entry whose hash may be at `positions`.
    pub fn scan(&self, positions: &RangeInclusive<u32>, mut visit: impl FnMut(Place)) {
        let (first, last) = (self.home(*positions.start()), self.home(*positions.end()));
        let (mut id, mut past_last) = (first, false);
        loop {
            let bucket = self.bucket(id);
            let entries = 0..self.entry_words.count_ones() as usize;
            entries.filter_map(|index| self.read(bucket, index)).for_each(&mut visit);
            past_last |= id == last;
            id = self.after(id);
            if id == first || past_last && bucket[COUNTERS] == 0 {
                return;
            }
        }
    }
}
