//! Visiting many members of a leaf, in order.
//!
//! A member that has just been written in pieces is slow to read, since the processor cannot forward several stores
//! to one load. So a walk decodes a group of members first, and visits them afterwards.

use super::members::room_for;
use super::{Leaf, MAX_SLOTS, Slot, Slots};
use crate::encoding::Direction;
use crate::hash::Hash;
use arrayvec::ArrayVec;
use std::convert::Infallible;
use std::mem::MaybeUninit;
use std::ops::Range;

/// Members that may be long go in groups of half this size, to keep the stack small.
const GROUP: usize = 16;

impl<const N: usize> Leaf<N> {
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
        let mut room = [MaybeUninit::uninit(); room_for(GROUP / 2)];
        let group_len =
            if self.members().room_for_longest() * GROUP <= room.len() { GROUP } else { GROUP / 2 };
        while !slots.is_empty() {
            let len = slots.len().min(group_len);
            let group = if ascending { slots.split_off(..len) } else { slots.split_off(slots.len() - len..) };
            let group = group.expect("there are that many");
            let mut members = [&[][..]; GROUP];
            self.members().decode_all(group, starts.as_ref(), &mut room, &mut members);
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

    #[inline(always)]
    pub fn for_each_hash(&self, ranks: Range<usize>, mut visit: impl FnMut(Slot, Hash)) {
        self.for_each(
            ranks,
            #[inline(always)]
            |slot, member| visit(slot, self.hash(slot, member)),
        );
    }
}
