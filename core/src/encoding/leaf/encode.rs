//! Making a leaf from entries in order, in a format that is chosen for them. It serves a bulk build, an insert that
//! breaks the pattern, and [reshaping](super::reshape) where the old format is not kept.
//!
//! Long members pass to the new leaf by pointer, so the caller frees the old leaves with [`Leaf::free_shell`].

use super::block::Layout;
use super::entry::Entry;
use super::learn::{self, Choice};
use super::members::Format;
use super::read::IDENTITY;
use super::window::Windows;
use super::{Arrangement, Leaf, MAX_SLOTS};
use crate::alloc::Heap;
use crate::encoding::dictionary::Shared;
use crate::error::Result;
use crate::simd;

/// What a new leaf is to be like.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Blueprint<'a, const N: usize> {
    pub arrangement: Arrangement,
    pub capacity: usize,
    /// A leaf whose pattern is tried before one is learned. If it has a dictionary, then so has the new leaf, and the
    /// entries are codes of that.
    pub model: Option<&'a Leaf<N>>,
}

impl<const N: usize> Leaf<N> {
    /// A leaf of `entries`, of which there is at least one.
    pub fn encode(heap: &mut Heap, entries: &[Entry<N>], blueprint: Blueprint<N>) -> Result<Self> {
        let Blueprint { arrangement, capacity, model } = blueprint;
        if let Some(dictionary) = model.and_then(Self::dictionary) {
            return Self::encode_compressed(heap, entries, blueprint, dictionary);
        }
        let windows = Windows::covering(entries.iter().map(|entry| entry.key), None);
        let slots = slots_for(entries, arrangement, capacity);

        // A pattern of IDs that is likely to fit is tried first, as learning has to pack every member once more.
        let model = model.filter(|model| model.has_settled_pattern());
        let guess = if model.is_none() { learn::guess(entries) } else { None };
        if let Some(pattern) = model.map(Self::pattern).or(guess.as_ref().map(Choice::pattern)) {
            let layout = Layout { windows, pattern, format: Format::Ids, dictionary: None, arrangement };
            let mut leaf = Self::allocate(heap, layout, capacity, 0)?;
            if leaf.fill(entries, &slots) {
                // SAFETY: the leaf has just been allocated from this heap.
                return unsafe { leaf.with_deadlines(heap, entries.iter().map(|entry| entry.deadline)) };
            }
            // SAFETY: as above.
            unsafe { leaf.free_shell(heap) }
        }

        let choice = learn::choose(entries);
        let layout = Layout {
            windows,
            pattern: choice.pattern(),
            format: choice.format,
            dictionary: None,
            arrangement,
        };
        Self::encode_as(heap, entries, &slots, layout, capacity, choice.tail_bytes)
    }

    /// A leaf of `entries` that are codes of `dictionary`.
    #[inline(never)]
    pub(super) fn encode_compressed(
        heap: &mut Heap,
        entries: &[Entry<N>],
        blueprint: Blueprint<N>,
        dictionary: Shared,
    ) -> Result<Self> {
        let Blueprint { arrangement, capacity, .. } = blueprint;
        let (choice, windows) =
            (learn::compressed(entries), Windows::covering(entries.iter().map(|entry| entry.key), None));
        let layout = Layout {
            windows,
            pattern: choice.pattern(),
            format: choice.format,
            dictionary: Some(dictionary),
            arrangement,
        };
        let slots = slots_for(entries, arrangement, capacity);
        Self::encode_as(heap, entries, &slots, layout, capacity, choice.tail_bytes)
    }

    /// For a layout that was made for these entries, in which their tails have `tail_bytes`.
    fn encode_as(
        heap: &mut Heap,
        entries: &[Entry<N>],
        slots: &[u8; MAX_SLOTS],
        layout: Layout<N>,
        capacity: usize,
        tail_bytes: usize,
    ) -> Result<Self> {
        let mut leaf = Self::allocate(heap, layout, capacity, tail_bytes * capacity / entries.len())?;
        assert!(leaf.fill(entries, slots), "the pattern was made for these entries");
        // SAFETY: the leaf has just been allocated from this heap.
        unsafe { leaf.with_deadlines(heap, entries.iter().map(|entry| entry.deadline)) }
    }

    /// Whether learning would hardly find a better pattern: it has digits, no member is odd, and neither end of the
    /// digits has become constant.
    pub(super) fn has_settled_pattern(&self) -> bool {
        let body_len = self.body_len();
        if self.format != Format::Ids || body_len == 0 {
            return false;
        }
        let varies = |at: usize| {
            let byte = |rank| self.body(self.slot_at(rank))[at];
            (1..self.len()).any(|rank| byte(rank) != byte(0))
        };
        varies(0) && varies(body_len - 1)
    }

    /// Writes the entries into an empty leaf, or says that one does not fit the pattern.
    fn fill(&mut self, entries: &[Entry<N>], slots: &[u8; MAX_SLOTS]) -> bool {
        let (capacity, order_at) = (self.capacity(), self.order_at());
        if self.is_sorted() {
            let tags = self.bytes_mut(order_at);
            tags.iter_mut().zip(entries).for_each(|(tag, entry)| *tag = entry.hash_tag());
        } else {
            self.bytes_mut(order_at)[..capacity].copy_from_slice(&slots[..capacity]);
        }

        self.len = entries.len() as u8;
        self.write_entries(entries, slots)
    }
}

fn slots_for<const N: usize>(
    entries: &[Entry<N>],
    arrangement: Arrangement,
    capacity: usize,
) -> [u8; MAX_SLOTS] {
    assert!(entries.len() <= capacity);
    if arrangement == Arrangement::Sorted || entries.iter().all(|entry| entry.slot.is_none()) {
        return IDENTITY;
    }
    let mut former_slots = [NO_SLOT; MAX_SLOTS];
    for (former, entry) in former_slots.iter_mut().zip(entries) {
        *former = entry.slot.map_or(NO_SLOT, |slot| slot.0);
    }
    assign_slots(former_slots, capacity)
}

/// For an entry that has no slot to keep, and for the ranks past the last entry.
pub(super) const NO_SLOT: u8 = u8::MAX;

/// The order array for a new leaf, given the former slot of each rank. An entry keeps its slot if that still exists.
pub(super) fn assign_slots(mut order: [u8; MAX_SLOTS], capacity: usize) -> [u8; MAX_SLOTS] {
    let mut is_taken = [0; 1 << u8::BITS];
    order[..capacity].iter().for_each(|&slot| is_taken[usize::from(slot)] = 1);
    let keeps_its_slot = order.map(|slot| u8::from(slot < capacity as u8));
    let unassigned_ranks = simd::set_bits(simd::match_bytes(&keeps_its_slot, capacity, 0));
    let free_slots = simd::set_bits(simd::match_bytes(&is_taken, capacity, 0));
    for (rank, slot) in unassigned_ranks.zip(free_slots) {
        order[rank] = slot as u8;
    }
    order
}
