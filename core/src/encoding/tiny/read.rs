//! Finding entries, and reading them.

use super::layout::Layout;
use super::packing::Packing;
use super::scores::Scores;
use super::{LONGEST, Tiny, numbers, uuid};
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
            layout.tails_at + numbers::sum_bytes(self.bytes(), layout.lengths.at, rank)
        }
    }

    #[inline(always)]
    pub(super) fn tail_len(&self, layout: &Layout, rank: usize) -> usize {
        if self.head.holds_uuids() { uuid::PACKED_LEN } else { self.bytes()[layout.lengths.at + rank].into() }
    }

    /// Asks for the block's first lines at once, so that reads that depend on each other wait for memory only once.
    #[inline(always)]
    fn prefetch(&self) {
        let prefetch = |line: usize| simd::prefetch(self.block.as_ptr().wrapping_add(line * CACHE_LINE));
        prefetch(1);
        if self.size() > CACHE_LINE {
            (2..6).for_each(prefetch);
        }
    }

    /// The member's rank, and the word of its score.
    pub fn find(&self, member: Member) -> Option<(usize, u64)> {
        self.prefetch();
        let layout = self.head.layout();
        let rest = bytes::strip_prefix(member.bytes, layout.prefix(self.bytes()))?;
        let rank = self.head.packing().with_tail(
            rest,
            #[inline(always)]
            |tail| match tail? {
                tail if self.head.holds_uuids() => self.find_uuid(&layout, tail.try_into().ok()?),
                tail if self.head.has_tags() => self.find_by_tag(&layout, tail, member.hash.tag()),
                tail => self.find_by_length(&layout, tail),
            },
        )?;
        Some((rank, self.scores().word(layout.scores.read(self.bytes(), rank))))
    }

    #[inline(always)]
    fn find_uuid(&self, layout: &Layout, packed: &[u8; uuid::PACKED_LEN]) -> Option<usize> {
        let (tails, _) = self.bytes()[layout.tails_at..].as_chunks();
        tails[..self.count()].iter().position(|tail| tail == packed)
    }

    #[inline(always)]
    fn find_by_tag(&self, layout: &Layout, tail: &[u8], tag: u8) -> Option<usize> {
        let mut candidates =
            simd::set_bits(simd::match_bytes(&self.bytes()[layout.tags.at..], self.count(), tag));
        loop {
            let rank = candidates.next()?;
            if bytes::equal(self.tail(layout, rank), tail) {
                return Some(rank);
            }
        }
    }

    #[inline(always)]
    fn find_by_length(&self, layout: &Layout, tail: &[u8]) -> Option<usize> {
        let (block, mut end) = (self.bytes(), layout.tails_at);
        for (rank, &len) in block[layout.lengths.at..layout.scores.at].iter().enumerate() {
            end += usize::from(len);
            // IDs have one length, and mostly differ in their last byte.
            let may_match =
                usize::from(len) == tail.len() && tail.last().is_none_or(|&last| last == block[end - 1]);
            if may_match && bytes::equal(&block[end - tail.len()..end], tail) {
                return Some(rank);
            }
        }
        None
    }

    #[inline(always)]
    fn tail(&self, layout: &Layout, rank: usize) -> &[u8] {
        &self.bytes()[self.tail_at(layout, rank)..][..self.tail_len(layout, rank)]
    }

    /// Whether some member is there twice, which only damaged input can bring about.
    pub(super) fn repeats_a_member(&self) -> bool {
        let (layout, block) = (self.head.layout(), self.bytes());
        let (mut end, mut seen) = (layout.tails_at, [0u64; 4]);
        (0..self.count()).any(|rank| {
            let start = end;
            end += self.tail_len(&layout, rank);
            // Equal members agree in this byte, and few others do.
            let sample = match self.head.has_tags() {
                true => block[layout.tags.at + rank],
                false => block[start..end].last().map_or(0, |&last| last ^ block[start].rotate_left(4)),
            };
            let (word, bit) = (&mut seen[usize::from(sample / 64)], 1 << (sample % 64));
            std::mem::replace(word, *word | bit) & bit != 0 && self.has_tail_before(rank, &block[start..end])
        })
    }

    #[inline(never)]
    fn has_tail_before(&self, rank: usize, tail: &[u8]) -> bool {
        let layout = self.head.layout();
        let first = match tail.try_into() {
            Ok(packed) if self.head.holds_uuids() => self.find_uuid(&layout, packed),
            _ => self.find_by_length(&layout, tail),
        };
        first != Some(rank)
    }

    #[inline(always)]
    pub(super) fn scores(&self) -> Scores {
        Scores::of(self.head.scores, self.bytes())
    }

    /// The words of the scores at `ranks`.
    #[inline(always)]
    pub(super) fn words(&self, ranks: Range<usize>) -> impl Iterator<Item = u64> {
        let (column, scores) = (self.head.layout().scores, self.scores());
        ranks.map(move |rank| scores.word(column.read(self.bytes(), rank)))
    }

    /// How many entries sort before `(word, member)`.
    pub(super) fn count_below(&self, word: u64, member: &[u8]) -> usize {
        let (column, scores) = (self.head.layout().scores, self.scores());
        partition_point(
            0..self.count(),
            #[inline(always)]
            |rank| {
                let other = scores.word(column.read(self.bytes(), rank));
                if other == word { self.member_is_below(rank, member) } else { other < word }
            },
        )
    }

    /// The same for a score that fits the format. Offsets sort as their scores do.
    #[inline(always)]
    pub(super) fn count_below_offset(&self, layout: &Layout, offset: i64, member: &[u8]) -> usize {
        partition_point(
            0..self.count(),
            #[inline(always)]
            |rank| {
                let other = layout.scores.read(self.bytes(), rank);
                if other == offset { self.member_is_below(rank, member) } else { other < offset }
            },
        )
    }

    #[inline(never)]
    pub(super) fn member_is_below(&self, rank: usize, member: &[u8]) -> bool {
        let layout = self.head.layout();
        let prefix = layout.prefix(self.bytes());
        let Some(rest) = bytes::strip_prefix(member, prefix) else { return prefix < member };
        let tail = self.tail(&layout, rank);
        if self.head.packing() == Packing::Text {
            return tail < rest;
        }
        let mut text = [0; LONGEST];
        let len = self.head.packing().unpack(tail, &mut text);
        text[..len] < *rest
    }

    pub(super) fn longest_member(&self) -> usize {
        let (layout, packing) = (self.head.layout(), self.head.packing());
        let longest_tail = match packing {
            Packing::Text => {
                self.bytes()[layout.lengths.at..layout.scores.at].iter().max().map(|&len| len.into())
            }
            _ => (0..self.count()).map(|rank| packing.text_len(self.tail(&layout, rank))).max(),
        };
        usize::from(self.head.prefix_len) + longest_tail.unwrap_or(0)
    }

    /// For reading the entries at `ranks` one after another.
    #[inline]
    pub(super) fn reader(&self, ranks: Range<usize>, direction: Direction) -> Reader<'_> {
        self.prefetch();
        let layout = self.head.layout();
        let rank = if direction == Direction::Ascending { ranks.start } else { ranks.end };
        let (scores, tail_at) = (self.scores(), self.tail_at(&layout, rank));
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
        let member = match self.tiny.head.packing() {
            packing if packing != Packing::Text => {
                bytes::copy(buffer, prefix);
                let len = packing.unpack(tail, &mut buffer[prefix.len()..]);
                &buffer[..prefix.len() + len]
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
