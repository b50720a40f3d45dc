//! Cloning a tree block by block. Every node keeps its number and every entry its slot, so nothing is decoded or hashed.

use super::compression::Compressor;
use super::{InnerId, LeafNode, Tree};
use crate::alloc::{Box, Heap, TryGrow, Vec};
use crate::encoding::Compression;
use crate::encoding::dictionary::{Share, Shared};
use crate::error::Result;

/// Each dictionary of a tree that has been met so far, with its clone. Two trees never share one, as each counts its own
/// memory and may move it.
struct Dictionaries<'a>(Vec<(Shared<'a>, Share)>);

impl<'a> Dictionaries<'a> {
    fn clone_of(&mut self, heap: &mut Heap, original: Option<Shared<'a>>) -> Result<Option<Shared<'_>>> {
        let Some(original) = original else { return Ok(None) };
        let known = self.0.iter().position(|&(other, _)| other == original);
        if known.is_none() {
            self.0.try_grow(1)?;
            self.0.push((original, Share::new(heap, original.try_clone(heap.alloc)?)?));
        }
        Ok(Some(self.0[known.unwrap_or(self.0.len() - 1)].1.get()))
    }
}

impl<const N: usize> Tree<N> {
    pub(in crate::encoding) fn try_clone(&self) -> Result<Box<Self>> {
        let alloc = self.heap.alloc;
        // All that has been cloned is in this tree at once, so dropping it undoes a clone that fails.
        let mut clone = Self::without_leaves(alloc, Compressor::for_building(Compression::Off))?;
        let mut dictionaries = Dictionaries(Vec::new_in(alloc));
        let result = clone.fill_from(self, &mut dictionaries);
        for (_, share) in dictionaries.0 {
            // SAFETY: the dictionary was cloned with the clone's heap.
            unsafe { share.release(&mut clone.heap) }
        }
        result.map(|()| clone)
    }

    fn fill_from<'a>(&mut self, source: &'a Self, dictionaries: &mut Dictionaries<'a>) -> Result<()> {
        let heap = &mut self.heap;
        let current = dictionaries.clone_of(heap, source.compressor.current())?;
        self.compressor = source.compressor.try_clone(heap.alloc, current)?;
        self.index.fill_from(&source.index, heap)?;
        self.leaves.fill_from(&source.leaves, |node| {
            let dictionary = dictionaries.clone_of(heap, node.leaf.dictionary())?;
            Ok(LeafNode { leaf: node.leaf.try_clone(heap, dictionary)?, ..*node })
        })?;
        self.inners.fill_from(&source.inners, |inner| heap.alloc.boxed(inner.clone_without_tiebreaks()))?;
        for id in source.inners.ids() {
            self.clone_tiebreaks(source, id)?;
        }
        (self.len, self.earliest, self.root) = (source.len, source.earliest, source.root);
        (self.first, self.last, self.before_last) = (source.first, source.last, source.before_last);
        Ok(())
    }

    fn clone_tiebreaks(&mut self, source: &Self, id: InnerId) -> Result<()> {
        let (original, clone) = (&source.inners[id], &mut self.inners[id]);
        for index in 0..original.len() {
            clone.tiebreaks[index] = original.tiebreaks[index].try_clone(&mut self.heap)?;
        }
        Ok(())
    }
}
