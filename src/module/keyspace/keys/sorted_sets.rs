//! Reading a sorted set of either kind: ours, or the server's own.

use super::key::{Key, Kind};
use crate::internal::Member;
use crate::internal::methods::*;
use crate::internal::{AnyList, Input, Part, Stop, View};
use crate::internal::{ScoreKey, WideKey, float_to_word};
use crate::module::host::{OK, Owned, Str, api};
use crate::{Direction, Error, Result, Score, ScoreType};
use std::ffi::c_int;
use std::ops::Bound;

pub fn plain_key<const N: usize>(score: f64) -> ScoreKey<N> {
    ScoreKey([float_to_word(score)]).resize()
}

/// A bound as the server takes it: a score, and whether that is left out.
fn native_bound(bound: Bound<Score>, if_unbounded: f64) -> Result<(f64, c_int)> {
    let float = |score: Score| score.as_float().ok_or(Error::WrongScoreType);
    Ok(match bound {
        Bound::Unbounded => (if_unbounded, 0),
        Bound::Included(score) => (float(score)?, 0),
        Bound::Excluded(score) => (float(score)?, 1),
    })
}

impl Key<'_> {
    /// In a sorted set of either kind.
    pub fn score(&self, member: &Str) -> Option<Score> {
        if self.kind() == Kind::NativeSorted {
            return self.native_score(member).map(Score::from);
        }
        self.set()?.score(member.bytes())
    }

    fn native_score(&self, member: &Str) -> Option<f64> {
        let mut score = 0.0;
        ((api().ZsetScore)(self.raw(), member, &mut score) == OK).then_some(score)
    }

    /// Visits some of a native sorted set.
    pub(in crate::module::keyspace) fn each_native<E: From<Error>>(
        &self,
        part: Part,
        mut visit: impl FnMut(&[u8], WideKey) -> Result<(), E>,
    ) -> Result<(), E> {
        let (first, next) = match part.direction {
            Direction::Ascending => (api().ZsetFirstInScoreRange, api().ZsetRangeNext),
            Direction::Descending => (api().ZsetLastInScoreRange, api().ZsetRangePrev),
        };
        let (min, max) = (native_bound(part.min, f64::NEG_INFINITY)?, native_bound(part.max, f64::INFINITY)?);
        first(self.raw(), min.0, max.0, min.1, max.1);
        let has_start = (0..part.offset).all(|_| next(self.raw()) != 0);
        let (mut score, mut left, mut result) = (0.0, if has_start { part.limit } else { 0 }, Ok(()));
        while left > 0
            && let Some(member) = (api().ZsetRangeCurrentElement)(self.raw(), &mut score)
        {
            // SAFETY: the server made the string for us.
            result = visit(unsafe { Owned::adopt(member) }.bytes(), plain_key(score));
            left = if result.is_ok() && next(self.raw()) != 0 { left - 1 } else { 0 };
        }
        (api().ZsetRangeStop)(self.raw());
        result
    }

    /// Copies some of a sorted set of either kind.
    pub fn copy(&self, part: Part, out: &mut AnyList) -> Result<()> {
        match self.set() {
            Some(set) => set.range(&part.query(), out),
            None => out
                .fill(ScoreType::FLOAT, 0, |out| self.each_native(part, |member, key| out.push(member, key))),
        }
    }
}

/// For a key that is missing, or a sorted set of either kind.
impl Input for Key<'_> {
    fn len(&self) -> usize {
        match self.kind() {
            Kind::Missing | Kind::Ours => self.view().map_or(0, |view| view.len()),
            _ => (api().ValueLength)(self.raw()),
        }
    }

    fn score_type(&self) -> Option<ScoreType> {
        Key::score_type(self)
    }

    fn as_view(&self) -> Option<View<'_>> {
        self.view()
    }

    fn each<const N: usize>(
        &self,
        part: Part,
        mut visit: impl FnMut(&[u8], ScoreKey<N>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        match self.kind() {
            Kind::NativeSorted => self.each_native(part, |member, key| visit(member, key.resize())),
            _ => self.view().map_or(Ok(()), |view| view.each(part, visit)),
        }
    }

    fn look_up<const N: usize>(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) -> Result<()> {
        match self.kind() {
            Kind::NativeSorted => {
                for (key, member) in keys.iter_mut().zip(members) {
                    *key = self.native_score(&Owned::new(member.bytes)).map(plain_key);
                }
                Ok(())
            }
            _ => self.view().map_or(Ok(()), |view| view.look_up(members, keys)),
        }
    }
}
