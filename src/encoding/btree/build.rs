//! Building a tree from entries in order: full leaves from left to right, then the index in one pass.

use super::branches::Edge;
use super::index::Index;
use super::slab::Slab;
use super::{LEAF, LeafId, LeafSlot, Tree};
use crate::alloc::{Alloc, Box, Heap, TryGrow, Vec};
use crate::bytes::common_prefix;
use crate::encoding::build::{check_order, stage};
use crate::encoding::leaf::{Item, Leaf, Plan};
use crate::error::{Error, Result};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;

/// A built leaf is left a little short of full, so that the first writes do not split them all.
const FILL_ENTRIES: usize = LEAF.max_entries * 15 / 16;
const FILL_PAYLOAD: usize = LEAF.max_payload * 7 / 8;

pub(in crate::encoding) struct TreeBuilder {
    /// Until `finish`, it has no index, and its leaves are numbered in order.
    tree: Box<Tree>,
    /// How many bytes the staged members share.
    shared: usize,
    hashes: Vec<Hash>,
}

impl TreeBuilder {
    pub fn new(alloc: Alloc) -> Result<Self> {
        let heap = Heap::new(alloc);
        let (index, leaves, inners) = (Index::none(&heap), Slab::new(alloc), Slab::new(alloc));
        let tree = alloc.boxed(Tree {
            len: 0,
            root: LeafId::new(0).into(),
            index,
            leaves,
            inners,
            heap,
            staged: None,
        })?;
        Ok(Self { tree, shared: 0, hashes: Vec::new_in(alloc) })
    }

    #[inline]
    pub fn push(&mut self, member: Member, key: ScoreKey) -> Result<()> {
        if let Some(staged) = &self.tree.staged {
            check_order(staged, key, member.bytes)?;
            // A guess at the encoded size, in which a score takes half of its 8 bytes.
            let saved = staged.len() * (self.shared + 5);
            if staged.len() == FILL_ENTRIES || staged.payload().saturating_sub(saved) >= FILL_PAYLOAD {
                self.flush()?;
            }
        }
        self.hashes.try_push(member.hash)?;
        let Tree { staged, heap, .. } = &mut *self.tree;
        let staged = match staged {
            Some(staged) => staged,
            none => none.insert(Leaf::uncompressed(heap, FILL_ENTRIES, 2 * FILL_PAYLOAD)?),
        };
        self.shared = match staged.len() {
            0 => member.bytes.len(),
            _ if self.shared == 0 || staged.is_marked() => 0,
            _ => common_prefix(&staged.run().member(0).1[..self.shared], member.bytes),
        };
        Item::store(heap, key, member, |heap, item| stage(staged, heap, item))
    }

    /// Encodes the staged entries as the tree's last leaf.
    fn flush(&mut self) -> Result<()> {
        let tree = &mut *self.tree;
        let last = tree.leaves.end().checked_sub(1).map(LeafId::new);
        if let Some(last) = last {
            tree.make_room_beside(last.into(), Edge::Last)?;
        }
        tree.leaves.reserve()?;
        let staged = tree.staged.as_ref().expect("an entry was pushed");
        let leaf = Plan::new(&[staged.run()]).encode(&mut tree.heap, 0)?;
        if let Some(last) = last {
            tree.hang_beside(last, leaf, Edge::Last);
        } else {
            tree.len = leaf.len();
            tree.leaves.insert(LeafSlot::new(leaf, tree.index.epoch));
        }
        if let Some(staged) = tree.staged.take() {
            staged.free_shell(&mut tree.heap);
        }
        Ok(())
    }

    /// At least one entry must have been pushed.
    pub fn finish(mut self) -> Result<Box<Tree>> {
        const AHEAD: usize = 24;
        self.flush()?;
        let tree = &mut *self.tree;
        tree.allocate_index()?;
        let mut rank = 0;
        for id in (0..tree.leaves.end()).map(LeafId::new) {
            let run = tree.leaves[id].leaf.run();
            for (index, &hash) in self.hashes[rank..rank + run.len()].iter().enumerate() {
                if let Some(&later) = self.hashes.get(rank + index + AHEAD) {
                    tree.index.table.prefetch(later);
                }
                let mut repeated = false;
                tree.index.table.find(hash, |other| {
                    let earlier = tree.leaves[other].leaf.run();
                    let earlier = if other == id { earlier.slice(0..index) } else { earlier };
                    run.slice(index..index + 1).hashed(|_, member| repeated = earlier.find(member).is_some());
                    repeated.then_some(())
                });
                if repeated {
                    return Err(Error::Corrupt);
                }
                tree.index.table.insert(hash, id);
            }
            rank += run.len();
        }
        Ok(self.tree)
    }
}
