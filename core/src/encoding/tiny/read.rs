//! Finding entries, and reading them.

use super::layout::Layout;
use super::scores::Scores;
use super::{LONGEST, Tiny, uuid};
use crate::bytes;
use crate::encoding::Direction;
use crate::encoding::leaf::partition_point;
use crate::hash::Member;
use crate::simd::{self, CACHE_LINE};
use std::ops::Range;

impl Tiny {
    /// Where the tail at `rank` starts. For the rank after the last, that is where the used bytes end.
    #[inline(always)]
    pub(super) fn tail_at(&self, layout: &Layout, rank: usize) -> usize {
        if self.head.holds_uuids() {
            layout.tails_at + rank * uuid::PACKED_LEN
        } else {
            layout.tails_at + simd::sum_bytes(&self.bytes()[layout.lengths.at..], rank)
        }
    }

    #[inline(always)]
    pub(super) fn tail_len(&self, layout: &Layout, rank: usize) -> usize {
        if self.head.holds_uuids() { uuid::PACKED_LEN } else { self.bytes()[layout.lengths.at + rank].into() }
    }

    /// Asks for the block all at once, so that reads that depend on each other wait for memory only once.
    #[inline(always)]
    fn prefetch(&self) {
        for at in (0..self.size().min(12 * CACHE_LINE)).step_by(4 * CACHE_LINE) {
            let lines = if self.size() <= CACHE_LINE { 2 } else { 5 };
            (1..lines)
                .for_each(|line| simd::prefetch(self.block.as_ptr().wrapping_add(at + line * CACHE_LINE)));
        }
    }

    /// The member's rank.
    pub fn find(&self, member: Member) -> Option<usize> {
        self.prefetch();
        let layout = self.head.layout();
        let tail = bytes::strip_prefix(member.bytes, layout.prefix(self.bytes()))?;
        if self.head.holds_uuids() {
            self.find_uuid(&layout, &uuid::pack(tail)?)
        } else {
            self.find_tail(&layout, tail, member.hash.tag())
        }
    }

    #[inline(always)]
    fn find_uuid(&self, layout: &Layout, packed: &[u8; uuid::PACKED_LEN]) -> Option<usize> {
        let (tails, _) = self.bytes()[layout.tails_at..].as_chunks();
        tails[..self.count()].iter().position(|tail| tail == packed)
    }

    /// The first rank that has this tail. The tag counts only in a set that has tags.
    #[inline(always)]
    fn find_tail(&self, layout: &Layout, tail: &[u8], tag: u8) -> Option<usize> {
        let block = self.bytes();
        let lengths = &block[layout.lengths.at..][..self.count()];
        let is_at = |at: usize, len: u8| {
            usize::from(len) == tail.len() && bytes::equal(&block[at..][..tail.len()], tail)
        };
        if self.head.has_tags() {
            let candidates = simd::match_bytes(&block[layout.tags.at..], self.count(), tag);
            return simd::set_bits(candidates).find(|&rank| is_at(self.tail_at(layout, rank), lengths[rank]));
        }
        let mut next = layout.tails_at;
        lengths.iter().position(|&len| {
            next += usize::from(len);
            is_at(next - usize::from(len), len)
        })
    }

    /// Whether some member is there twice, which only damaged input can bring about.
    pub(super) fn repeats_a_member(&self) -> bool {
        let (layout, block) = (self.head.layout(), self.bytes());
        let mut at = self.tail_at(&layout, 1);
        (1..self.count()).any(|rank| {
            let tail = &block[at..][..self.tail_len(&layout, rank)];
            at += tail.len();
            let first = match tail.try_into() {
                Ok(packed) if self.head.holds_uuids() => self.find_uuid(&layout, packed),
                _ => self.find_tail(&layout, tail, block[layout.tags.cell(rank)]),
            };
            first != Some(rank)
        })
    }

    /// The word of the score at `rank`.
    pub fn word(&self, rank: usize) -> u64 {
        Scores::of(self.head.scores, self.bytes()).word(self.head.layout().scores.read(self.bytes(), rank))
    }

