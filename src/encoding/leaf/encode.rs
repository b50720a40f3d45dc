//! Making a leaf from entries in order. It serves split, merge, bulk build, shrinking, and an insert that breaks the
//! pattern.
//!
//! Long members pass to the new leaf by pointer, so the caller frees the old leaves with [`Leaf::free_shell`].

use super::edit::Cell;
use super::entry::Entry;
use super::window::Window;
use super::{Arrangement, Format, Leaf, MAX_SLOTS, Slot, Slots, Tails, learn};
use crate::alloc::Heap;
use crate::error::Result;

/// What a new leaf is to be like.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Blueprint<'a> {
    pub arrangement: Arrangement,
    pub capacity: usize,
    /// A leaf whose pattern is tried before one is learned. An entry that names a slot must come from this leaf.
    pub model: Option<&'a Leaf>,
}

impl Leaf {
    /// A leaf of `entries`, of which there is at least one.
    pub fn encode(heap: &mut Heap, entries: &[Entry], blueprint: Blueprint) -> Result<Self> {
        let Blueprint { arrangement, capacity, model } = blueprint;
        let window = Window::covering(entries.iter().map(|entry| entry.key));
        let slots = assign_slots(entries, arrangement, capacity);

        if let Some(model) = model.filter(|model| model.has_settled_pattern()) {
            let format = Format { window, arrangement, ..model.format() };
            let mut leaf = Self::allocate(heap, format, capacity, 0)?;
            if leaf.fill(entries, &slots, Some(model)) {
                return leaf.with_deadlines(heap, entries);
            }
            leaf.free_shell(heap);
        }

        let choice = learn::choose(entries);
        let format = Format { window, pattern: choice.pattern(), tails: choice.tails, arrangement };
        let tail_room = choice.tail_bytes * capacity / entries.len();
        let mut leaf = Self::allocate(heap, format, capacity, tail_room)?;
        assert!(leaf.fill(entries, &slots, None), "the pattern was made for these entries");
        leaf.with_deadlines(heap, entries)
    }

    /// Whether learning would hardly find a better pattern: it has digits, no member is odd, and neither end of the
    /// digits has become constant.
    fn has_settled_pattern(&self) -> bool {
        let body_len = self.body_len();
        if !self.head().outline.has_digits() || self.tails != Tails::None || body_len == 0 {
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
    fn fill(&mut self, entries: &[Entry], slots: &[u8; MAX_SLOTS], source: Option<&Leaf>) -> bool {
        let (capacity, order_at) = (self.capacity(), self.order_at());
        if self.is_sorted() {
            let tags = self.bytes_mut(order_at);
            tags.iter_mut().zip(entries).for_each(|(tag, entry)| *tag = entry.hash_tag());
        } else {
            self.bytes_mut(order_at)[..capacity].copy_from_slice(&slots[..capacity]);
        }

        // Tails lie in the order of their slots, so that is the order in which to write.
        let mut by_slot = [None; MAX_SLOTS];
        for (entry, &slot) in entries.iter().zip(slots) {
            by_slot[usize::from(slot)] = Some(entry);
        }
        let (mut buffer, mut tail_at) = ([0; _], self.tails_at());
        for (slot, entry) in (0..).map(Slot).zip(&by_slot[..capacity]) {
            let Some(entry) = entry else { continue };
            let cell = match source.zip(entry.slot) {
                Some((source, former)) => Cell::Body(&source.body(former)[..source.body_len()]),
                None => match self.cell(entry, &mut buffer) {
                    Some(cell) => cell,
                    None => return false,
                },
            };
            self.write_cell(slot, entry.key, cell, tail_at);
            tail_at += cell.tail_len();
        }
        self.len = entries.len() as u8;
        true
    }
}

/// The order array for a new leaf. An entry keeps its slot if that exists, which spares the index a change.
fn assign_slots(entries: &[Entry], arrangement: Arrangement, capacity: usize) -> [u8; MAX_SLOTS] {
    assert!(entries.len() <= capacity);
    let kept = |entry: &Entry| {
        entry.slot.filter(|slot| arrangement == Arrangement::Slotted && slot.index() < capacity)
    };
    let mut taken = Slots::default();
    entries.iter().filter_map(kept).for_each(|slot| taken.add(slot));

    let mut free = Slots(!taken.0).iter();
    let mut order = [0; MAX_SLOTS];
    for (rank, place) in order[..capacity].iter_mut().enumerate() {
        let slot = entries.get(rank).and_then(kept).or_else(|| free.next());
        *place = slot.expect("there are as many slots as places").0;
    }
    order
}
