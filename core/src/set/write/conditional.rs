//! Writes that happen only if a member still has the score that the caller last saw.

use crate::error::Result;
use crate::hash::Member;
use crate::score::{Score, ScoreValue, WIDE};
use crate::set::{TypedSet, View};

impl View<'_> {
    fn has_score(&self, member: &[u8], expected: Score) -> Result<bool> {
        let expected = self.score_type().key(expected)?;
        Ok(self.key(Member::new(member)).is_some_and(|key| self.score_type().without_seq(key) == expected))
    }
}

impl<S: ScoreValue> TypedSet<S> {
    /// Removes a member if its score is `expected`, and says whether it was. O(log n), and needs no memory.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut jobs = ZSet::from([("mail", 30.0)]);
    /// assert!(!jobs.remove_if(b"mail", 10.0)? && jobs.remove_if(b"mail", 30.0)?);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn remove_if(&mut self, member: &[u8], expected: S) -> Result<bool> {
        Ok(self.view().has_score(member, expected.into())? && self.remove(member).is_some())
    }

    /// Sets a member's score if that is `expected`, and says whether it was. So it never adds a member. O(log n).
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut jobs = ZSet::from([("mail", 30.0)]);
    /// assert!(jobs.add_if(b"mail", 30.0, 60.0)? && !jobs.add_if(b"mail", 30.0, 90.0)?);
    /// assert_eq!(jobs.get("mail"), Some(60.0));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn add_if(&mut self, member: &[u8], expected: S, score: S) -> Result<bool> {
        // A bad score is an error whatever the member has.
        self.score_type().key::<WIDE>(score)?;
        let is_expected = self.view().has_score(member, expected.into())?;
        if is_expected {
            self.add(member, score)?;
        }
        Ok(is_expected)
    }
}
