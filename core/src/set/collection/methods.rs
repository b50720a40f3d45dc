//! A set as one of Rust's collections: the standard traits, and the standard methods under their standard names.
//!
//! These take a member as `&str`, `String` or any bytes. The methods that are named after Redis's commands take
//! `&[u8]`, and must go on doing so: a generic argument would stop calls such as `add(name.as_ref(), 1.0)` compiling.

use super::member_buf::MemberBuf;
use crate::encoding::Direction;
use crate::error::Result;
use crate::score::ScoreValue;
use crate::set::{AddFlags, TypedSet};
use std::fmt;

impl<S: ScoreValue> TypedSet<S> {
    /// Whether the member is in the set. O(1).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert!(set.contains("a") && !set.contains(b"z"));
    /// ```
    #[doc(alias = "contains_key")]
    pub fn contains(&self, member: impl AsRef<[u8]>) -> bool {
        self.get(member).is_some()
    }

    /// A member's score. O(1).
    ///
    /// Use this rather than its twin [`score`](Self::score), which does the same but takes only `&[u8]`.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.get(String::from("b")), Some(2.0));
    /// ```
    pub fn get(&self, member: impl AsRef<[u8]>) -> Option<S> {
        self.score(member.as_ref())
    }

    /// A member's rank from the lowest score. O(log n).
    ///
    /// To count from the highest score, use [`rank`](Self::rank).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.rank_of("c"), Some(2));
    /// ```
    #[doc(alias = "get_index_of")]
    pub fn rank_of(&self, member: impl AsRef<[u8]>) -> Option<usize> {
        self.rank(member.as_ref(), Direction::Ascending)
    }

    /// The entry at a rank, counted from the lowest score. O(log n).
    ///
    /// To count from the highest score, or to read the member without copying it, use [`select`](Self::select).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert!(set.get_index(1).unwrap().0 == "b" && set.get_index(3).is_none());
    /// ```
    pub fn get_index(&self, rank: usize) -> Option<(MemberBuf, S)> {
        (rank < self.len()).then(
            #[inline(always)]
            || self.copy_entry(rank),
        )
    }

    /// The rank must be in the set.
    #[inline(always)]
    fn copy_entry(&self, rank: usize) -> (MemberBuf, S) {
        self.storage.with_entry(
            rank,
            #[inline(always)]
            |member, key| (MemberBuf::new(member), self.score_type().score(key)),
        )
    }

