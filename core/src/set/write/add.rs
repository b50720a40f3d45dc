//! ZADD's rules.

use crate::encoding::{Hint, MAX_MEMBER_LEN, Store};
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::{Score, ScoreKey, ScoreType, ScoreValue};
use crate::set::TypedSet;
use crate::set::storage::{Editor, Storage, on_editor};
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
    /// Update only to a score that is later in the set's order. A new member is still added. Excludes `LT`.
    pub const GT: Self = Self(4);
    /// Update only to a score that is earlier in the set's order. A new member is still added.
    pub const LT: Self = Self(8);
    /// Add the score to the member's present one, or to 0, field by field.
    pub const INCR: Self = Self(16);

    pub(crate) fn has(self, flags: Self) -> bool {
        self.0 & flags.0 == flags.0
    }

    #[inline]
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
pub struct Added<S = f64> {
    /// What was done.
    pub outcome: Outcome,
    /// The member's score now. `None` if `XX` kept it out.
    pub score: Option<S>,
}

#[inline(always)]
pub(in crate::set) fn check_entry<const N: usize>(
    score_type: ScoreType,
    member: &[u8],
    score: impl Into<Score>,
) -> Result<ScoreKey<N>> {
    if member.len() > MAX_MEMBER_LEN { Err(Error::MemberTooLong) } else { score_type.key(score) }
}

/// What to do, and the member's key afterwards.
type Decision<const N: usize> = (Outcome, Option<ScoreKey<N>>);

#[inline(always)]
pub(in crate::set) fn decide<const N: usize>(
    score_type: ScoreType,
    old: Option<ScoreKey<N>>,
    given: ScoreKey<N>,
    flags: AddFlags,
) -> Result<Decision<N>> {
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
    let new = if flags.has(AddFlags::INCR) { score_type.sum(old, given)? } else { given };
    let order = score_type.without_seq(new).cmp(&score_type.without_seq(old));
    Ok(if flags.has(AddFlags::GT) && order.is_le() || flags.has(AddFlags::LT) && order.is_ge() {
        (Outcome::Skipped, Some(old))
    } else if order.is_eq() {
        (Outcome::Unchanged, Some(old))
    } else {
        (Outcome::Updated, Some(new))
    })
}

impl<S: ScoreValue> TypedSet<S> {
    /// Adds a member, or sets its score. O(log n). On failure the set is unchanged.
    ///
    /// Use this to learn whether anything changed. Its twin [`insert`](Self::insert) also takes text, and returns the old
    /// score, for which it makes one more look-up.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::new();
    /// assert_eq!(set.add(b"a", 1.0)?.outcome, Outcome::Added);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn add(&mut self, member: &[u8], score: S) -> Result<Added<S>> {
        self.add_with(member, score, AddFlags::NONE)
    }

    /// [`add`](Self::add) under conditions.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.add_with(b"c", 2.0, AddFlags::GT)?.outcome, Outcome::Skipped);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn add_with(&mut self, member: &[u8], score: S, flags: AddFlags) -> Result<Added<S>> {
        flags.check()?;
        let Storage::Narrow(store) = &mut self.storage else {
            let Added { outcome, score } = self.storage.add_compound(member, score.into(), flags)?;
            return Ok(Added { outcome, score: score.map(S::from_score) });
        };
        // One word is converted here, where the compiler mostly knows its kind.
        let score_type = Editor::narrow(store).score_type;
        let (outcome, key) = add_narrow(store, member, check_entry(score_type, member, score)?, flags)?;
        Ok(Added { outcome, score: key.map(|key| score_type.score(key)) })
    }
}

fn add_narrow(
    store: &mut Store<1>,
    member: &[u8],
    given: ScoreKey<1>,
    flags: AddFlags,
) -> Result<Decision<1>> {
    Editor::narrow(store).add(member, given, flags)
}

impl Storage {
    fn add_compound(&mut self, member: &[u8], score: Score, flags: AddFlags) -> Result<Added<Score>> {
        on_editor!(self, editor => {
            let (outcome, key) = editor.add(member, check_entry(editor.score_type, member, score)?, flags)?;
            Ok(Added { outcome, score: key.map(|key| editor.score_type.score(key)) })
        })
    }
}

impl<const N: usize> Editor<'_, N> {
    #[inline(always)]
    fn add(&mut self, member: &[u8], given: ScoreKey<N>, flags: AddFlags) -> Result<Decision<N>> {
        let (member, given) = (Member::new(member), self.arrive(given));
        // The bucket loads during the descent, and the leaf for the new score during the look-up.
        self.store.prefetch_bucket(member.hash);
        let hint = if flags.has(AddFlags::INCR) { None } else { self.store.hint(given, member.bytes) };
        self.add_checked(member, given, hint.as_ref(), flags)
    }

    /// An add whose arguments have been checked. It gives what [`decide`] did.
    pub(in crate::set) fn add_checked(
        &mut self,
        member: Member,
        given: ScoreKey<N>,
        hint: Option<&Hint<N>>,
        flags: AddFlags,
    ) -> Result<Decision<N>> {
        let (score_type, mut decided) = (self.score_type, (Outcome::Skipped, None));
        self.store.upsert(member, hint, |old| {
            decided = decide(score_type, old, given, flags)?;
            let (outcome, key) = decided;
            Ok(key.filter(|_| matches!(outcome, Outcome::Added | Outcome::Updated)))
        })?;
        Ok(decided)
    }
}
