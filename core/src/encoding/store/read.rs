//! Looking up and visiting a store's entries.

use super::{Form, Store};
use crate::encoding::{Direction, Ordered};
use crate::error::Result;
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use std::convert::Infallible;
use std::ops::Range;

/// The size of the hash space in which a scan's cursor moves.
const POSITIONS: u64 = 1 << 32;
/// A scan stops only at multiples of this.
pub const SCAN_STEP: u64 = 1 << 12;

impl<const N: usize> Store<N> {
    #[inline(always)]
    pub fn key(&self, member: Member) -> Option<ScoreKey<N>> {
        match &self.form {
            Form::Tree(tree) => tree.key(member),
            _ => self.key_in_other_form(member.bytes, member.hash),
        }
    }

    /// The other forms are kept out of line, to leave the registers to the tree.
    #[inline(never)]
    fn key_in_other_form(&self, bytes: &[u8], hash: Hash) -> Option<ScoreKey<N>> {
        assert!(!matches!(self.form, Form::Tree(_)));
        on_form!(&self.form, it => it.key(Member { bytes, hash }))
    }

    /// Looks up at most [`BATCH`](crate::encoding::BATCH) members, with their cache misses overlapped.
    pub fn keys(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) {
        on_form!(&self.form, it => it.keys(members, keys))
    }

    #[inline(never)]
    pub fn rank(&self, member: Member) -> Option<(usize, ScoreKey<N>)> {
        on_form!(&self.form, it => it.rank(member))
    }

    /// The same, with a copy of the code for a tree.
    #[inline(always)]
    pub fn rank_inlined(&self, member: Member) -> Option<(usize, ScoreKey<N>)> {
        match &self.form {
            Form::Tree(tree) => tree.rank(member),
            _ => self.rank(member),
        }
    }

    /// How many entries sort before `(key, member)`.
    pub fn lower_bound(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        on_form!(&self.form, it => it.lower_bound(key, member))
    }

    /// Visits the entries at `ranks` until `visit` fails.
    #[inline]
    pub fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        mut visit: impl FnMut(&[u8], ScoreKey<N>) -> Result<(), E>,
    ) -> Result<(), E> {
        if ranks.is_empty() {
            return Ok(());
        }
        on_form!(&self.form, it => it.walk(ranks, direction, &mut visit))
    }

    /// Passes the entry at `rank` to `read`.
    #[inline(always)]
    pub fn with_entry<T>(&self, rank: usize, read: impl FnMut(&[u8], ScoreKey<N>) -> T) -> T {
        match &self.form {
            Form::Tree(tree) => tree.with_entry(rank, read),
            _ => self.with_entry_in_other_form(rank, read),
        }
    }

    #[inline(never)]
    fn with_entry_in_other_form<T>(&self, rank: usize, read: impl FnMut(&[u8], ScoreKey<N>) -> T) -> T {
        assert!(!matches!(self.form, Form::Tree(_)));
        on_form!(&self.form, it => it.with_entry(rank, read))
    }

    /// Visits all entries, ascending.
    pub fn for_each(&self, mut visit: impl FnMut(&[u8], ScoreKey<N>)) {
        let Ok(()) = self.walk(0..self.len(), Direction::Ascending, |member, key| {
            visit(member, key);
            Ok::<(), Infallible>(())
        });
    }

    /// Visits the keys at `ranks`, ascending, without decoding members.
    pub fn each_key(&self, ranks: Range<usize>, visit: impl FnMut(ScoreKey<N>)) {
        if !ranks.is_empty() {
            on_form!(&self.form, it => it.each_key(ranks, visit));
        }
    }

    /// How many different first fields there are at `ranks`.
    pub fn distinct_first_fields(&self, ranks: Range<usize>) -> usize {
        if ranks.is_empty() { 0 } else { on_form!(&self.form, it => it.distinct_first_fields(ranks)) }
    }

    /// Visits about `count` entries from `cursor` on, and gives the next cursor, which is 0 at the end.
    ///
    /// The cursor is a position in hash space, so it means the same after any write or conversion.
    pub fn scan(&self, cursor: u64, count: usize, visit: &mut dyn FnMut(&[u8], ScoreKey<N>)) -> u64 {
        if self.flags.is_packed() {
            self.for_each(visit);
            return 0;
        }
        let step = POSITIONS.saturating_mul(count as u64).div_ceil(self.len().max(1) as u64);
        let end = cursor.saturating_add(step).min(POSITIONS).next_multiple_of(SCAN_STEP);
        if cursor < end {
            let positions = cursor as u32..=(end - 1) as u32;
            match &self.form {
                Form::Tree(tree) => tree.scan(positions, visit),
                Form::Skiplist(list) => list.members.scan(positions, visit),
                Form::Leaf(packed) => packed.scan(positions, visit),
                Form::Tiny(tiny) => tiny.scan(positions, visit),
            }
        }
        end % POSITIONS
    }
}
