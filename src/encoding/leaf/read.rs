//! Reading entries out of a leaf.

use super::outside::Outside;
use super::pattern::{Body, MemberBuffer, Pattern};
use super::{Leaf, MARK_OUTSIDE, MAX_SLOTS, Slot, Slots, Tails};
use crate::bytes;
use crate::encoding::Direction;
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use crate::simd;
use std::convert::Infallible;
use std::ops::{ControlFlow, Range};

/// The order array that a sorted leaf would have.
static IDENTITY: [u8; MAX_SLOTS] = {
    let mut order = [0; MAX_SLOTS];
    let mut rank = 0;
    while rank < MAX_SLOTS {
        order[rank] = rank as u8;
        rank += 1;
    }
    order
};

/// A walk over more entries than this works out where all tails start, and not each on its own.
const FEW: usize = 12;

/// A member as a leaf has it.
#[derive(Clone, Copy)]
pub(super) enum Stored<'a> {
    /// Packed digits, and all that follows them in the block.
    Digits(&'a [u8]),
    /// What lies between the pattern's prefix and suffix.
    Middle(&'a [u8]),
    Whole(&'a [u8]),
}

/// Puts members of one pattern together again.
pub(super) struct Speller<'a> {
    pattern: Pattern<'a>,
    /// Starts with the prefix.
    buffer: MemberBuffer,
}

impl<'a> Speller<'a> {
    #[inline(always)]
    pub fn new(pattern: Pattern<'a>) -> Self {
        let mut speller = Self { pattern, buffer: [0; _] };
        if !pattern.prefix().is_empty() {
            bytes::copy(&mut speller.buffer, pattern.prefix());
        }
        speller
    }

    #[inline(always)]
    pub fn spell<'b>(&'b mut self, stored: Stored<'b>) -> &'b [u8] {
        let outline = self.pattern.outline();
        let after_prefix = &mut self.buffer[usize::from(outline.prefix_len)..];
        let middle_len = match stored {
            Stored::Whole(member) => return member,
            Stored::Middle(member) if outline.affix_len() == 0 => return member,
            Stored::Middle(middle) => {
                bytes::copy(after_prefix, middle);
                middle.len()
            }
            Stored::Digits(packed) => self.pattern.unpack(packed, after_prefix),
        };
        if outline.suffix_len > 0 {
            bytes::copy(&mut after_prefix[middle_len..], self.pattern.suffix());
        }
        &self.buffer[..outline.affix_len() + middle_len]
    }
}

/// Ranks and scores.
impl Leaf {
    /// The slots from the lowest entry to the highest, and then the free ones.
    #[inline(always)]
    pub(super) fn order(&self) -> &[u8] {
        if self.is_sorted() { &IDENTITY } else { self.bytes(self.order_at()) }
    }

    #[inline(always)]
    pub fn slot_at(&self, rank: usize) -> Slot {
        Slot(self.order()[rank])
    }

    #[inline(always)]
    pub(super) fn slots(&self, ranks: Range<usize>) -> impl Iterator<Item = Slot> + Clone {
        self.order()[ranks].iter().map(|&slot| Slot(slot))
    }

    #[inline(always)]
    pub fn rank_of(&self, slot: Slot) -> usize {
        if self.is_sorted() {
            return slot.index();
        }
        simd::match_bytes(self.bytes(self.order_at()), self.len(), slot.0).trailing_zeros() as usize
    }

    #[inline(always)]
    pub fn key(&self, slot: Slot) -> ScoreKey {
        self.head().window.read(self.bytes(self.record_at(slot)))
    }

    #[inline(always)]
    pub fn key_at(&self, rank: usize) -> ScoreKey {
        self.key(self.slot_at(rank))
    }

    #[inline(always)]
    pub fn keys(&self, ranks: Range<usize>) -> impl Iterator<Item = ScoreKey> + Clone {
        let (window, stride) = (self.head().window, usize::from(self.stride));
        let records = self.bytes(self.record_at(Slot(0)));
        self.slots(ranks).map(move |slot| window.read(&records[slot.index() * stride..]))
    }
}

/// Members.
impl Leaf {
    /// What follows the score in a record, and all that follows that in the block.
    #[inline(always)]
    pub(super) fn body(&self, slot: Slot) -> &[u8] {
        self.bytes(self.record_at(slot) + usize::from(self.head().window.width))
    }

    #[inline(always)]
    pub(super) fn body_len(&self) -> usize {
        usize::from(self.stride - self.head().window.width)
    }

    /// Empty in a leaf without tails.
    #[inline(always)]
    fn tail(&self, slot: Slot) -> &[u8] {
        if self.tails == Tails::None { &[] } else { &self.bytes(0)[self.tail_range(slot)] }
    }

    #[inline(always)]
    pub(super) fn stored(&self, slot: Slot) -> Stored<'_> {
        self.stored_with_tail(slot, self.tail(slot))
    }

    #[inline(always)]
    fn stored_with_tail<'a>(&'a self, slot: Slot, tail: &'a [u8]) -> Stored<'a> {
        match (self.tails, tail) {
            (Tails::Plain, middle) => Stored::Middle(middle),
            (Tails::Marked, [MARK_OUTSIDE, address @ ..]) => {
                // SAFETY: the leaf owns the block, and is borrowed for as long as the result.
                Stored::Whole(unsafe { Outside::from_bytes(address).member().bytes })
            }
            (Tails::Marked, [_, member @ ..]) => Stored::Whole(member),
            _ if self.head().outline.body == Body::Fixed => {
                Stored::Middle(&self.body(slot)[..self.body_len()])
            }
            _ => Stored::Digits(self.body(slot)),
        }
    }

    /// The block of the member in `slot`, if it is a long one.
    #[inline(always)]
    pub fn outside(&self, slot: Slot) -> Option<Outside> {
        if self.tails != Tails::Marked {
            return None;
        }
        self.tail(slot).strip_prefix(&[MARK_OUTSIDE]).map(Outside::from_bytes)
    }

    /// The slots that may hold a long member: all, or none.
    #[inline]
    pub(super) fn marked_slots(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..if self.tails == Tails::Marked { self.capacity } else { 0 }).map(Slot)
    }

    /// The long member in `slot`, with the hash that is stored beside it.
    #[inline(always)]
    pub(super) fn long_member(&self, slot: Slot) -> Option<Member<'_>> {
        // SAFETY: the leaf owns the block, and is borrowed for as long as the result.
        self.outside(slot).map(|outside| unsafe { outside.member() })
    }

    /// Whether the member in `slot` is this one.
    #[inline(always)]
    pub fn holds(&self, slot: Slot, member: &[u8]) -> bool {
        match self.stored(slot) {
            Stored::Digits(packed) => self.pattern().digits_equal(packed, member),
            Stored::Middle(middle) => {
                self.pattern().middle(member).is_some_and(|it| bytes::equal(it, middle))
            }
            Stored::Whole(whole) => bytes::equal(whole, member),
        }
    }

    /// Passes the member in `slot` to `read`.
    #[inline]
    pub fn with_member<T>(&self, slot: Slot, read: impl FnOnce(&[u8]) -> T) -> T {
        read(Speller::new(self.pattern()).spell(self.stored(slot)))
    }

    /// The hash of `member`, which is in `slot`.
    #[inline(always)]
    pub fn hash(&self, slot: Slot, member: &[u8]) -> Hash {
        self.long_member(slot).map_or_else(|| Hash::of(member), |long| long.hash)
    }

    /// Whether no member is longer than `limit`. The format often says so without a look at each.
    pub fn members_are_within(&self, limit: usize) -> bool {
        let outline = self.head().outline;
        if self.tails == Tails::None && outline.affix_len() + usize::from(outline.longest) <= limit {
            return true;
        }
        self.slots(0..self.len()).all(|slot| match self.stored(slot) {
            Stored::Whole(member) => member.len() <= limit,
            Stored::Middle(middle) => outline.affix_len() + middle.len() <= limit,
            Stored::Digits(_) if outline.affix_len() + usize::from(outline.longest) <= limit => true,
            Stored::Digits(_) => self.with_member(slot, <[u8]>::len) <= limit,
        })
    }

    /// Visits the slots and members at `ranks`, until `visit` fails.
    #[inline(always)]
    pub fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        mut visit: impl FnMut(Slot, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut speller = Speller::new(self.pattern());
        let starts = (self.tails != Tails::None && ranks.len() > FEW).then(|| self.tail_starts());
        let order = &self.order()[ranks];
        for step in 0..order.len() {
            let slot =
                Slot(order[if direction == Direction::Ascending { step } else { order.len() - 1 - step }]);
            let tail = match &starts {
                Some(starts) => &self.bytes(0)[starts[slot.index()].into()..starts[slot.index() + 1].into()],
                None => self.tail(slot),
            };
            visit(slot, speller.spell(self.stored_with_tail(slot, tail)))?;
        }
        Ok(())
    }

    /// Visits the members in `slots`, in the order of those, until `visit` breaks.
    #[inline(always)]
    pub fn try_each_in(
        &self,
        slots: Slots,
        mut visit: impl FnMut(Slot, &[u8]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if slots.len() == 0 {
            return ControlFlow::Continue(());
        }
        let mut speller = Speller::new(self.pattern());
        slots.iter().try_for_each(|slot| visit(slot, speller.spell(self.stored(slot))))
    }

    /// Where in the block each slot's tail starts, and where the last one ends.
    fn tail_starts(&self) -> [u16; MAX_SLOTS + 1] {
        let mut at = self.tails_at() as u16;
        let mut starts = [at; MAX_SLOTS + 1];
        for (end, &len) in starts[1..].iter_mut().zip(&self.bytes(self.lengths_at())[..self.capacity()]) {
            at += u16::from(len);
            *end = at;
        }
        starts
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
