//! Making a copy of a leaf whose members are coded with another dictionary, or with none.

use super::encode::Blueprint;
use super::entry::Entry;
use super::staged::Staged;
use super::{Arrangement, Leaf, Slot, learn};
use crate::alloc::{Alloc, Heap};
use crate::encoding::Direction;
use crate::encoding::dictionary::{Dictionary, Shared};
use crate::error::Result;
use crate::hash::Member;

/// Coding takes time for each byte of code. Once a leaf has this many, its other members are stored as they are.
const MOST_CODE_BYTES: usize = 48 << 10;

impl<const N: usize> Leaf<N> {
    /// The bytes that the members take, in the block and outside it.
    pub fn member_bytes(&self) -> usize {
        let outside = self.ranks_of_long_members().filter_map(|rank| self.long_member(self.slot_at(rank)));
        let outside_bytes: usize = outside.map(|long| long.bytes.len()).sum();
        self.len() * self.body_len() + self.tail_bytes() + outside_bytes
    }

    /// The bytes that the member in `slot` takes, in the block and outside it.
    pub fn bytes_of_member(&self, slot: Slot) -> usize {
        self.body_len() + self.tail(slot).len() + self.long_member(slot).map_or(0, |long| long.bytes.len())
    }

    /// The entries, with their members coded by `dictionary`, or as they are without one.
    pub fn stage(&self, alloc: Alloc, dictionary: Option<&Dictionary>) -> Result<Staged<N>> {
        let mut staged = Staged::new(alloc, self.len())?;
        self.walk(0..self.len(), Direction::Ascending, |slot, bytes| {
            let key = self.key(slot);
            let Some(dictionary) = dictionary else { return staged.push(bytes, key) };
            let member = Member { bytes, hash: self.hash(slot, bytes) };
            if staged.member_bytes() < MOST_CODE_BYTES {
                staged.push_coded(dictionary, member, key)
            } else {
                staged.push_parts(Dictionary::verbatim(bytes), member.hash, key)
            }
        })?;
        Ok(staged)
    }

    /// About how many bytes the members would take in the best format without a dictionary.
    pub fn uncompressed_bytes(&self, alloc: Alloc) -> Result<usize> {
        if self.dictionary().is_none() {
            return Ok(self.member_bytes());
        }
        let staged = self.stage(alloc, None)?;
        let entries = staged.entries()?;
        let outside_bytes: usize =
            entries.iter().filter(|it| it.outside().is_some()).map(|it| it.member.len()).sum();
        Ok(learn::choose(&entries).cost(entries.len()) + outside_bytes)
    }

    /// Puts a leaf of `staged` in this one's place. Each entry keeps its slot and its deadline.
    ///
    /// # Safety
    /// `heap` is the leaf's own, and no other leaf points to its long members. `staged` is what [`stage`](Self::stage)
    /// gave for this leaf, the heap's allocator and `dictionary`.
    pub unsafe fn recode(
        &mut self,
        heap: &mut Heap,
        mut staged: Staged<N>,
        dictionary: Option<Shared>,
    ) -> Result<()> {
        let encode = |heap: &mut Heap, entries: &[Entry<N>]| {
            let mut placed = heap.alloc.vec(entries.len())?;
            for (&(mut entry), slot) in entries.iter().zip(self.slots(0..self.len())) {
                (entry.slot, entry.deadline) = (Some(slot), self.deadline(slot));
                placed.push(entry);
            }
            let blueprint =
                Blueprint { arrangement: Arrangement::Slotted, capacity: self.capacity(), model: None };
            match dictionary {
                Some(dictionary) => Self::encode_compressed(heap, &placed, blueprint, dictionary),
                None => Self::encode(heap, &placed, blueprint),
            }
        };
        // SAFETY: the caller vouches for the heap, and `encode` makes no leaf if it fails. The new leaf has long members
        // of its own, so the old one is freed with its own.
        unsafe {
            let recoded = staged.hand_over(heap, encode)?;
            std::mem::replace(self, recoded).free(heap);
        }
        Ok(())
    }
}
