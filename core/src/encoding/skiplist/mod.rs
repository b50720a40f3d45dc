//! The classic encoding: a skiplist whose links carry spans, and a hash index from member to node.
//!
//! ```text
//! head ------------------3-----------------> c ---1---> (end)
//! head ---1---> a -----------2-------------> c ---1---> (end)
//! head ---1---> a ---1---> b ------1-------> c ---1---> d
//! ```
//!
//! The spans along a search path add up to a rank. It is kept plain: it is the second opinion in tests and
//! the baseline in benchmarks.

mod expiring;
mod index;
mod node;

pub(super) use expiring::ExpiringList;

use super::{Direction, MAX_MEMBERS};
use crate::alloc::{Alloc, Heap, Mover};
use crate::error::{Error, Result, Verdict, ensure};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use index::Index;
use node::{Link, Node};
use rand::{Rng, SeedableRng, rngs::SmallRng};
use std::iter::successors;
use std::ops::{Range, RangeInclusive};

const MAX_HEIGHT: usize = 32;

pub(crate) struct Skiplist<const N: usize> {
    /// Has every level and no entry.
    head: Node<N>,
    tail: Option<Node<N>>,
    /// The levels in use.
    height: usize,
    len: usize,
    index: Index<N>,
    levels: SmallRng,
    heap: Heap,
}

// SAFETY: the list owns its nodes.
unsafe impl<const N: usize> Send for Skiplist<N> {}
// SAFETY: the nodes' cells are set only in methods that take `&mut self`.
unsafe impl<const N: usize> Sync for Skiplist<N> {}

/// On each level, the last node before some place, and how many entries there are up to and including it.
type Path<const N: usize> = [(Node<N>, usize); MAX_HEIGHT];

impl<const N: usize> Skiplist<N> {
    pub(super) fn new(alloc: Alloc) -> Result<Self> {
        let (index, mut heap) = (Index::new(alloc)?, Heap::new(alloc));
        let head = Node::new(&mut heap, Member::default(), ScoreKey::default(), MAX_HEIGHT)?;
        // Whoever can predict the levels can choose members that flatten the list, so they follow the secret.
        let levels = SmallRng::seed_from_u64(Hash::of(b"skiplist levels").0);
        Ok(Self { head, tail: None, height: 1, len: 0, index, levels, heap })
    }

    /// Follows links as long as `passes(node, entries up to and including it)`.
    fn path(&self, passes: impl Fn(Node<N>, usize) -> bool) -> Path<N> {
        let mut path = [(self.head, 0); MAX_HEIGHT];
        let (mut node, mut rank) = (self.head, 0);
        for level in (0..self.height).rev() {
            while let Link { next: Some(next), span } = node.link(level)
                && passes(next, rank + span)
            {
                (node, rank) = (next, rank + span);
            }
            path[level] = (node, rank);
        }
        path
    }

    fn path_to(&self, key: ScoreKey<N>, member: &[u8]) -> Path<N> {
        self.path(|node, _| node.precedes(key, member))
    }

    fn link_in(&mut self, node: Node<N>) {
        let path = self.path_to(node.key.get(), node.member());
        let (before, rank) = path[0];
        for level in self.height..node.links().len() {
            self.head.links()[level].set(Link { next: None, span: self.len });
        }
        self.height = self.height.max(node.links().len());
        for (level, &(left, left_rank)) in path[..self.height].iter().enumerate() {
            let (old, gap) = (left.link(level), rank - left_rank);
            left.links()[level].set(match node.links().get(level) {
                Some(link) => {
                    link.set(Link { span: old.span - gap, ..old });
                    Link { next: Some(node), span: gap + 1 }
                }
                None => Link { span: old.span + 1, ..old },
            });
        }
        node.back.set((before != self.head).then_some(before));
        self.set_back_link_after(node, Some(node));
        self.len += 1;
    }

    fn unlink(&mut self, node: Node<N>, path: &Path<N>) {
        for (level, &(left, _)) in path[..self.height].iter().enumerate() {
            let old = left.link(level);
            left.links()[level].set(match node.links().get(level) {
                Some(link) => Link { span: old.span + link.get().span - 1, ..link.get() },
                None => Link { span: old.span - 1, ..old },
            });
        }
        self.set_back_link_after(node, node.back.get());
        while self.height > 1 && self.head.link(self.height - 1).next.is_none() {
            self.height -= 1;
        }
        self.len -= 1;
    }

    fn set_back_link_after(&mut self, node: Node<N>, back: Option<Node<N>>) {
        match node.link(0).next {
            Some(next) => next.back.set(back),
            None => self.tail = back,
        }
    }

    fn insert(&mut self, member: Member, key: ScoreKey<N>) -> Result<()> {
        // Each further level takes two zero bits, which is p = 1/4.
        let height = (self.levels.next_u64().trailing_zeros() as usize / 2 + 1).min(MAX_HEIGHT);
        let node = Node::new(&mut self.heap, member, key, height)?;
        self.link_in(node);
        self.index.insert(node);
        self.index.fit(self.len);
        Ok(())
    }

