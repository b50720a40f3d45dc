//! A place in a set that outlasts changes: a copy of one entry, from which the next is searched for.
//!
//! While a large set stays unchanged, nothing needs to be searched for. The cursor then copies more and more of the entries
//! ahead of it, and most steps only go on to the next of those.

use crate::alloc::{Alloc, Allocator, TryExtend, TryGrow, Vec};
use crate::encoding::{Direction, Edition};
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::{ScoreType, ScoreValue, WideKey};
use crate::set::storage::on_store;
use crate::set::{AnySet, Query, TypedSet};
use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

/// A place in a set, from which to step either way while the set changes.
///
/// A cursor does not borrow the set. It holds a copy of the entry that it is on, and a step goes to the nearest entry
/// beyond that copy, in the set as it is then. So an entry that stays as it is, is met exactly once. An entry that is
/// added or moved is met if it is ahead of the cursor, even for a second time.
///
/// ```
/// # use zset_core::*;
/// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
/// let mut cursor = Cursor::new();
/// while let Some((member, score)) = cursor.next(&set)? {
///     set.insert(member, -score)?;
/// }
/// assert_eq!(set, ZSet::from([("c", -3.0), ("b", -2.0), ("a", -1.0)]));
/// # Ok::<(), Error>(())
/// ```
///
/// Each move takes O(log n), and steps through a large set that is not being changed take O(1) on average. A move
/// returns the entry that it comes to. If there is no such entry it returns `None`, and
/// the cursor stays where it was. It also stays there after an error, such as having no memory to copy the member.
///
/// With `seq`, a place among equal scores means something only in one set. Seek again before you step through any
/// other, such as one that was restored from its dump.
pub struct Cursor<S = f64> {
    place: Place,
    score: PhantomData<S>,
}

/// The part of a cursor that is the same for every score type.
struct Place {
    /// Neighbouring entries, in the order of `direction`. There are none until the cursor has been on one.
    copies: Vec<Copied>,
    /// Their members. A zero byte follows each, so that the C API can hand it out as a string.
    members: Vec<u8>,
    /// The copy that the cursor is on.
    index: usize,
    score_type: ScoreType,
    direction: Direction,
    /// The rank that the first copy had, and the edition of the set in which it had that.
    first_rank: usize,
    edition: Option<Edition>,
}

struct Copied {
    member: Range<usize>,
    key: WideKey,
}

/// A cursor copies at most this many entries at once, and after the first only up to this many bytes.
const MOST_COPIES: usize = 128;
const MOST_BYTES: usize = 8 << 10;

impl<S: ScoreValue> Cursor<S> {
    /// A cursor that is on no entry yet, and takes its memory from the global allocator.
    pub fn new() -> Self {
        Self::with_allocator(Allocator::default())
    }

    /// A cursor that is on no entry yet, and takes its memory from `allocator`.
    pub fn with_allocator(allocator: Allocator) -> Self {
        let place = Place {
            copies: Vec::new_in(Alloc(allocator)),
            members: Vec::new_in(Alloc(allocator)),
            index: 0,
            score_type: ScoreType::FLOAT,
            direction: Direction::Ascending,
            first_rank: 0,
            edition: None,
        };
        Self { place, score: PhantomData }
    }

    pub(crate) fn alloc(&self) -> Alloc {
        *self.place.members.allocator()
    }

    /// The entry as it was when the cursor came to it, or `None` for a new cursor. O(1).
    #[inline(always)]
    pub fn entry(&self) -> Option<(&[u8], S)> {
        self.place.entry().map(|(member, key)| (member, self.place.score_type.score(key)))
    }

    /// Steps to the next higher entry. A new cursor goes to the lowest.
    ///
    /// Fails with [`WrongScoreType`](Error::WrongScoreType) if the cursor was last in a set of another score type.
    #[inline(always)]
    pub fn next(&mut self, set: &TypedSet<S>) -> Result<Option<(&[u8], S)>> {
        Ok(if self.place.step(set.erased(), Direction::Ascending)? { self.entry() } else { None })
    }

    /// Like [`next`](Self::next), but steps to the next lower entry. A new cursor goes to the highest.
    #[inline(always)]
    pub fn prev(&mut self, set: &TypedSet<S>) -> Result<Option<(&[u8], S)>> {
        Ok(if self.place.step(set.erased(), Direction::Descending)? { self.entry() } else { None })
    }

