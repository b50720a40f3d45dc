//! Finding entries: by member, by key, by rank and by hash position.

use super::inner::Probe;
use super::{Hint, InnerId, LeafId, LeafNode, Link, Node, Place, Tree};
use crate::encoding::leaf::Leaf;
use crate::encoding::{BATCH, Direction};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// A member's entry.
#[derive(Clone, Copy)]
pub(super) struct Found<'a, const N: usize> {
    pub place: Place,
    pub leaf: &'a Leaf<N>,
}

impl<const N: usize> Found<'_, N> {
    #[inline(always)]
    pub fn key(self) -> ScoreKey<N> {
        self.leaf.key(self.place.slot)
    }
}

impl<const N: usize> Tree<N> {
    /// `meanwhile` gets each leaf that is tried, and runs while that record is on its way from memory. Its last
    /// call is for the leaf that is found.
    #[inline(always)]
    pub(super) fn find(
        &self,
        member: Member,
        mut meanwhile: impl FnMut(&LeafNode<N>),
    ) -> Option<Found<'_, N>> {
        // Most searches end at the first entry that matches. Keeping the rest out of line keeps this path short.
        match self.index.table.first_match(member.hash) {
            Some(place) => {
                let node = &self.leaves[place.leaf];
                node.leaf.prefetch_entry(place.slot);
                meanwhile(node);
                if node.leaf.members().holds(place.slot, member.bytes) {
                    return Some(Found { place, leaf: &node.leaf });
                }
            }
            None if self.index.old().is_none() => return None,
            None => {}
        }
        let place = self.find_thoroughly(member)?;
        let node = &self.leaves[place.leaf];
        meanwhile(node);
        Some(Found { place, leaf: &node.leaf })
    }

    #[cold]
    #[inline(never)]
    fn find_thoroughly(&self, member: Member) -> Option<Place> {
        let holds = |place: Place| self.leaves[place.leaf].leaf.members().holds(place.slot, member.bytes);
        self.index.table.find(member.hash, holds).or_else(|| self.find_unmoved(member))
    }

    /// Looks in the index's old table, whose entries hold only for leaves that have not moved since.
    fn find_unmoved(&self, member: Member) -> Option<Place> {
        self.index.old()?.find(member.hash, |place| {
            let unmoved = self.leaves.get(place.leaf).filter(|node| node.epoch != self.index.epoch);
            unmoved.is_some_and(|node| {
                node.leaf.prefetch_entry(place.slot);
                node.leaf.members().holds(place.slot, member.bytes)
            })
        })
    }

    /// Starts loading what a removal from this leaf will change.
    #[inline(always)]
    pub(super) fn prefetch_for_removal(&self, node: &LeafNode<N>) {
        node.leaf.prefetch_for_removal();
        if let Some((parent, index)) = node.link.up() {
            self.inners[parent].prefetch_count(index);
        }
    }

    /// Starts loading the index's bucket for a member.
    #[inline(always)]
    pub(in crate::encoding) fn prefetch_bucket(&self, hash: Hash) {
        self.index.table.prefetch(hash);
        if let Some(old) = self.index.old() {
            old.prefetch(hash);
        }
    }

    /// Once the bucket has arrived, starts loading what it takes to move or remove the member.
    #[inline]
    pub(in crate::encoding) fn prefetch_member(&self, hash: Hash) {
        if let Some(place) = self.index.table.first_match(hash) {
            let node = &self.leaves[place.leaf];
            node.leaf.prefetch_entry(place.slot);
            self.prefetch_for_removal(node);
        }
    }

    /// Takes all the members through each step of a look-up before the next, so that the misses overlap.
    pub(super) fn find_many(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) {
        // The first miss is the bucket.
        for member in members {
            self.prefetch_bucket(member.hash);
        }
        // The second is the record that it most likely names.
        let mut likely = [None; BATCH];
        for (likely, member) in likely.iter_mut().zip(members) {
            if let Some(place) = self.index.table.first_match(member.hash) {
                let leaf = &self.leaves[place.leaf].leaf;
                leaf.prefetch_entry(place.slot);
                *likely = Some(Found { place, leaf });
            }
        }
        for ((key, likely), &member) in keys.iter_mut().zip(likely).zip(members) {
            *key = match likely {
                Some(found) if found.leaf.members().holds(found.place.slot, member.bytes) => {
                    Some(found.key())
                }
                None if self.index.old().is_none() => None,
                // The index may have more places to offer.
                _ => self.find_thoroughly(member).map(|place| self.leaves[place.leaf].leaf.key(place.slot)),
            };
        }
    }

    /// Descends now, for an upsert that is likely to end with this key.
    #[inline]
    pub(in crate::encoding) fn hint(&self, key: ScoreKey<N>, member: &[u8]) -> Hint<N> {
        Hint { key, node: self.descend(key, member).into(), version: self.version }
    }

    /// Starts a descent that stops short of each likely cache miss: at the lowest inner node, then at the leaf's
    /// row, and then at its block. `advance_hint` takes it past one.
    #[inline]
    pub(in crate::encoding) fn start_hint(&self, key: ScoreKey<N>, member: &[u8]) -> Hint<N> {
        let (mut node, mut probe) = (self.top_for(key), Probe::new(key, member));
        while node.height > 1 {
            node = self.child_for(node, &mut probe);
        }
        if node.height == 1 {
            self.inners[InnerId::new(node.number)].prefetch_for_route();
        }
        Hint { key, node, version: self.version }
    }

    #[inline]
    pub(in crate::encoding) fn advance_hint(&self, hint: &mut Hint<N>, member: &[u8]) {
        if hint.version != self.version {
            *hint = self.start_hint(hint.key, member);
        }
        if hint.node.height == 1 {
            hint.node = self.child_for(hint.node, &mut Probe::new(hint.key, member));
            self.leaves.prefetch(LeafId::new(hint.node.number));
        } else if hint.node.number != self.last.0 {
            self.leaves[LeafId::new(hint.node.number)].leaf.prefetch_for_insert();
        }
    }

    /// The leaf where `(key, member)` is or belongs, on its way into the cache.
    #[inline]
    pub(super) fn descend(&self, key: ScoreKey<N>, member: &[u8]) -> LeafId {
        let (mut node, mut probe) = (self.top_for(key), Probe::new(key, member));
        if node.height == 0 {
            return LeafId::new(node.number);
        }
        while node.height > 0 {
            self.inners[InnerId::new(node.number)].prefetch_branches();
            node = self.child_for(node, &mut probe);
        }
        let id = LeafId::new(node.number);
        self.leaves[id].leaf.prefetch_for_insert();
        id
    }

    /// Where a descent starts. With times for scores, nearly every write goes to the last leaf.
    #[inline(always)]
    fn top_for(&self, key: ScoreKey<N>) -> Node {
        if self.leaves[self.last].leaf.key_at(0) < key { self.last.into() } else { self.root }
    }

    #[inline(always)]
    fn child_for(&self, node: Node, probe: &mut Probe<N>) -> Node {
        let inner = &self.inners[InnerId::new(node.number)];
        inner.child(inner.route(probe))
    }

    /// The leaf at which a walk through `node` starts.
    pub(super) fn first_leaf(&self, node: Node, direction: Direction) -> LeafId {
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
            if next < inner.len() {
                return Some(self.first_leaf(inner.child(next), direction));
            }
            link = inner.link;
        }
    }

    /// Whether some leaf passes `test`. The one that did is kept in `last_found`, and is tried first the next time.
    pub(super) fn any_leaf(&self, last_found: &AtomicU32, test: impl Fn(&Leaf<N>) -> bool) -> bool {
        if self.leaves.get(LeafId::new(last_found.load(Relaxed))).is_some_and(|node| test(&node.leaf)) {
            return true;
        }
        // From the end, which a queue keeps the longest.
        let mut ids = std::iter::successors(Some(self.last), |&id| self.next_leaf(id, Direction::Descending));
        ids.find(|&id| test(&self.leaves[id].leaf)).inspect(|id| last_found.store(id.0, Relaxed)).is_some()
    }

    /// The rank of the first entry of the leaf at `link`.
    #[inline]
    pub(super) fn first_rank(&self, mut link: Link) -> usize {
        let mut rank = 0;
        while let Some((parent, index)) = link.up() {
            let inner = &self.inners[parent];
            rank += inner.count_before(index);
            link = inner.link;
        }
        rank
    }

    /// The leaf that holds `rank`, and the rank within it.
    #[inline]
    pub(super) fn select(&self, rank: usize) -> (LeafId, usize) {
        let (number, rank) = (0..self.root.height).fold((self.root.number, rank), |(number, rank), _| {
            let inner = &self.inners[InnerId::new(number)];
            let (child, rank) = inner.select(rank);
            (inner.children[child], rank)
        });
        (LeafId::new(number), rank)
    }

    /// The leaves that make up a range that is not empty, each with its ranks that are in the range. `prefetch`
    /// gets each leaf one step early.
    #[inline]
    pub(super) fn leaves_in(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        prefetch: impl Fn(&Leaf<N>),
    ) -> impl Iterator<Item = (&Leaf<N>, Range<usize>)> {
        let ascending = direction == Direction::Ascending;
        let (start, start_rank) = self.select(if ascending { ranks.start } else { ranks.end - 1 });
        prefetch(&self.leaves[start].leaf);
        let (mut next, mut first, mut left) = (Some(start), Some(start_rank), ranks.len());
        std::iter::from_fn(move || {
            let id = next.take()?;
            let leaf = &self.leaves[id].leaf;
            let here = if ascending {
                let from = first.take().unwrap_or(0);
                from..leaf.len().min(from + left)
            } else {
                let to = first.take().map_or(leaf.len(), |rank| rank + 1);
                to.saturating_sub(left)..to
            };
            left -= here.len();
            if left > 0 {
                next = self.next_leaf(id, direction);
                prefetch(&self.leaves[next?].leaf);
            }
            Some((leaf, here))
        })
    }

    /// Visits once each entry whose hash is at `positions`.
    pub(in crate::encoding) fn scan(
        &self,
        positions: RangeInclusive<u32>,
        visit: &mut dyn FnMut(&[u8], ScoreKey<N>),
    ) {
        let tables = [(Some(&self.index.table), self.index.epoch), (self.index.old(), !self.index.epoch)];
        for (table, epoch) in tables {
            let Some(table) = table else { continue };
            table.scan(&positions, |Place { leaf, slot }| {
                let Some(node) = self.leaves.get(leaf).filter(|node| node.epoch == epoch) else { return };
                node.leaf.members().with(slot, |member| {
                    if positions.contains(&node.leaf.hash(slot, member).position()) {
                        visit(member, node.leaf.key(slot));
                    }
                });
            });
        }
    }
}
