//! Finding entries: by member, by key, by rank and by hash position.

use super::inner::Probe;
use super::{InnerId, LeafId, LeafSlot, Node, Position, Tree};
use crate::encoding::leaf::Run;
use crate::encoding::{BATCH, Direction};
use crate::hash::Member;
use crate::score::ScoreKey;
use crate::simd::set_bits;
use std::ops::{Range, RangeInclusive};

impl Tree {
    /// `meanwhile` gets each leaf that is tried, and runs while that leaf is on its way from memory. Its last
    /// call is for the leaf that is found.
    #[inline(always)]
    pub(super) fn find(
        &self,
        member: Member,
        mut meanwhile: impl FnMut(LeafId),
    ) -> Option<(Position, ScoreKey)> {
        let found = self.index.table.find(
            member.hash,
            #[inline(always)]
            |id| {
                self.leaves[id].prefetch();
                meanwhile(id);
                self.find_in(id, member)
            },
        );
        if found.is_some() || self.index.old().is_none() {
            return found;
        }
        self.find_unmoved(member).inspect(|(at, _)| meanwhile(at.leaf))
    }

    /// Starts loading the count that a write to this leaf will change.
    #[inline(always)]
    pub(super) fn prefetch_count(&self, id: LeafId) {
        if let Some((parent, index)) = self.leaves[id].link.up() {
            self.inners[parent].prefetch_count(index);
        }
    }

    #[inline(always)]
    fn find_in(&self, leaf: LeafId, member: Member) -> Option<(Position, ScoreKey)> {
        let run = self.leaves[leaf].leaf.run();
        run.find(member).map(|index| (Position { leaf, index }, run.key(index)))
    }

    #[cold]
    fn find_unmoved(&self, member: Member) -> Option<(Position, ScoreKey)> {
        self.index.old()?.find(member.hash, |id| self.leaves.get(id).and_then(|_| self.find_in(id, member)))
    }

    /// Takes all the members through each step of a look-up before the next, so that the misses overlap.
    pub(super) fn find_many(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) {
        let table = &self.index.table;
        members.iter().for_each(|member| table.prefetch(member.hash));
        let mut ids = [None; BATCH];
        for (id, member) in ids.iter_mut().zip(members) {
            *id = table.find(member.hash, Some).inspect(|&id| self.leaves.prefetch(id));
        }
        let mut leaves = [None; BATCH];
        for (leaf, id) in leaves.iter_mut().zip(&ids[..members.len()]) {
            *leaf = id.map(|id| (&self.leaves[id].leaf, 0)).inspect(|(leaf, _)| leaf.prefetch_tags());
        }
        for (leaf, member) in leaves.iter_mut().zip(members) {
            if let Some((leaf, candidates)) = leaf {
                let run = leaf.run();
                *candidates = run.tagged(0, member.hash.tag());
                set_bits(*candidates).for_each(|index| run.prefetch_entry(index));
            }
        }
        for ((key, leaf), &member) in keys.iter_mut().zip(&leaves).zip(members) {
            *key = leaf.and_then(|(leaf, candidates)| {
                let run = leaf.run();
                set_bits(candidates)
                    .find(|&index| run.member(index).equals(member.bytes))
                    .map(|index| run.key(index))
            });
            // The index may have more leaves to offer.
            if key.is_none() && (leaf.is_some() || self.index.old().is_some()) {
                *key = self.find_slowly(member);
            }
        }
    }

    #[cold]
    fn find_slowly(&self, member: Member) -> Option<ScoreKey> {
        self.find(member, |_| ()).map(|(_, key)| key)
    }

    /// The leaf where `(key, member)` is or belongs, on its way into the cache.
    #[inline]
    pub(super) fn descend(&self, key: ScoreKey, member: &[u8]) -> LeafId {
        let (mut number, mut probe) = (self.root.number, Probe::new(key, member));
        for height in (0..self.root.height).rev() {
            let inner = &self.inners[InnerId::new(number)];
            inner.prefetch_branches();
            let starts_by =
                |index, probe: &Probe| self.starts_by(Node { number: inner.children[index], height }, probe);
            number = inner.children[inner.route(&mut probe, starts_by)];
        }
        let id = LeafId::new(number);
        self.leaves[id].prefetch();
        id
    }

    #[inline(never)]
    fn starts_by(&self, node: Node, probe: &Probe) -> bool {
        let run = self.leaves[self.first_leaf(node, Direction::Ascending)].leaf.run();
        run.key(0).cmp(&probe.key).then_with(|| run.member(0).compare(probe.member)).is_le()
    }

