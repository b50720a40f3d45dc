//! An inner node: its children, the separators between them, and what each child holds in sum.

use super::separator::{Separator, Start, Tiebreak};
use super::{Link, Node};
use crate::encoding::NEVER;
use crate::encoding::leaf::partition_point;
use crate::score::ScoreKey;
use crate::simd;
use arrayvec::ArrayVec;
use std::mem::take;

pub(super) const FANOUT: usize = 32;

/// What a descent is looking for.
pub(super) struct Probe<'a, const N: usize> {
    key: ScoreKey<N>,
    member: &'a [u8],
    /// Made at the first tie.
    start: Option<Start>,
}

impl<'a, const N: usize> Probe<'a, N> {
    pub fn new(key: ScoreKey<N>, member: &'a [u8]) -> Self {
        Self { key, member, start: None }
    }
}

/// One child of a node, with the separator to its left.
pub(super) struct Branch<const N: usize> {
    pub separator: Separator<N>,
    pub child: u32,
    pub count: u32,
    pub earliest: u64,
}

/// What is known of the order in which children lose members to a purge. See [`deadlines`](super::deadlines).
#[derive(Default)]
pub(super) struct DueOrder {
    /// Children with one earliest deadline, by the least member that has it.
    pub children: ArrayVec<u8, FANOUT>,
    /// Whether those are all the children with the node's earliest deadline.
    pub is_complete: bool,
}

/// The first child's separator is empty, and means nothing. Unused keys and deadlines are `u64::MAX` and unused
/// counts 0, so that searches and sums can cover the whole array.
#[repr(C)]
pub(super) struct Inner<const N: usize> {
    pub link: Link,
    pub len: u8,
    /// 1 when the children are leaves.
    pub height: u8,
    pub counts: [u32; FANOUT],
    pub children: [u32; FANOUT],
    /// A row for each word of the separators' keys.
    keys: [[u64; FANOUT]; N],
    /// The earliest deadline in each child.
    pub deadlines: [u64; FANOUT],
    pub due_order: DueOrder,
    pub tiebreaks: [Tiebreak; FANOUT],
}