    /// How many entries sort before `(word, member)`.
    pub(super) fn count_below(&self, word: u64, member: &[u8]) -> usize {
        let (column, scores) = (self.head.layout().scores, Scores::of(self.head.scores, self.bytes()));
        partition_point(0..self.count(), |rank| {
            let other = scores.word(column.read(self.bytes(), rank));
            if other == word { self.member_is_below(rank, member) } else { other < word }
        })
    }

    #[inline(never)]
    pub(super) fn member_is_below(&self, rank: usize, member: &[u8]) -> bool {
        let layout = self.head.layout();
        let prefix = layout.prefix(self.bytes());
        let Some(rest) = bytes::strip_prefix(member, prefix) else { return prefix < member };
        let tail = &self.bytes()[self.tail_at(&layout, rank)..][..self.tail_len(&layout, rank)];
        match tail.try_into() {
            Ok(packed) if self.head.holds_uuids() => {
                let mut text = [0; _];
                uuid::unpack(packed, &mut text);
                text[..] < *rest
            }
            _ => tail < rest,
        }
    }

    pub(super) fn longest_member(&self) -> usize {
        let layout = self.head.layout();
        let lengths = &self.bytes()[layout.lengths.at..layout.scores.at];
        usize::from(self.head.prefix_len) + lengths.iter().max().map_or(uuid::TEXT_LEN, |&len| len.into())
    }

    /// For reading the entries at `ranks` one after another.
    #[inline]
    pub(super) fn reader(&self, ranks: Range<usize>, direction: Direction) -> Reader<'_> {
        self.prefetch();
        let layout = self.head.layout();
        let rank = if direction == Direction::Ascending { ranks.start } else { ranks.end };
        let (scores, tail_at) = (Scores::of(self.head.scores, self.bytes()), self.tail_at(&layout, rank));
        Reader { tiny: self, layout, scores, direction, rank, tail_at }
    }

    /// Visits the members at `ranks` with their ranks and words, until `visit` fails.
    #[inline]
    pub(super) fn try_each<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        mut visit: impl FnMut(usize, &[u8], u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut reader, mut buffer) = (self.reader(ranks.clone(), direction), [0; _]);
        for _ in ranks {
            let (rank, member, word) = reader.next(&mut buffer);
            visit(rank, member, word)?;
        }
        Ok(())
    }
}

/// A position between two entries. Its step is not generic, so that all the walks in the library share that code.
pub(super) struct Reader<'a> {
    tiny: &'a Tiny,
    layout: Layout,
    scores: Scores,
    direction: Direction,
    /// Those of the entry after the position.
    rank: usize,
    tail_at: usize,
}

impl<'a> Reader<'a> {
    /// The rank, member and word of the next entry, which must exist.
    #[inline(never)]
    pub fn next<'b>(&mut self, buffer: &'b mut [u8; LONGEST]) -> (usize, &'b [u8], u64)
    where
        'a: 'b,
    {
        let (rank, tail) = self.step();
        let (block, prefix) = (self.tiny.bytes(), self.layout.prefix(self.tiny.bytes()));
        let word = self.scores.word(self.layout.scores.read(block, rank));
        let member = match tail.try_into() {
            Ok(packed) if self.tiny.head.holds_uuids() => {
                bytes::copy(buffer, prefix);
                uuid::unpack(packed, buffer[prefix.len()..].first_chunk_mut().expect("no member is longer"));
                &buffer[..prefix.len() + uuid::TEXT_LEN]
            }
            _ if prefix.is_empty() => tail,
            _ if tail.is_empty() => prefix,
            _ => {
                bytes::copy(buffer, prefix);
                bytes::copy(&mut buffer[prefix.len()..], tail);
                &buffer[..prefix.len() + tail.len()]
            }
        };
        (rank, member, word)
    }

    /// Passes over one entry, and gives its rank and its tail.
    #[inline(always)]
    fn step(&mut self) -> (usize, &'a [u8]) {
        let is_ascending = self.direction == Direction::Ascending;
        let rank = if is_ascending { self.rank } else { self.rank - 1 };
        let len = self.tiny.tail_len(&self.layout, rank);
        let start = if is_ascending { self.tail_at } else { self.tail_at - len };
        (self.rank, self.tail_at) = if is_ascending { (rank + 1, start + len) } else { (rank, start) };
        (rank, &self.tiny.bytes()[start..start + len])
    }
}
