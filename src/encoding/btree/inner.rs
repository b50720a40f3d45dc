//! An inner node: its children, how many entries each holds, and the separators between them.
//!
//! A separator is a key and the *head* of a member, so it has a fixed size and needs no allocation. Where two
//! long members have one head, the search asks the caller, which looks at the child's first entry.

use super::Link;
use crate::bytes;
use crate::encoding::leaf::{Parts, Run, partition_point};
use crate::score::ScoreKey;
use crate::simd;
use std::ops::Range;

pub(super) const FANOUT: usize = 32;
const HEAD_BYTES: usize = 23;

/// A member's first bytes, padded with zeros, then its length up to `HEAD_BYTES + 1`. Heads sort like their
/// members, except that longer members may tie.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Head([u64; 3]);

impl Head {
    #[inline]
    fn of(member: &[u8]) -> Self {
        let word = |at: usize| bytes::head(member.get(at..).unwrap_or_default());
        Self([word(0), word(8), word(16) & !0xff | member.len().min(HEAD_BYTES + 1) as u64])
    }

    fn of_stored(member: Parts) -> Self {
        let mut start = [0; HEAD_BYTES + 1];
        let len = start.iter_mut().zip(member.0.iter().chain(member.1)).map(|(to, from)| *to = *from).count();
        Self::of(&start[..len])
    }

    fn is_cut(self) -> bool {
        self.0[2] as u8 as usize > HEAD_BYTES
    }

    /// Without a branch: a lesser last word borrows from the first two.
    #[inline(always)]
    fn is_below(self, other: Self) -> bool {
        let wide = |head: Self| u128::from(head.0[0]) << 64 | u128::from(head.0[1]);
        wide(self).borrowing_sub(wide(other), self.0[2] < other.0[2]).1
    }
}

/// No entry to its left sorts after it, and none to its right before it.
#[derive(Clone, Copy, Default)]
pub(super) struct Separator {
    key: u64,
    head: Head,
}

impl Separator {
    pub fn between(left: Run, right: Run) -> Self {
        let key = right.key(0);
        let tied = left.key(left.len() - 1) == key;
        Self { key: key.0, head: if tied { Head::of_stored(right.member(0)) } else { Head::default() } }
    }
}

/// What a descent is looking for.
pub(super) struct Probe<'a> {
    pub key: ScoreKey,
    pub member: &'a [u8],
    /// Made at the first tie.
    head: Option<Head>,
}

impl<'a> Probe<'a> {
    pub fn new(key: ScoreKey, member: &'a [u8]) -> Self {
        Self { key, member, head: None }
    }
}

/// One child of a node, with the separator to its left.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub separator: Separator,
    pub child: u32,
    pub count: u32,
}

/// The first child's separator means nothing. Unused keys are `u64::MAX` and unused counts 0, so that searches
/// can cover the whole array.
#[repr(C)]
pub(super) struct Inner {
    pub link: Link,
    pub len: u8,
    /// 1 when the children are leaves.
    pub height: u8,
    pub counts: [u32; FANOUT],
    pub children: [u32; FANOUT],
    keys: [u64; FANOUT],
    heads: [Head; FANOUT],
}

impl Inner {
    pub fn new(height: u8) -> Self {
        Self {
            link: Link::ROOT,
            len: 0,
            height,
            counts: [0; FANOUT],
            children: [0; FANOUT],
            keys: [u64::MAX; FANOUT],
            heads: [Head::default(); FANOUT],
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        usize::from(self.len)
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

    /// The child whose range holds the probe. `starts_by(index)` says whether that child's first entry sorts
    /// at or before the probe.
    #[inline]
    pub fn route(&self, probe: &mut Probe, starts_by: impl Fn(usize, &Probe) -> bool) -> usize {
        let key = probe.key.0;
        let below = self.last_where(|separator| separator < key);
        if self.keys.get(below + 1) != Some(&key) {
            return below;
        }
        let head = *probe.head.get_or_insert_with(|| Head::of(probe.member));
        let end = self.last_where(|separator| separator <= key) + 1;
        let passed = partition_point(below + 1..end, |index| !head.is_below(self.heads[index % FANOUT]));
        if head.is_cut() && self.heads[passed - 1] == head {
            return partition_point(below + 1..passed, |index| {
                self.heads[index] != head || starts_by(index, probe)
            }) - 1;
        }
        passed - 1
    }

    /// The last child whose separator's key passes `test`, or else the first.
    #[inline]
    fn last_where(&self, test: impl Fn(u64) -> bool) -> usize {
        // Two rounds of independent loads wait for memory twice, where a binary search would five times.
        let group = (1..FANOUT / 4).map(|i| usize::from(test(self.keys[i * 4]))).sum::<usize>() * 4;
        group + (1..4).map(|i| usize::from(test(self.keys[(group + i) % FANOUT]))).sum::<usize>()
    }

    /// The entries in the children before `index`.
    #[inline]
    pub fn count_before(&self, index: usize) -> usize {
        const MASKS: [u32; 2 * FANOUT] = {
            let mut masks = [0; 2 * FANOUT];
            let mut i = 0;
            while i < FANOUT {
                masks[i] = u32::MAX;
                i += 1;
            }
            masks
        };
        let masks = &MASKS[FANOUT - index..][..FANOUT];
        self.counts.iter().zip(masks).fold(0u32, |sum, (count, mask)| sum.wrapping_add(count & mask)) as usize
    }

    pub fn count(&self) -> usize {
        self.count_before(FANOUT)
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

    pub fn branch(&self, index: usize) -> Branch {
        let separator = Separator { key: self.keys[index], head: self.heads[index] };
        Branch { separator, child: self.children[index], count: self.counts[index] }
    }

    pub fn insert(&mut self, index: usize, branch: Branch) {
        self.shift(index..self.len(), index + 1);
        self.keys[index] = branch.separator.key;
        self.heads[index] = branch.separator.head;
        self.children[index] = branch.child;
        self.counts[index] = branch.count;
        self.len += 1;
    }

    pub fn remove(&mut self, index: usize) {
        self.shift(index + 1..self.len(), index);
        self.truncate(self.len() - 1);
    }

    pub fn truncate(&mut self, len: usize) {
        self.keys[len..].fill(u64::MAX);
        self.counts[len..].fill(0);
        self.len = len as u8;
    }

    fn shift(&mut self, from: Range<usize>, to: usize) {
        self.keys.copy_within(from.clone(), to);
        self.heads.copy_within(from.clone(), to);
        self.children.copy_within(from.clone(), to);
        self.counts.copy_within(from, to);
    }
}
