//! Building a tree from entries in order: full leaves from left to right, then the index in one pass.

use super::branches::Edge;
use super::compression::Compressor;
use super::{LeafId, LeafNode, Tree};
use crate::alloc::{Alloc, Box};
use crate::encoding::Compression;
use crate::encoding::dictionary::Shared;
use crate::encoding::leaf::{Arrangement, Blueprint, Entry, Leaf, MAX_SLOTS, Staged};
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreKey;

/// A built leaf is left a little short of full, so that the first writes do not split them all.
fn fill_for(most_entries: usize) -> usize {
    most_entries * 15 / 16
}

pub(in crate::encoding) struct TreeBuilder<const N: usize> {
    /// Until `finish`, it has no index, and its leaves are numbered in order.
    tree: Box<Tree<N>>,
    staged: Staged<N>,
    /// How many entries the next leaf gets, going by how well the last one was packed.
    fill: usize,
    /// Whether the last leaf has a dictionary. The next one takes after it, so the staged entries are codes of that.
    is_compressing: bool,
}

impl<const N: usize> Tree<N> {
    /// That of the next leaf of a tree that is being built, and may not have a leaf yet.
    #[inline(always)]
    fn next_dictionary(&self, is_compressing: bool) -> Option<Shared<'_>> {
        if is_compressing { self.leaves[self.last].leaf.dictionary() } else { None }
    }
}

impl<const N: usize> TreeBuilder<N> {
    pub fn new(alloc: Alloc, compression: Compression) -> Result<Self> {
        let tree = Tree::without_leaves(alloc, Compressor::for_building(compression))?;
        Ok(Self { tree, staged: Staged::new(alloc, MAX_SLOTS)?, fill: MAX_SLOTS / 2, is_compressing: false })
    }

    #[inline]
    pub fn push(&mut self, member: &[u8], key: ScoreKey<N>) -> Result<()> {
        match self.tree.next_dictionary(self.is_compressing) {
            Some(dictionary) => self.staged.check_coded_order(&dictionary, member, key)?,
            None => self.staged.check_order(member, key)?,
        }
        if self.staged.len() == self.fill {
            self.flush()?;
        }
        self.tree.compressor.note_added(member);
        match self.tree.next_dictionary(self.is_compressing) {
            Some(dictionary) => self.staged.push_coded(&dictionary, Member::new(member), key),
            None => self.staged.push(member, key),
        }
    }

    /// Encodes the staged entries as the tree's last leaf.
    fn flush(&mut self) -> Result<()> {
        let tree = &mut *self.tree;
        let append_leaf = |tree: &mut Tree<N>, entries: &[Entry<N>]| {
            if let Some(last) = tree.leaves.end().checked_sub(1) {
                // SAFETY: the long members were staged with the tree's allocator, and are being handed over.
                return unsafe { tree.extend_at(Edge::Last, LeafId::new(last), entries, 0) };
            }
            tree.leaves.reserve()?;
            let blueprint =
                Blueprint { arrangement: Arrangement::Slotted, capacity: entries.len(), model: None };
            let leaf = Leaf::encode(&mut tree.heap, entries, blueprint)?;
            tree.len = leaf.len();
            Ok(tree.leaves.insert(LeafNode::new(leaf, tree.index.epoch)))
        };
        // SAFETY: `new` gave both the same allocator, and `append_leaf` keeps no leaf if it fails.
        let id = unsafe { self.staged.hand_over(tree, append_leaf)? };
        tree.complete_compression();
        self.is_compressing = tree.leaves[id].leaf.dictionary().is_some();
        self.fill = fill_for(tree.leaves[id].leaf.most_entries());
        Ok(())
    }

    /// At least one entry must have been pushed.
    pub fn finish(mut self) -> Result<Box<Tree<N>>> {
        self.flush()?;
        self.tree.end_building();
        self.tree.build_index()?;
        Ok(self.tree)
    }
}
