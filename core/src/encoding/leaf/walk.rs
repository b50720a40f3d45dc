//! Putting members together again from their pattern, for those who want whole bytes.
//!
//! A member that has just been written in pieces is slow to read, since the processor cannot forward several stores
//! to one load. So a walk decodes a group of members first, and visits them afterwards.

use super::digits::CHUNK;
use super::pattern::{Body, Pattern};
use super::read::Stored;
use super::{INSIDE_MAX, Leaf, MAX_SLOTS, Slot, Slots, Tails};
use crate::bytes;
use crate::encoding::Direction;
use crate::hash::Hash;
use crate::simd::{self, Shuffles};
use arrayvec::ArrayVec;
use std::convert::Infallible;
use std::mem::MaybeUninit;
use std::ops::Range;

/// Members that may be long go in groups of half this size, to keep the stack small.
const GROUP: usize = 16;

/// Where in the block each slot's tail starts, and where the last one ends.
type TailStarts = [u16; MAX_SLOTS + 1];

/// The bytes in which so many members can be decoded. Digits are written a whole chunk at a time.
const fn room_for(members: usize) -> usize {
    members * (INSIDE_MAX + CHUNK)
}

/// Hands out decoded members, each in the next bytes of its room.
struct Decoder<'a> {
    room: &'a mut [MaybeUninit<u8>],
}

impl<'a> Decoder<'a> {
    #[inline(always)]
    fn decode(&mut self, pattern: Pattern, shuffles: Shuffles, stored: Stored<'a>) -> &'a [u8] {
        let outline = pattern.outline;
        let prefix_len = usize::from(outline.prefix_len);
        let middle_len = match stored {
            Stored::Whole(member) => return member,
            Stored::Middle(member) if outline.affix_len() == 0 => return member,
            Stored::Middle(middle) => {
                bytes::initialise(&mut self.room[prefix_len..], middle);
                middle.len()
            }
            Stored::Digits(packed) => pattern.digits(shuffles).unpack(packed, &mut self.room[prefix_len..]),
        };
        let member = self.room.split_off_mut(..outline.affix_len() + middle_len).expect("there is room");
        if prefix_len > 0 {
            bytes::initialise(member, pattern.prefix);
        }
        if outline.suffix_len > 0 {
            bytes::initialise(&mut member[prefix_len + middle_len..], pattern.suffix);
        }
        // SAFETY: the prefix, the middle and the suffix have been written, and they are all of it.
        unsafe { member.assume_init_ref() }
    }
}

impl<const N: usize> Leaf<N> {
    /// Passes the member in `slot` to `read`.
    #[inline]
    pub fn with_member<T>(&self, slot: Slot, read: impl FnOnce(&[u8]) -> T) -> T {
        read(self.decode_one(slot, &mut [MaybeUninit::uninit(); _]))
    }

    #[inline(never)]
    fn decode_one<'a>(&'a self, slot: Slot, room: &'a mut [MaybeUninit<u8>; room_for(1)]) -> &'a [u8] {
        simd::with_shuffles(
            #[inline(always)]
            move |shuffles| Decoder { room }.decode(self.pattern(), shuffles, self.stored(slot)),
        )
    }

    /// The bytes in which any one member can be decoded. One that is stored whole needs none.
    #[inline(always)]
    fn room_for_longest(&self) -> usize {
        let outline = &self.head().outline;
        match outline.body {
            Body::LowerDigits | Body::UpperDigits => {
                (outline.affix_len() + usize::from(outline.stencil_count) * CHUNK).max(1)
            }
            _ if outline.affix_len() == 0 => 0,
            Body::Fixed => outline.affix_len() + self.body_len(),
            Body::Text => INSIDE_MAX,
        }
    }

    /// The bytes in which all members can be decoded.
    pub(super) fn room_to_decode(&self) -> usize {
        let outline = &self.head().outline;
        if outline.body == Body::Text && outline.affix_len() > 0 {
            return self.len() * outline.affix_len() + self.tail_bytes();
        }
        self.len() * self.room_for_longest()
    }

