//! An inner node: its children, the separators between them, and what each child holds in sum.

use super::counts::{Counts, FANOUT};
use super::separator::{Separator, Tiebreak};
use super::{Link, Node};
use crate::encoding::NEVER;
use crate::encoding::leaf::partition_point;
use crate::encoding::start::Start;
use crate::score::ScoreKey;
use crate::simd;
use arrayvec::ArrayVec;
use std::mem::take;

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
#[derive(Clone, Default)]
pub(super) struct DueOrder {
    /// Children with one earliest deadline, by the least member that has it. No other child has that deadline or an earlier
    /// one, unless it has changed. If there are none, nothing is known.
    pub children: ArrayVec<u8, FANOUT>,
    /// A bit for each child that has changed, and so has been taken out of the list.
    pub changed: u32,
}

impl DueOrder {
    /// Whether it lists all the children with the node's earliest deadline.
    pub fn is_complete(&self) -> bool {
        self.changed == 0 && !self.children.is_empty()
    }

    pub fn note_change(&mut self, child: usize) {
        self.changed |= 1 << child;
        if let Some(place) = self.children.iter().position(|&listed| usize::from(listed) == child) {
            self.children.remove(place);
        }
    }
}

/// The first child's separator is empty, and means nothing. Unused keys and deadlines are `u64::MAX`, so
/// that searches can cover the whole array.
#[repr(C)]
pub(super) struct Inner<const N: usize> {
    pub link: Link,
    pub len: u8,
    /// 1 when the children are leaves.
    pub height: u8,
    pub counts: Counts,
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
            counts: Counts::default(),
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
        Node { number: self.children[index % FANOUT], height: self.height - 1 }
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
    #[inline(always)]
    pub fn route(&self, probe: &mut Probe<N>) -> usize {
        match self.route_by_first_field(probe.key.first()) {
            Ok(child) => child,
            Err(first_tied) => self.route_among_ties(probe, first_tied),
        }
    }

    /// The same where the first field of the key is enough to tell. Otherwise it gives the first separator that ties.
    #[inline(always)]
    pub fn route_by_first_field(&self, field: u64) -> Result<usize, usize> {
        // The probe is past every separator with a lower field, and short of those with a higher.
        let last_lower = self.last_where(|separator| separator < field);
        if self.keys[0].get(last_lower + 1) == Some(&field) { Err(last_lower + 1) } else { Ok(last_lower) }
    }

    /// Among the separators with the probe's first field, the rest of the key decides, and then the member.
    #[inline(always)]
    fn route_among_ties(&self, probe: &mut Probe<N>, first_tied: usize) -> usize {
        // The highest integer ties with the unused places too.
        let field = probe.key.first();
        let tied = first_tied..self.len().min(self.last_where(|separator| separator <= field) + 1);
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
    pub fn key(&self, index: usize) -> ScoreKey<N> {
        ScoreKey(std::array::from_fn(|word| self.keys[word][index]))
    }

    /// The last child whose separator's first field passes `test`, or else the first.
    #[inline]
    fn last_where(&self, test: impl Fn(u64) -> bool) -> usize {
        // Two rounds of independent loads wait for memory twice, where a binary search would five times.
        let group = (1..FANOUT / 4).map(|i| usize::from(test(self.keys[0][i * 4]))).sum::<usize>() * 4;
        group + (1..4).map(|i| usize::from(test(self.keys[0][(group + i) % FANOUT]))).sum::<usize>()
    }

    pub fn earliest(&self) -> u64 {
        self.deadlines.into_iter().fold(NEVER, u64::min)
    }

    /// The children with the node's earliest deadline: those whose order is known, and a bit for each of the others.
    pub fn tied_children(&self) -> (ArrayVec<u8, FANOUT>, u32) {
        let DueOrder { children, changed } = &self.due_order;
        let with_deadline = |candidates: u32, deadline: u64| {
            let tied = simd::set_bits(candidates.into()).filter(|&index| self.deadlines[index] == deadline);
            tied.fold(0, |bits, index| bits | 1 << index)
        };
        if let Some(&listed) = children.first()
            && let deadline = self.deadlines[usize::from(listed)]
            && simd::set_bits((*changed).into()).all(|index| self.deadlines[index] >= deadline)
        {
            return (children.clone(), with_deadline(*changed, deadline));
        }
        let earliest = self.earliest();
        let is_tied = |index: usize| u32::from(self.deadlines[index] == earliest);
        (ArrayVec::new(), (0..self.len()).fold(0, |bits, index| bits | is_tied(index) << index))
    }

    /// A node with the same children, whose tiebreaks are still empty.
    pub fn clone_without_tiebreaks(&self) -> Self {
        Self {
            counts: self.counts.clone(),
            due_order: self.due_order.clone(),
            tiebreaks: Default::default(),
            ..*self
        }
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
        self.counts.edit(|counts| insert_into(&mut counts[..len], index, branch.count));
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
        self.counts.edit(|counts| counts[index..len].rotate_left(1));
        self.deadlines[index..len].rotate_left(1);
        self.truncate(len - 1);
        spare
    }

    /// The separators from `len` on must have been taken.
    pub fn truncate(&mut self, len: usize) {
        self.keys[0][len..].fill(u64::MAX);
        self.counts.edit(|counts| counts[len..].fill(0));
        self.deadlines[len..].fill(NEVER);
        (self.len, self.due_order) = (len as u8, DueOrder::default());
    }
}
