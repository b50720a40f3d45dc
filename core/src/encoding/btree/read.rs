//! Finding entries: by member, by key, by rank and by hash position.

use super::inner::{Inner, Probe};
use super::table::{FirstMatch, HomeEntry};
use super::{Hint, InnerId, LeafId, LeafNode, Link, Node, Place, Tree};
use crate::encoding::leaf::{Leaf, Slot};
use crate::encoding::{BATCH, Direction};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// A member's entry.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Found<const N: usize> {
    pub(super) place: Place,
    pub key: ScoreKey<N>,
    /// Its entry in the current table of the index, if that was the first one tried.
    pub(super) entry: Option<HomeEntry>,
}

impl<const N: usize> Tree<N> {
    /// `meanwhile` gets each leaf that is tried, and runs while that record is on its way from memory. Its last
    /// call is for the leaf that is found.
    #[inline(always)]
    pub(super) fn find(
        &self,
        member: Member,
        mut meanwhile: impl FnMut(&LeafNode<N>),
    ) -> Option<(Found<N>, &Leaf<N>)> {
        // Most searches end at the first entry that matches. Keeping the rest out of line keeps this path short.
        match self.index.table.first_match(member.hash) {
            FirstMatch::At(place, entry) => {
                let node = &self.leaves[place.leaf];
                node.leaf.prefetch_past_key(place.slot);
                let key = node.leaf.key(place.slot);
                meanwhile(node);
                if node.leaf.members().holds(place.slot, member.bytes) {
                    return Some((Found { place, key, entry: Some(entry) }, &node.leaf));
                }
            }
            FirstMatch::None if self.index.old().is_none() => return None,
            FirstMatch::None | FirstMatch::Unknown => {}
        }
        let place = self.find_thoroughly(member.bytes, member.hash)?;
        let node = &self.leaves[place.leaf];
        meanwhile(node);
        Some((Found { place, key: node.leaf.key(place.slot), entry: None }, &node.leaf))
    }

    #[cold]
    #[inline(never)]
    fn find_thoroughly(&self, bytes: &[u8], hash: Hash) -> Option<Place> {
        let holds = |place: Place| {
            let leaf = &self.leaves[place.leaf].leaf;
            leaf.prefetch_entry(place.slot);
            leaf.members().holds(place.slot, bytes)
        };
        self.index.table.find(hash, holds).or_else(|| self.find_unmoved(Member { bytes, hash }))
    }

    /// Looks in the index's old table, whose entries hold only for leaves that have not moved since.
    #[inline(never)]
    fn find_unmoved(&self, member: Member) -> Option<Place> {
        self.index.old()?.find(member.hash, |place| {
            let unmoved = self.leaves.get(place.leaf).filter(|node| node.epoch != self.index.epoch);
            unmoved.is_some_and(|node| {
                node.leaf.prefetch_entry(place.slot);
                node.leaf.members().holds(place.slot, member.bytes)
            })
        })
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
        if let Some(place) = self.index.table.likely_place(hash) {
            let node = &self.leaves[place.leaf];
            node.leaf.prefetch_entry(place.slot);
            node.leaf.prefetch_for_removal();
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
            if let Some(place) = self.index.table.likely_place(member.hash) {
                let leaf = &self.leaves[place.leaf].leaf;
                leaf.prefetch_entry(place.slot);
                *likely = Some((leaf, place.slot));
            }
        }
        for ((key, likely), &member) in keys.iter_mut().zip(likely).zip(members) {
            *key = match likely {
                Some((leaf, slot)) if leaf.members().holds(slot, member.bytes) => Some(leaf.key(slot)),
                None if self.index.old().is_none() => None,
                // The index may have more places to offer.
                _ => self
                    .find_thoroughly(member.bytes, member.hash)
                    .map(|place| self.leaves[place.leaf].leaf.key(place.slot)),
            };
        }
    }

    /// Descends now, for an upsert that is likely to end with this key.
    #[inline(always)]
    pub(in crate::encoding) fn hint(&self, key: ScoreKey<N>, member: Member) -> Hint<N> {
        // Without a descent, the look-up comes next anyway.
        let leaf = self.edge_for(key).unwrap_or_else(
            #[inline(always)]
            || {
                self.prefetch_bucket(member.hash);
                self.descend_from_root(key, member.bytes)
            },
        );
        Hint { key, node: leaf.into(), version: self.version }
    }