    /// Adds a member or sets its score, and gives the score that it had. O(log n).
    ///
    /// On failure the set is unchanged. Use [`add`](Self::add) if you do not need the old score, but want to know whether
    /// anything changed, and [`add_with`](Self::add_with) to write under a condition.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::new();
    /// assert_eq!(set.insert("a", 1.0)?, None);
    /// assert_eq!(set.insert("a", 5.0)?, Some(1.0));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn insert(&mut self, member: impl AsRef<[u8]>, score: S) -> Result<Option<S>> {
        self.write(member.as_ref(), score, AddFlags::NONE).map(|(old, _)| old)
    }

    /// Adds to a member's score, which for a new member starts at 0, and gives the result. O(log n).
    ///
    /// To do that under a condition, use [`add_with`](Self::add_with) and [`AddFlags::INCR`].
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.increment("b", 0.5)?, 2.5);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn increment(&mut self, member: impl AsRef<[u8]>, by: S) -> Result<S> {
        let added = self.add_with(member.as_ref(), by, AddFlags::INCR)?;
        Ok(added.score.expect("only XX keeps a member out"))
    }

    /// Removes a member, and gives the score that it had. O(log n).
    ///
    /// It needs no memory. Use this rather than its twin [`remove`](Self::remove), which does the same but takes only `&[u8]`.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!((set.take("a"), set.take("a")), (Some(1.0), None));
    /// ```
    pub fn take(&mut self, member: impl AsRef<[u8]>) -> Option<S> {
        self.remove(member.as_ref())
    }

    /// The entry with the lowest score. O(log n).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.first().unwrap().0, "a");
    /// ```
    #[doc(alias = "first_key_value")]
    pub fn first(&self) -> Option<(MemberBuf, S)> {
        self.get_index(0)
    }

    /// The entry with the highest score. O(log n).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.last().unwrap().1, 3.0);
    /// ```
    #[doc(alias = "last_key_value")]
    pub fn last(&self) -> Option<(MemberBuf, S)> {
        self.get_index(self.len().checked_sub(1)?)
    }

    /// Removes and gives the entry with the lowest score. O(log n).
    ///
    /// To move several entries into a list, use [`pop`](Self::pop).
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert!(set.pop_first().unwrap().0 == "a" && set.len() == 2);
    /// ```
    pub fn pop_first(&mut self) -> Option<(MemberBuf, S)> {
        self.first().inspect(|_| self.storage.remove_ranks(0..1))
    }

    /// Removes and gives the entry with the highest score. O(log n).
    ///
    /// To move several entries into a list, use [`pop`](Self::pop).
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert!(set.pop_last().unwrap().0 == "c" && set.len() == 2);
    /// ```
    pub fn pop_last(&mut self) -> Option<(MemberBuf, S)> {
        let len = self.len();
        self.last().inspect(|_| self.storage.remove_ranks(len - 1..len))
    }

    /// Inserts the entries in turn. After a failure, those before it stay.
    ///
    /// For many entries, or to add them under a condition, use [`add_batch`](Self::add_batch).
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::new();
    /// assert_eq!(set.try_extend([("a", 1.0), ("b", f64::NAN)]), Err(Error::NotANumber));
    /// assert_eq!(set.len(), 1);
    /// ```
    pub fn try_extend(&mut self, entries: impl IntoIterator<Item = (impl AsRef<[u8]>, S)>) -> Result<()> {
        entries.into_iter().try_for_each(|(member, score)| self.add(member.as_ref(), score).map(drop))
    }

    /// A set of these entries, with the default options. Of a member that comes twice, the later score counts.
    ///
    /// Like [`add_batch`](Self::add_batch), this sorts a copy of the entries and builds the set in one go.
    ///
    /// ```
    /// # use zset_core::*;
    /// assert_eq!(ZSet::try_from_iter([("a", 1.0), ("a", 2.0)])?.get("a"), Some(2.0));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn try_from_iter(entries: impl IntoIterator<Item = (impl AsRef<[u8]>, S)>) -> Result<Self> {
        let mut set = Self::with_options(&crate::set::Options::new())?;
        set.fill(entries.into_iter()).map(|()| set)
    }
}

fn or_panic<T>(result: Result<T>) -> T {
    result.unwrap_or_else(|error| panic!("{error}"))
}

/// # Panics
/// For a NaN, a member over the limit or lack of memory, where [`TypedSet::try_from_iter`] gives an error.
impl<M: AsRef<[u8]>, S: ScoreValue> FromIterator<(M, S)> for TypedSet<S> {
    fn from_iter<I: IntoIterator<Item = (M, S)>>(entries: I) -> Self {
        or_panic(Self::try_from_iter(entries))
    }
}

/// # Panics
/// As [`FromIterator`] does, where [`TypedSet::try_from_iter`] gives an error.
impl<M: AsRef<[u8]>, S: ScoreValue, const N: usize> From<[(M, S); N]> for TypedSet<S> {
    fn from(entries: [(M, S); N]) -> Self {
        Self::from_iter(entries)
    }
}

/// # Panics
/// For a NaN, a member over the limit or lack of memory, where [`TypedSet::try_extend`] gives an error.
impl<M: AsRef<[u8]>, S: ScoreValue> Extend<(M, S)> for TypedSet<S> {
    fn extend<I: IntoIterator<Item = (M, S)>>(&mut self, entries: I) {
        or_panic(self.try_extend(entries));
    }
}

/// # Panics
/// For lack of memory, where [`TypedSet::try_clone`] gives an error.
impl<S: ScoreValue> Clone for TypedSet<S> {
    fn clone(&self) -> Self {
        or_panic(self.try_clone())
    }
}

/// Equal sets have one score type, the same entries in the same order, and the same deadlines. Options do not count.
impl<S: ScoreValue> PartialEq for TypedSet<S> {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.erased(), other.erased());
        self.score_type() == other.score_type()
            && self.len() == other.len()
            && ours.iter().zip(theirs).all(|(entry, their_entry)| {
                entry == their_entry && ours.deadline(&entry.0) == theirs.deadline(&entry.0)
            })
    }
}

/// No score is NaN.
impl<S: ScoreValue> Eq for TypedSet<S> {}

/// As a map, in the set's order.
impl<S: ScoreValue> fmt::Debug for TypedSet<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}
