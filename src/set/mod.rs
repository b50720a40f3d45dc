//! [`ZSet`], the safe API. Every rule of the commands is written here once, for all encodings and both front
//! ends.

mod add;
mod algebra;
mod batch;
mod board;
mod by_deadline;
pub(crate) mod codec;
mod dump;
mod expiry;
pub(crate) mod glob;
mod list;
mod options;
mod pool;
mod purge;
mod queue;
mod random;
mod range;
mod scan;
mod stats;
mod view;

pub use add::{AddFlags, Added, Outcome};
pub use algebra::Aggregate;
pub(crate) use algebra::{Input, Stop};
pub use batch::BatchCounts;
pub use board::Ties;
pub use expiry::MAX_DEADLINE;
pub use list::List;
pub use options::Options;
pub use random::Repeats;
pub(crate) use range::Span;
pub use range::{LexBound, Query, Range};
pub use stats::Stats;
pub(crate) use view::{Hidden, View};

use crate::alloc::Mover;
use crate::encoding::{Direction, Encoding, Store};
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreKey;
use random::Dice;
use std::fmt;

/// A sorted set: unique byte strings, ordered by score and then by their bytes.
///
/// A set made from another (a clone, a range, a union) has that set's options and allocator.
pub struct ZSet {
    store: Store,
    dice: Dice,
}

impl ZSet {
    /// An empty set with the default options. It allocates nothing.
    pub fn new() -> Self {
        Self::with_options(&Options::new()).expect("the defaults are valid")
    }

    /// An empty set. Fails with [`InvalidArgument`](crate::Error::InvalidArgument) for an option out of range.
    pub fn with_options(options: &Options) -> Result<Self> {
        Ok(Self { store: Store::new(options.alloc, options.policy()?), dice: Dice::new(options.seed) })
    }

    /// A set like this one, with other entries.
    fn sibling(&self, store: Store) -> Self {
        Self { store, dice: self.dice.fork() }
    }

    /// The number of members.
    #[inline]
    pub fn len(&self) -> usize {
        self.store.len()
    }

    /// Whether there are no members.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The encoding in use.
    pub fn encoding(&self) -> Encoding {
        self.store.encoding()
    }

    /// The bytes held from the allocator, without the `ZSet` itself. O(1).
    pub fn memory_usage(&self) -> usize {
        self.store.heap_bytes()
    }

    pub(crate) fn alloc(&self) -> crate::alloc::Alloc {
        self.store.alloc()
    }

    /// A member's score. O(1).
    #[inline]
    pub fn score(&self, member: &[u8]) -> Option<f64> {
        self.store.key(Member::new(member)).map(ScoreKey::score)
    }

    /// How many members come before this one in `direction`. O(log n).
    #[inline]
    pub fn rank(&self, member: &[u8], direction: Direction) -> Option<usize> {
        self.view().rank_and_score(member, direction).map(|(rank, _)| rank)
    }

    /// Passes the member and score at `rank` to `read`, or gives `None` past the end. O(log n).
    pub fn select<T>(
        &self,
        rank: usize,
        direction: Direction,
        mut read: impl FnMut(&[u8], f64) -> T,
    ) -> Option<T> {
        let read = |member: &[u8], key: ScoreKey| read(member, key.score());
        (rank < self.len()).then(|| self.store.with_entry(self.view().rank_from(direction, rank), read))
    }

    /// Removes a member, and gives the score that it had. O(log n), and needs no memory.
    #[inline]
    pub fn remove(&mut self, member: &[u8]) -> Option<f64> {
        self.store.remove(Member::new(member)).map(ScoreKey::score)
    }

    /// Removes all members and frees their memory.
    pub fn clear(&mut self) {
        self.store.clear();
    }

    /// A copy, with the deadlines. O(n).
    pub fn try_clone(&self) -> Result<Self> {
        Ok(self.sibling(self.store.try_clone()?))
    }

    /// Offers the set's blocks to a defragmenter, from `cursor` on. Gives a cursor if it was told to pause.
    /// The set may change between calls, at the price of a block offered twice or not at all.
    pub(crate) fn relocate(&mut self, cursor: usize, mover: &mut impl Mover) -> Option<usize> {
        let mut step = cursor;
        while self.store.relocate(step, mover) {
            step += 1;
            if step.is_multiple_of(16) && mover.should_pause() {
                return Some(step);
            }
        }
        None
    }

    /// Checks every internal invariant, and names the first that is broken. O(n log n); meant for tests.
    pub fn verify(&self) -> Result<(), &'static str> {
        self.store.verify()
    }
}

impl View<'_> {
    #[inline]
    pub fn rank_and_score(&self, member: &[u8], direction: Direction) -> Option<(usize, f64)> {
        let (rank, key) = self.find(Member::new(member))?;
        Some((self.rank_from(direction, rank), key.score()))
    }

    /// Converts between an ascending rank and one in `direction`.
    #[inline]
    fn rank_from(&self, direction: Direction, rank: usize) -> usize {
        if direction == Direction::Ascending { rank } else { self.len() - 1 - rank }
    }
}

impl Default for ZSet {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ZSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ZSet").field("len", &self.len()).field("encoding", &self.encoding()).finish()
    }
}
