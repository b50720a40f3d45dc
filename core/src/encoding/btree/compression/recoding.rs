//! Giving each leaf the current dictionary, or none. An entry keeps its slot, so the index is not touched.

use super::tuning::Tuning;
use super::{Phase, State};
use crate::encoding::btree::{LeafId, Tree};
use crate::encoding::dictionary::Shared;
use crate::error::Result;

/// Recoding copies every member. A leaf with more bytes than this would make one write slow, so it is left as it is.
const MOST_BYTES_IN_A_LEAF: usize = 400 << 10;

/// How far the work has got.
#[derive(Clone, Copy)]
pub(super) enum Recoding {
    /// The two leaves at the edges come first, since a queue's new leaves take after them.
    LastLeaf,
    FirstLeaf,
    /// The first pass, over all leaves from this number on.
    All(u32),
    /// The second pass. It is for leaves with an earlier dictionary that a write has put behind the first pass.
    Stragglers(u32),
}

impl Recoding {
    pub const START: Self = Self::LastLeaf;
    pub const DONE: Self = Self::Stragglers(u32::MAX);
}

impl<const N: usize> Tree<N> {
    /// Says how much work that was, or gives `None` if no leaf is left.
    pub(super) fn recode_next_leaf(&mut self, tuning: &Tuning, state: &mut State) -> Result<Option<usize>> {
        let Phase::Recoding(progress) = state.phase else { unreachable!("the leaves are being recoded") };
        let current = state.current();
        let (work, next) = match progress {
            Recoding::LastLeaf => (self.recode_leaf(tuning, self.last, current)?, Recoding::FirstLeaf),
            Recoding::FirstLeaf => (self.recode_leaf(tuning, self.first, current)?, Recoding::All(0)),
            Recoding::All(number) if number >= self.leaves.end() => (0, Recoding::Stragglers(0)),
            Recoding::All(number) => {
                (self.recode_leaf(tuning, LeafId::new(number), current)?, Recoding::All(number + 1))
            }
            Recoding::Stragglers(number) if number >= self.leaves.end() => return Ok(None),
            Recoding::Stragglers(number) => {
                let dictionary = self.leaves.get(LeafId::new(number)).and_then(|node| node.leaf.dictionary());
                let is_stale = dictionary.is_some() && dictionary != current;
                let work = if is_stale { self.recode_leaf(tuning, LeafId::new(number), current)? } else { 0 };
                (work, Recoding::Stragglers(number + 1))
            }
        };
        state.phase = Phase::Recoding(next);
        // Even a look at a leaf is a cache miss.
        Ok(Some(work + 8))
    }

    /// Gives the leaf with this number, if there is one, the better of `current` and no dictionary. Says how much work that
    /// was.
    fn recode_leaf(&mut self, tuning: &Tuning, id: LeafId, current: Option<Shared>) -> Result<usize> {
        let Some(leaf) = self.leaves.get(id).map(|node| &node.leaf) else { return Ok(0) };
        let (alloc, old) = (self.heap.alloc, leaf.dictionary());
        let stays_as_it_is =
            old.is_none() && (current.is_none() || leaf.packs_digits() && tuning.spares_ids());
        if stays_as_it_is || leaf.member_bytes() > MOST_BYTES_IN_A_LEAF {
            return Ok(if stays_as_it_is { 0 } else { leaf.len() });
        }

        let uncompressed_bytes = leaf.uncompressed_bytes(alloc)?;
        let coded = if current.is_some() && old != current {
            Some(leaf.stage(alloc, current.as_deref())?)
        } else {
            None
        };
        let code_bytes = coded.as_ref().map_or_else(|| leaf.member_bytes(), |coded| coded.member_bytes());
        let work = 8 * leaf.len() + code_bytes + uncompressed_bytes / 8;
        let best = current.filter(|_| tuning.is_worth_compressing(code_bytes, uncompressed_bytes));
        if best != old {
            let staged = match coded.filter(|_| best.is_some()) {
                Some(coded) => coded,
                None => leaf.stage(alloc, None)?,
            };
            // SAFETY: the tree's leaves are from its heap and share no long member, and the entries were staged for `best`.
            unsafe { self.leaves[id].leaf.recode(&mut self.heap, staged, best)? };
        }
        Ok(work)
    }
}
