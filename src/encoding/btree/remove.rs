//! Removing entries, and giving back the memory that they leave.
//!
//! Entries are cut out in place. Merging and shrinking allocate, so they are skipped when that fails.

use super::index::for_each_hash;
use super::{InnerId, LEAF, LeafId, Node, Position, Tree};
use crate::encoding::leaf::Plan;
use crate::hash::Hash;
use std::ops::Range;

/// A merged leaf stays this far from splitting again.
const MERGED_ENTRIES: usize = LEAF.max_entries * 3 / 4;
const MERGED_PAYLOAD: usize = LEAF.max_payload * 3 / 4;

impl Tree {
    pub(super) fn remove_at(&mut self, at: Position, hash: Hash) {
        self.make_current(at.leaf);
        self.index.table.remove(hash, at.leaf);
        self.cut(at.leaf, at.index..at.index + 1);
    }

    pub(super) fn remove_range(&mut self, ranks: Range<usize>) {
        let mut left = ranks.len();
        while left > 0 {
            let Position { leaf: id, index } = self.select(ranks.start);
            self.make_current(id);
            if left > 1 {
                self.leaves[id].prefetch();
            }
            let run = self.leaves[id].leaf.run();
            let range = index..run.len().min(index + left);
            for_each_hash(&mut self.index.table, run.slice(range.clone()), |table, hash| {
                table.remove(hash, id)
            });
            left -= range.len();
            self.cut(id, range);
        }
        // A large removal also pays for the resize that it has made necessary.
        (0..ranks.len() / 8).for_each(|_| self.maintain());
    }

    #[inline]
    fn cut(&mut self, id: LeafId, range: Range<usize>) {
        let slot = &mut self.leaves[id];
        let (link, count) = (slot.link, range.len());
        slot.leaf.remove(&mut self.heap, range);
        self.add_count(link, -(count as isize));
        self.tidy(id);
        self.maintain();
    }

    /// Drops, merges or shrinks a leaf that has lost entries, if it is worth it.
    #[inline]
    pub(super) fn tidy(&mut self, id: LeafId) {
        let leaf = &self.leaves[id].leaf;
        if leaf.len() == 0 {
            self.drop_leaf(id);
        } else if leaf.is_loose() && !self.merge_with_sibling(id) {
            let slot = &mut self.leaves[id];
            slot.leaf.tighten(&mut self.heap);
            slot.note_size();
        }
    }

    /// Frees a leaf whose entries are gone or belong to another.
    fn drop_leaf(&mut self, id: LeafId) {
        let slot = self.leaves.remove(id);
        slot.leaf.free_shell(&mut self.heap);
        self.unhang(slot.link);
        self.compact_numbers();
    }

    fn merge_with_sibling(&mut self, id: LeafId) -> bool {
        let slot = &self.leaves[id];
        let (len, payload) = (slot.leaf.len(), slot.leaf.payload());
        let Some((parent, index)) = slot.link.up() else { return false };
        let inner = &self.inners[parent];
        let siblings = [index.wrapping_sub(1), index + 1].into_iter().filter(|&other| other < inner.len());
        let Some(other) = siblings.min_by_key(|&other| inner.counts[other]) else { return false };
        // Judged from this leaf alone, which spares a look at the sibling in most cases.
        let merged = len + inner.counts[other] as usize;
        merged <= MERGED_ENTRIES
            && merged * payload <= MERGED_PAYLOAD * len
            && self.merge(parent, index.min(other))
    }

    /// Merges the leaves at `index` and `index + 1`, if the result is small enough and there is memory.
    fn merge(&mut self, parent: InnerId, index: usize) -> bool {
        let pair = [index, index + 1].map(|index| LeafId::new(self.inners[parent].children[index]));
        pair.into_iter().for_each(|id| self.make_current(id));
        let runs = pair.map(|id| self.leaves[id].leaf.run());
        let plan = Plan::new(&runs);
        if plan.payload() > LEAF.max_payload {
            return false;
        }
        let Ok(merged) = plan.encode(&mut self.heap, 1) else { return false };

        // The fuller leaf's number lives on, so that fewer index entries change.
        let stays = usize::from(runs[1].len() > runs[0].len());
        let (kept, gone) = (pair[stays], pair[1 - stays]);
        for_each_hash(&mut self.index.table, runs[1 - stays], |table, hash| table.retarget(hash, gone, kept));
        let inner = &mut self.inners[parent];
        (inner.children[index], inner.counts[index]) = (kept.0, merged.len() as u32);
        let links = pair.map(|id| self.leaves[id].link);
        (self.leaves[kept].link, self.leaves[gone].link) = (links[0], links[1]);
        std::mem::replace(&mut self.leaves[kept].leaf, merged).free_shell(&mut self.heap);
        self.leaves[kept].note_size();
        self.drop_leaf(gone);
        true
    }

    /// Moves the highest-numbered nodes down into free numbers, so that the tables shrink with the set.
    fn compact_numbers(&mut self) {
        // One node fewer calls for two slots fewer.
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
                    let run = self.leaves[new].leaf.run();
                    for_each_hash(&mut self.index.table, run, |table, hash| table.retarget(hash, old, new));
                    self.renumbered(new.into());
                }
            }
        }
    }
}
