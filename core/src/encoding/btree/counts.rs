//! How many entries each child of an inner node has.

use crate::simd;
use std::ops::Index;

pub(super) const FANOUT: usize = 32;
const GROUP: usize = 8;
const GROUPS: usize = FANOUT / GROUP;

/// The children come in groups, and the sum before each group is kept too. So a rank adds up one group, not the whole
/// node. An unused place has 0.
#[derive(Clone, Default, PartialEq)]
#[repr(C)]
pub(super) struct Counts {
    before_group: [u32; GROUPS],
    each: [u32; FANOUT],
}

/// For each place, a mask of the places that are before it, or of those that are after it.
const fn masks<const LEN: usize>(are_before: bool) -> [[u32; LEN]; LEN] {
    let (mut masks, mut cell) = ([[0; LEN]; LEN], 0);
    while cell < LEN * LEN {
        let (place, other) = (cell / LEN, cell % LEN);
        let is_masked = if are_before { other < place } else { other > place };
        if is_masked {
            masks[place][other] = u32::MAX;
        }
        cell += 1;
    }
    masks
}

static EARLIER_CHILDREN: [[u32; GROUP]; GROUP] = masks(true);
static LATER_GROUPS: [[u32; GROUPS]; GROUPS] = masks(false);

impl Counts {
    /// Adds to a child's count. A `change` that is negative has wrapped round.
    #[inline(always)]
    pub fn add(&mut self, index: usize, change: u32) {
        let index = index % FANOUT;
        self.each[index] = self.each[index].wrapping_add(change);
        simd::add_masked(&mut self.before_group, change, &LATER_GROUPS[index / GROUP]);
    }

    pub fn set(&mut self, index: usize, count: u32) {
        self.add(index, count.wrapping_sub(self.each[index]));
    }

    /// Lets `edit` change or move any of the counts.
    pub fn edit(&mut self, edit: impl FnOnce(&mut [u32; FANOUT])) {
        edit(&mut self.each);
        let mut sum = 0u32;
        for (before, group) in self.before_group.iter_mut().zip(self.each.chunks_exact(GROUP)) {
            *before = sum;
            sum = group.iter().fold(sum, |sum, &count| sum.wrapping_add(count));
        }
    }

    /// The entries in the children before `index`.
    #[inline(always)]
    pub fn before(&self, index: usize) -> usize {
        let group = index / GROUP % GROUPS;
        let counts = self.each[group * GROUP..][..GROUP].iter().zip(&EARLIER_CHILDREN[index % GROUP]);
        let in_group = counts.fold(0u32, |sum, (count, is_before)| sum.wrapping_add(count & is_before));
        self.before_group[group] as usize + in_group as usize
    }

    pub fn total(&self) -> usize {
        self.before(FANOUT - 1) + self.each[FANOUT - 1] as usize
    }

    /// The child that holds `rank`, and the rank within it.
    #[inline]
    pub fn select(&self, rank: usize) -> (usize, usize) {
        let group = self.before_group[1..].iter().filter(|&&before| before as usize <= rank).count();
        let (mut index, mut rank) = (group * GROUP, rank - self.before_group[group] as usize);
        while rank >= self.each[index] as usize {
            rank -= self.each[index] as usize;
            index += 1;
        }
        (index, rank)
    }
}

impl Index<usize> for Counts {
    type Output = u32;

    #[inline(always)]
    fn index(&self, index: usize) -> &u32 {
        &self.each[index]
    }
}
