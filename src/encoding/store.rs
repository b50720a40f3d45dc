//! A set's entries in whichever encoding suits their number, converted as that changes.

use super::btree::Tree;
use super::packed::Packed;
use super::skiplist::Skiplist;
use super::{Builder, Direction, Encoding, MAX_MEMBERS, Ordered, Policy};
use crate::alloc::{Alloc, Box, Mover};
use crate::error::{Error, Result, Verdict, ensure};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::Range;

/// An empty set is always `Packed`, which takes no memory. So the large encodings are never empty.
///
/// With the policy in each variant, the tag shares its word, and a set's header stays within 64 bytes.
pub(crate) enum Store {
    Packed(Packed, Policy),
    Tree(Box<Tree>, Policy),
    Skiplist(Box<Skiplist>, Policy),
}

macro_rules! on_form {
    ($form:expr, $it:ident => $body:expr) => {
        match $form {
            Store::Packed($it, _) => $body,
            Store::Tree($it, _) => $body,
            Store::Skiplist($it, _) => $body,
        }
    };
}

/// The size of the hash space in which a scan's cursor moves.
const POSITIONS: u64 = 1 << 32;

impl Store {
    pub fn new(alloc: Alloc, policy: Policy) -> Self {
        Self::Packed(Packed::new(alloc), policy)
    }

    #[inline]
    pub fn len(&self) -> usize {
        on_form!(self, it => it.len())
    }

    pub fn alloc(&self) -> Alloc {
        on_form!(self, it => it.alloc())
    }

    pub fn policy(&self) -> Policy {
        let (Self::Packed(_, policy) | Self::Tree(_, policy) | Self::Skiplist(_, policy)) = self;
        *policy
    }

    pub fn heap_bytes(&self) -> usize {
        on_form!(self, it => it.heap_bytes())
    }

    pub fn encoding(&self) -> Encoding {
        match self {
            Store::Packed(..) if self.policy().packed_entries > 0 => Encoding::Packed,
            _ => self.policy().large,
        }
    }

    #[inline]
    pub fn key(&self, member: Member) -> Option<ScoreKey> {
        on_form!(self, it => it.key(member))
    }

    /// Looks up at most [`BATCH`](super::BATCH) members, with their cache misses overlapped.
    pub fn keys(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) {
        on_form!(self, it => it.keys(members, keys))
    }

    #[inline]
    pub fn rank(&self, member: Member) -> Option<(usize, ScoreKey)> {
        on_form!(self, it => it.rank(member))
    }

    /// How many entries sort before `(key, member)`.
    pub fn lower_bound(&self, key: ScoreKey, member: &[u8]) -> usize {
        on_form!(self, it => it.lower_bound(key, member))
    }

