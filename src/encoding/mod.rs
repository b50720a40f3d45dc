//! The three ways to hold a set's entries, and the rules for moving between them.
//!
//! Everything here speaks of members, keys and ranks. What a command means is decided in `set`.

mod boxed;
mod btree;
mod build;
mod leaf;
mod packed;
mod skiplist;
mod store;

pub(crate) use boxed::BoxedStore;
pub(crate) use build::Builder;
pub(crate) use store::Store;

use crate::alloc::{Alloc, Mover};
use crate::error::{Result, Verdict};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::Range;

/// The most members that a set holds.
pub const MAX_MEMBERS: usize = u32::MAX as usize;
/// The longest member, in bytes.
pub const MAX_MEMBER_LEN: usize = 512 << 20;
/// How many look-ups are in flight together in a batch.
pub(crate) const BATCH: usize = 32;

/// The order in which entries are counted or visited.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    /// From the lowest score.
    #[default]
    Ascending,
    /// From the highest score.
    Descending,
}

/// How a set holds its entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// One sorted allocation, for small sets.
    Packed,
    /// A counted B+ tree of compressed leaves, with a hash index.
    BTree,
    /// A skiplist with spans, with a hash index.
    Skiplist,
}

impl Encoding {
    /// `packed`, `btree` or `skiplist`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Packed => "packed",
            Self::BTree => "btree",
            Self::Skiplist => "skiplist",
        }
    }
}

/// Which encoding a set takes at which size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Policy {
    pub packed_entries: u16,
    pub packed_member_len: u32,
    pub large: Encoding,
}

impl Policy {
    /// Whether a packed set of `len` members may take this one too.
    fn packs(self, len: usize, member: &[u8]) -> bool {
        len < usize::from(self.packed_entries) && member.len() <= self.packed_member_len as usize
    }
}

/// What every encoding does. Ranks are in bounds and ascending, and a removal leaves at least one entry.
trait Ordered {
    fn len(&self) -> usize;
    fn alloc(&self) -> Alloc;
    /// In constant time.
    fn heap_bytes(&self) -> usize;
    fn key(&self, member: Member) -> Option<ScoreKey>;
    /// Looks up at most [`BATCH`] members.
    fn keys(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) {
        keys.iter_mut().zip(members).for_each(|(key, &member)| *key = self.key(member));
    }
    fn rank(&self, member: Member) -> Option<(usize, ScoreKey)>;
    /// How many entries sort before `(key, member)`.
    fn lower_bound(&self, key: ScoreKey, member: &[u8]) -> usize;
    /// Visits a range that is not empty, until `visit` fails.
    fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: &mut impl FnMut(&[u8], ScoreKey) -> Result<(), E>,
    ) -> Result<(), E>;
    /// Visits the keys of a range that is not empty, ascending.
    fn each_key(&self, ranks: Range<usize>, visit: impl FnMut(ScoreKey));
    fn distinct_keys(&self, ranks: Range<usize>) -> usize {
        let (mut count, mut last) = (0, None);
        self.each_key(ranks, |key| count += usize::from(last.replace(key) != Some(key)));
        count
    }
    /// Never needs memory.
    fn remove(&mut self, member: Member) -> Option<ScoreKey>;
    /// Never needs memory.
    fn remove_ranks(&mut self, ranks: Range<usize>);
    fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool;
    /// Checks the encoding's own structure.
    fn verify(&self) -> Verdict;
}
