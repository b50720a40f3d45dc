//! Removing entries, and giving back the memory that they leave.
//!
//! Entries are removed in place. Merging and shrinking allocate, so they are skipped when that fails.

use super::read::Found;
use super::{InnerId, LeafId, LeafNode, Node, Place, Tree};
use crate::encoding::NEVER;
use crate::encoding::leaf::Leaf;
use crate::hash::Hash;
use std::ops::Range;

impl<const N: usize> Tree<N> {
    #[inline(always)]
    pub(super) fn remove_found(&mut self, found: Found<N>, hash: Hash) {
        match found.entry {
            Some(entry) => self.index.table.remove_at_home(entry),
            None => self.remove_from_index(found.place, hash),
        }
        self.remove_from_leaf_inlined(found.place);
    }

    #[inline(never)]
    fn remove_from_index(&mut self, place: Place, hash: Hash) {
        self.make_current(place.leaf);
        self.index.table.remove(hash, place);
    }

    /// Removes an entry that the index no longer names.
    #[inline(never)]
    pub(super) fn remove_from_leaf(&mut self, place: Place) {
        self.remove_from_leaf_inlined(place);
    }

    #[inline(always)]
    fn remove_from_leaf_inlined(&mut self, place: Place) {
        // SAFETY: the tree's leaves are from its heap, and share no long member.
        unsafe { self.leaves[place.leaf].leaf.remove_slot(&mut self.heap, place.slot) };
        self.after_removal(place.leaf, 1);
        self.maintain();
        self.maintain_compression();
    }

    /// Removes an entry whose member is not at hand.
    #[inline(never)]
    pub(super) fn remove_unnamed(&mut self, place: Place) {
        let leaf = &self.leaves[place.leaf].leaf;
        self.remove_from_index(place, leaf.hash_of(place.slot));
        self.remove_from_leaf(place);
    }

    pub(super) fn remove_range(&mut self, ranks: Range<usize>) {
        if ranks.len() == 1 {
            let (leaf, rank) = self.select(ranks.start);
            return self.remove_unnamed(Place { leaf, slot: self.leaves[leaf].leaf.slot_at(rank) });
        }
        self.remove_many(ranks.len(), |tree| {
            let mut left = ranks.len();
            while left > 0 {
                let (id, first) = tree.select(ranks.start);
                tree.make_current(id);
                let leaf = &mut tree.leaves[id].leaf;
                leaf.prefetch();
                let here = first..leaf.len().min(first + left);
                tree.index.remove(id, leaf, &leaf.used_slots()[here.clone()]);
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
        let LeafNode { leaf, link, .. } = &self.leaves[id];
        let (is_empty, is_sparse) = (leaf.len() == 0, leaf.is_sparse());
        self.add_count(*link, -(count as isize));
        // A removal cannot give a tree its first deadline.
        if self.earliest != NEVER {
            self.review_deadlines(id);
        }
        if is_empty {
            self.drop_leaf(id);
        } else if is_sparse {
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
        if old.has_little_in_free_slots() {
            // SAFETY: the tree's leaves are from its heap.
            let _ = unsafe { self.leaves[id].leaf.trim_tails(&mut self.heap) };
            return;
        }
        let Ok(smaller) = old.shrunk(&mut self.heap) else { return };
        self.index.follow((id, old), 0..old.len(), (id, &smaller), 0);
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

        // The fuller leaf's number lives on, and its entries keep their slots, so that fewer index entries change.
        let fuller = usize::from(right.len() > left.len());
        let (kept, gone) = (ids[fuller], ids[1 - fuller]);
        let Ok(merged) = Leaf::merged(&mut self.heap, [left, right], fuller) else { return false };
        // Two patterns that each saved much may have nothing in common.
        if merged.payload() > (left.payload() + right.payload()) * 5 / 4 + 128 {
            // SAFETY: the leaf has just been made from this heap.
            unsafe { merged.free_shell(&mut self.heap) };
            return false;
        }
        self.index.follow((ids[0], left), 0..left.len(), (kept, &merged), 0);
        self.index.follow((ids[1], right), 0..right.len(), (kept, &merged), left.len());

        // The merged leaf takes the left place, and the right place is dropped with the other number.
        let inner = &mut self.inners[parent];
        inner.children[index] = kept.0;
        inner.counts.set(index, merged.len() as u32);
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
                    let leaf = &self.leaves[new].leaf;
                    self.index.follow((old, leaf), 0..leaf.len(), (new, leaf), 0);
                    self.renumbered(new.into());
                }
            }
        }
    }
}