impl<const N: usize> Inner<N> {
    pub fn new(height: u8) -> Self {
        Self {
            link: Link::ROOT,
            len: 0,
            height,
            counts: [0; FANOUT],
            children: [0; FANOUT],
            keys: [[u64::MAX; FANOUT]; N],
            deadlines: [NEVER; FANOUT],
            due_order: DueOrder::default(),
            tiebreaks: Default::default(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        usize::from(self.len)
    }

    #[inline(always)]
    pub fn child(&self, index: usize) -> Node {
        Node { number: self.children[index], height: self.height - 1 }
    }

    #[inline(always)]
    pub fn prefetch_count(&self, index: usize) {
        simd::prefetch(&raw const self.link);
        simd::prefetch(self.counts.as_ptr().wrapping_add(index));
    }

    /// Starts loading what is needed once `route` has answered.
    #[inline(always)]
    pub fn prefetch_branches(&self) {
        (0..5).for_each(|line| {
            simd::prefetch(std::ptr::from_ref(self).wrapping_byte_add(line * simd::CACHE_LINE))
        });
    }

    /// Starts loading the keys as well.
    #[inline(always)]
    pub fn prefetch_for_route(&self) {
        self.prefetch_branches();
        self.keys[0].iter().step_by(8).chain(self.keys[0].last()).for_each(|key| simd::prefetch(key));
    }

    /// The child whose range holds the probe: the last one whose separator the probe has reached.
    #[inline]
    pub fn route(&self, probe: &mut Probe<N>) -> usize {
        // By the first field: the probe is past every separator with a lower one, and short of those with a higher.
        let field = probe.key.first();
        let last_lower = self.last_where(|separator| separator < field);
        if self.keys[0].get(last_lower + 1) != Some(&field) {
            return last_lower;
        }
        // Among those with the same, by the rest of the key and then by member. The highest integer ties with the
        // unused places too.
        let tied = last_lower + 1..self.len().min(self.last_where(|separator| separator <= field) + 1);
        let start = *probe.start.get_or_insert_with(|| Start::of(probe.member));
        let first_unreached = partition_point(tied, |index| {
            let index = index % FANOUT;
            if N > 1 && self.key(index) != probe.key {
                return self.key(index) < probe.key;
            }
            self.tiebreaks[index].is_reached_by(start, probe.member)
        });
        first_unreached - 1
    }

    #[inline(always)]
    fn key(&self, index: usize) -> ScoreKey<N> {
        ScoreKey(std::array::from_fn(|word| self.keys[word][index]))
    }

    /// The last child whose separator's first field passes `test`, or else the first.
    #[inline]
    fn last_where(&self, test: impl Fn(u64) -> bool) -> usize {
        // Two rounds of independent loads wait for memory twice, where a binary search would five times.
        let group = (1..FANOUT / 4).map(|i| usize::from(test(self.keys[0][i * 4]))).sum::<usize>() * 4;
        group + (1..4).map(|i| usize::from(test(self.keys[0][(group + i) % FANOUT]))).sum::<usize>()
    }

    /// The entries in the children before `index`.
    #[inline]
    pub fn count_before(&self, index: usize) -> usize {
        static MASKS: [[u32; FANOUT]; 2] = [[u32::MAX; FANOUT], [0; FANOUT]];
        let masks = &MASKS.as_flattened()[FANOUT - index..][..FANOUT];
        self.counts.iter().zip(masks).fold(0u32, |sum, (count, mask)| sum.wrapping_add(count & mask)) as usize
    }

    pub fn count(&self) -> usize {
        self.count_before(FANOUT)
    }

    pub fn earliest(&self) -> u64 {
        self.deadlines.into_iter().fold(NEVER, u64::min)
    }

    /// The child that holds `rank`, and the rank within it.
    #[inline]
    pub fn select(&self, mut rank: usize) -> (usize, usize) {
        let mut index = 0;
        while rank >= self.counts[index] as usize {
            rank -= self.counts[index] as usize;
            index += 1;
        }
        (index, rank)
    }

    /// Takes a child's separator, and leaves one that owns no memory.
    pub fn take_separator(&mut self, index: usize) -> Separator<N> {
        Separator { key: self.key(index), tiebreak: take(&mut self.tiebreaks[index]) }
    }

    /// A child's values, and the separator that `take_separator` gives.
    pub fn take_branch(&mut self, index: usize) -> Branch<N> {
        let (child, count, earliest) = (self.children[index], self.counts[index], self.deadlines[index]);
        Branch { separator: self.take_separator(index), child, count, earliest }
    }

    pub fn insert(&mut self, index: usize, branch: Branch<N>) {
        fn insert_into<T>(used: &mut [T], index: usize, value: T) {
            used[index..].rotate_right(1);
            used[index] = value;
        }
        let len = self.len() + 1;
        for (row, word) in self.keys.iter_mut().zip(branch.separator.key.0) {
            insert_into(&mut row[..len], index, word);
        }
        insert_into(&mut self.tiebreaks[..len], index, branch.separator.tiebreak);
        insert_into(&mut self.children[..len], index, branch.child);
        insert_into(&mut self.counts[..len], index, branch.count);
        insert_into(&mut self.deadlines[..len], index, branch.earliest);
        (self.len, self.due_order) = (len as u8, DueOrder::default());
    }

    /// Takes a child out, and gives the separator that is no longer needed.
    pub fn remove(&mut self, index: usize) -> Separator<N> {
        // When the first child goes, the second becomes the one without a separator.
        let spare = self.take_separator(index.max(1));
        let len = self.len();
        self.keys.iter_mut().for_each(|row| row[index..len].rotate_left(1));
        self.tiebreaks[index..len].rotate_left(1);
        self.children[index..len].rotate_left(1);
        self.counts[index..len].rotate_left(1);
        self.deadlines[index..len].rotate_left(1);
        self.truncate(len - 1);
        spare
    }

    /// The separators from `len` on must have been taken.
    pub fn truncate(&mut self, len: usize) {
        self.keys[0][len..].fill(u64::MAX);
        self.counts[len..].fill(0);
        self.deadlines[len..].fill(NEVER);
        (self.len, self.due_order) = (len as u8, DueOrder::default());
    }
}
