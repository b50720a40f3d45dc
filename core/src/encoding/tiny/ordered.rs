//! A tiny set behind the interface that all forms share.

use super::{ALWAYS_TINY, LONGEST, MOST_MEMBERS, Tiny};
use crate::alloc::{Alloc, Mover};
use crate::encoding::{Direction, NEVER, Ordered};
use crate::error::{Result, Verdict, ensure};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use std::convert::Infallible;
use std::ops::{ControlFlow, Deref, DerefMut, Range, RangeInclusive};

/// A tiny set in a store with keys of `N` words. Only those of one word make any, so [`Tiny`] itself is not generic.
pub(in crate::encoding) struct TinyForm<const N: usize>(pub Tiny);

impl<const N: usize> Deref for TinyForm<N> {
    type Target = Tiny;

    #[inline(always)]
    fn deref(&self) -> &Tiny {
        &self.0
    }
}

impl<const N: usize> DerefMut for TinyForm<N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Tiny {
        &mut self.0
    }
}

#[inline(always)]
fn key_of<const N: usize>(word: u64) -> ScoreKey<N> {
    ScoreKey([word]).resize()
}

impl Tiny {
    /// Visits each entry whose hash is at `positions`.
    pub fn scan<const N: usize>(
        &self,
        positions: RangeInclusive<u32>,
        visit: &mut dyn FnMut(&[u8], ScoreKey<N>),
    ) {
        let Ok(()) = self.try_each(0..self.count(), Direction::Ascending, |_, member, word| {
            if positions.contains(&Hash::of(member).position()) {
                visit(member, key_of(word));
            }
            Ok::<(), Infallible>(())
        });
    }

    /// Visits the members whose deadline is in `times`, ascending, until `visit` fails.
    fn try_each_due<E>(
        &self,
        times: RangeInclusive<u64>,
        mut visit: impl FnMut(&[u8], u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut buffer = [0; _];
        for (rank, deadline) in self.deadlines().enumerate().filter(|(_, deadline)| times.contains(deadline))
        {
            let (_, member, _) = self.reader(rank..rank + 1, Direction::Ascending).next(&mut buffer);
            visit(member, deadline)?;
        }
        Ok(())
    }

    /// The order of the entries and their tags are checked for the set as a whole, by looking each one up.
    fn verify_block(&self) -> Verdict {
        let (head, layout) = (self.head, self.head.layout());
        ensure((1..=MOST_MEMBERS).contains(&self.count()), "a tiny set is empty or overfull")?;
        ensure(self.count() <= ALWAYS_TINY || head.may_grow(), "a tiny set has grown unchecked")?;
        ensure(head.scores.width() <= 8 && head.deadline_width() <= 8, "a column is wider than a word")?;
        ensure(layout.tails_at <= self.size(), "columns run past their block")?;
        ensure(self.tail_at(&layout, self.count()) <= self.size(), "tails run past their block")?;
        ensure(self.longest_member() <= LONGEST, "a member is too long for a tiny set")?;
        let earliest = self.deadlines().min();
        ensure(earliest != Some(NEVER), "a tiny set has an empty column of deadlines")?;
        ensure(earliest.unwrap_or(NEVER) == self.earliest_deadline(), "the earliest deadline is wrong")
    }
}

impl<const N: usize> Ordered<N> for TinyForm<N> {
    #[inline]
    fn len(&self) -> usize {
        self.count()
    }

    fn alloc(&self) -> Alloc {
        self.alloc
    }

    fn heap_bytes(&self) -> usize {
        self.size()
    }

    #[inline]
    fn key(&self, member: Member) -> Option<ScoreKey<N>> {
        self.find(member).map(|(_, word)| key_of(word))
    }

    #[inline]
    fn rank(&self, member: Member) -> Option<(usize, ScoreKey<N>)> {
        self.find(member).map(|(rank, word)| (rank, key_of(word)))
    }

    fn lower_bound(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        self.count_below(key.first(), member)
    }

    fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: &mut impl FnMut(&[u8], ScoreKey<N>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.try_each(ranks, direction, |_, member, word| visit(member, key_of(word)))
    }

    fn each_key(&self, ranks: Range<usize>, visit: impl FnMut(ScoreKey<N>)) {
        self.words(ranks).map(key_of).for_each(visit);
    }