    /// Starts a descent that stops short of each likely cache miss: at the lowest inner node, then at the leaf's
    /// row, and then at its block. `advance_hint` takes it past one.
    #[inline]
    pub(in crate::encoding) fn start_hint(&self, key: ScoreKey<N>, member: &[u8]) -> Hint<N> {
        let (mut node, mut probe) =
            (self.edge_for(key).map_or(self.root, Node::from), Probe::new(key, member));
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
    #[inline(always)]
    pub(super) fn descend(&self, key: ScoreKey<N>, member: &[u8]) -> LeafId {
        self.edge_for(key).unwrap_or_else(|| self.descend_from_root(key, member))
    }

    /// Ties with a separator are rare in most sets, so the first one hands the descent over to the longer code for them.
    #[inline(never)]
    fn descend_from_root(&self, key: ScoreKey<N>, member: &[u8]) -> LeafId {
        let mut node = self.root;
        while node.height > 0 {
            let inner = self.enter(node);
            let Ok(index) = inner.route_by_first_field(key.first()) else {
                return self.descend_among_ties(node, key, member);
            };
            node = inner.child(index);
        }
        self.arrive_at(node)
    }

    #[inline(never)]
    fn descend_among_ties(&self, mut node: Node, key: ScoreKey<N>, member: &[u8]) -> LeafId {
        let mut probe = Probe::new(key, member);
        while node.height > 0 {
            let inner = self.enter(node);
            node = inner.child(inner.route(&mut probe));
        }
        self.arrive_at(node)
    }

    #[inline(always)]
    fn enter(&self, node: Node) -> &Inner<N> {
        let inner = &self.inners[InnerId::new(node.number)];
        // Only the lowest inner nodes are too many to stay in the cache.
        if node.height == 1 {
            inner.prefetch_branches();
        }
        inner
    }

    #[inline(always)]
    fn arrive_at(&self, leaf: Node) -> LeafId {
        let id = LeafId::new(leaf.number);
        self.leaves[id].leaf.prefetch_for_insert();
        id
    }

    /// The last leaf, if it is sure to be the one for this key. With times for scores, nearly every write goes there.
    #[inline(always)]
    fn edge_for(&self, key: ScoreKey<N>) -> Option<LeafId> {
        (self.before_last < key || self.root.height == 0).then_some(self.last)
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
    #[inline(always)]
    pub(super) fn first_rank(&self, mut link: Link) -> usize {
        let mut rank = 0;
        while let Some((parent, index)) = link.up() {
            let inner = &self.inners[parent];
            rank += inner.counts.before(index);
            link = inner.link;
        }
        rank
    }

    /// The leaf that holds `rank`, and the rank within it.
    #[inline]
    pub(super) fn select(&self, rank: usize) -> (LeafId, usize) {
        if let Some(end) = self.select_end(rank) {
            return end;
        }
        let (number, rank) = (0..self.root.height).fold((self.root.number, rank), |(number, rank), _| {
            let inner = &self.inners[InnerId::new(number)];
            let (child, rank) = inner.counts.select(rank);
            (inner.children[child], rank)
        });
        (LeafId::new(number), rank)
    }

    /// The same without a descent, for the two ends. Queues and order books read those all the time.
    #[inline(always)]
    fn select_end(&self, rank: usize) -> Option<(LeafId, usize)> {
        if rank == 0 {
            Some((self.first, 0))
        } else if rank == self.len - 1 {
            Some((self.last, self.leaves[self.last].leaf.len() - 1))
        } else {
            None
        }
    }

    /// The leaf and the slot of the entry at `rank`.
    #[inline(always)]
    pub(super) fn entry_at(&self, rank: usize) -> (&Leaf<N>, Slot) {
        // The two ends are read so often that they stay in the cache.
        if let Some((id, rank)) = self.select_end(rank) {
            let leaf = &self.leaves[id].leaf;
            return (leaf, leaf.slot_at(rank));
        }
        self.inner_entry_at(rank)
    }

    #[inline(never)]
    fn inner_entry_at(&self, rank: usize) -> (&Leaf<N>, Slot) {
        let (id, rank) = self.select(rank);
        let leaf = &self.leaves[id].leaf;
        leaf.prefetch();
        (leaf, leaf.slot_at(rank))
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
