//! A place in a set that outlasts changes: a copy of one entry, from which the next is searched for.

use crate::alloc::{Alloc, Allocator, TryExtend, TryGrow, Vec};
use crate::encoding::Direction;
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::{ScoreType, ScoreValue, WideKey};
use crate::set::{AnySet, Query, TypedSet};
use std::fmt;
use std::marker::PhantomData;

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
/// Each move takes O(log n), and returns the entry that it comes to. If there is no such entry it returns `None`, and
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
    /// A zero byte follows the member, so that the C API can hand it out as a string.
    member: Vec<u8>,
    /// This is `None` until the cursor has been on an entry.
    key: Option<(ScoreType, WideKey)>,
}

impl<S: ScoreValue> Cursor<S> {
    /// A cursor that is on no entry yet, and takes its memory from the global allocator.
    pub fn new() -> Self {
        Self::with_allocator(Allocator::default())
    }

    /// A cursor that is on no entry yet, and takes its memory from `allocator`.
    pub fn with_allocator(allocator: Allocator) -> Self {
        Self { place: Place { member: Vec::new_in(Alloc(allocator)), key: None }, score: PhantomData }
    }

    pub(crate) fn alloc(&self) -> Alloc {
        *self.place.member.allocator()
    }

    /// The entry as it was when the cursor came to it, or `None` for a new cursor. O(1).
    pub fn entry(&self) -> Option<(&[u8], S)> {
        let (score_type, key) = self.place.key?;
        Some((self.place.member(), score_type.score(key)))
    }

    /// Steps to the next higher entry. A new cursor goes to the lowest.
    ///
    /// Fails with [`WrongScoreType`](Error::WrongScoreType) if the cursor was last in a set of another score type.
    pub fn next(&mut self, set: &TypedSet<S>) -> Result<Option<(&[u8], S)>> {
        let rank = self.place.neighbour(set.erased(), Direction::Ascending)?;
        self.go_to(set, rank)
    }

    /// Like [`next`](Self::next), but steps to the next lower entry. A new cursor goes to the highest.
    pub fn prev(&mut self, set: &TypedSet<S>) -> Result<Option<(&[u8], S)>> {
        let rank = self.place.neighbour(set.erased(), Direction::Descending)?;
        self.go_to(set, rank)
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
        self.place.copy_entry(set.erased(), rank)?;
        Ok(self.entry())
    }
}

impl Place {
    /// The cursor must have been on an entry.
    fn member(&self) -> &[u8] {
        &self.member[..self.member.len() - 1]
    }

    /// The rank of the nearest entry in `direction`, in the set as it is now.
    fn neighbour(&self, set: &AnySet, direction: Direction) -> Result<Option<usize>> {
        let (end_of_lower, start_of_higher) = match self.key {
            None => (set.len(), 0),
            Some((score_type, _)) if score_type != set.score_type() => return Err(Error::WrongScoreType),
            Some((_, key)) => match set.view().find(Member::new(self.member())) {
                Some((rank, key_now)) if key_now == key => (rank, rank + 1),
                // The entry has moved or gone.
                _ => {
                    let rank = set.view().lower_bound(key, self.member());
                    (rank, rank)
                }
            },
        };
        Ok(match direction {
            Direction::Ascending => Some(start_of_higher).filter(|&rank| rank < set.len()),
            Direction::Descending => end_of_lower.checked_sub(1),
        })
    }

    /// The rank must be in the set. Room is made first, so that a failure leaves the old entry in place.
    fn copy_entry(&mut self, set: &AnySet, rank: usize) -> Result<()> {
        set.view().with_entry(rank, |member, key| {
            self.member.try_grow((member.len() + 1).saturating_sub(self.member.len()))?;
            self.member.clear();
            self.member.try_extend(member)?;
            self.member.try_push(0)?;
            self.key = Some((set.score_type(), key));
            Ok(())
        })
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