    /// Visits the entries at `ranks` until `visit` fails.
    #[inline]
    pub fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        mut visit: impl FnMut(&[u8], ScoreKey) -> Result<(), E>,
    ) -> Result<(), E> {
        if ranks.is_empty() {
            return Ok(());
        }
        on_form!(self, it => it.walk(ranks, direction, &mut visit))
    }

    /// Visits the keys at `ranks`, ascending, without decoding members.
    pub fn each_key(&self, ranks: Range<usize>, visit: impl FnMut(ScoreKey)) {
        if !ranks.is_empty() {
            on_form!(self, it => it.each_key(ranks, visit));
        }
    }

    /// How many different keys there are at `ranks`.
    pub fn distinct_keys(&self, ranks: Range<usize>) -> usize {
        if ranks.is_empty() { 0 } else { on_form!(self, it => it.distinct_keys(ranks)) }
    }

    /// Reads the entry at `rank`.
    pub fn with_entry<T>(&self, rank: usize, mut read: impl FnMut(&[u8], ScoreKey) -> T) -> T {
        match self.walk(rank..rank + 1, Direction::Ascending, |member, key| Err(read(member, key))) {
            Err(value) => value,
            Ok(()) => unreachable!("the rank is in bounds"),
        }
    }

    /// Visits about `count` entries from `cursor` on, and gives the next cursor, which is 0 at the end.
    ///
    /// The cursor is a position in hash space, so it means the same after any write or conversion.
    pub fn scan(&self, cursor: u64, count: usize, visit: &mut dyn FnMut(&[u8], ScoreKey)) -> u64 {
        let step = POSITIONS.saturating_mul(count as u64).div_ceil(self.len().max(1) as u64);
        let positions = cursor.min(POSITIONS)..cursor.saturating_add(step).min(POSITIONS);
        match self {
            Store::Packed(..) => {
                let Ok(()) = self.walk(0..self.len(), Direction::Ascending, |member, key| {
                    visit(member, key);
                    Ok::<(), std::convert::Infallible>(())
                });
                return 0;
            }
            _ if positions.is_empty() => {}
            Store::Tree(tree, _) => tree.scan(positions.start as u32..=(positions.end - 1) as u32, visit),
            Store::Skiplist(list, _) => list.scan(positions.start as u32..=(positions.end - 1) as u32, visit),
        }
        positions.end % POSITIONS
    }

    /// Looks `member` up, and gives it the key that `decide` answers with, if any. `likely` is a guess at that
    /// answer. On failure the entries are unchanged.
    #[inline]
    pub fn upsert(
        &mut self,
        member: Member,
        likely: Option<ScoreKey>,
        decide: impl FnOnce(Option<ScoreKey>) -> Result<Option<ScoreKey>>,
    ) -> Result<()> {
        let len = self.len();
        let decide = |old: Option<ScoreKey>| match decide(old)? {
            Some(_) if old.is_none() && len == MAX_MEMBERS => Err(Error::TooManyMembers),
            new => Ok(new),
        };
        match self {
            Store::Tree(tree, _) => tree.upsert(member, likely, decide),
            Store::Skiplist(list, _) => list.upsert(member, decide),
            Store::Packed(packed, policy) => {
                let found = packed.find(member);
                match (found, decide(found.map(|(_, key)| key))?) {
                    (_, None) => Ok(()),
                    (Some((rank, _)), Some(key)) => packed.rescore(rank, member, key),
                    (None, Some(key)) if policy.packs(len, member.bytes) => packed.insert(member, key),
                    (None, Some(key)) => self.unpack_with(member, key),
                }
            }
        }
    }

    /// Converts to the large encoding and adds a new member, or does neither.
    #[cold]
    fn unpack_with(&mut self, member: Member, key: ScoreKey) -> Result<()> {
        let rank = self.lower_bound(key, member.bytes);
        let mut builder = Builder::new(self.alloc(), self.policy(), self.len() + 1);
        builder.extend(self, 0..rank)?;
        builder.push(member, key)?;
        builder.extend(self, rank..self.len())?;
        *self = builder.finish()?;
        Ok(())
    }

    /// Never needs memory.
    #[inline]
    pub fn remove(&mut self, member: Member) -> Option<ScoreKey> {
        if self.len() == 1 {
            return self.key(member).inspect(|_| self.clear());
        }
        on_form!(self, it => it.remove(member)).inspect(|_| self.pack_if_small())
    }

    /// Never needs memory.
    pub fn remove_ranks(&mut self, ranks: Range<usize>) {
        if ranks.len() == self.len() {
            self.clear();
        } else if !ranks.is_empty() {
            on_form!(self, it => it.remove_ranks(ranks));
            self.pack_if_small();
        }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.alloc(), self.policy());
    }

    /// Packs at half the limit, so that a set near the limit does not convert back and forth. Without memory
    /// the set stays as it is.
    #[inline]
    fn pack_if_small(&mut self) {
        if self.len() <= usize::from(self.policy().packed_entries / 2)
            && !matches!(self, Store::Packed(..))
            && self.members_are_short()
            && let Ok(packed) = self.copy(0..self.len(), self.alloc(), self.policy())
        {
            *self = packed;
        }
    }

    fn members_are_short(&self) -> bool {
        let short = |member: &[u8], _| self.policy().packs(0, member).then_some(()).ok_or(());
        self.walk(0..self.len(), Direction::Ascending, short).is_ok()
    }

    /// A new store with the entries at `ranks`.
    pub fn copy(&self, ranks: Range<usize>, alloc: Alloc, policy: Policy) -> Result<Self> {
        let mut builder = Builder::new(alloc, policy, ranks.len());
        builder.extend(self, ranks)?;
        builder.finish()
    }

    /// Offers a few blocks to `mover`, and says whether there are later steps.
    pub fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        match self {
            Store::Tree(tree, _) if step == 0 => mover.relocate_box(tree),
            Store::Skiplist(list, _) if step == 0 => mover.relocate_box(list),
            _ => {}
        }
        on_form!(self, it => it.relocate(step, mover))
    }

    pub fn verify(&self) -> Verdict {
        on_form!(self, it => it.verify())?;
        if matches!(self, Store::Packed(..)) {
            let fits = self.len() <= usize::from(self.policy().packed_entries) && self.members_are_short();
            ensure(fits, "a packed set is over its limits")?;
        }
        // A search only finds every entry at its own rank if the entries are in order.
        let mut rank = 0;
        self.walk(0..self.len(), Direction::Ascending, |member, key| {
            ensure(self.rank(Member::new(member)) == Some((rank, key)), "a member is not found at its rank")?;
            ensure(self.lower_bound(key, member) == rank, "an entry is out of order")?;
            rank += 1;
            Ok(())
        })?;
        ensure(rank == self.len(), "the length is wrong")
    }
}
