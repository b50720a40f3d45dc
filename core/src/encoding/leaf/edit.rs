//! Adding an entry to a leaf, and giving one another score. No change here moves a record of a slotted leaf to
//! another slot.
//!
//! An insert meets one of four cases:
//!
//! 1. The entry fits the format, and there is room: it is written in place.
//! 2. There is no room, or the score is outside the window: the leaf is copied to a new block first.
//! 3. The member breaks the pattern, or is one odd member too many, or the leaf has no room and has grown enough to
//!    learn from: the leaf is encoded afresh.
//! 4. The leaf is as large as it may grow: nothing changes, and the caller splits it.
//!
//! Nearly all inserts into a large set are of an ID and meet the first case, so [`Leaf::insert_id`] tries just that.

use super::encode::Blueprint;
use super::entry::{Entry, Scratch};
use super::learn::is_worth_learning;
use super::members::{CodeBuffer, Encoded};
use super::read::IDENTITY;
use super::window::Windows;
use super::{Leaf, MAX_SLOTS, Slot, WORD};
use crate::alloc::Heap;
use crate::bytes;
use crate::encoding::NEVER;
use crate::error::Result;
use crate::score::ScoreKey;
use crate::simd;
use std::ops::Range;

/// The bytes of entries at which a leaf of a tree is full. Larger leaves save memory, but a write waits for more of it.
const MAX_PAYLOAD: usize = 3200;
/// A leaf of long members may hold this many, so that what each leaf costs is shared among enough of them.
const MIN_FULL: usize = 24;

/// How a leaf may grow when it has no room for an entry.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Growth<'a, const N: usize> {
    /// How many more entries to leave room for.
    pub spare: &'a dyn Fn(&Leaf<N>) -> usize,
    /// Whether the leaf is full at [`Leaf::most_entries`], and not only when it has no slot left.
    pub is_limited: bool,
}

/// An entry that has been measured against a leaf. It holds until the leaf changes.
pub(in crate::encoding) struct Insertion<'a, const N: usize> {
    pub rank: usize,
    entry: &'a Entry<'a, N>,
    /// `None` if the member breaks the pattern.
    encoded: Option<Encoded<'a>>,
}

/// Adding.
impl<const N: usize> Leaf<N> {
    /// Inserts an entry without a deadline into a slotted leaf of IDs, if it can be written in place. Otherwise nothing
    /// changes.
    #[inline(always)]
    pub fn insert_id(&mut self, key: ScoreKey<N>, member: &[u8]) -> Option<Slot> {
        let (digits, middle) = self.members().as_id(member)?;
        if self.len == self.capacity || self.is_sorted() || !self.head().windows.take(key) {
            return None;
        }
        let mut buffer = [0; _];
        let body = digits.pack(middle, &mut buffer)?;
        let first_word = self.head().windows.first_word(key, body);
        let rank =
            self.search_records(first_word).unwrap_or_else(|| self.search_keys_then_members(key, member));
        let slot = self.open_slot(rank);
        self.write_record_from(first_word, slot, key, body);
        self.len += 1;
        Some(slot)
    }

