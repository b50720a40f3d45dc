//! Visiting many members of a leaf, in order.
//!
//! A member that has just been written in pieces is slow to read, since the processor cannot forward several stores
//! to one load. So a walk decodes a group of members first, and visits them afterwards.

use super::members::{ROOM_FOR_ANY, ROOM_FOR_UNCOMPRESSED};
use super::tails::TailStarts;
use super::{Leaf, MAX_SLOTS, Slot, Slots};
use crate::encoding::Direction;
use crate::encoding::dictionary::Code;
use crate::hash::Hash;
use arrayvec::ArrayVec;
use std::convert::Infallible;
use std::mem::MaybeUninit;
use std::ops::{Index, IndexMut, Range};

/// Members that may be long go in smaller groups, to keep the stack small.
const GROUP: usize = 16;
const _: () = assert!(GROUP / 2 * ROOM_FOR_UNCOMPRESSED <= ROOM_FOR_ANY);

/// The hashes of some members of one leaf.
pub(in crate::encoding) struct Hashes([Hash; MAX_SLOTS]);

impl Hashes {
    #[inline(always)]
    pub fn new() -> Self {
        Self([Hash::default(); MAX_SLOTS])
    }
}

impl Index<Slot> for Hashes {
    type Output = Hash;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &Hash {
        &self.0[slot.index() % MAX_SLOTS]
    }
}

impl IndexMut<Slot> for Hashes {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut Hash {
        &mut self.0[slot.index() % MAX_SLOTS]
    }
}

impl<const N: usize> Leaf<N> {
    /// Decodes a group from one end of `slots`, in the order of those, and says how many members it has.
    #[inline(always)]
    fn decode_group<'a>(
        &'a self,
        slots: &[u8],
        from_first: bool,
        starts: Option<&TailStarts>,
        room: &'a mut [MaybeUninit<u8>; ROOM_FOR_ANY],
        out: &mut [&'a [u8]; GROUP],
    ) -> usize {
        if self.format.has_dictionary() {
            return self.members().decompress_some(slots, from_first, starts, room, out);
        }
        let has_room_for_all = self.members().room_for_longest() * GROUP <= room.len();
        let len = slots.len().min(if has_room_for_all { GROUP } else { GROUP / 2 });
        let group = if from_first { &slots[..len] } else { &slots[slots.len() - len..] };
        self.members().decode_all(group, starts, room, out);
        len
    }

    /// Visits the members in `slots`, from either end of that list, until `visit` fails.
    #[inline(always)]
    fn walk_slots<E>(
        &self,
        mut slots: &[u8],
        direction: Direction,
        mut visit: impl FnMut(Slot, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let ascending = direction == Direction::Ascending;
        let starts = self.tail_starts(slots.len());
        let mut room = [MaybeUninit::uninit(); ROOM_FOR_ANY];
        while !slots.is_empty() {
            let mut members = [&[][..]; GROUP];
            let len = self.decode_group(slots, ascending, starts.as_ref(), &mut room, &mut members);
            let group = if ascending { slots.split_off(..len) } else { slots.split_off(slots.len() - len..) };
            let group = group.expect("there are that many");
            for step in 0..len {
                let index = if ascending { step } else { len - 1 - step };
                visit(Slot(group[index]), members[index % GROUP])?;
            }
        }
        Ok(())
    }

    /// Visits the slots and members at `ranks`, until `visit` fails.
    #[inline(always)]
    pub fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: impl FnMut(Slot, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.walk_slots(&self.order()[ranks], direction, visit)
    }

    /// Visits the members in `slots`, in the order of those, until `visit` fails.
    #[inline(always)]
    pub fn try_each_in<E>(
        &self,
        slots: Slots,
        visit: impl FnMut(Slot, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let slots: ArrayVec<u8, MAX_SLOTS> = slots.iter().map(|slot| slot.0).collect();
        self.walk_slots(&slots, Direction::Ascending, visit)
    }

    /// An ascending walk that cannot fail.
    #[inline(always)]
    pub fn for_each(&self, ranks: Range<usize>, mut visit: impl FnMut(Slot, &[u8])) {
        let Ok(()) = self.walk(
            ranks,
            Direction::Ascending,
            #[inline(always)]
            |slot, member| {
                visit(slot, member);
                Ok::<(), Infallible>(())
            },
        );
    }

    pub fn hash_of(&self, slot: Slot) -> Hash {
        self.known_hash(slot, None).unwrap_or_else(|| self.members().with(slot, Hash::of))
    }

    /// Writes the hashes of the members in `slots` to `hashes`, and shows each to `meanwhile` at once.
    #[inline(always)]
    pub fn hash_all(&self, slots: &[Slot], hashes: &mut Hashes, meanwhile: impl Fn(Hash)) {
        let mut note = |slot: Slot, hash: Hash| {
            meanwhile(hash);
            hashes[slot] = hash;
        };
        if self.members().has_bare_ids() {
            return self.members().for_each_bare_id(
                slots,
                #[inline(always)]
                |slot, member| note(slot, Hash::of(member)),
            );
        }
        let starts = self.may_know_hashes().then(|| self.tail_starts(slots.len()));
        let mut to_decode = ArrayVec::<u8, MAX_SLOTS>::new();
        for &slot in slots {
            match starts.as_ref().and_then(|starts| self.known_hash(slot, starts.as_ref())) {
                Some(hash) => note(slot, hash),
                None => to_decode.push(slot.0),
            }
        }
        let Ok(()) = self.walk_slots(
            &to_decode,
            Direction::Ascending,
            #[inline(always)]
            |slot, member| {
                note(slot, Hash::of(member));
                Ok::<(), Infallible>(())
            },
        );
    }

    fn may_know_hashes(&self) -> bool {
        self.format.has_dictionary() || self.may_have_long_members()
    }

    /// A long member's hash is stored with it, or in its code.
    #[inline(always)]
    fn known_hash(&self, slot: Slot, starts: Option<&TailStarts>) -> Option<Hash> {
        let in_code =
            self.format.has_dictionary().then(|| Code::new(self.members().code_by(slot, starts)).hash());
        in_code.flatten().or_else(|| self.long_member(slot).map(|long| long.hash))
    }
}
