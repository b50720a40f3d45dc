//! Making a leaf from entries in order. It serves split, merge, bulk build, shrinking, and an insert that breaks the
//! pattern.
//!
//! Long members pass to the new leaf by pointer, so the caller frees the old leaves with [`Leaf::free_shell`].

use super::edit::Cell;
use super::entry::Entry;
use super::learn::{self, Choice};
use super::read::IDENTITY;
use super::window::Windows;
use super::{Arrangement, Format, Leaf, MAX_SLOTS, Slot, Tails};
use crate::alloc::Heap;
use crate::error::Result;

/// What a new leaf is to be like.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Blueprint<'a, const N: usize> {
    pub arrangement: Arrangement,
    pub capacity: usize,
    /// A leaf whose pattern is tried before one is learned. An entry that names a slot must come from this leaf.
    pub model: Option<&'a Leaf<N>>,
}

impl<const N: usize> Leaf<N> {
    /// A leaf of `entries`, of which there is at least one.
    pub fn encode(heap: &mut Heap, entries: &[Entry<N>], blueprint: Blueprint<N>) -> Result<Self> {
        let Blueprint { arrangement, capacity, model } = blueprint;
        let windows = Windows::covering(entries.iter().map(|entry| entry.key));
        let slots = assign_slots(entries, arrangement, capacity);

        // A pattern that is likely to fit is tried first, as learning has to pack every member once more.
        let model = model.filter(|model| model.has_settled_pattern());
        let guess = if model.is_none() { learn::guess(entries) } else { None };
        if let Some(pattern) = model.map(Self::pattern).or(guess.as_ref().map(Choice::pattern)) {
            let format = Format { windows, pattern, tails: Tails::None, arrangement };
            let mut leaf = Self::allocate(heap, format, capacity, 0)?;
            if leaf.fill(entries, &slots, model) {
                // SAFETY: the leaf has just been allocated from this heap.
                return unsafe { leaf.with_deadlines(heap, entries) };
            }
            // SAFETY: as above.
            unsafe { leaf.free_shell(heap) }
        }

        let choice = learn::choose(entries);
        let format = Format { windows, pattern: choice.pattern(), tails: choice.tails, arrangement };
        let tail_room = choice.tail_bytes * capacity / entries.len();
        let mut leaf = Self::allocate(heap, format, capacity, tail_room)?;
        assert!(leaf.fill(entries, &slots, None), "the pattern was made for these entries");
        // SAFETY: the leaf has just been allocated from this heap.
        unsafe { leaf.with_deadlines(heap, entries) }
    }

    /// Whether learning would hardly find a better pattern: it has digits, no member is odd, and neither end of the
    /// digits has become constant.
    fn has_settled_pattern(&self) -> bool {
        let body_len = self.body_len();
        if !self.packs_digits() || self.tails != Tails::None || body_len == 0 {
            return false;
        }
        let varies = |at: usize| {
            let byte = |rank| self.body(self.slot_at(rank))[at];
            (1..self.len()).any(|rank| byte(rank) != byte(0))
        };
        varies(0) && varies(body_len - 1)
    }

