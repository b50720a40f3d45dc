//! Making leaves from the entries of others: to split one, to shrink one, or to merge two.
//!
//! The records and tails are copied as they are, unless one of these holds. Then the members are decoded, and a format is
//! [chosen](super::encode) for them afresh.
//!
//! 1. A leaf has marks, which the new one may not need.
//! 2. Two leaves have different formats.
//! 3. A leaf is being split, and its halves may each have more in common than the whole has.
//! 4. The leaf is a packed set's, which is small enough for its pattern to count.
//!
//! Long members pass to the new leaves by pointer, so the caller frees the old ones with [`Leaf::free_shell`].

use super::encode::{Blueprint, NO_SLOT, assign_slots};
use super::entry::{Run, Scratch};
use super::read::IDENTITY;
use super::window::Windows;
use super::{Leaf, MAX_SLOTS, Slot};
use crate::alloc::Heap;
use crate::error::Result;

impl<const N: usize> Leaf<N> {
    /// The lower and the higher half of the entries, each with so many `spare` slots. Those of the lower keep their slots
    /// where they can.
    pub fn halves(&self, heap: &mut Heap, spare: usize) -> Result<[Self; 2]> {
        let middle = self.len() / 2;
        let capacity = (self.len() - middle + spare).min(MAX_SLOTS);
        let keeps_format = self.has_settled_pattern() || self.format.has_dictionary();
        let lower = Self::of_runs(heap, &[Run { ranks: 0..middle, ..self.whole() }], capacity, keeps_format)?;
        let higher = Run { leaf: self, ranks: middle..self.len(), keeps_slots: false };
        match Self::of_runs(heap, &[higher], capacity, keeps_format) {
            Ok(higher) => Ok([lower, higher]),
            Err(error) => {
                // SAFETY: the leaf has just been made from this heap.
                unsafe { lower.free_shell(heap) };
                Err(error)
            }
        }
    }

    /// The same entries without room to spare.
    pub fn shrunk(&self, heap: &mut Heap) -> Result<Self> {
        Self::of_runs(heap, &[self.whole()], self.len(), !self.is_sorted())
    }

    /// The entries of two neighbours that have the same dictionary, or none. Those of the leaf at the index `kept` keep
    /// their slots where they can.
    pub fn merged(heap: &mut Heap, leaves: [&Self; 2], kept: usize) -> Result<Self> {
        let [left, right] = leaves;
        let runs = [0, 1].map(|index| Run { keeps_slots: index == kept, ..leaves[index].whole() });
        let are_alike = left.format == right.format
            && left.outline() == right.outline()
            && left.pattern().constants() == right.pattern().constants();
        let len = left.len() + right.len();
        Self::of_runs(heap, &runs, len, are_alike)
    }

    fn of_runs(heap: &mut Heap, runs: &[Run<N>], capacity: usize, keeps_format: bool) -> Result<Self> {
        let model = runs.iter().find(|run| run.keeps_slots).unwrap_or(&runs[0]).leaf;
        if keeps_format && !model.format.has_marks() {
            return Self::copy_runs(heap, runs, capacity);
        }
        let mut scratch = Scratch::new(heap);
        let entries = scratch.read(runs)?;
        let blueprint = Blueprint { arrangement: model.head().arrangement, capacity, model: Some(model) };
        Self::encode(heap, &entries, blueprint)
    }

    /// For runs of slotted leaves that have one format and pattern, and no marks.
    #[inline(never)]
    fn copy_runs(heap: &mut Heap, runs: &[Run<N>], capacity: usize) -> Result<Self> {
        let len: usize = runs.iter().map(|run| run.ranks.len()).sum();
        assert!(len <= capacity);
        let tail_bytes: usize = runs.iter().map(tail_bytes_of).sum();
        let mut leaf =
            runs[0].leaf.allocate_like(heap, windows_for(runs), capacity, tail_bytes * capacity / len)?;
        let order = order_for(runs, capacity);
        leaf.copy_from(leaf.order_at(), &order[..capacity]);
        leaf.len = len as u8;

        for (run, slots) in with_new_slots(runs, &order) {
            leaf.copy_records(slots, run.leaf, run.slots());
        }
        if leaf.has_tails() {
            leaf.copy_tails(runs, &order);
            leaf.set_tail_bytes(tail_bytes);
        }
        if runs.iter().all(|run| !run.leaf.has_deadlines()) {
            return Ok(leaf);
        }
        let deadlines =
            runs.iter().flat_map(|run| run.leaf.slots(run.ranks.clone()).map(|slot| run.leaf.deadline(slot)));
        // SAFETY: the leaf has just been allocated from this heap.
        unsafe { leaf.with_deadlines(heap, deadlines) }
    }

    /// For a new leaf with this order array, which has room for the tails.
    fn copy_tails(&mut self, runs: &[Run<N>], order: &[u8]) {
        // Where a tail goes depends on the lengths of all others.
        for (run, slots) in with_new_slots(runs, order) {
            for (&to, &from) in slots.iter().zip(run.slots()) {
                self.set_tail_len(Slot(to), run.leaf.tail_len(Slot(from)));
            }
        }
        let starts = self.tail_starts(MAX_SLOTS).expect("the leaf has tails");
        for (run, slots) in with_new_slots(runs, order) {
            let old_starts = run.leaf.tail_starts(MAX_SLOTS).expect("the leaf has tails");
            for (&to, &from) in slots.iter().zip(run.slots()) {
                self.copy_from(starts[usize::from(to)].into(), run.leaf.tail_by(&old_starts, Slot(from)));
            }
        }
    }
}

fn tail_bytes_of<const N: usize>(run: &Run<N>) -> usize {
    if !run.leaf.has_tails() || run.ranks.len() == run.leaf.len() {
        return run.leaf.tail_bytes();
    }
    run.slots().iter().map(|&slot| run.leaf.tail_len(Slot(slot))).sum()
}

/// Under the old windows, the records can be copied whole. So those stay for a leaf that only shrinks, and for a part
/// of one that would get none narrower.
fn windows_for<const N: usize>(runs: &[Run<N>]) -> Windows<N> {
    if let [only] = runs
        && only.ranks.len() == only.leaf.len()
    {
        return only.leaf.head().windows;
    }
    let narrowest = Windows::covering(runs.iter().flat_map(|run| run.leaf.keys(run.ranks.clone())), None);
    match runs {
        [only] if only.leaf.head().windows.width() == narrowest.width() => only.leaf.head().windows,
        _ => narrowest,
    }
}

fn order_for<const N: usize>(runs: &[Run<N>], capacity: usize) -> [u8; MAX_SLOTS] {
    let Some(kept) = runs.iter().position(|run| run.keeps_slots) else { return IDENTITY };
    let first_rank: usize = runs[..kept].iter().map(|run| run.ranks.len()).sum();
    let mut former_slots = [NO_SLOT; MAX_SLOTS];
    former_slots[first_rank..][..runs[kept].ranks.len()].copy_from_slice(runs[kept].slots());
    assign_slots(former_slots, capacity)
}

/// Each run, with its part of the new leaf's order array.
fn with_new_slots<'a, const N: usize>(
    runs: &'a [Run<'a, N>],
    mut order: &'a [u8],
) -> impl Iterator<Item = (&'a Run<'a, N>, &'a [u8])> {
    runs.iter().map(move |run| (run, order.split_off(..run.ranks.len()).expect("each entry has a slot")))
}
