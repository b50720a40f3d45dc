//! ZADD's rules.

use super::ZSet;
use crate::encoding::{Hint, MAX_MEMBER_LEN};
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

#[inline]
pub(super) fn check_entry(member: &[u8], score: f64) -> Result<ScoreKey> {
    if member.len() > MAX_MEMBER_LEN { Err(Error::MemberTooLong) } else { ScoreKey::new(score) }
}

/// What to do, and the member's key afterwards.
#[inline]
pub(super) fn decide(
    old: Option<ScoreKey>,
    given: ScoreKey,
    flags: AddFlags,
) -> Result<(Outcome, Option<ScoreKey>)> {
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
        let member = Member::new(member);
        // The bucket loads during the descent, and the leaf for the new score during the look-up.
        self.store.prefetch_bucket(member.hash);
        let hint = if flags.has(AddFlags::INCR) { None } else { self.store.hint(given, member.bytes) };
        self.add_checked(member, given, hint, flags)
    }

    /// An add whose arguments have been checked.
    pub(super) fn add_checked(
        &mut self,
        member: Member,
        given: ScoreKey,
        hint: Option<Hint>,
        flags: AddFlags,
    ) -> Result<Added> {
        let mut added = Added { outcome: Outcome::Skipped, score: None };
        self.store.upsert(member, hint, |old| {
            let (outcome, key) = decide(old, given, flags)?;
            added = Added { outcome, score: key.map(ScoreKey::score) };
            Ok(key.filter(|_| matches!(outcome, Outcome::Added | Outcome::Updated)))
        })?;
        Ok(added)
    }
}
