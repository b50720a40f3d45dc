//! The entry API: look a member up, and then decide what to do with it.

use crate::error::Result;
use crate::score::ScoreValue;
use crate::set::TypedSet;
use std::fmt;

/// A member that may or may not be in a set, from [`TypedSet::entry`]. `M` is the type that it was given as.
///
/// It differs from a map's entry in two ways. A score decides its member's place, so scores are given and returned
/// by value, never as `&mut`. And a write can fail, so it returns a [`Result`]. Each write takes O(log n), and leaves
/// the set unchanged if it fails.
#[must_use]
pub enum Entry<'a, M, S = f64> {
    /// The member is in the set.
    Occupied(OccupiedEntry<'a, M, S>),
    /// The member is not in the set.
    Vacant(VacantEntry<'a, M, S>),
}

/// An [`Entry`] for a member that is in the set.
pub struct OccupiedEntry<'a, M, S = f64> {
    set: &'a mut TypedSet<S>,
    member: M,
    score: S,
}

/// An [`Entry`] for a member that is not in the set.
pub struct VacantEntry<'a, M, S = f64> {
    set: &'a mut TypedSet<S>,
    member: M,
}

impl<S: ScoreValue> TypedSet<S> {
    /// Looks a member up, so that it can be added, changed or removed depending on what is found. O(1).
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut backoff = ZSet::new();
    /// for _ in 0..3 {
    ///     backoff.entry("job").and_modify(|delay| *delay *= 2.0)?.or_insert(1.0)?;
    /// }
    /// assert_eq!(backoff.get("job"), Some(4.0));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn entry<M: AsRef<[u8]>>(&mut self, member: M) -> Entry<'_, M, S> {
        match self.get(&member) {
            Some(score) => Entry::Occupied(OccupiedEntry { set: self, member, score }),
            None => Entry::Vacant(VacantEntry { set: self, member }),
        }
    }

    /// Sets a member's score, and returns it as the set holds it. That differs for -0, which is stored as 0.
    fn store_score(&mut self, member: &[u8], score: S) -> Result<S> {
        Ok(self.add(member, score)?.score.expect("only XX keeps a member out"))
    }
}

impl<M: AsRef<[u8]>, S: ScoreValue> Entry<'_, M, S> {
    /// The member.
    pub fn key(&self) -> &M {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// Adds the member with `score` if it is not in the set. Returns the score that it has now.
    pub fn or_insert(self, score: S) -> Result<S> {
        self.or_insert_with(|| score)
    }

    /// Like [`or_insert`](Self::or_insert), but calls `score` only if the member is not in the set.
    pub fn or_insert_with(self, score: impl FnOnce() -> S) -> Result<S> {
        match self {
            Self::Occupied(entry) => Ok(entry.get()),
            Self::Vacant(entry) => entry.insert(score()),
        }
    }

    /// If the member is in the set, lets `modify` change a copy of its score, and then stores that. So the set is
    /// unchanged if `modify` panics.
    pub fn and_modify(mut self, modify: impl FnOnce(&mut S)) -> Result<Self> {
        if let Self::Occupied(entry) = &mut self {
            let mut score = entry.get();
            modify(&mut score);
            entry.insert(score)?;
        }
        Ok(self)
    }
}

impl<M: AsRef<[u8]>, S: ScoreValue> OccupiedEntry<'_, M, S> {
    /// The member.
    pub fn key(&self) -> &M {
        &self.member
    }

    /// The member's score.
    pub fn get(&self) -> S {
        self.score
    }

    /// Sets the member's score, and returns the one that it had. The member keeps its deadline. With `seq`, it keeps
    /// its place if the score is the same.
    pub fn insert(&mut self, score: S) -> Result<S> {
        let stored = self.set.store_score(self.member.as_ref(), score)?;
        Ok(std::mem::replace(&mut self.score, stored))
    }

    /// Removes the member, and returns its score. It needs no memory.
    pub fn remove(self) -> S {
        self.set.take(self.member);
        self.score
    }
}

impl<M: AsRef<[u8]>, S: ScoreValue> VacantEntry<'_, M, S> {
    /// The member.
    pub fn key(&self) -> &M {
        &self.member
    }

    /// Adds the member, and returns its score.
    pub fn insert(self, score: S) -> Result<S> {
        self.set.store_score(self.member.as_ref(), score)
    }
}

impl<M: fmt::Debug, S: ScoreValue> fmt::Debug for Entry<'_, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Occupied(entry) => entry.fmt(f),
            Self::Vacant(entry) => entry.fmt(f),
        }
    }
}

impl<M: fmt::Debug, S: ScoreValue> fmt::Debug for OccupiedEntry<'_, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OccupiedEntry").field(&self.member).field(&self.score).finish()
    }
}

impl<M: fmt::Debug, S> fmt::Debug for VacantEntry<'_, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntry").field(&self.member).finish()
    }
}
