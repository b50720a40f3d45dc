//! Reading consecutive entries of a leaf: look-ups, searches and walks.

use super::outside::Outside;
use super::{Format, INSIDE_MAX};
use crate::bytes;
use crate::encoding::Direction;
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use crate::simd;
use std::cmp::Ordering;
use std::hint::select_unpredictable;
use std::ops::Range;

/// A borrowed view of entries in one format. `tags`, `lens` and `scores` run on past their last entry, so that
/// they can be read in whole words and vectors.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Run<'a> {
    pub(super) format: Format,
    pub(super) len: usize,
    pub(super) tags: &'a [u8],
    pub(super) lens: &'a [u8],
    pub(super) scores: &'a [u8],
    pub(super) prefix: &'a [u8],
    pub(super) suffixes: &'a [u8],
}

/// A stored member, which is the two slices joined.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Parts<'a>(pub &'a [u8], pub &'a [u8]);

impl Parts<'_> {
    #[inline(always)]
    pub fn equals(self, other: &[u8]) -> bool {
        bytes::strip_prefix(other, self.0).is_some_and(|tail| bytes::equal(tail, self.1))
    }

    pub fn compare(self, other: &[u8]) -> Ordering {
        let (head, tail) = other.split_at(self.0.len().min(other.len()));
        if bytes::equal(self.0, head) { self.1.cmp(tail) } else { self.0.cmp(head) }
    }
}

/// The first index in `range` that is not `below`, found without a branch on the data.
#[inline]
pub(in crate::encoding) fn partition_point(range: Range<usize>, below: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut size) = (range.start, range.len());
    while size > 1 {
        let half = size / 2;
        low = select_unpredictable(below(low + half - 1), low + half, low);
        size -= half;
    }
    low + usize::from(size == 1 && below(low))
}

impl<'a> Run<'a> {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn key(&self, index: usize) -> ScoreKey {
        self.format.window.key(self.format.window.read(self.scores, index))
    }

    /// For a run that is not empty.
    pub fn distinct_keys(&self) -> usize {
        1 + self.format.window.count_steps(self.scores, self.len)
    }

    pub fn keys(&self) -> impl Iterator<Item = ScoreKey> {
        (0..self.len).map(|index| self.key(index))
    }

    #[inline(always)]
    pub(super) fn suffix_len(&self, index: usize) -> usize {
        usize::from(self.format.suffix_len.unwrap_or_else(|| self.lens[index]))
    }

    #[inline(always)]
    pub(super) fn suffix_start(&self, index: usize) -> usize {
        match self.format.suffix_len {
            Some(len) => index * usize::from(len),
            None if index == self.len => self.suffixes.len(),
            None if index + 1 == self.len => self.suffixes.len() - usize::from(self.lens[index]),
            None if index == 0 => 0,
            None => simd::sum_bytes(self.lens, index),
        }
    }