    /// Sets each of `members` to the member in the same place of `slots`.
    #[inline(always)]
    pub(super) fn decode_all<'a>(
        &'a self,
        slots: &[u8],
        starts: Option<&TailStarts>,
        room: &'a mut [MaybeUninit<u8>],
        members: &mut [&'a [u8]],
    ) {
        let outline = &self.head().outline;
        match starts {
            None if self.tails == Tails::None && outline.has_digits() => {
                self.decode_ids(slots, room, members)
            }
            Some(starts) if self.tails == Tails::Plain && outline.affix_len() == 0 => {
                for (member, &slot) in members.iter_mut().zip(slots) {
                    *member = self.tail_by(starts, Slot(slot));
                }
            }
            _ => self.decode_any(slots, starts, room, members),
        }
    }

    #[inline(always)]
    fn tail_by(&self, starts: &TailStarts, slot: Slot) -> &[u8] {
        let index = slot.index() % MAX_SLOTS;
        &self.bytes(0)[starts[index].into()..starts[index + 1].into()]
    }

    /// Each member gets a cell of one size, which makes for a short loop.
    #[inline(never)]
    fn decode_ids<'a>(&self, slots: &[u8], room: &'a mut [MaybeUninit<u8>], members: &mut [&'a [u8]]) {
        let Pattern { prefix, suffix, stencils, .. } = self.pattern();
        let cell_len = (prefix.len() + stencils.len() * CHUNK + suffix.len()).max(1);
        let (bodies, stride) = (self.body(Slot(0)), usize::from(self.stride));
        let mut room = &mut room[..slots.len() * cell_len];
        if prefix.is_empty() && suffix.is_empty() {
            return self.with_digits(
                #[inline(always)]
                move |digits| {
                    let cells = room.chunks_exact_mut((digits.stencils.len() * CHUNK).max(1));
                    for ((member, &slot), cell) in members.iter_mut().zip(slots).zip(cells) {
                        let len = digits.unpack(&bodies[usize::from(slot) * stride..], cell);
                        // SAFETY: `unpack` has written that much.
                        *member = unsafe { cell[..len].assume_init_ref() };
                    }
                },
            );
        }
        self.with_digits(
            #[inline(always)]
            |digits| {
                for (member, &slot) in members.iter_mut().zip(slots) {
                    let cell = room.split_off_mut(..cell_len).expect("there is a cell for each");
                    let mut len = prefix.len()
                        + digits.unpack(&bodies[usize::from(slot) * stride..], &mut cell[prefix.len()..]);
                    if !prefix.is_empty() {
                        bytes::initialise(cell, prefix);
                    }
                    if !suffix.is_empty() {
                        bytes::initialise(&mut cell[len..], suffix);
                        len += suffix.len();
                    }
                    // SAFETY: the prefix, the middle and the suffix have been written, and they are all of it.
                    *member = unsafe { cell[..len].assume_init_ref() };
                }
            },
        );
    }

    #[inline(never)]
    fn decode_any<'a>(
        &'a self,
        slots: &[u8],
        starts: Option<&TailStarts>,
        room: &'a mut [MaybeUninit<u8>],
        members: &mut [&'a [u8]],
    ) {
        simd::with_shuffles(
            #[inline(always)]
            move |shuffles| {
                let (pattern, mut decoder) = (self.pattern(), Decoder { room });
                for (member, slot) in members.iter_mut().zip(slots.iter().map(|&slot| Slot(slot))) {
                    let tail = match starts {
                        Some(starts) => self.tail_by(starts, slot),
                        None => self.tail(slot),
                    };
                    *member = decoder.decode(pattern, shuffles, self.stored_with_tail(slot, tail));
                }
            },
        );
    }

    /// For a reader of `count` members, if that is quicker than a sum for each.
    #[inline]
    pub(super) fn tail_starts(&self, count: usize) -> Option<TailStarts> {
        if self.tails == Tails::None || count <= self.capacity() / 8 {
            return None;
        }
        let mut at = self.tails_at() as u16;
        let mut starts = [at; MAX_SLOTS + 1];
        for (end, &len) in starts[1..].iter_mut().zip(&self.bytes(self.lengths_at())[..self.capacity()]) {
            at += u16::from(len);
            *end = at;
        }
        Some(starts)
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
        let mut room = [MaybeUninit::uninit(); room_for(GROUP / 2)];
        let group_len = if self.room_for_longest() * GROUP <= room.len() { GROUP } else { GROUP / 2 };
        while !slots.is_empty() {
            let len = slots.len().min(group_len);
            let group = if ascending { slots.split_off(..len) } else { slots.split_off(slots.len() - len..) };
            let group = group.expect("there are that many");
            let mut members = [&[][..]; GROUP];
            self.decode_all(group, starts.as_ref(), &mut room, &mut members);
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