    /// Writes the entries into an empty leaf, or says that one does not fit the pattern. `source` has the same
    /// pattern, so the digits of its own entries are copied as they are.
    fn fill(&mut self, entries: &[Entry<N>], slots: &[u8; MAX_SLOTS], source: Option<&Leaf<N>>) -> bool {
        let (capacity, order_at) = (self.capacity(), self.order_at());
        if self.is_sorted() {
            let tags = self.bytes_mut(order_at);
            tags.iter_mut().zip(entries).for_each(|(tag, entry)| *tag = entry.hash_tag());
        } else {
            self.bytes_mut(order_at)[..capacity].copy_from_slice(&slots[..capacity]);
        }

        self.len = entries.len() as u8;
        if self.tails != Tails::Marked && !self.packs_digits() {
            self.fill_plain(entries, slots);
            return true;
        }

        let mut buffer = [0; _];
        if self.tails == Tails::Marked {
            // Where a tail goes depends on the lengths of all others.
            for (entry, &slot) in entries.iter().zip(slots) {
                let Some(cell) = self.cell(entry, &mut buffer) else { return false };
                self.bytes_mut(self.lengths_at())[usize::from(slot)] = cell.tail_len() as u8;
            }
            self.set_tail_bytes(self.tail_bytes_before(capacity));
        }
        let starts = self.tail_starts(MAX_SLOTS);
        for (entry, &slot) in entries.iter().zip(slots) {
            let cell = match source.zip(entry.slot) {
                Some((source, former)) => Cell::Body(&source.body(former)[..source.body_len()]),
                None => match self.cell(entry, &mut buffer) {
                    Some(cell) => cell,
                    None => return false,
                },
            };
            let tail_at = starts.as_ref().map_or(0, |starts| starts[usize::from(slot)].into());
            self.write_cell(Slot(slot), entry.key, cell, tail_at);
        }
        true
    }

    /// A plain pattern is always made from the entries themselves, so they all have its prefix and suffix.
    fn fill_plain(&mut self, entries: &[Entry<N>], slots: &[u8; MAX_SLOTS]) {
        let outline = self.head().outline;
        let middles = entries.iter().zip(slots).map(|(entry, &slot)| {
            let middle = outline.prefix_len.into()..entry.member.len() - usize::from(outline.suffix_len);
            (Slot(slot), entry.key, &entry.member[middle])
        });
        if self.tails == Tails::None {
            return middles.for_each(|(slot, key, middle)| self.write_record(slot, key, middle));
        }
        let lengths = self.bytes_mut(self.lengths_at());
        middles.clone().for_each(|(slot, _, middle)| lengths[slot.index()] = middle.len() as u8);
        self.set_tail_bytes(self.tail_bytes_before(self.capacity()));
        let starts = self.tail_starts(MAX_SLOTS).expect("the leaf has tails");
        for (slot, key, middle) in middles {
            self.write_record(slot, key, &[]);
            self.copy_from(starts[slot.index()].into(), middle);
        }
    }
}

/// The order array for a new leaf. An entry keeps its slot if that exists, which spares the index a change.
fn assign_slots<const N: usize>(
    entries: &[Entry<N>],
    arrangement: Arrangement,
    capacity: usize,
) -> [u8; MAX_SLOTS] {
    assert!(entries.len() <= capacity);
    const UNASSIGNED: u8 = u8::MAX;
    let mut order = IDENTITY;
    if arrangement == Arrangement::Sorted || entries.iter().all(|entry| entry.slot.is_none()) {
        return order;
    }

    // Which entries keep their slots is random, so the two lists are made without a branch on that: each item is
    // written, and then counted or not.
    let mut is_taken = [false; MAX_SLOTS + 1];
    let mut unassigned_ranks = [0; MAX_SLOTS + 1];
    let mut unassigned = 0;
    for (rank, place) in order[..capacity].iter_mut().enumerate() {
        *place = entries.get(rank).and_then(|entry| entry.slot).map_or(UNASSIGNED, |slot| slot.0);
        let is_kept = usize::from(*place) < capacity;
        is_taken[usize::from(*place).min(MAX_SLOTS)] = true;
        unassigned_ranks[unassigned] = rank as u8;
        unassigned += usize::from(!is_kept);
    }
    let (mut free_slots, mut free) = ([0; MAX_SLOTS + 1], 0);
    for (slot, &is_taken) in is_taken[..capacity].iter().enumerate() {
        free_slots[free] = slot as u8;
        free += usize::from(!is_taken);
    }
    for (&rank, slot) in unassigned_ranks[..unassigned].iter().zip(free_slots) {
        order[usize::from(rank)] = slot;
    }
    order
}