    /// Finds how a new entry would be stored, and at which rank.
    #[inline(always)]
    pub fn plan_insertion<'a>(
        &self,
        entry: &'a Entry<'a, N>,
        buffer: &'a mut CodeBuffer,
    ) -> Insertion<'a, N> {
        self.plan_insertion_of(entry.member, entry, buffer)
    }

    /// The same for the entry of `member`, which has its code if the leaf is compressed.
    #[inline(always)]
    pub fn plan_insertion_of<'a>(
        &self,
        member: &[u8],
        entry: &'a Entry<'a, N>,
        buffer: &'a mut CodeBuffer,
    ) -> Insertion<'a, N> {
        let encoded =
            self.members().encode(entry, buffer).filter(|&encoded| self.members().tolerates(encoded));
        Insertion {
            rank: self.lower_bound_with(entry.key, member, encoded.and_then(Encoded::body)),
            entry,
            encoded,
        }
    }

    /// Inserts an entry and gives its slot, or `None` if the leaf is full. Unless it gives a slot, the leaf has the
    /// entries that it had.
    ///
    /// # Safety
    /// `heap` is the leaf's own, and the entry's long member is from it too. The insertion was planned for this leaf.
    #[inline(always)]
    pub unsafe fn insert(
        &mut self,
        heap: &mut Heap,
        insertion: Insertion<N>,
        growth: Growth<N>,
    ) -> Result<Option<Slot>> {
        let Insertion { rank, entry, encoded } = insertion;
        let Some(encoded) = encoded else {
            // SAFETY: the caller vouches for the heap.
            return unsafe { self.encode_with(heap, rank, entry, growth) };
        };
        if !self.has_room_for(encoded) || !self.head().windows.take(entry.key) {
            let Some(capacity) = self.next_capacity(growth) else { return Ok(None) };
            if self.is_due_for_learning() {
                // SAFETY: the caller vouches for the heap.
                return unsafe { self.encode_with(heap, rank, entry, growth) };
            }
            let capacity = if self.has_room_for(encoded) { self.capacity() } else { capacity };
            // SAFETY: the caller vouches for the heap.
            unsafe { self.reallocate(heap, capacity, entry.key, encoded.tail_len())? }
        }
        if entry.deadline != NEVER || self.deadlines.is_some() {
            // SAFETY: the caller vouches for the heap.
            unsafe { self.set_deadline(heap, self.slot_at(self.len()), entry.deadline)? }
        }

        let slot = if self.is_sorted() { self.open_sorted_slot(rank, entry) } else { self.open_slot(rank) };
        let tail_at = if self.has_tails() { self.open_tail(slot, encoded.tail_len()) } else { 0 };
        self.write_entry(slot, entry.key, encoded, tail_at);
        self.len += 1;
        Ok(Some(slot))
    }

    /// Gives the first free slot this rank.
    #[inline(always)]
    fn open_slot(&mut self, rank: usize) -> Slot {
        let len = self.len();
        let slot = self.order_bytes_mut()[len];
        if rank < len {
            simd::move_last_to_start(self.order_onward_mut(), rank..len + 1);
        }
        Slot(slot)
    }

    /// Frees the slot of this rank by moving the later entries up.
    #[inline(always)]
    fn open_sorted_slot(&mut self, rank: usize, entry: &Entry<N>) -> Slot {
        let len = self.len();
        self.shift_records(rank..len, rank + 1);
        self.order_bytes_mut()[rank] = entry.hash_tag();
        if self.has_tails() {
            self.bytes_mut(self.lengths_at())[rank] = 0;
        }
        if let Some(column) = &mut self.deadlines {
            column.rotate(rank..len + 1, len - rank);
        }
        Slot(rank as u8)
    }

    /// Copies the tags, lengths and records of a sorted leaf's `slots` to those from `to` on.
    #[inline(always)]
    pub(super) fn shift_records(&mut self, slots: Range<usize>, to: usize) {
        if slots.is_empty() {
            return;
        }
        let stride = usize::from(self.stride);
        self.bytes_mut(self.order_at()).copy_within(slots.clone(), to);
        if self.has_tails() {
            self.bytes_mut(self.lengths_at()).copy_within(slots.clone(), to);
        }
        self.bytes_mut(self.record_at(Slot(0)))
            .copy_within(slots.start * stride..slots.end * stride, to * stride);
    }

    #[inline(always)]
    fn has_room_for(&self, encoded: Encoded) -> bool {
        let tail_fits = || self.tails_at() + self.tail_bytes() + encoded.tail_len() <= usize::from(self.size);
        self.len < self.capacity && (encoded.tail_len() == 0 || tail_fits())
    }

    /// How many entries like its own a leaf of a tree should hold at most.
    #[inline]
    pub fn most_entries(&self) -> usize {
        (MAX_PAYLOAD * self.len() / self.payload()).clamp(MIN_FULL, MAX_SLOTS)
    }

    /// The capacity that makes room for one more entry and keeps every slot, unless the leaf is full.
    #[inline]
    fn next_capacity(&self, growth: Growth<N>) -> Option<usize> {
        let most = if growth.is_limited { self.most_entries() } else { MAX_SLOTS };
        let wanted = self.len() + 1 + (growth.spare)(self);
        (self.len() < most).then(|| wanted.min(most).max(self.capacity()))
    }

    /// A verbatim format takes any ID, so nothing would ever break it. It gets a second look when the leaf has grown.
    fn is_due_for_learning(&self) -> bool {
        self.outline().is_provisional
            && is_worth_learning(self.len(), self.len() * self.body_len() + self.tail_bytes())
    }

    /// Encodes the leaf afresh, with `entry` at `rank`.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    #[inline(never)]
    unsafe fn encode_with(
        &mut self,
        heap: &mut Heap,
        rank: usize,
        entry: &Entry<N>,
        growth: Growth<N>,
    ) -> Result<Option<Slot>> {
        let Some(capacity) = self.next_capacity(growth) else { return Ok(None) };
        let mut scratch = Scratch::new(heap);
        let mut entries = scratch.read(&[self.whole()])?;
        entries.insert(rank, *entry);
        // The pattern has just failed, but codes are of no use without their dictionary.
        let model = self.dictionary().map(|_| &*self);
        let blueprint = Blueprint { arrangement: self.head().arrangement, capacity, model };
        let leaf = Self::encode(heap, &entries, blueprint)?;
        drop(entries);
        // SAFETY: the caller vouches for the heap, which also made the new leaf.
        unsafe { self.replace_with(heap, leaf) };
        Ok(Some(self.slot_at(rank)))
    }

    /// Copies the leaf to a block of no fewer slots, whose window takes `key`, with room for a tail of `tail_len`.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    #[inline(never)]
    unsafe fn reallocate(
        &mut self,
        heap: &mut Heap,
        capacity: usize,
        key: ScoreKey<N>,
        tail_len: usize,
    ) -> Result<()> {
        let windows = match self.head().windows {
            windows if windows.take(key) => windows,
            _ => Windows::covering(self.keys(0..self.len()), Some(key)),
        };
        let tail_room = (self.tail_bytes() + tail_len) * capacity / (self.len() + 1).min(capacity);
        // SAFETY: the caller vouches for the heap.
        unsafe { self.move_to_new_block(heap, windows, capacity, tail_room) }
    }

    /// Every entry keeps its slot, so the new block has no fewer of those. The windows must take every key.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    #[inline(always)]
    pub(super) unsafe fn move_to_new_block(
        &mut self,
        heap: &mut Heap,
        windows: Windows<N>,
        capacity: usize,
        tail_room: usize,
    ) -> Result<()> {
        self.close_holes_from(self.len());
        let (tail_bytes, old_capacity) = (self.tail_bytes(), self.capacity());
        let mut leaf = self.allocate_like(heap, windows, capacity, tail_room)?;

        let order = leaf.order_bytes_mut();
        bytes::copy(order, &self.bytes(self.order_at())[..old_capacity]);
        bytes::copy(&mut order[old_capacity..], &IDENTITY[old_capacity..capacity]);
        if self.has_tails() {
            leaf.copy_from(leaf.lengths_at(), &self.bytes(self.lengths_at())[..old_capacity]);
            leaf.copy_from(leaf.tails_at(), &self.bytes(self.tails_at())[..tail_bytes]);
        }
        if windows == self.head().windows {
            let records = &self.bytes(0)[self.record_at(Slot(0))..self.tails_at()];
            leaf.copy_from(leaf.record_at(Slot(0)), records);
        } else {
            let slots = &self.order()[..self.len()];
            leaf.copy_records(slots, self, slots);
        }
        leaf.len = self.len;
        leaf.set_tail_bytes(tail_bytes);
        leaf.deadlines = self.deadlines.take();
        // SAFETY: the caller vouches for the heap, which also made the new leaf.
        unsafe { self.replace_with(heap, leaf) };
        Ok(())
    }

    /// Fills the slots `to` with the records in the slots `from` of a leaf that has the same pattern. Their keys must be in
    /// the window.
    #[inline(never)]
    pub(super) fn copy_records(&mut self, to: &[u8], source: &Self, from: &[u8]) {
        let pairs = to.iter().zip(from).map(|(&to, &from)| (Slot(to), Slot(from)));
        if self.head().windows != source.head().windows {
            for (to, from) in pairs {
                self.write_record(to, source.key(from), &source.body(from)[..source.body_len()]);
            }
            return;
        }
        let (stride, old) = (usize::from(self.stride), source.bytes(source.record_at(Slot(0))));
        let new = self.bytes_mut(self.record_at(Slot(0)));
        for (to, from) in pairs {
            bytes::copy(&mut new[to.index() * stride..], &old[from.index() * stride..][..stride]);
        }
    }

    #[inline(always)]
    pub(super) fn copy_from(&mut self, at: usize, source: &[u8]) {
        bytes::copy(self.bytes_mut(at), source);
    }

    /// The key must be in the window. An empty `body` leaves the record's as it is.
    #[inline(always)]
    pub(super) fn write_record(&mut self, slot: Slot, key: ScoreKey<N>, body: &[u8]) {
        self.write_record_from(self.head().windows.first_word(key, body), slot, key, body);
    }

    /// The same, given the record's first `word`.
    #[inline(always)]
    fn write_record_from(&mut self, word: u64, slot: Slot, key: ScoreKey<N>, body: &[u8]) {
        let windows = self.head().windows;
        let width = windows.width();
        let record = &mut self.bytes_mut(self.record_at(slot))[..width + body.len()];
        if record.len() <= WORD {
            bytes::write_head(record, word);
            return;
        }
        if N == 1 || width <= WORD {
            record[..WORD].copy_from_slice(&word.to_be_bytes());
        } else {
            windows.write(key, record);
        }
        bytes::copy(&mut record[width..], body);
    }
}

