//! Changing a leaf. No change here moves a record of a slotted leaf to another slot.
//!
//! An insert meets one of four cases:
//!
//! 1. The entry fits the format, and there is room: it is written in place.
//! 2. There is no room, or the score is outside the window: the leaf is copied to a new block first.
//! 3. The member breaks the pattern: the leaf is encoded afresh.
//! 4. The leaf is as large as it may grow: nothing changes, and the caller splits it.
//!
//! Removal is always in place, so it needs no memory.

use super::encode::Blueprint;
use super::entry::{Entries, Entry, Scratch};
use super::learn::MIN_SAMPLE;
use super::outside::Outside;
use super::pattern::{Body, DigitBuffer};
use super::window::Window;
use super::{Format, Leaf, MARK_OUTSIDE, MARK_WHOLE, MAX_SLOTS, Slot, Slots, Tails};
use crate::alloc::Heap;
use crate::bytes;
use crate::encoding::NEVER;
use crate::error::Result;
use crate::score::ScoreKey;
use std::ops::Range;

/// However long its members, a leaf may hold this many.
const MIN_FULL: usize = 8;

/// How a leaf may grow when it has no room for an entry.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Growth {
    /// How many more entries to leave room for.
    pub spare: fn(&Leaf) -> usize,
    pub max_payload: usize,
}

