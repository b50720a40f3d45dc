//! Deadlines for the skiplist, kept as plainly as can be: a second list of the same members, ordered by time.

use super::Skiplist;
use crate::alloc::{Alloc, Box, Mover};
use crate::encoding::stamp::Stamp;
use crate::encoding::{Direction, NEVER, Ordered};
use crate::error::{Result, Verdict, ensure};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::{ControlFlow, Range, RangeInclusive};

pub(crate) struct ExpiringList<const N: usize> {
    pub(in crate::encoding) members: Skiplist<N>,
    /// It exists only while there are deadlines, which are its keys.
    times: Option<Box<Skiplist<1>>>,
    pub(in crate::encoding) stamp: Stamp,
}

impl<const N: usize> ExpiringList<N> {
    pub(in crate::encoding) fn new(alloc: Alloc) -> Result<Self> {
        Ok(Self { members: Skiplist::new(alloc)?, times: None, stamp: Stamp::default() })
    }

    fn drop_empty_times(&mut self) {
        self.times.take_if(|times| times.len == 0);
    }

    fn remove_earliest(&mut self, count: usize) {
        let Some(times) = &mut self.times else { return };
        for node in times.nodes(0..count, Direction::Ascending) {
            self.members.remove(Member::new(node.member()));
        }
        times.remove_ranks(0..count);
        self.drop_empty_times();
    }
}

impl<const N: usize> Ordered<N> for ExpiringList<N> {
    fn len(&self) -> usize {
        self.members.len
    }

    fn alloc(&self) -> Alloc {
        self.members.heap.alloc
    }

    fn heap_bytes(&self) -> usize {
        let times = self.times.as_ref().map_or(0, |times| size_of::<Skiplist<1>>() + times.heap_bytes());
        size_of::<Self>() + self.members.heap_bytes() + times
    }

    fn key(&self, member: Member) -> Option<ScoreKey<N>> {
        self.members.key(member)
    }

    fn rank(&self, member: Member) -> Option<(usize, ScoreKey<N>)> {
        self.key(member).map(|key| (self.lower_bound(key, member.bytes), key))
    }

    fn lower_bound(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        self.members.lower_bound(key, member)
    }

    fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: &mut impl FnMut(&[u8], ScoreKey<N>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.members.nodes(ranks, direction).try_for_each(|node| visit(node.member(), node.key.get()))
    }

    fn each_key(&self, ranks: Range<usize>, mut visit: impl FnMut(ScoreKey<N>)) {
        self.members.nodes(ranks, Direction::Ascending).for_each(|node| visit(node.key.get()));
    }

    fn members_are_within(&self, limit: usize) -> bool {
        self.members.nodes(0..self.len(), Direction::Ascending).all(|node| node.member().len() <= limit)
    }

    fn remove(&mut self, member: Member) -> Option<ScoreKey<N>> {
        if let Some(times) = &mut self.times {
            times.remove(member);
            self.drop_empty_times();
        }
        self.members.remove(member)
    }

    fn remove_ranks(&mut self, ranks: Range<usize>) {
        if let Some(times) = &mut self.times {
            for node in self.members.nodes(ranks.clone(), Direction::Ascending) {
                times.remove(Member::new(node.member()));
            }
            self.drop_empty_times();
        }
        self.members.remove_ranks(ranks);
    }

    fn deadline(&self, member: Member) -> u64 {
        self.times.as_ref().and_then(|times| times.key(member)).map_or(NEVER, ScoreKey::first)
    }

    fn set_deadline(&mut self, member: Member, deadline: u64) -> Result<Option<u64>> {
        let old = self.key(member).map(|_| self.deadline(member));
        if old.is_none_or(|old| old == deadline) {
            return Ok(old);
        }
        let alloc = self.alloc();
        let times = match &mut self.times {
            Some(times) => times,
            none => none.insert(alloc.boxed(Skiplist::new(alloc)?)?),
        };
        let result = if deadline == NEVER {
            times.remove(member);
            Ok(())
        } else {
            times.upsert(member, |_| Ok(Some(ScoreKey([deadline]))))
        };
        self.drop_empty_times();
        result.map(|()| old)
    }

    fn earliest(&self) -> u64 {
        self.times
            .as_ref()
            .and_then(|times| times.head.link(0).next)
            .map_or(NEVER, |first| first.key.get().first())
    }

    fn earliest_after(&self, now: u64) -> u64 {
        let due = self.count_due(now, usize::MAX);
        let later = self.times.as_ref().filter(|times| due < times.len);
        later
            .and_then(|times| times.nodes(due..due + 1, Direction::Ascending).next())
            .map_or(NEVER, |node| node.key.get().first())
    }

    fn each_due(&self, times: RangeInclusive<u64>, visit: &mut dyn FnMut(&[u8], u64) -> ControlFlow<()>) {
        let Some(list) = &self.times else { return };
        let ranks =
            list.lower_bound(ScoreKey([*times.start()]), &[])..self.count_due(*times.end(), usize::MAX);
        let _ = list
            .nodes(ranks, Direction::Ascending)
            .try_for_each(|node| visit(node.member(), node.key.get().first()));
    }

    fn walk_deadlines(&self, visit: &mut dyn FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        let Some(times) = &self.times else { return Ok(()) };
        for node in self.members.nodes(0..self.len(), Direction::Ascending) {
            if let Some(deadline) = times.key(Member { bytes: node.member(), hash: node.hash }) {
                visit(node.member(), deadline.first())?;
            }
        }
        Ok(())
    }

    fn count_due(&self, now: u64, _enough: usize) -> usize {
        self.times.as_ref().map_or(0, |times| times.lower_bound(ScoreKey([now + 1]), &[]))
    }

    fn remove_due(&mut self, _now: u64, count: usize) {
        self.remove_earliest(count);
    }

    fn with_first_due<T>(&mut self, read: impl FnOnce(&[u8], ScoreKey<N>) -> T) -> T {
        let first = self.times.as_ref().and_then(|times| times.nodes(0..1, Direction::Ascending).next());
        let node = first.expect("there is a deadline");
        read(node.member(), self.key(Member::new(node.member())).expect("a deadline has its member"))
    }

    fn remove_first_due(&mut self) {
        self.remove_earliest(1);
    }

    fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        if let (0, Some(times)) = (step, &mut self.times) {
            mover.relocate_box(times);
        }
        self.members.relocate(step, mover)
            | self.times.as_mut().is_some_and(|times| times.relocate(step, mover))
    }

    fn verify(&self) -> Verdict {
        self.members.verify()?;
        let Some(times) = &self.times else { return Ok(()) };
        ensure(times.len > 0, "there is an empty list of deadlines")?;
        times.verify()?;
        let mut timed = times.nodes(0..times.len, Direction::Ascending);
        ensure(timed.all(|node| self.key(Member::new(node.member())).is_some()), "a deadline has no member")
    }
}