    #[inline(always)]
    pub(super) fn suffix(&self, index: usize) -> &'a [u8] {
        &self.suffixes[self.suffix_start(index)..][..self.suffix_len(index)]
    }

    #[inline]
    pub(super) fn all_suffixes(&self) -> impl Iterator<Item = &'a [u8]> {
        let mut rest = self.suffixes;
        (0..self.len).map(move |index| {
            let suffix;
            (suffix, rest) = rest.split_at(self.suffix_len(index));
            suffix
        })
    }

    #[inline(always)]
    pub(super) fn outside(&self, suffix: &[u8]) -> Option<Outside> {
        if self.format.marked { Outside::from_suffix(suffix) } else { None }
    }

    /// What follows the prefix in the member that `suffix` stands for.
    #[inline(always)]
    pub(super) fn tail(&self, suffix: &'a [u8]) -> &'a [u8] {
        match self.outside(suffix) {
            // SAFETY: the block belongs to the leaf or item that this run borrows for `'a`.
            Some(outside) => unsafe { outside.member().bytes },
            None => &suffix[usize::from(self.format.marked)..],
        }
    }

    #[inline(always)]
    pub fn member(&self, index: usize) -> Parts<'a> {
        Parts(self.prefix, self.tail(self.suffix(index)))
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        Self {
            len: range.len(),
            tags: &self.tags[range.start..],
            lens: self.lens.get(range.start..).unwrap_or_default(),
            scores: &self.scores[range.start * usize::from(self.format.window.width)..],
            suffixes: &self.suffixes[self.suffix_start(range.start)..self.suffix_start(range.end)],
            ..*self
        }
    }

    /// A bit for each entry with this tag, in the block of entries from `start` on.
    #[inline(always)]
    pub fn tagged(&self, start: usize, tag: u8) -> u128 {
        simd::match_bytes(&self.tags[start..], (self.len - start).min(simd::BLOCK), tag)
    }

    /// The first index with this tag for which `accept` holds.
    #[inline(always)]
    pub fn find_tagged(&self, tag: u8, mut accept: impl FnMut(usize) -> bool) -> Option<usize> {
        let mut start = 0;
        while start < self.len {
            for place in simd::set_bits(self.tagged(start, tag)) {
                if accept(start + place) {
                    return Some(start + place);
                }
            }
            start += simd::BLOCK;
        }
        None
    }

    #[inline(always)]
    pub fn find(&self, member: Member) -> Option<usize> {
        let tail = bytes::strip_prefix(member.bytes, self.prefix)?;
        self.find_tagged(
            member.hash.tag(),
            #[inline(always)]
            |index| bytes::equal(self.tail(self.suffix(index)), tail),
        )
    }

    /// Starts loading what `find` and `key` will read for an entry.
    #[inline(always)]
    pub fn prefetch_entry(&self, index: usize) {
        let suffix = self.suffixes.as_ptr().wrapping_add(self.suffix_start(index));
        simd::prefetch(suffix);
        simd::prefetch(suffix.wrapping_add(self.suffix_len(index)));
        simd::prefetch(self.prefix.as_ptr());
        simd::prefetch(self.scores.as_ptr().wrapping_add(index * usize::from(self.format.window.width)));
    }

    /// How many entries sort before `(key, member)`.
    #[inline(always)]
    pub fn lower_bound(&self, key: ScoreKey, member: &[u8]) -> usize {
        let window = self.format.window;
        let offset = window.ceiling(key);
        let first = match window.width {
            0 if offset == 0 => 0,
            0 => self.len,
            _ => window.count_below(self.scores, self.len, offset),
        };
        let tied = |index| index < self.len && self.key(index) == key;
        if member.is_empty() || !tied(first) {
            return first;
        }
        let end = match window.width {
            0 => self.len,
            _ if tied(first + 1) => {
                if self.key(self.len - 1) == key {
                    self.len
                } else {
                    window.count_below(self.scores, self.len, offset + 1)
                }
            }
            _ => first + 1,
        };
        match bytes::strip_prefix(member, self.prefix) {
            Some(tail) => self.search_tails(first..end, tail),
            None if member < self.prefix => first,
            None => end,
        }
    }

    /// The first index in `range` whose tail does not sort before `tail`.
    #[inline(never)]
    fn search_tails(&self, range: Range<usize>, tail: &[u8]) -> usize {
        // Members of one leaf mostly differ within a word of its prefix, which saves the call to `memcmp`.
        let head = bytes::head(tail);
        let precedes = |other: &[u8]| match bytes::head(other) {
            other_head if other_head == head => other < tail,
            other_head => other_head < head,
        };
        match self.format.suffix_len {
            _ if self.format.marked => {
                partition_point(range, |index| precedes(self.tail(self.suffix(index))))
            }
            Some(len) => {
                let len = usize::from(len);
                partition_point(range, |index| precedes(&self.suffixes[index * len..][..len]))
            }
            None => {
                // As `partition_point`, but it adds up only the lengths that it steps over.
                let (mut low, mut start, mut size) =
                    (range.start, self.suffix_start(range.start), range.len());
                while size > 0 {
                    let half = size / 2;
                    let at = start + simd::sum_bytes(&self.lens[low..], half);
                    let end = at + usize::from(self.lens[low + half]);
                    let below = precedes(&self.suffixes[at..end]);
                    low = select_unpredictable(below, low + half + 1, low);
                    start = select_unpredictable(below, end, start);
                    size = select_unpredictable(below, size - half - 1, half);
                }
                low
            }
        }
    }

    /// Calls `visit` with each index and its stored suffix and whole member.
    #[inline(always)]
    fn assemble<E>(
        &self,
        direction: Direction,
        mut visit: impl FnMut(usize, &[u8], &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut buffer = [0; INSIDE_MAX];
        buffer[..self.prefix.len()].copy_from_slice(self.prefix);
        let mut rest = self.suffixes;
        for step in 0..self.len {
            let (index, suffix);
            if direction == Direction::Ascending {
                index = step;
                (suffix, rest) = rest.split_at(self.suffix_len(index));
            } else {
                index = self.len - 1 - step;
                (rest, suffix) = rest.split_at(rest.len() - self.suffix_len(index));
            }
            let member = if self.prefix.is_empty() {
                self.tail(suffix)
            } else {
                let member = &mut buffer[..self.prefix.len() + suffix.len()];
                bytes::copy(&mut member[self.prefix.len()..], suffix);
                member
            };
            visit(index, suffix, member)?;
        }
        Ok(())
    }

    #[inline]
    pub fn walk<E>(
        &self,
        direction: Direction,
        visit: &mut impl FnMut(&[u8], ScoreKey) -> Result<(), E>,
    ) -> Result<(), E> {
        self.assemble(direction, |index, _, member| visit(member, self.key(index)))
    }

    /// Calls `visit` with each index and hashed member, in order.
    #[inline]
    pub fn hashed(&self, mut visit: impl FnMut(usize, Member)) {
        let Ok(()) = self.assemble(
            Direction::Ascending,
            #[inline(always)]
            |index, suffix, bytes| {
                // SAFETY: as in `tail`.
                let stored = self.outside(suffix).map(|outside| unsafe { outside.member().hash });
                visit(index, Member { bytes, hash: stored.unwrap_or_else(|| Hash::of(bytes)) });
                Ok::<(), std::convert::Infallible>(())
            },
        );
    }
}