/// A member in a leaf's format.
#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    /// For the record: packed digits, or a fixed middle.
    Body(&'a [u8]),
    /// For a plain tail: a middle.
    Text(&'a [u8]),
    /// For a marked tail.
    Whole(&'a [u8]),
    Outside(Outside),
}

impl Cell<'_> {
    #[inline(always)]
    pub fn tail_len(self) -> usize {
        match self {
            Self::Body(_) => 0,
            Self::Text(middle) => middle.len(),
            Self::Whole(member) => 1 + member.len(),
            Self::Outside(outside) => 1 + outside.to_bytes().len(),
        }
    }
}

/// Adding.
impl Leaf {
    /// Inserts `entry` at `rank` and gives its slot, or `None` if the leaf is full. Unless it gives a slot, the leaf
    /// has the entries that it had.
    #[inline(always)]
    pub fn insert(
        &mut self,
        heap: &mut Heap,
        rank: usize,
        entry: &Entry,
        growth: Growth,
    ) -> Result<Option<Slot>> {
        let mut buffer = [0; _];
        let Some(cell) = self.cell(entry, &mut buffer).filter(|&cell| self.tolerates(cell)) else {
            return self.encode_with(heap, rank, entry, growth);
        };
        if !self.has_room_for(cell) || self.head().window.offset(entry.key).is_none() {
            let Some(capacity) = self.next_capacity(growth) else { return Ok(None) };
            if self.is_due_for_learning(capacity) {
                return self.encode_with(heap, rank, entry, growth);
            }
            self.reallocate(heap, capacity, entry.key, cell.tail_len())?;
        }

        let len = self.len();
        let slot = self.slot_at(len);
        if entry.deadline != NEVER || self.deadlines.is_some() {
            self.set_deadline(heap, slot, entry.deadline)?;
        }
        let tail_at = self.open_tail(slot, cell.tail_len());
        self.write_cell(slot, entry.key, cell, tail_at);
        if self.is_sorted() {
            let order_at = self.order_at();
            self.bytes_mut(order_at)[len] = entry.hash_tag();
        }
        self.len += 1;
        self.move_entry(len, rank);
        Ok(Some(self.slot_at(rank)))
    }

    /// How this leaf would store a member, if it can.
    #[inline(always)]
    pub(super) fn cell<'a>(&self, entry: &Entry<'a>, buffer: &'a mut DigitBuffer) -> Option<Cell<'a>> {
        let is_marked = self.tails == Tails::Marked;
        if let Some(outside) = entry.outside {
            return is_marked.then_some(Cell::Outside(outside));
        }
        let pattern = self.pattern();
        let following_pattern = match pattern.outline().body {
            Body::Fixed => {
                pattern.middle(entry.member).filter(|it| it.len() == self.body_len()).map(Cell::Body)
            }
            Body::Text if is_marked => None,
            Body::Text => pattern.middle(entry.member).map(Cell::Text),
            Body::LowerDigits | Body::UpperDigits => pattern.pack(entry.member, buffer).map(Cell::Body),
        };
        following_pattern.or(is_marked.then_some(Cell::Whole(entry.member)))
    }

    /// Whether the pattern is still worth keeping with this cell. Past a share of odd members, it is not.
    #[inline(always)]
    fn tolerates(&self, cell: Cell) -> bool {
        let is_odd = matches!(cell, Cell::Whole(_) | Cell::Outside(_)) && self.head().outline.has_digits();
        let odd_count =
            || self.bytes(self.lengths_at())[..self.capacity()].iter().filter(|&&len| len > 0).count();
        !is_odd || odd_count() < self.len() / 3
    }

    #[inline(always)]
    fn has_room_for(&self, cell: Cell) -> bool {
        let tail_fits = || self.tails_at() + self.tail_bytes() + cell.tail_len() <= usize::from(self.size);
        self.len < self.capacity && (cell.tail_len() == 0 || tail_fits())
    }

    /// The capacity that makes room for one more entry and keeps every slot, unless the leaf is full.
    #[inline]
    fn next_capacity(&self, growth: Growth) -> Option<usize> {
        let entry_bytes = self.payload().div_ceil(self.len());
        let most = (growth.max_payload / entry_bytes).clamp(MIN_FULL, MAX_SLOTS);
        let wanted = self.len() + 1 + (growth.spare)(self);
        (self.len() < most).then(|| wanted.min(most).max(self.capacity()))
    }

    /// A plain pattern takes any ID, so nothing would ever break it. It is given a second look each time that
    /// the leaf has doubled.
    fn is_due_for_learning(&self, capacity: usize) -> bool {
        let sample = self.len() + 1;
        let doubles = capacity.ilog2() > self.capacity().ilog2();
        !self.head().outline.has_digits() && sample >= MIN_SAMPLE && doubles
    }

    #[inline(never)]
    fn encode_with(
        &mut self,
        heap: &mut Heap,
        rank: usize,
        entry: &Entry,
        growth: Growth,
    ) -> Result<Option<Slot>> {
        let Some(capacity) = self.next_capacity(growth) else { return Ok(None) };
        let (mut scratch, mut entries) = (Scratch::new(), Entries::new());
        scratch.read(&[self], &mut entries);
        entries.insert(rank, *entry);
        let blueprint = Blueprint { arrangement: self.head().arrangement, capacity, model: None };
        let leaf = Self::encode(heap, &entries, blueprint)?;
        drop(entries);
        self.replace_with(heap, leaf);
        Ok(Some(self.slot_at(rank)))
    }

    /// Copies the leaf to a block of no fewer slots, whose window takes `key`, with room for a tail of `tail_len`.
    #[inline(never)]
    fn reallocate(&mut self, heap: &mut Heap, capacity: usize, key: ScoreKey, tail_len: usize) -> Result<()> {
        let old_window = self.head().window;
        let window = match old_window.offset(key) {
            Some(_) => old_window,
            None => Window::covering(self.keys(0..self.len()).chain([key])),
        };
        let (tail_bytes, old_capacity) = (self.tail_bytes(), self.capacity());
        let tail_room = (tail_bytes + tail_len) * capacity / (self.len() + 1).min(capacity);
        let mut leaf = Self::allocate(heap, Format { window, ..self.format() }, capacity, tail_room)?;

        let order = leaf.bytes_mut(leaf.order_at());
        order[..old_capacity].copy_from_slice(&self.bytes(self.order_at())[..old_capacity]);
        (old_capacity..capacity).for_each(|free| order[free] = free as u8);
        if self.tails != Tails::None {
            leaf.copy_from(leaf.lengths_at(), &self.bytes(self.lengths_at())[..old_capacity]);
            leaf.copy_from(leaf.tails_at(), &self.bytes(self.tails_at())[..tail_bytes]);
        }
        if window == old_window {
            let records = &self.bytes(0)[self.record_at(Slot(0))..self.tails_at()];
            leaf.copy_from(leaf.record_at(Slot(0)), records);
        } else {
            for slot in self.slots(0..self.len()) {
                leaf.write_record(slot, self.key(slot), &self.body(slot)[..self.body_len()]);
            }
        }
        leaf.len = self.len;
        leaf.deadlines = self.deadlines.take();
        self.replace_with(heap, leaf);
        Ok(())
    }

    #[inline(always)]
    fn copy_from(&mut self, at: usize, source: &[u8]) {
        bytes::copy(self.bytes_mut(at), source);
    }

    /// Moves later tails up to make room for that of a free slot, and says where it goes.
    #[inline(always)]
    fn open_tail(&mut self, slot: Slot, len: usize) -> usize {
        let tails_at = self.tails_at();
        if len == 0 {
            return tails_at;
        }
        let (start, end) = (self.tail_bytes_before(slot.index()), self.tail_bytes());
        self.bytes_mut(tails_at).copy_within(start..end, start + len);
        tails_at + start
    }

    /// The key must be in the window.
    #[inline(always)]
    fn write_record(&mut self, slot: Slot, key: ScoreKey, body: &[u8]) {
        let window = self.head().window;
        let record = self.bytes_mut(self.record_at(slot));
        window.write(record, key);
        if !body.is_empty() {
            bytes::copy(&mut record[usize::from(window.width)..], body);
        }
    }

    /// Fills a free slot, whose tail has its room at `tail_at`.
    #[inline(always)]
    pub(super) fn write_cell(&mut self, slot: Slot, key: ScoreKey, cell: Cell, tail_at: usize) {
        match cell {
            Cell::Body(body) => return self.write_record(slot, key, body),
            Cell::Text(middle) => self.copy_from(tail_at, middle),
            Cell::Whole(member) => self.write_marked(tail_at, MARK_WHOLE, member),
            Cell::Outside(outside) => self.write_marked(tail_at, MARK_OUTSIDE, &outside.to_bytes()),
        }
        self.write_record(slot, key, &[]);
        self.bytes_mut(self.lengths_at())[slot.index()] = cell.tail_len() as u8;
    }

    fn write_marked(&mut self, at: usize, mark: u8, content: &[u8]) {
        self.bytes_mut(at)[0] = mark;
        self.copy_from(at + 1, content);
    }
}

/// Reordering.
impl Leaf {
    /// Gives the entry of `member`, in `slot`, another key. On failure it keeps the one that it has.
    pub fn set_key(&mut self, heap: &mut Heap, slot: Slot, member: &[u8], key: ScoreKey) -> Result<()> {
        if self.head().window.offset(key).is_none() {
            self.reallocate(heap, self.capacity(), key, 0)?;
        }
        let (from, bound) = (self.rank_of(slot), self.lower_bound(key, member));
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
    fn rotate(&mut self, ranks: Range<usize>, count: usize) {
        if self.is_sorted() {
            self.rotate_records(ranks.clone(), count);
        }
        bytes::rotate_left(&mut self.bytes_mut(self.order_at())[ranks], count);
    }

    /// In a sorted leaf, all that belongs to an entry moves with its rank.
    fn rotate_records(&mut self, ranks: Range<usize>, count: usize) {
        if self.tails != Tails::None {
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

/// Removing.
impl Leaf {
    /// Removes the entries at `ranks`, and frees their long members.
    #[inline(always)]
    pub fn remove(&mut self, heap: &mut Heap, ranks: Range<usize>) {
        self.rotate(ranks.start..self.len(), ranks.len());
        self.free_last_outside(heap, ranks.len());
        self.drop_last(heap, ranks.len());
    }

    /// Removes the entry in `slot`, whose long member has passed to another leaf.
    #[inline(always)]
    pub fn hand_over(&mut self, heap: &mut Heap, slot: Slot) {
        self.move_entry(self.rank_of(slot), self.len() - 1);
        self.drop_last(heap, 1);
    }

    /// Removes the entries in `slots`, and frees their long members.
    pub fn remove_slots(&mut self, heap: &mut Heap, slots: Slots) {
        if self.is_sorted() {
            // Each removal moves the later entries down by one.
            for (removed, slot) in slots.iter().enumerate() {
                self.remove(heap, slot.index() - removed..slot.index() - removed + 1);
            }
            return;
        }
        let (len, mut kept) = (self.len(), 0);
        let order = &mut self.bytes_mut(self.order_at())[..len];
        for rank in 0..len {
            let slot = order[rank];
            order.swap(kept, rank);
            kept += usize::from(!slots.contains(Slot(slot)));
        }
        self.free_last_outside(heap, len - kept);
        self.drop_last(heap, len - kept);
    }

    /// Must be followed by `drop_last` of as many.
    #[inline(always)]
    fn free_last_outside(&mut self, heap: &mut Heap, count: usize) {
        if self.tails == Tails::Marked {
            for outside in self.slots(self.len() - count..self.len()).filter_map(|slot| self.outside(slot)) {
                // SAFETY: the leaf owns the block, and is about to drop its only pointer to it.
                unsafe { outside.free(heap) }
            }
        }
    }

    /// Frees the slots of the last `count` entries.
    #[inline(always)]
    fn drop_last(&mut self, heap: &mut Heap, count: usize) {
        self.len -= count as u8;
        if self.tails != Tails::None || self.deadlines.is_some() {
            let mut freed = Slots::default();
            self.slots(self.len()..self.len() + count).for_each(|slot| freed.add(slot));
            self.close_tails(freed);
            self.clear_deadlines(heap, freed);
        }
    }

    /// Takes the tails of `freed` out, in one pass over those that follow.
    fn close_tails(&mut self, freed: Slots) {
        if self.tails == Tails::None {
            return;
        }
        let (tails_at, mut closed) = (self.tails_at(), 0);
        let following = freed.iter().skip(1).chain([Slot(self.capacity)]);
        for (slot, next) in freed.iter().zip(following) {
            closed += usize::from(self.bytes(self.lengths_at())[slot.index()]);
            let between = self.tail_bytes_before(slot.index() + 1)..self.tail_bytes_before(next.index());
            if closed > 0 && !between.is_empty() {
                self.bytes_mut(tails_at).copy_within(between.clone(), between.start - closed);
            }
        }
        let lengths = self.bytes_mut(self.lengths_at());
        freed.iter().for_each(|slot| lengths[slot.index()] = 0);
    }

    /// Whether removals have left so much room that the leaf is worth encoding afresh. That costs time for each
    /// entry, so the smaller the entries, the greater the share of room that it takes.
    #[inline]
    pub fn is_loose(&self) -> bool {
        let payload = self.payload();
        let room = usize::from(self.size) - self.order_at() - payload;
        room > payload / 4 + 3 * self.len() + 64
    }
}
