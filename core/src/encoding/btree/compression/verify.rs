//! Counting and checking which leaves use which dictionary.

use crate::encoding::Compression;
use crate::encoding::btree::Tree;
use crate::error::{Verdict, ensure};

impl<const N: usize> Tree<N> {
    /// How many leaves are not compressed, and then how many use the current dictionary and an earlier one.
    pub(in crate::encoding) fn count_leaves_by_dictionary(&self) -> [usize; 3] {
        let (current, mut counts) = (self.compressor.current(), [0; 3]);
        for id in self.leaves.ids() {
            match self.leaves[id].leaf.dictionary() {
                None => counts[0] += 1,
                dictionary if dictionary == current => counts[1] += 1,
                Some(_) => counts[2] += 1,
            }
        }
        counts
    }

    /// Each dictionary has one share for each leaf that uses it, and the current one has another.
    pub(in crate::encoding::btree) fn verify_dictionaries(&self) -> Verdict {
        let current = self.compressor.current();
        let all_shares =
            || self.leaves.ids().filter_map(|id| self.leaves[id].leaf.dictionary()).chain(current);
        // Taking them in the order of their addresses needs no memory.
        let mut next = all_shares().min();
        ensure(
            next.is_none() || self.compressor.mode != Compression::Off,
            "a set is compressed against its options",
        )?;
        while let Some(dictionary) = next {
            let shares = all_shares().filter(|&other| other == dictionary).count();
            ensure(shares == dictionary.share_count(), "a dictionary has too many or too few shares")?;
            next = all_shares().filter(|&other| other > dictionary).min();
        }
        Ok(())
    }
}
