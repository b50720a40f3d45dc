//! Entries on their way into a leaf: a new one, or those of leaves that are being replaced.

use super::outside::Outside;
use super::{INSIDE_MAX, Leaf, MAX_SLOTS, Slot};
use crate::alloc::{Heap, TryGrow, Vec};
use crate::encoding::NEVER;
use crate::error::Result;
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use arrayvec::ArrayVec;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(in crate::encoding) struct Entry<'a, const N: usize> {
    pub key: ScoreKey<N>,
    /// For a compressed leaf, this is the member's code.
    pub member: &'a [u8],
    pub deadline: u64,
    /// The block of a long member, which passes to the leaf that takes the entry. It lives for all of `'a`.
    outside: Option<Outside>,
    /// Where the entry is in the leaf that is being replaced. It stays there if it can.
    pub slot: Option<Slot>,
    /// Of the member's hash, if that is known.
    pub tag: Option<u8>,
}

impl<'a, const N: usize> Entry<'a, N> {
    /// A long member needs [`with_outside`](Self::with_outside) before a leaf may take it.
    #[inline]
    pub fn new(key: ScoreKey<N>, member: &'a [u8]) -> Self {
        Self { key, member, deadline: NEVER, outside: None, slot: None, tag: None }
    }

    /// Gives the entry the block of its long member, if it has one.
    ///
    /// # Safety
    /// The block is not freed or moved during `'a`.
    #[inline(always)]
    pub unsafe fn with_outside(self, outside: Option<Outside>) -> Self {
        Self { outside, ..self }
    }

    #[inline(always)]
    pub(super) fn outside(&self) -> Option<Outside> {
        self.outside
    }

    /// Makes the entry of a new member and passes it to `store`. If that fails, a long member's block is freed again.
    ///
    /// # Safety
    /// If `store` fails, it keeps no copy of the entry, in a leaf or elsewhere. It leaves the owner's allocator as it is.
    #[inline(always)]
    pub unsafe fn store<O: AsMut<Heap>, T>(
        owner: &mut O,
        key: ScoreKey<N>,
        member: Member<'a>,
        store: impl FnOnce(&mut O, &Self) -> Result<T>,
    ) -> Result<T> {
        let is_long = member.bytes.len() > INSIDE_MAX;
        let outside = if is_long { Some(Outside::new(owner.as_mut(), member)?) } else { None };
        let entry = Self { outside, tag: Some(member.hash.tag()), ..Self::new(key, member.bytes) };
        let result = store(owner, &entry);
        if let (Err(_), Some(outside)) = (&result, outside) {
            // SAFETY: the block was made above, and no leaf took it.
            unsafe { outside.free(owner.as_mut()) }
        }
        result
    }

    /// The same for a compressed leaf, given the two parts of the member's code and the member's hash.
    ///
    /// # Safety
    /// As for [`store`](Self::store).
    pub unsafe fn store_code<O: AsMut<Heap>, T>(
        owner: &mut O,
        key: ScoreKey<N>,
        (code, hash): ([&[u8]; 2], Hash),
        store: impl FnOnce(&mut O, &Entry<N>) -> Result<T>,
    ) -> Result<T> {
        let is_long = code[0].len() + code[1].len() > INSIDE_MAX;
        let outside = if is_long { Some(Outside::of_parts(owner.as_mut(), code, hash)?) } else { None };
        let mut joined = ArrayVec::<u8, INSIDE_MAX>::new();
        let member = match (outside, code) {
            // SAFETY: the block stays where it is until `store` has returned.
            (Some(outside), _) => unsafe { outside.member().bytes },
            (None, [whole, []]) => whole,
            (None, parts) => {
                parts.iter().for_each(|part| joined.try_extend_from_slice(part).expect("it is short"));
                &joined
            }
        };
        let result = store(owner, &Entry { outside, ..Entry::new(key, member) });
        if let (Err(_), Some(outside)) = (&result, outside) {
            // SAFETY: the block was made above, and no leaf took it.
            unsafe { outside.free(owner.as_mut()) }
        }
        result
    }

    /// For a sorted leaf, which is never compressed.
    #[inline]
    pub(super) fn hash_tag(&self) -> u8 {
        self.tag.unwrap_or_else(|| match self.outside {
            // SAFETY: the block is alive for as long as the entry borrows its member.
            Some(outside) => unsafe { outside.member().hash.tag() },
            None => Hash::of(self.member).tag(),
        })
    }

    /// The member, unless it is stored outside.
    #[inline]
    pub(super) fn short_member(&self) -> Option<&'a [u8]> {
        self.outside.is_none().then_some(self.member)
    }

    /// The bytes that the member takes where it follows no pattern.
    pub(super) fn marked_tail_len(&self) -> usize {
        1 + self.short_member().map_or(size_of::<u64>(), <[u8]>::len)
    }
}

/// Neighbouring entries of a leaf, which go into a new one.
pub(super) struct Run<'a, const N: usize> {
    pub leaf: &'a Leaf<N>,
    pub ranks: Range<usize>,
    /// Whether they stay in their slots where they can, which spares the index a change.
    pub keeps_slots: bool,
}

impl<const N: usize> Run<'_, N> {
    pub fn slots(&self) -> &[u8] {
        &self.leaf.order()[self.ranks.clone()]
    }
}

impl<const N: usize> Leaf<N> {
    pub(super) fn whole(&self) -> Run<'_, N> {
        Run { leaf: self, ranks: 0..self.len(), keeps_slots: true }
    }
}

/// Room for the members of leaves, decoded. Like their entries, it is too much for a small stack.
pub(super) struct Scratch(Vec<u8>);

impl Scratch {
    pub fn new(heap: &Heap) -> Self {
        Self(Vec::new_in(heap.alloc))
    }

    /// The entries of `runs`, with room for one more. Those of a compressed leaf stay codes.
    pub fn read<'a, const N: usize>(&'a mut self, runs: &[Run<'a, N>]) -> Result<Vec<Entry<'a, N>>> {
        let alloc = *self.0.allocator();
        let room_for =
            |leaf: &Leaf<N>| if leaf.dictionary().is_some() { 0 } else { leaf.members().room_for_all() };
        self.0 = alloc.vec(runs.iter().map(|run| room_for(run.leaf)).sum())?;
        let mut entries = alloc.vec(runs.iter().map(|run| run.ranks.len()).sum::<usize>() + 1)?;
        let mut rest = self.0.spare_capacity_mut();
        for run in runs {
            let leaf = run.leaf;
            let room = rest.split_off_mut(..room_for(leaf)).expect("there is room for each leaf");
            let (slots, mut members) = (run.slots(), [&[][..]; MAX_SLOTS]);
            let starts = leaf.tail_starts(leaf.len());
            if leaf.dictionary().is_some() {
                for (code, &slot) in members.iter_mut().zip(slots) {
                    *code = leaf.members().code_by(Slot(slot), starts.as_ref());
                }
            } else {
                leaf.members().decode_all(slots, starts.as_ref(), room, &mut members);
            }
            let tags = leaf.is_sorted().then(|| leaf.bytes(leaf.order_at()));
            for (slot, member) in leaf.slots(run.ranks.clone()).zip(&members) {
                entries.try_push(Entry {
                    key: leaf.key(slot),
                    member,
                    deadline: leaf.deadline(slot),
                    outside: leaf.outside(slot),
                    slot: run.keeps_slots.then_some(slot),
                    tag: tags.map(|tags| tags[slot.index()]),
                })?;
            }
        }
        Ok(entries)
    }
}
