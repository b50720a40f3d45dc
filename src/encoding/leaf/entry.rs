//! Entries on their way into a leaf: a new one, or those of leaves that are being replaced.

use super::outside::Outside;
use super::spell::room_for;
use super::{INSIDE_MAX, Leaf, MAX_SLOTS, Slot};
use crate::alloc::Heap;
use crate::encoding::NEVER;
use crate::error::Result;
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use arrayvec::ArrayVec;
use std::mem::MaybeUninit;

#[derive(Clone, Copy)]
pub(in crate::encoding) struct Entry<'a> {
    pub key: ScoreKey,
    pub member: &'a [u8],
    pub deadline: u64,
    /// The block of a long member, which passes to the leaf that takes the entry.
    pub outside: Option<Outside>,
    /// Where the entry is in the leaf that is being replaced. It stays there if it can.
    pub slot: Option<Slot>,
    /// Of the member's hash, if that is known.
    pub tag: Option<u8>,
}

/// The entries of a full leaf, and one more.
pub(in crate::encoding) type Entries<'a> = ArrayVec<Entry<'a>, { MAX_SLOTS + 1 }>;

impl<'a> Entry<'a> {
    /// A long member needs its `outside` set before a leaf may take it.
    #[inline]
    pub fn new(key: ScoreKey, member: &'a [u8]) -> Self {
        Self { key, member, deadline: NEVER, outside: None, slot: None, tag: None }
    }

    /// Makes the entry of a new member for `store`, which must put it in a leaf or fail without doing so.
    #[inline(always)]
    pub fn store<O: AsMut<Heap>, T>(
        owner: &mut O,
        key: ScoreKey,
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

    #[inline(always)]
    pub fn hash(&self) -> Hash {
        match self.outside {
            // SAFETY: the block is alive for as long as the entry borrows its member.
            Some(outside) => unsafe { outside.member().hash },
            None => Hash::of(self.member),
        }
    }

    #[inline]
    pub(super) fn hash_tag(&self) -> u8 {
        self.tag.unwrap_or_else(|| self.hash().tag())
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

/// Room on the stack for the members of a full leaf, spelled out. It costs nothing until it is written.
pub(in crate::encoding) struct Scratch([MaybeUninit<u8>; room_for(MAX_SLOTS)]);

impl Scratch {
    #[inline(always)]
    pub fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; _])
    }

    /// Appends the entries of `leaves`, which have at most [`MAX_SLOTS`] between them.
    pub fn read<'a>(&'a mut self, leaves: &[&'a Leaf], entries: &mut Entries<'a>) {
        let mut rest = &mut self.0[..];
        for leaf in leaves {
            let room = rest.split_off_mut(..room_for(leaf.len())).expect("the leaves are small enough");
            let (slots, mut members) = (&leaf.order()[..leaf.len()], [&[][..]; MAX_SLOTS]);
            leaf.spell_all(slots, leaf.tail_starts(leaf.len()).as_ref(), room, &mut members);
            let tags = leaf.is_sorted().then(|| leaf.bytes(leaf.order_at()));
            entries.extend(leaf.slots(0..leaf.len()).zip(&members).map(|(slot, member)| Entry {
                key: leaf.key(slot),
                member,
                deadline: leaf.deadline(slot),
                outside: leaf.outside(slot),
                slot: Some(slot),
                tag: tags.map(|tags| tags[slot.index()]),
            }));
        }
    }
}