    /// Goes to the first entry that a query would list. Later steps are not held to the query's range.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let mut cursor = Cursor::new();
    /// assert_eq!(cursor.seek(&set, &Query::new(Range::scores(1.5..)))?, Some((&b"b"[..], 2.0)));
    /// assert_eq!(cursor.prev(&set)?, Some((&b"a"[..], 1.0)));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn seek(&mut self, set: &TypedSet<S>, query: &Query) -> Result<Option<(&[u8], S)>> {
        self.go_to(set, set.span(query)?.first_rank())
    }

    /// Goes to a member.
    pub fn seek_member(&mut self, set: &TypedSet<S>, member: impl AsRef<[u8]>) -> Result<Option<(&[u8], S)>> {
        self.go_to(set, set.rank(member.as_ref(), Direction::Ascending))
    }

    /// Goes to a rank, counted from the lowest entry.
    pub fn seek_rank(&mut self, set: &TypedSet<S>, rank: usize) -> Result<Option<(&[u8], S)>> {
        self.go_to(set, (rank < set.len()).then_some(rank))
    }

    fn go_to(&mut self, set: &TypedSet<S>, rank: Option<usize>) -> Result<Option<(&[u8], S)>> {
        let Some(rank) = rank else { return Ok(None) };
        self.place.copy_from(set.erased(), rank, Direction::Ascending, 1)?;
        Ok(self.entry())
    }
}

impl Place {
    #[inline(always)]
    fn entry(&self) -> Option<(&[u8], WideKey)> {
        self.copies.get(self.index).map(|copy| (&self.members[copy.member.clone()], copy.key))
    }

    #[inline(always)]
    fn is_current_in(&self, set: &AnySet) -> bool {
        self.edition.is_some_and(|edition| on_store!(&set.storage, store => store.is_still(edition)))
    }

    /// Goes to the nearest entry in `direction`, and says whether there is one.
    #[inline(always)]
    fn step(&mut self, set: &AnySet, direction: Direction) -> Result<bool> {
        if direction == self.direction && self.index + 1 < self.copies.len() && self.is_current_in(set) {
            self.index += 1;
            return Ok(true);
        }
        self.step_past_copies(set, direction)
    }

    #[inline(never)]
    fn step_past_copies(&mut self, set: &AnySet, direction: Direction) -> Result<bool> {
        let is_current = self.is_current_in(set);
        let (end_of_lower, start_of_higher) = if is_current { self.known_ranks() } else { self.search(set)? };
        let rank = match direction {
            Direction::Ascending => Some(start_of_higher).filter(|&rank| rank < set.len()),
            Direction::Descending => end_of_lower.checked_sub(1),
        };
        let Some(rank) = rank else { return Ok(false) };
        // Copies are wasted once the set changes or the cursor turns, so it takes more only as it uses them up.
        let goes_on = is_current && direction == self.direction;
        let count = if goes_on { (2 * self.copies.len()).min(MOST_COPIES) } else { 1 };
        self.copy_from(set, rank, direction, count).map(|()| true)
    }

    /// Where the entries below the cursor end and those above it start, in a set that has not changed.
    fn known_ranks(&self) -> (usize, usize) {
        let rank = match self.direction {
            Direction::Ascending => self.first_rank + self.index,
            Direction::Descending => self.first_rank - self.index,
        };
        (rank, rank + 1)
    }

    /// The same in any set. A new cursor is above all entries for a step down, and below them for a step up.
    fn search(&self, set: &AnySet) -> Result<(usize, usize)> {
        let Some((member, key)) = self.entry() else { return Ok((set.len(), 0)) };
        if self.score_type != set.score_type() {
            return Err(Error::WrongScoreType);
        }
        Ok(match set.view().find(Member::new(member)) {
            Some((rank, key_now)) if key_now == key => (rank, rank + 1),
            // The entry has moved or gone.
            _ => {
                let rank = set.view().lower_bound(key, member);
                (rank, rank)
            }
        })
    }

    /// Goes to the entry at `rank`, and copies up to `count` from there on. Only the first is needed, and a failure to
    /// copy it leaves the cursor where it was.
    fn copy_from(&mut self, set: &AnySet, rank: usize, direction: Direction, count: usize) -> Result<()> {
        set.view().with_entry(rank, |member, key| {
            self.members.try_grow((member.len() + 1).saturating_sub(self.members.len()))?;
            self.copies.try_grow(usize::from(self.copies.is_empty()))?;
            self.members.clear();
            self.copies.clear();
            self.push(member, key)
        })?;
        (self.index, self.first_rank, self.direction) = (0, rank, direction);
        self.score_type = set.score_type();
        self.edition = on_store!(&set.storage, store => store.edition());

        let ahead = match direction {
            Direction::Ascending => rank + 1..(rank + count).min(set.len()),
            Direction::Descending => (rank + 1).saturating_sub(count)..rank,
        };
        let _ = set.storage.walk(
            ahead,
            direction,
            #[inline(always)]
            |member, key| {
                let fits = self.members.len() + member.len() < MOST_BYTES;
                if fits { self.push(member, key).map_err(drop) } else { Err(()) }
            },
        );
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, member: &[u8], key: WideKey) -> Result<()> {
        let start = self.members.len();
        self.members.try_extend_terminated(member)?;
        self.copies.try_push(Copied { member: start..start + member.len(), key })
    }
}

impl<S: ScoreValue> Default for Cursor<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: ScoreValue> fmt::Debug for Cursor<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entry = self.entry().map(|(member, score)| (member.escape_ascii().to_string(), score));
        f.debug_tuple("Cursor").field(&entry).finish()
    }
}
