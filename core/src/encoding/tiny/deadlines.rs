//! Deadlines, in a column that is there only while some member has one.
//!
//! A deadline takes 6 bytes, which are enough for Unix milliseconds, or else 8. [`NEVER`] is -1 as a signed number, so
//! it fits either width. The earliest deadline is repeated just before the column.

use super::Tiny;
use super::encode::Entry;
use super::gaps::Gap;
use super::numbers::deadline_width_for;
use crate::encoding::{Direction, NEVER};
use crate::error::Result;
use crate::hash::Member;

impl Tiny {
    #[inline(always)]
    pub(super) fn earliest_deadline(&self) -> u64 {
        if self.head.deadline_width() == 0 { NEVER } else { self.read_earliest() }
    }

    #[inline(never)]
    fn read_earliest(&self) -> u64 {
        self.head.layout().earliest.read(self.bytes(), 0).cast_unsigned()
    }

    #[inline]
    pub(super) fn deadline_at(&self, rank: usize) -> u64 {
        if self.head.deadline_width() == 0 {
            return NEVER;
        }
        self.head.layout().deadlines.read(self.bytes(), rank).cast_unsigned()
    }

    /// One for each rank, or none at all if no member has a deadline.
    #[inline]
    pub(super) fn deadlines(&self) -> impl Iterator<Item = u64> {
        let column = self.head.layout().deadlines;
        let len = if column.width == 0 { 0 } else { self.count() };
        (0..len).map(move |rank| column.read(self.bytes(), rank).cast_unsigned())
    }

    /// Gives `member` a deadline, and says which it had, unless it is not in the set.
    /// Taking one away needs no memory.
    pub(super) fn change_deadline(&mut self, member: Member, deadline: u64) -> Result<Option<u64>> {
        let Some((rank, word)) = self.find(member) else { return Ok(None) };
        let (old, earliest) = (self.deadline_at(rank), self.earliest_deadline());
        if old == deadline {
            return Ok(Some(old));
        }
        if self.head.deadline_width() == 0 {
            self.add_deadline_column(deadline_width_for(deadline))?;
        } else if deadline_width_for(deadline) > self.head.deadline_width() {
            self.encode_with(Some(rank), Entry { member: member.bytes, word, deadline })?;
            return Ok(Some(old));
        }
        let layout = self.head.layout();
        layout.deadlines.write(self.bytes_mut(), rank, deadline.cast_signed());
        if deadline < earliest {
            layout.earliest.write(self.bytes_mut(), 0, deadline.cast_signed());
        } else if old == earliest {
            let used = self.find_earliest(self.tail_at(&layout, self.count()));
            self.shrink_to(used);
        }
        Ok(Some(old))
    }

    fn add_deadline_column(&mut self, width: usize) -> Result<()> {
        let layout = self.head.layout();
        let gap = Gap { at: layout.earliest.at, len: (1 + self.count()) * width };
        self.open([gap], self.tail_at(&layout, self.count()))?;
        self.head.set_deadline_width(width);
        self.bytes_mut()[gap.at..][..gap.len].fill(NEVER as u8);
        Ok(())
    }

    /// Call when the earliest deadline has gone. If it was the last, the column goes too. Says how many of the `used`
    /// bytes are left.
    pub(super) fn find_earliest(&mut self, used: usize) -> usize {
        let (layout, earliest) = (self.head.layout(), self.deadlines().fold(NEVER, u64::min));
        if earliest != NEVER {
            layout.earliest.write(self.bytes_mut(), 0, earliest.cast_signed());
            return used;
        }
        self.head.set_deadline_width(0);
        self.close([Gap { at: layout.earliest.at, len: layout.tails_at - layout.earliest.at }], used)
    }

    /// Removes the members that are due, which are some but not all. It needs no memory.
    pub(super) fn remove_all_due(&mut self, now: u64) {
        // From the end, and a run of neighbours at a time, as members mostly expire in the order of their scores.
        let mut end = self.count();
        while let Some(last) = (0..end).rfind(|&rank| self.deadline_at(rank) <= now) {
            end = (0..last).rfind(|&rank| self.deadline_at(rank) > now).map_or(0, |kept| kept + 1);
            self.take_out(end..last + 1);
        }
        let used = self.find_earliest(self.tail_at(&self.head.layout(), self.count()));
        self.shrink_to(used);
    }

    /// The rank of the member that is first by deadline and then by its bytes. There is a deadline.
    pub(super) fn first_due(&self) -> usize {
        let (earliest, mut buffer) = (self.earliest_deadline(), [0; _]);
        let ranks = self.deadlines().enumerate().filter(|&(_, deadline)| deadline == earliest);
        let lower = |first: usize, other: usize| {
            let (_, member, _) = self.reader(first..first + 1, Direction::Ascending).next(&mut buffer);
            if self.member_is_below(other, member) { other } else { first }
        };
        ranks.map(|(rank, _)| rank).reduce(lower).expect("there is a deadline")
    }
}
