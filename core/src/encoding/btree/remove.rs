//! Removing entries, and giving back the memory that they leave.
//!
//! Entries are removed in place. Merging and shrinking allocate, so they are skipped when that fails.

use super::{InnerId, LeafId, Node, Place, Tree};
use crate::encoding::leaf::{Arrangement, Blueprint, Leaf, MAX_SLOTS, Scratch};
use crate::hash::Hash;
use arrayvec::ArrayVec;
use std::ops::Range;

impl<const N: usize> Tree<N> {
    #[inline(always)]
    pub(super) fn remove_at(&mut self, place: Place, hash: Hash) {
        self.make_current(place.leaf);
        self.index.table.remove(hash, place);
        self.remove_from_leaf(place);
    }

    /// Removes an entry that the index no longer names.
    #[inline(always)]
    pub(super) fn remove_from_leaf(&mut self, place: Place) {
        let leaf = &mut self.leaves[place.leaf].leaf;
        let rank = leaf.rank_of(place.slot);
        // SAFETY: the tree's leaves are from its heap, and share no long member.
        unsafe { leaf.remove(&mut self.heap, rank..rank + 1) };
        self.after_removal(place.leaf, 1);
        self.maintain();
        self.maintain_compression();
    }

    pub(super) fn remove_range(&mut self, ranks: Range<usize>) {
        self.remove_many(ranks.len(), |tree| {
            let mut left = ranks.len();
            while left > 0 {
                let (id, first) = tree.select(ranks.start);
                tree.make_current(id);
                let leaf = &mut tree.leaves[id].leaf;
                if left > 1 {
                    leaf.prefetch();
                }
                let here = first..leaf.len().min(first + left);
                tree.index.remove_ranks(id, leaf, here.clone());
                // SAFETY: the tree's leaves are from its heap, and share no long member.
                unsafe { leaf.remove(&mut tree.heap, here.clone()) };
                tree.after_removal(id, here.len());
                left -= here.len();
            }
        });
    }

    /// Brings the tree up to date with a leaf that has lost `count` entries, and drops, merges or shrinks the leaf
    /// if that is worth it.
    #[inline(always)]
    pub(super) fn after_removal(&mut self, id: LeafId, count: usize) {
        self.add_count(self.leaves[id].link, -(count as isize));
        self.review_deadlines(id);
        let leaf = &self.leaves[id].leaf;
        if leaf.len() == 0 {
            self.drop_leaf(id);
        } else if leaf.is_sparse() {
            self.shrink(id);
        }
    }

    #[inline(never)]
    fn shrink(&mut self, id: LeafId) {
        // A leaf at an edge is likely to be popped empty soon, or to be filled again.
        if (id == self.first) != (id == self.last) {
            return;
        }
        if !self.merge_with_sibling(id) {
            self.shrink_to_fit(id);
        }
    }

    fn shrink_to_fit(&mut self, id: LeafId) {
        let old = &self.leaves[id].leaf;
        old.prefetch();
        let mut scratch = Scratch::new(&self.heap);
        let Ok(entries) = scratch.read(&[old]) else { return };
        let blueprint =
            Blueprint { arrangement: Arrangement::Slotted, capacity: old.len(), model: Some(old) };
        let Ok(smaller) = Leaf::encode(&mut self.heap, &entries, blueprint) else { return };
        self.index.follow(&entries, id, (id, &smaller), 0);
        drop(entries);
        // SAFETY: both leaves are from the tree's heap.
        unsafe { self.leaves[id].leaf.replace_with(&mut self.heap, smaller) };
    }

    /// Frees a leaf whose entries are gone or belong to another.
    fn drop_leaf(&mut self, id: LeafId) {
        let node = self.leaves.remove(id);
        // SAFETY: the tree's leaves are from its heap.
        unsafe { node.leaf.free_shell(&mut self.heap) };
        self.unlink(node.link);
        self.compact_numbers();
        self.find_edges();
    }