    fn rescore(&mut self, node: Node<N>, key: ScoreKey<N>) {
        let stays = node.back.get().is_none_or(|back| back.precedes(key, node.member()))
            && node.link(0).next.is_none_or(|next| !next.precedes(key, node.member()));
        if stays {
            return node.key.set(key);
        }
        self.unlink(node, &self.path_to(node.key.get(), node.member()));
        node.key.set(key);
        self.link_in(node);
    }

    fn delete(&mut self, node: Node<N>, path: &Path<N>) {
        self.unlink(node, path);
        self.index.remove(node);
        // SAFETY: the node has just left the list and the index.
        unsafe { node.free(&mut self.heap) }
    }

    /// See [`Store::upsert`](super::Store::upsert).
    pub(super) fn upsert(
        &mut self,
        member: Member,
        decide: impl FnOnce(Option<ScoreKey<N>>) -> Result<Option<ScoreKey<N>>>,
    ) -> Result<()> {
        let found = self.index.find(member);
        match (found, decide(found.map(|node| node.key.get()))?) {
            (_, None) => {}
            (Some(node), Some(key)) => self.rescore(node, key),
            (None, Some(_)) if self.len == MAX_MEMBERS => return Err(Error::TooManyMembers),
            (None, Some(key)) => self.insert(member, key)?,
        }
        Ok(())
    }

    /// Adds an entry that must be new and sort last.
    pub(super) fn append(&mut self, member: Member, key: ScoreKey<N>) -> Result<()> {
        if self.tail.is_some_and(|tail| !tail.precedes(key, member.bytes))
            || self.index.find(member).is_some()
        {
            return Err(Error::Corrupt);
        }
        self.insert(member, key)
    }

    pub(super) fn scan(&self, positions: RangeInclusive<u32>, visit: &mut dyn FnMut(&[u8], ScoreKey<N>)) {
        self.index.scan(positions).for_each(|node| visit(node.member(), node.key.get()));
    }

    fn heap_bytes(&self) -> usize {
        self.heap.used() + self.index.heap_bytes()
    }

    fn key(&self, member: Member) -> Option<ScoreKey<N>> {
        self.index.find(member).map(|node| node.key.get())
    }

    fn lower_bound(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        self.path_to(key, member)[0].1
    }

    fn nodes(&self, ranks: Range<usize>, direction: Direction) -> impl Iterator<Item = Node<N>> {
        let ascending = direction == Direction::Ascending;
        let through = if ascending { ranks.start + 1 } else { ranks.end };
        let first =
            if through == self.len { self.tail } else { Some(self.path(|_, rank| rank <= through)[0].0) };
        let nodes =
            successors(first, move |node| if ascending { node.link(0).next } else { node.back.get() });
        nodes.take(ranks.len())
    }

    fn remove(&mut self, member: Member) -> Option<ScoreKey<N>> {
        let node = self.index.find(member)?;
        let key = node.key.get();
        self.delete(node, &self.path_to(key, member.bytes));
        self.index.fit(self.len);
        Some(key)
    }

    fn remove_ranks(&mut self, ranks: Range<usize>) {
        let path = self.path(|_, rank| rank <= ranks.start);
        for _ in ranks {
            self.delete(path[0].0.link(0).next.expect("the ranks are in bounds"), &path);
        }
        self.index.fit(self.len);
    }

    fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        let path = self.path(|_, rank| rank <= step);
        let Some(node) = path[0].0.link(0).next else { return false };
        self.unlink(node, &path);
        self.index.remove(node);
        // SAFETY: the node has just left the list and the index.
        let node = unsafe { node.relocate(mover) };
        self.link_in(node);
        self.index.insert(node);
        true
    }

    fn verify(&self) -> Verdict {
        let mut path: Path<N> = [(self.head, 0); MAX_HEIGHT];
        let mut back = None;
        for (node, rank) in successors(self.head.link(0).next, |node| node.link(0).next).zip(1..) {
            ensure(node.back.get() == back, "a back link is wrong")?;
            ensure(node.links().len() <= self.height, "a node is higher than the list")?;
            for (level, (left, left_rank)) in path[..node.links().len()].iter_mut().enumerate() {
                let link = left.link(level);
                ensure(link.next == Some(node) && link.span == rank - *left_rank, "a link or span is wrong")?;
                (*left, *left_rank) = (node, rank);
            }
            back = Some(node);
        }
        ensure(self.tail == back && path[0].1 == self.len, "the tail or the length is wrong")?;
        ensure(self.index.scan(0..=u32::MAX).count() == self.len, "the index has too many or too few nodes")
    }
}

impl<const N: usize> Drop for Skiplist<N> {
    fn drop(&mut self) {
        let mut next = Some(self.head);
        while let Some(node) = next {
            next = node.link(0).next;
            // SAFETY: each node is reached once, and the list is not used again.
            unsafe { node.free(&mut self.heap) }
        }
    }
}