    fn members_are_within(&self, limit: usize) -> bool {
        self.longest_member() <= limit
    }

    fn remove(&mut self, member: Member) -> Option<ScoreKey<N>> {
        let (rank, key) = self.rank(member)?;
        self.remove_at(rank..rank + 1);
        Some(key)
    }

    fn remove_ranks(&mut self, ranks: Range<usize>) {
        self.remove_at(ranks);
    }

    fn deadline(&self, member: Member) -> u64 {
        self.find(member).map_or(NEVER, |(rank, _)| self.deadline_at(rank))
    }

    fn set_deadline(&mut self, member: Member, deadline: u64) -> Result<Option<u64>> {
        self.change_deadline(member, deadline)
    }

    #[inline]
    fn earliest(&self) -> u64 {
        self.earliest_deadline()
    }

    fn earliest_after(&self, now: u64) -> u64 {
        self.deadlines().filter(|&deadline| deadline > now).fold(NEVER, u64::min)
    }

    fn each_due(&self, times: RangeInclusive<u64>, visit: &mut dyn FnMut(&[u8], u64) -> ControlFlow<()>) {
        let times = *times.start()..=(NEVER - 1).min(*times.end());
        let _ =
            self.try_each_due(times, |member, deadline| visit(member, deadline).continue_value().ok_or(()));
    }

    fn walk_deadlines(&self, visit: &mut dyn FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        self.try_each_due(0..=NEVER - 1, visit)
    }

    fn count_due(&self, now: u64, _enough: usize) -> usize {
        self.deadlines().filter(|&deadline| deadline <= now).count()
    }

    fn remove_due(&mut self, now: u64, _count: usize) {
        self.remove_all_due(now);
    }

    fn remove_first_due(&mut self) {
        let rank = self.first_due();
        self.remove_at(rank..rank + 1);
    }

    fn with_first_due<T>(&mut self, read: impl FnOnce(&[u8], ScoreKey<N>) -> T) -> T {
        let (rank, mut buffer) = (self.first_due(), [0; _]);
        let (_, member, word) = self.reader(rank..rank + 1, Direction::Ascending).next(&mut buffer);
        read(member, key_of(word))
    }

    fn relocate(&mut self, _: usize, mover: &mut impl Mover) -> bool {
        // SAFETY: this is the only pointer to the block.
        self.block = unsafe { mover.relocate(self.block) };
        false
    }

    fn verify(&self) -> Verdict {
        self.verify_block()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::encoding::store::{Form, Store};
    use crate::encoding::{Compression, Encoding, Policy};

    fn verdict_after(damage: impl FnOnce(&mut Tiny)) -> Verdict {
        let mut store = Store::new(
            Alloc::default(),
            Policy::new(128, 64, Encoding::BTree, Compression::Off).allowing_tiny(),
        );
        for number in 0..14 {
            let member = [b'a' + number as u8; 3];
            store.upsert(Member::new(&member), None, |_| Ok(Some(ScoreKey([number])))).unwrap();
            store.set_deadline(Member::new(&member), 100 + number).unwrap();
        }
        let Form::Tiny(tiny) = &mut store.form else { panic!("not tiny") };
        damage(tiny);
        store.verify()
    }

    #[test]
    fn the_checker_finds_each_kind_of_damage() {
        let flip = |place: fn(&Tiny) -> usize, bits: u8| {
            verdict_after(|tiny| {
                let at = place(tiny);
                tiny.bytes_mut()[at] ^= bits;
            })
        };
        assert_eq!(verdict_after(|_| ()), Ok(()));
        assert_eq!(verdict_after(|tiny| tiny.head.len = 24), Err("columns run past their block"));
        assert_eq!(flip(|tiny| tiny.head.layout().lengths.at, 128), Err("tails run past their block"));
        assert_eq!(flip(|tiny| tiny.head.layout().earliest.at, 1), Err("the earliest deadline is wrong"));
        assert_eq!(flip(|tiny| tiny.head.layout().tags.at, 1), Err("a member is not found at its rank"));
        assert_eq!(flip(|tiny| tiny.head.layout().scores.cell(5), 32), Err("an entry is out of order"));
    }
}
