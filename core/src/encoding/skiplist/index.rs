//! The skiplist's index: chains through the nodes themselves, in buckets picked by the hash's top bits.
//! It is rebuilt in one step when it doubles or halves.

use super::node::Node;
use crate::alloc::{Alloc, Vec};
use crate::error::Result;
use crate::hash::Member;
use std::iter::successors;
use std::ops::RangeInclusive;

const MIN_BUCKETS: usize = 4;

pub(super) struct Index<const N: usize> {
    buckets: Vec<Option<Node<N>>>,
}

impl<const N: usize> Index<N> {
    pub fn new(alloc: Alloc) -> Result<Self> {
        Ok(Self { buckets: alloc.filled(None, MIN_BUCKETS)? })
    }

    pub fn heap_bytes(&self) -> usize {
        self.buckets.capacity() * size_of::<Option<Node<N>>>()
    }

    fn bucket(&self, position: u32) -> usize {
        ((u64::from(position) * self.buckets.len() as u64) >> 32) as usize
    }

    fn chain(&self, bucket: usize) -> impl Iterator<Item = Node<N>> {
        successors(self.buckets[bucket], |node| node.chain.get())
    }

    pub fn find(&self, member: Member) -> Option<Node<N>> {
        let mut chain = self.chain(self.bucket(member.hash.position()));
        chain.find(|node| node.hash == member.hash && node.member() == member.bytes)
    }

    pub fn insert(&mut self, node: Node<N>) {
        let bucket = self.bucket(node.hash.position());
        node.chain.set(self.buckets[bucket].replace(node));
    }

    pub fn remove(&mut self, node: Node<N>) {
        let bucket = self.bucket(node.hash.position());
        let before = self.chain(bucket).find(|other| other.chain.get() == Some(node));
        match before {
            Some(before) => before.chain.set(node.chain.get()),
            None => self.buckets[bucket] = node.chain.get(),
        }
    }

    /// Resizes for `len` nodes if that is due. Without memory, the chains just stay as long as they are.
    pub fn fit(&mut self, len: usize) {
        let (size, wanted) = (self.buckets.len(), len.next_power_of_two().max(MIN_BUCKETS));
        if (wanted > size || wanted * 4 <= size)
            && let Ok(buckets) = self.buckets.allocator().filled(None, wanted)
        {
            for mut next in std::mem::replace(&mut self.buckets, buckets) {
                while let Some(node) = next {
                    next = node.chain.get();
                    self.insert(node);
                }
            }
        }
    }

    pub fn scan(&self, positions: RangeInclusive<u32>) -> impl Iterator<Item = Node<N>> {
        let buckets = self.bucket(*positions.start())..=self.bucket(*positions.end());
        buckets
            .flat_map(|bucket| self.chain(bucket))
            .filter(move |node| positions.contains(&node.hash.position()))
    }
}
