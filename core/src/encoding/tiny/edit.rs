//! Adding, updating and removing entries.
//!
//! An entry that fits the block's format is written in place. The set is encoded afresh for one that does not: a member
//! without the prefix, one that the set's packing does not take, or a score beyond the offsets' reach.

use super::encode::Entry;
use super::gaps::Gap;
use super::layout::{Head, Layout};
use super::numbers::Column;
use super::{MOST_UNTAGGED, TINY_AGAIN, Tiny};
use crate::bytes;
use crate::encoding::{Direction, NEVER};
use crate::error::Result;
use crate::hash::{Hash, Member};
use std::convert::Infallible;
use std::ops::Range;

impl Tiny {
    /// Adds a member that is not in the set, which [has room](Self::has_room_for) for it. On failure nothing changes.
    pub fn insert(&mut self, member: Member, word: u64) -> Result<()> {
        let layout = self.head.layout();
        let offset = self.scores().offset(word);
        let rest = bytes::strip_prefix(member.bytes, layout.prefix(self.bytes()));
        // One member says nothing of what the members share, so the second gets a new format even if it fits.
        let in_place = rest.zip(offset).filter(|_| self.count() > 1).and_then(|(rest, offset)| {
            self.head
                .packing()
                .with_tail(rest, |tail| Some(self.insert_in_place(&layout, member, tail?, offset)))
        });
        in_place
            .unwrap_or_else(|| self.encode_with(None, Entry { member: member.bytes, word, deadline: NEVER }))
    }

    #[inline(always)]
    fn insert_in_place(&mut self, old: &Layout, member: Member, tail: &[u8], offset: i64) -> Result<()> {
        let rank = self.count_below_offset(old, offset, member.bytes);
        let grown = Head { len: self.head.len + 1, ..self.head };
        let (tail_at, used) = (self.tail_at(old, rank), self.tail_at(old, self.count()));
        let gains_tags = grown.has_tags() && !self.head.has_tags();
        let cell = |column: Column| Gap { at: column.cell(rank), len: column.width };
        let tags = if gains_tags { Gap { at: old.tags.at, len: grown.len.into() } } else { cell(old.tags) };
        let tails = Gap { at: tail_at, len: tail.len() };
        self.open([tags, cell(old.lengths), cell(old.scores), cell(old.deadlines), tails], used)?;
        self.head.len = grown.len;

        let (new, block) = (grown.layout(), self.bytes_mut());
        if grown.has_tags() {
            block[new.tags.at + rank] = member.hash.tag();
        }
        if !grown.holds_uuids() {
            block[new.lengths.at + rank] = tail.len() as u8;
        }
        new.scores.write(block, rank, offset);
        new.deadlines.write(block, rank, NEVER.cast_signed());
        bytes::copy(&mut block[tail_at - old.tails_at + new.tails_at..], tail);
        if gains_tags {
            self.write_first_tags();
        }
        Ok(())
    }

    #[inline(never)]
    fn write_first_tags(&mut self) {
        let mut tags = [0; MOST_UNTAGGED + 1];
        let Ok(()) = self.try_each(0..tags.len(), Direction::Ascending, |rank, member, _| {
            tags[rank] = Hash::of(member).tag();
            Ok::<(), Infallible>(())
        });
        let at = self.head.layout().tags.at;
        bytes::copy(&mut self.bytes_mut()[at..], &tags);
    }

    /// Gives a new score to `member`, which is at `rank`. On failure nothing changes.
    pub fn set_word(&mut self, rank: usize, member: &[u8], word: u64) -> Result<()> {
        let Some(offset) = self.scores().offset(word) else {
            return self.encode_with(Some(rank), Entry { member, word, deadline: self.deadline_at(rank) });
        };
        let layout = self.head.layout();
        let bound = self.count_below_offset(&layout, offset, member);
        layout.scores.write(self.bytes_mut(), rank, offset);
        // The bound counted the entry itself if that came before it.
        if bound > rank + 1 {
            self.rotate(&layout, rank..bound, 1);
        } else if bound < rank {
            self.rotate(&layout, bound..rank + 1, rank - bound);
        }
        Ok(())
    }

    /// Moves the first `count` of the entries at `ranks` behind the others.
    #[inline(never)]
    fn rotate(&mut self, layout: &Layout, ranks: Range<usize>, count: usize) {
        #[inline(never)]
        fn rotate_bytes(block: &mut [u8], [start, middle, end]: [usize; 3]) {
            bytes::rotate_left(&mut block[start..end], middle - start);
        }
        let (start, middle, end) = (ranks.start, ranks.start + count, ranks.end);
        let tails = [self.tail_at(layout, start), self.tail_at(layout, middle), self.tail_at(layout, end)];
        rotate_bytes(self.bytes_mut(), tails);
        for column in layout.columns().iter().filter(|column| column.width > 0) {
            rotate_bytes(self.bytes_mut(), [column.cell(start), column.cell(middle), column.cell(end)]);
        }
    }

    /// Removes the entries at `ranks`, which are not all. It needs no memory.
    pub(super) fn remove_at(&mut self, ranks: Range<usize>) {
        let earliest = self.earliest_deadline();
        let loses_earliest =
            earliest != NEVER && ranks.clone().any(|rank| self.deadline_at(rank) == earliest);
        let mut used = self.take_out(ranks);
        if loses_earliest {
            used = self.find_earliest(used);
        }
        self.shrink_to(used);
    }

    /// Says how many bytes are still used. The caller sees to the earliest deadline, and to the size of the block.
    pub(super) fn take_out(&mut self, ranks: Range<usize>) -> usize {
        let (old, shrunk) =
            (self.head.layout(), Head { len: self.head.len - ranks.len() as u8, ..self.head });
        let (start, end) = (self.tail_at(&old, ranks.start), self.tail_at(&old, ranks.end));
        let used = self.tail_at(&old, self.count());
        let loses_tags = self.head.has_tags() && !shrunk.has_tags();
        let cells = |column: Column| Gap { at: column.cell(ranks.start), len: ranks.len() * column.width };
        let tags = if loses_tags { Gap { at: old.tags.at, len: self.count() } } else { cells(old.tags) };
        let tails = Gap { at: start, len: end - start };
        self.head.len = shrunk.len;
        // If the set grows again, its members may be of another kind.
        if self.count() <= TINY_AGAIN {
            self.head.flags &= !Head::MAY_GROW;
        }
        self.close([tags, cells(old.lengths), cells(old.scores), cells(old.deadlines), tails], used)
    }
}
