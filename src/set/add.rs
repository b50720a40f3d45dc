//! ZADD's rules.

use super::{MAX_DEADLINE, ZSet};
use crate::encoding::MAX_MEMBER_LEN;
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::BitOr;

/// The conditions of an add, combined with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AddFlags(u8);

impl AddFlags {
    /// Add the member, or set its score.
    pub const NONE: Self = Self(0);
    /// Only add. Excludes `XX`, `GT` and `LT`.
    pub const NX: Self = Self(1);
    /// Only update.
    pub const XX: Self = Self(2);
    /// Update only to a greater score. A new member is still added. Excludes `LT`.
    pub const GT: Self = Self(4);
    /// Update only to a lesser score. A new member is still added.
    pub const LT: Self = Self(8);
    /// Add the score to the member's present one, or to 0.
    pub const INCR: Self = Self(16);

    pub(crate) fn has(self, flags: Self) -> bool {
        self.0 & flags.0 == flags.0
    }

    pub(crate) fn check(self) -> Result<()> {
        let pairs = [Self::NX | Self::XX, Self::NX | Self::GT, Self::NX | Self::LT, Self::GT | Self::LT];
        if pairs.into_iter().any(|pair| self.has(pair)) { Err(Error::ConflictingFlags) } else { Ok(()) }
    }
}

impl BitOr for AddFlags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What an add did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The member is new.
    Added,
    /// The member has another score.
    Updated,
    /// The member had that score already.
    Unchanged,
    /// `NX`, `XX`, `GT` or `LT` ruled the change out.
    Skipped,
}

/// The result of an add.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Added {
    /// What was done.
    pub outcome: Outcome,
    /// The member's score now. `None` if `XX` kept it out.
    pub score: Option<f64>,
}

/// How far a batch got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BatchCounts {
    /// Entries dealt with, from the first on.
    pub processed: usize,
    /// Of those, how many added a member.
    pub added: usize,
    /// Of those, how many changed a score.
    pub updated: usize,
    /// Of those, how many changed a deadline.
    pub(crate) timed: usize,
}

fn check_entry(member: &[u8], score: f64) -> Result<ScoreKey> {
    if member.len() > MAX_MEMBER_LEN { Err(Error::MemberTooLong) } else { ScoreKey::new(score) }
}

/// What to do, and the member's key afterwards.
#[inline]
fn decide(old: Option<ScoreKey>, given: ScoreKey, flags: AddFlags) -> Result<(Outcome, Option<ScoreKey>)> {
    let Some(old) = old else {
        return Ok(if flags.has(AddFlags::XX) {
            (Outcome::Skipped, None)
        } else {
            (Outcome::Added, Some(given))
        });
    };
    if flags.has(AddFlags::NX) {
        return Ok((Outcome::Skipped, Some(old)));
    }
    let new = if flags.has(AddFlags::INCR) { ScoreKey::new(old.score() + given.score())? } else { given };
    Ok(if flags.has(AddFlags::GT) && new <= old || flags.has(AddFlags::LT) && new >= old {
        (Outcome::Skipped, Some(old))
    } else {
        (if new == old { Outcome::Unchanged } else { Outcome::Updated }, Some(new))
    })
}

impl ZSet {
    /// Adds a member, or sets its score. O(log n). On failure the set is unchanged.
    pub fn add(&mut self, member: &[u8], score: f64) -> Result<Added> {
        self.add_with(member, score, AddFlags::NONE)
    }

    /// [`add`](Self::add) under conditions.
    pub fn add_with(&mut self, member: &[u8], score: f64, flags: AddFlags) -> Result<Added> {
        flags.check()?;
        let given = check_entry(member, score)?;
        let mut added = Added { outcome: Outcome::Skipped, score: None };
        let likely = (!flags.has(AddFlags::INCR)).then_some(given);
        self.store.upsert(Member::new(member), likely, |old| {
            let (outcome, key) = decide(old, given, flags)?;
            added = Added { outcome, score: key.map(ScoreKey::score) };
            Ok(key.filter(|_| matches!(outcome, Outcome::Added | Outcome::Updated)))
        })?;
        Ok(added)
    }

    /// Adds entries in turn. They are all checked first, so a NaN or a member over the limit changes nothing.
    /// After a later failure, such as lack of memory, `counts` says how far the batch got.
    pub fn add_batch<'a>(
        &mut self,
        entries: impl IntoIterator<Item = (&'a [u8], f64), IntoIter: Clone>,
        flags: AddFlags,
        counts: &mut BatchCounts,
    ) -> Result<()> {
        self.add_batch_until(entries, flags, None, counts)
    }

    /// Like [`add_batch`](Self::add_batch), and gives `deadline` to each member that the flags do not rule out.
    ///
    /// When memory runs out, the entry at which it stopped has its old score, but if it had a deadline it may have
    /// the new one.
    pub fn add_expiring<'a>(
        &mut self,
        entries: impl IntoIterator<Item = (&'a [u8], f64), IntoIter: Clone>,
        flags: AddFlags,
        deadline: u64,
        counts: &mut BatchCounts,
    ) -> Result<()> {
        self.add_batch_until(entries, flags, Some(deadline), counts)
    }

    pub(crate) fn add_batch_until<'a>(
        &mut self,
        entries: impl IntoIterator<Item = (&'a [u8], f64), IntoIter: Clone>,
        flags: AddFlags,
        deadline: Option<u64>,
        counts: &mut BatchCounts,
    ) -> Result<()> {
        *counts = BatchCounts::default();
        flags.check()?;
        if deadline > Some(MAX_DEADLINE) {
            return Err(Error::InvalidArgument);
        }
        let mut entries = entries.into_iter();
        entries.clone().try_for_each(|(member, score)| check_entry(member, score).map(drop))?;
        entries.try_for_each(|(member, score)| self.add_counted(member, score, flags, deadline, counts))
    }

    /// One step of a batch.
    pub(crate) fn add_counted(
        &mut self,
        member: &[u8],
        score: f64,
        flags: AddFlags,
        deadline: Option<u64>,
        counts: &mut BatchCounts,
    ) -> Result<()> {
        // The deadline goes first, as taking a new one back needs no memory, and taking a score back may.
        let mut replaced = None;
        if deadline.is_some()
            && deadline != self.deadline(member)
            && decide(self.store.key(Member::new(member)), ScoreKey::new(score)?, flags)?.0
                != Outcome::Skipped
        {
            replaced = Some(self.deadline(member));
            self.set_deadline(member, deadline)?;
        }
        let added = self.add_with(member, score, flags);
        let outcome = added.inspect_err(|_| _ = replaced.map(|old| self.set_deadline(member, old)))?.outcome;
        counts.processed += 1;
        counts.added += usize::from(outcome == Outcome::Added);
        counts.updated += usize::from(outcome == Outcome::Updated);
        counts.timed += usize::from(replaced.is_some());
        Ok(())
    }
}
