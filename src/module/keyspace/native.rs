//! The server's own sorted sets, sets and commands.

use super::key::{Key, Kind};
use super::settings;
use crate::hash::Member;
use crate::module::host::{OK, Owned, RawKey, Str, api};
use crate::score::{ScoreKey, WideKey, float_to_word};
use crate::set::{AnyList, Input, Part, Stop, View};
use crate::{Direction, Error, Result, Score, ScoreType, ZSet};
use std::ffi::{c_int, c_void};
use std::io::ErrorKind;
use std::ops::Bound;

const LONGEST_LIKELY_LISTPACK: usize = 1024;
const LISTPACK_ENTRIES_FOR_A_LOOK_UP: usize = 6;

fn plain_key<const N: usize>(score: f64) -> ScoreKey<N> {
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
    pub(super) fn each_native<E: From<Error>>(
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

    /// An SADD set's members with score 1. They are collected, as a scan may give one twice.
    fn plain_members(&self) -> Result<ZSet> {
        unsafe extern "C" fn collect(_: &RawKey, member: &Str, _: Option<&Str>, data: *mut c_void) {
            // SAFETY: the data is `members` below.
            let members = unsafe { &mut *data.cast::<Result<ZSet>>() };
            if let Ok(Err(error)) = members.as_mut().map(|set| set.add(member.bytes(), 1.0)) {
                *members = Err(error);
            }
        }
        let (mut members, cursor) = (ZSet::with_options(&settings::options()), (api().ScanCursorCreate)());
        // SAFETY: `collect` gets the data that it expects, and the cursor is not used after it is destroyed.
        unsafe {
            while (api().ScanKey)(self.raw(), cursor, collect, (&raw mut members).cast()) != 0 {}
            (api().ScanCursorDestroy)(cursor);
        }
        members
    }

    /// The API has no function to test membership, so this asks a command.
    fn look_up_plain<const N: usize>(
        &self,
        members: &[Member],
        keys: &mut [Option<ScoreKey<N>>],
    ) -> Option<()> {
        let names = [self.name.bytes()].into_iter().chain(members.iter().map(|member| member.bytes));
        let reply = self.ctx.call(
            c"SMISMEMBER",
            c"v",
            Owned::borrow_all(&names.map(Owned::new).collect::<Vec<_>>()),
        )?;
        for (index, key) in keys.iter_mut().enumerate() {
            *key = (reply.integer_at(index) == Some(1)).then(|| plain_key(1.0));
        }
        reply.integer_at(0).map(drop)
    }
}

impl Input for Key<'_> {
    fn len(&self) -> usize {
        match self.kind() {
            Kind::Missing | Kind::Ours => self.view().map_or(0, |view| view.len()),
            _ => (api().ValueLength)(self.raw()),
        }
    }

    fn score_type(&self) -> Option<ScoreType> {
        Key::score_type(self).filter(|_| self.kind() != Kind::PlainSet)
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
            Kind::PlainSet => self.plain_members()?.view().each(part, visit),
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
            Kind::PlainSet => self.look_up_plain(members, keys).ok_or(Error::Io(ErrorKind::Unsupported)),
            _ => self.view().map_or(Ok(()), |view| view.look_up(members, keys)),
        }
    }

    fn look_up_cost(&self) -> usize {
        // The API does not tell a listpack, which the server searches from its start. So any short key counts as one.
        let len = Input::len(self);
        let search = if len <= LONGEST_LIKELY_LISTPACK { len / LISTPACK_ENTRIES_FOR_A_LOOK_UP } else { 0 };
        match self.kind() {
            Kind::NativeSorted => 2 + search,
            Kind::PlainSet => 3 + search,
            _ => 1,
        }
    }
}
