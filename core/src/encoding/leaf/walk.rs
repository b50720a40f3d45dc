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
use std::ops::Range;

/// Members that may be long go in smaller groups, to keep the stack small.
const GROUP: usize = 16;
const _: () = assert!(GROUP / 2 * ROOM_FOR_UNCOMPRESSED <= ROOM_FOR_ANY);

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

    /// Visits the hashes of the members at `ranks`, in no particular order.
    #[inline(always)]
    pub fn for_each_hash(&self, ranks: Range<usize>, mut visit: impl FnMut(Slot, Hash)) {
        let mut unknown = ArrayVec::<u8, MAX_SLOTS>::new();
        let mut slots = &self.order()[ranks];
        if self.format.has_dictionary() {
            // A long member is not decoded, as its code has its hash.
            let starts = self.tail_starts(slots.len());
            for &slot in slots {
                match Code::new(self.members().code_by(Slot(slot), starts.as_ref())).hash() {
                    Some(hash) => visit(Slot(slot), hash),
                    None => unknown.push(slot),
                }
            }
            slots = &unknown;
        }
        let Ok(()) = self.walk_slots(
            slots,
            Direction::Ascending,
            #[inline(always)]
            |slot, member| {
                visit(slot, self.hash(slot, member));
                Ok::<(), Infallible>(())
            },
        );
    }
}
