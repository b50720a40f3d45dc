//! Searching a leaf: for a member by its hash tag, and for the place of an entry.

use super::entry::Entry;
use super::{Leaf, MAX_SLOTS, Slot, WORD};
use crate::hash::Member;
use crate::score::ScoreKey;
use crate::simd;
use std::hint::select_unpredictable;
use std::ops::Range;

/// The first index in `range` that is not `below`, found without a branch on the data.
#[inline(always)]
pub(in crate::encoding) fn partition_point(
    range: Range<usize>,
    mut below: impl FnMut(usize) -> bool,
) -> usize {
    let (mut low, mut size) = (range.start, range.len());
    while size > 1 {
        let half = size / 2;
        low = select_unpredictable(below(low + half - 1), low + half, low);
        size -= half;
    }
    low + usize::from(size == 1 && below(low))
}

impl<const N: usize> Leaf<N> {
    /// The slot of a member in a sorted leaf.
    #[inline(always)]
    pub fn find(&self, member: Member) -> Option<Slot> {
        let tagged = simd::match_bytes(self.bytes(self.order_at()), self.len(), member.hash.tag());
        for place in simd::set_bits(tagged) {
            if self.members().holds(Slot(place as u8), member.bytes) {
                return Some(Slot(place as u8));
            }
        }
        None
    }

    /// Whether a sorted leaf, which was made of `entries`, has a member twice.
    pub fn repeats_a_member(&self, entries: &[Entry<N>]) -> bool {
        let tags = self.bytes(self.order_at());
        entries.iter().enumerate().any(|(rank, entry)| {
            let earlier_with_tag = simd::match_bytes(tags, rank, tags[rank]);
            simd::set_bits(earlier_with_tag).any(|earlier| entries[earlier].member == entry.member)
        })
    }

    /// How many entries sort before `(key, member)`.
    #[inline]
    pub fn lower_bound(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        if member.is_empty() {
            return self.count_below(key);
        }
        let mut buffer = [0; _];
        let body = self.members().encode(&Entry::new(key, member), &mut buffer).and_then(|it| it.body());
        self.lower_bound_with(key, member, body)
    }

    /// The same, given the body that the member has in this leaf's records, if it has one.
    #[inline(always)]
    pub(super) fn lower_bound_with(&self, key: ScoreKey<N>, member: &[u8], body: Option<&[u8]>) -> usize {
        if let Some(body) = body
            && self.head().windows.take(key)
            && let Some(rank) = self.search_records(self.head().windows.first_word(key, body))
        {
            return rank;
        }
        self.search_keys_then_members(key, member)
    }

    /// Where records sort like their entries, their first words mostly settle a search, by score and member at once.
    #[inline(always)]
    pub(super) fn search_records(&self, wanted: u64) -> Option<usize> {
        if !self.members().records_keep_order() {
            return None;
        }
        // A short record is followed by bytes that are not its own. They can only make its word greater, so it is
        // still below the wanted one exactly if its own bytes are.
        let rank = self.count_words_below(wanted);
        let is_undecided = usize::from(self.stride) > WORD
            && rank < self.len()
            && self.first_word(self.slot_at(rank)) == wanted;
        (!is_undecided).then_some(rank)
    }

    /// How many records have a first word below `limit`.
    #[inline(always)]
    fn count_words_below(&self, limit: u64) -> usize {
        const QUARTER: usize = MAX_SLOTS / 4;
        let order = &self.order()[..self.len()];
        let last = order.len().checked_sub(1).expect("a leaf is never empty");
        // SAFETY: each caller below keeps the rank within the slice, and the slot is from the order array.
        let is_below =
            |rank: usize| unsafe { self.word_unchecked(Slot(*order.get_unchecked(rank)), 0) < limit };
        // The usual case where scores are times.
        if is_below(last) {
            return order.len();
        }
        if order.len() < QUARTER {
            return self.count_few_words_below(limit);
        }
        // Each round leaves a quarter of the ranks, and its three probes do not wait for each other. After the first,
        // those ranks are moved down if need be, so that they all exist.
        let passed = usize::from(is_below(QUARTER - 1))
            + usize::from(is_below((2 * QUARTER - 1).min(last)))
            + usize::from(is_below((3 * QUARTER - 1).min(last)));
        let mut count = (passed * QUARTER).min(order.len() - QUARTER);
        for quarter in [QUARTER / 4, QUARTER / 16] {
            let passed: usize = (1..4).map(|nth| usize::from(is_below(count + nth * quarter - 1))).sum();
            count += passed * quarter;
        }
        count + usize::from(is_below(count))
    }

    #[inline(never)]
    fn count_few_words_below(&self, limit: u64) -> usize {
        let slots = self.used_slots();
        // SAFETY: a search keeps within its range, and the slot is from the order array.
        partition_point(0..slots.len(), |rank| unsafe {
            self.word_unchecked(*slots.get_unchecked(rank), 0) < limit
        })
    }

    /// How many entries have a key below `key`.
    #[inline(never)]
    fn count_below(&self, key: ScoreKey<N>) -> usize {
        let windows = &self.head().windows;
        if N > 1 {
            if windows.width() <= WORD && windows.take(key) {
                return self.count_words_below(windows.first_word(key, &[]));
            }
            return partition_point(0..self.len(), |rank| self.key_at(rank) < key);
        }
        let window = windows.first();
        match window.ceiling(key.first()) {
            0 => 0,
            offset if offset > window.max_offset() => self.len(),
            offset => self.count_words_below(offset.rotate_right(8 * u32::from(window.width))),
        }
    }

    /// The search that works for any format and key.
    #[inline(never)]
    pub(super) fn search_keys_then_members(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        let first = self.count_below(key);
        if first == self.len() || self.key_at(first) != key {
            return first;
        }
        let end = if self.key_at(self.len() - 1) == key {
            self.len()
        } else if self.key_at(first + 1) != key {
            first + 1
        } else {
            self.count_below(key.after_prefix(N).expect("the last key is greater"))
        };
        self.members().lower_bound(first..end, member)
    }
}