    fn merge_with_sibling(&mut self, id: LeafId) -> bool {
        let Some((parent, index)) = self.leaves[id].link.up() else { return false };
        let inner = &self.inners[parent];
        let siblings = [index.wrapping_sub(1), index + 1].into_iter().filter(|&other| other < inner.len());
        let Some(other) = siblings.min_by_key(|&other| inner.counts[other]) else { return false };
        let leaf = &self.leaves[id].leaf;
        // A merged leaf stays well short of splitting again.
        let most = leaf.most_entries() * 3 / 4;
        leaf.len() + inner.counts[other] as usize <= most && self.merge(parent, index.min(other))
    }

    /// Merges the leaves at `index` and `index + 1`, if they are coded alike, that saves memory and there is some to do it
    /// with.
    fn merge(&mut self, parent: InnerId, index: usize) -> bool {
        let ids = [index, index + 1].map(|index| LeafId::new(self.inners[parent].children[index]));
        if self.leaves[ids[0]].leaf.dictionary() != self.leaves[ids[1]].leaf.dictionary() {
            return false;
        }
        ids.into_iter().for_each(|id| self.make_current(id));
        let [left, right] = ids.map(|id| &self.leaves[id].leaf);
        left.prefetch();
        right.prefetch();
        let mut scratch = Scratch::new(&self.heap);
        let Ok(mut entries) = scratch.read(&[left, right]) else { return false };

        // The fuller leaf's number lives on, and its entries keep their slots, so that fewer index entries change.
        let (lower, higher) = (0..left.len(), left.len()..entries.len());
        let ((kept, kept_ranks), (gone, gone_ranks)) = if right.len() > left.len() {
            ((ids[1], higher), (ids[0], lower))
        } else {
            ((ids[0], lower), (ids[1], higher))
        };
        let former_slots: ArrayVec<_, MAX_SLOTS> =
            entries[gone_ranks.clone()].iter_mut().map(|entry| entry.slot.take()).collect();
        let model = Some(&self.leaves[kept].leaf);
        let blueprint = Blueprint { arrangement: Arrangement::Slotted, capacity: entries.len(), model };
        let Ok(merged) = Leaf::encode(&mut self.heap, &entries, blueprint) else { return false };
        // Two patterns that each saved much may have nothing in common.
        if merged.payload() > (left.payload() + right.payload()) * 5 / 4 + 128 {
            // SAFETY: the leaf has just been made from this heap.
            unsafe { merged.free_shell(&mut self.heap) };
            return false;
        }
        self.index.follow(&entries[kept_ranks.clone()], kept, (kept, &merged), kept_ranks.start);
        let newcomers = &mut entries[gone_ranks.clone()];
        newcomers.iter_mut().zip(former_slots).for_each(|(entry, slot)| entry.slot = slot);
        self.index.follow(newcomers, gone, (kept, &merged), gone_ranks.start);
        drop(entries);

        // The merged leaf takes the left place, and the right place is dropped with the other number.
        let inner = &mut self.inners[parent];
        (inner.children[index], inner.counts[index]) = (kept.0, merged.len() as u32);
        inner.deadlines[index] = merged.earliest();
        let links = ids.map(|id| self.leaves[id].link);
        (self.leaves[kept].link, self.leaves[gone].link) = (links[0], links[1]);
        // SAFETY: both leaves are from the tree's heap.
        unsafe { self.leaves[kept].leaf.replace_with(&mut self.heap, merged) };
        self.drop_leaf(gone);
        true
    }

    /// Moves the highest-numbered nodes down into free numbers, so that the tables shrink with the set.
    fn compact_numbers(&mut self) {
        // One node fewer calls for two numbers fewer.
        for _ in 0..2 {
            if self.inners.is_sparse()
                && let Some((_, new)) = self.inners.shorten()
            {
                self.renumbered(Node { number: new.0, height: self.inners[new].height });
            }
            if self.leaves.is_sparse() {
                let last = LeafId::new(self.leaves.end() - 1);
                if self.leaves.get(last).is_some() {
                    self.make_current(last);
                }
                if let Some((old, new)) = self.leaves.shorten() {
                    self.index.renumber(&self.leaves[new].leaf, old, new);
                    self.renumbered(new.into());
                }
            }
        }
    }
}