    /// The leaf at which a walk through `node` starts.
    fn first_leaf(&self, node: Node, direction: Direction) -> LeafId {
        LeafId::new((0..node.height).fold(node.number, |number, _| {
            let inner = &self.inners[InnerId::new(number)];
            inner.children[if direction == Direction::Ascending { 0 } else { inner.len() - 1 }]
        }))
    }

    pub(super) fn next_leaf(&self, id: LeafId, direction: Direction) -> Option<LeafId> {
        let mut link = self.leaves[id].link;
        loop {
            let (parent, index) = link.up()?;
            let inner = &self.inners[parent];
            let next = if direction == Direction::Ascending { index + 1 } else { index.wrapping_sub(1) };
            if let Some(&number) = inner.children[..inner.len()].get(next) {
                return Some(self.first_leaf(Node { number, height: inner.height - 1 }, direction));
            }
            link = inner.link;
        }
    }

    /// The rank of a leaf's first entry.
    #[inline]
    pub(super) fn first_rank(&self, id: LeafId) -> usize {
        let (mut rank, mut link) = (0, self.leaves[id].link);
        while let Some((parent, index)) = link.up() {
            let inner = &self.inners[parent];
            rank += inner.count_before(index);
            link = inner.link;
        }
        rank
    }

    #[inline]
    pub(super) fn select(&self, rank: usize) -> Position {
        let (number, index) = (0..self.root.height).fold((self.root.number, rank), |(number, rank), _| {
            let inner = &self.inners[InnerId::new(number)];
            let (child, rank) = inner.select(rank);
            (inner.children[child], rank)
        });
        Position { leaf: LeafId::new(number), index }
    }

    /// Like `runs`, for a reader of scores alone. It is soon done with a leaf, so the starts of leaves are
    /// loaded well ahead.
    pub(super) fn runs_for_keys(&self, ranks: Range<usize>) -> impl Iterator<Item = Run<'_>> {
        let first = self.select(ranks.start).leaf;
        let mut ahead =
            std::iter::successors(Some(first), |&id| self.next_leaf(id, Direction::Ascending)).skip(6);
        self.runs(ranks, Direction::Ascending, |_| ()).inspect(move |_| {
            ahead.next().inspect(|&id| self.leaves[id].leaf.prefetch(2));
        })
    }

    /// The parts of leaves that make up a range that is not empty. `prefetch` gets each leaf one step early.
    pub(super) fn runs(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        prefetch: impl Fn(&LeafSlot),
    ) -> impl Iterator<Item = Run<'_>> {
        let ascending = direction == Direction::Ascending;
        let start = self.select(if ascending { ranks.start } else { ranks.end - 1 });
        prefetch(&self.leaves[start.leaf]);
        let (mut next, mut first, mut left) = (Some(start.leaf), Some(start.index), ranks.len());
        std::iter::from_fn(move || {
            let id = next.take()?;
            let run = self.leaves[id].leaf.run();
            let range = if ascending {
                let from = first.take().unwrap_or(0);
                from..run.len().min(from + left)
            } else {
                let to = first.take().map_or(run.len(), |index| index + 1);
                to.saturating_sub(left)..to
            };
            left -= range.len();
            if left > 0 {
                next = self.next_leaf(id, direction).inspect(|&next| prefetch(&self.leaves[next]));
            }
            Some(run.slice(range))
        })
    }

    /// Visits once each entry whose hash is at `positions`.
    pub(in crate::encoding) fn scan(
        &self,
        positions: RangeInclusive<u32>,
        visit: &mut dyn FnMut(&[u8], ScoreKey),
    ) {
        let tables = [(Some(&self.index.table), self.index.epoch), (self.index.old(), !self.index.epoch)];
        for (table, epoch) in tables {
            let Some(table) = table else { continue };
            table.scan(&positions, |spot, id, tags| {
                let Some(slot) = self.leaves.get(id).filter(|slot| slot.epoch == epoch) else { return };
                let run = slot.leaf.run();
                for tag in tags {
                    run.find_tagged(tag, |index| {
                        run.slice(index..index + 1).hashed(|_, member| {
                            // Several entries can lead to one member. Only its own reports it.
                            if positions.contains(&member.hash.position())
                                && table.spot(member.hash, id) == Some(spot)
                            {
                                visit(member.bytes, run.key(index));
                            }
                        });
                        false
                    });
                }
            });
        }
    }
}
