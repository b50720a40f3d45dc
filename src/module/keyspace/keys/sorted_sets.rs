//! Reading a sorted set of either kind: ours, or the server's own.

use super::key::{Key, Kind};
use crate::internal::Member;
use crate::internal::methods::*;
use crate::internal::{AnyList, Input, Part, Stop, View};
use crate::internal::{ScoreKey, WideKey, float_to_word};
use crate::module::host::{Owned, Str};
use crate::{Error, Result, Score, ScoreType};
use std::ops::Bound;

pub fn float_key<const N: usize>(score: f64) -> ScoreKey<N> {
    ScoreKey([float_to_word(score)]).resize()
}

/// A native set has only float scores.
fn float_bound(bound: Bound<Score>) -> Result<Bound<f64>> {
    let float = |score: Score| score.as_float().ok_or(Error::WrongScoreType);
    Ok(match bound {
        Bound::Unbounded => Bound::Unbounded,
        Bound::Included(score) => Bound::Included(float(score)?),
        Bound::Excluded(score) => Bound::Excluded(float(score)?),
    })
}

impl Key<'_> {
    /// The member's score in a sorted set of either kind.
    pub fn score(&self, member: &Str) -> Option<Score> {
        if self.kind() == Kind::NativeSorted {
            return self.handle().native_score(member).map(Score::from);
        }
        self.set()?.score(member.bytes())
    }

    /// Visits some of a native sorted set.
    pub(in crate::module::keyspace) fn each_native<E: From<Error>>(
        &self,
        part: Part,
        mut visit: impl FnMut(&[u8], WideKey) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut range =
            self.handle().score_range(float_bound(part.min)?, float_bound(part.max)?, part.direction);
        for _ in 0..part.offset {
            if !range.advance() {
                return Ok(());
            }
        }
        for _ in 0..part.limit {
            let Some((member, score)) = range.current() else { break };
            visit(member.bytes(), float_key(score))?;
            if !range.advance() {
                break;
            }
        }
        Ok(())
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
            _ => self.handle().native_len(),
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
                    *key = self.handle().native_score(&Owned::new(member.bytes)).map(float_key);
                }
                Ok(())
            }
            _ => self.view().map_or(Ok(()), |view| view.look_up(members, keys)),
        }
    }
}
