//! What a leaf remembers of the members that share its earliest deadline, which a purge takes in their own order.
//!
//! Finding the least of them takes a look at each, so that look keeps a few more for the next removals.

use crate::encoding::leaf::Slot;
use crate::encoding::start::Start;

pub(super) const MOST_KNOWN: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct Ties {
    /// That of the first slot's member.
    start: Start,
    is_start_known: bool,
    /// The slots with the least members, from the least on.
    slots: [Slot; MOST_KNOWN],
    len: u8,
}

impl Ties {
    pub const UNKNOWN: Self =
        Self { start: Start([0; 3]), is_start_known: false, slots: [Slot(0); _], len: 0 };

    pub fn of(least: &[Slot]) -> Self {
        let mut ties = Self { len: least.len() as u8, ..Self::UNKNOWN };
        ties.slots[..least.len()].copy_from_slice(least);
        ties
    }

    #[inline(always)]
    pub fn slots(&self) -> &[Slot] {
        &self.slots[..self.len.into()]
    }

    #[inline(always)]
    pub fn first(&self) -> Option<Slot> {
        self.slots().first().copied()
    }

    #[inline(always)]
    pub fn start(&self) -> Option<Start> {
        self.is_start_known.then_some(self.start)
    }

    pub fn set_start(&mut self, start: Start) {
        (self.start, self.is_start_known) = (start, true);
    }

    /// Notes that a slot no longer has the earliest deadline.
    pub fn remove(&mut self, slot: Slot) {
        if let Some(index) = self.slots().iter().position(|&known| known == slot) {
            self.slots.copy_within(index + 1.., index);
            self.len -= 1;
            self.is_start_known &= index > 0;
        }
    }
}