/// Reordering.
impl<const N: usize> Leaf<N> {
    /// Gives the entry of `member`, in `slot`, another key. On failure it keeps the one that it has.
    ///
    /// # Safety
    /// `heap` is the leaf's own.
    pub unsafe fn set_key(
        &mut self,
        heap: &mut Heap,
        slot: Slot,
        member: &[u8],
        key: ScoreKey<N>,
    ) -> Result<()> {
        if !self.head().windows.take(key) {
            // SAFETY: the caller vouches for the heap.
            unsafe { self.reallocate(heap, self.capacity(), key, 0)? }
        }
        let body = (!self.has_tails()).then(|| &self.body(slot)[..self.body_len()]);
        let (from, bound) = (self.rank_of(slot), self.lower_bound_with(key, member, body));
        self.write_record(slot, key, &[]);
        // The bound counted the entry itself if that came before it.
        self.move_entry(from, if from < bound { bound - 1 } else { bound });
        Ok(())
    }

    /// Gives the entry at rank `from` the rank `to`.
    #[inline(always)]
    fn move_entry(&mut self, from: usize, to: usize) {
        if from < to {
            self.rotate(from..to + 1, 1);
        } else if to < from {
            self.rotate(to..from + 1, from - to);
        }
    }

    /// Moves the first `count` of the entries at `ranks` behind the others.
    #[inline(always)]
    pub(super) fn rotate(&mut self, ranks: Range<usize>, count: usize) {
        if self.is_sorted() {
            self.rotate_records(ranks.clone(), count);
        }
        bytes::rotate_left(&mut self.order_bytes_mut()[ranks], count);
    }

    /// In a sorted leaf, all that belongs to an entry moves with its rank.
    fn rotate_records(&mut self, ranks: Range<usize>, count: usize) {
        if self.has_tails() {
            let [start, middle, end] =
                [ranks.start, ranks.start + count, ranks.end].map(|slots| self.tail_bytes_before(slots));
            bytes::rotate_left(&mut self.bytes_mut(self.tails_at())[start..end], middle - start);
            bytes::rotate_left(&mut self.bytes_mut(self.lengths_at())[ranks.clone()], count);
        }
        let stride = usize::from(self.stride);
        let records = self.bytes_mut(self.record_at(Slot(0)));
        bytes::rotate_left(&mut records[ranks.start * stride..ranks.end * stride], count * stride);
        if let Some(column) = &mut self.deadlines {
            column.rotate(ranks, count);
        }
    }
}
