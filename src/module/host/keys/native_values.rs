//! Reading and changing values of the server's own types. On a key of another type, each function does nothing.

use super::handle::{KeyHandle, KeyType};
use crate::Direction;
use crate::module::host::{OK, Owned, Str, api, quirks};
use std::borrow::Cow;
use std::ffi::c_int;
use std::ops::Bound;
use std::ptr;

impl KeyHandle {
    /// The number of a string's bytes, or of the elements of any other native value.
    #[inline]
    pub fn native_len(&self) -> usize {
        (api().ValueLength)(self.raw)
    }
}

/// Sorted sets.
impl KeyHandle {
    #[inline]
    pub fn native_score(&self, member: &Str) -> Option<f64> {
        let mut score = 0.0;
        ((api().ZsetScore)(self.raw, member, &mut score) == OK).then_some(score)
    }

    /// Adds a member or gives it a new score. A missing key is made.
    pub fn add_to_native_set(&mut self, member: &Str, score: f64) {
        (api().ZsetAdd)(self.raw, score, member, None);
    }

    /// The key goes with its last member.
    pub fn remove_from_native_set(&mut self, member: &Str) {
        (api().ZsetRem)(self.raw, member, None);
    }

    /// The server keeps the position in the handle, so starting a second range ends the first.
    #[inline]
    pub fn score_range(&self, min: Bound<f64>, max: Bound<f64>, direction: Direction) -> ScoreRange<'_> {
        let as_arguments = |bound, if_unbounded| match bound {
            Bound::Unbounded => (if_unbounded, 0),
            Bound::Included(score) => (score, 0),
            Bound::Excluded(score) => (score, 1),
        };
        let (min, excludes_min) = as_arguments(min, f64::NEG_INFINITY);
        let (max, excludes_max) = as_arguments(max, f64::INFINITY);
        let start = match direction {
            Direction::Ascending => api().ZsetFirstInScoreRange,
            Direction::Descending => api().ZsetLastInScoreRange,
        };
        start(self.raw, min, max, excludes_min, excludes_max);
        ScoreRange { key: self, direction }
    }
}

/// A position among the members of a native sorted set that lie between two scores.
pub struct ScoreRange<'k> {
    key: &'k KeyHandle,
    direction: Direction,
}

impl ScoreRange<'_> {
    /// The member and its score. `None` if the range is empty.
    #[inline]
    pub fn current(&self) -> Option<(Owned, f64)> {
        let mut score = 0.0;
        let member = (api().ZsetRangeCurrentElement)(self.key.raw, &mut score)?;
        // SAFETY: the server made the string for us.
        Some((unsafe { Owned::adopt(member) }, score))
    }

    /// Goes to the next member. At the last one, it stays there and gives false.
    #[inline]
    pub fn advance(&mut self) -> bool {
        match self.direction {
            Direction::Ascending => (api().ZsetRangeNext)(self.key.raw) != 0,
            Direction::Descending => (api().ZsetRangePrev)(self.key.raw) != 0,
        }
    }
}

impl Drop for ScoreRange<'_> {
    #[inline]
    fn drop(&mut self) {
        (api().ZsetRangeStop)(self.key.raw);
    }
}

/// Lists.
impl KeyHandle {
    /// A missing key is made.
    pub fn push_to_list(&mut self, element: &Str) {
        const TAIL: c_int = 1;
        (api().ListPush)(self.raw, TAIL, element);
    }

    pub fn remove_first_of_list(&mut self) {
        const HEAD: c_int = 0;
        if let Some(element) = (api().ListPop)(self.raw, HEAD) {
            // SAFETY: the server made the string for us.
            drop(unsafe { Owned::adopt(element) });
        }
    }
}

/// Strings and hashes.
impl KeyHandle {
    /// The string where it lies. A short one loses its compact encoding for good.
    pub fn string(&self) -> Option<&[u8]> {
        let (start, len) = self.locate_string()?;
        // SAFETY: the string has this many bytes, and stays as it is while the handle is borrowed.
        Some(unsafe { std::slice::from_raw_parts(start, len) })
    }

    /// The same with a zero byte after it, as the C library wants it.
    pub fn terminated_string(&self) -> Option<Cow<'_, [u8]>> {
        // PRIVATE BEHAVIOUR: the server keeps a zero after every string. On one that we don't know, we make a copy.
        if !quirks::is_known_server() {
            return Some(Cow::Owned([self.string()?, b"\0"].concat()));
        }
        let (start, len) = self.locate_string()?;
        // SAFETY: as in `string`, and the zero is part of the same allocation.
        Some(Cow::Borrowed(unsafe { std::slice::from_raw_parts(start, len + 1) }))
    }

    fn locate_string(&self) -> Option<(*const u8, usize)> {
        const FOR_READING: c_int = 1;
        if self.key_type() != KeyType::String {
            return None;
        }
        let mut len = 0;
        let start = (api().StringDMA)(self.raw, &mut len, FOR_READING);
        (!start.is_null()).then_some((start, len))
    }

    pub fn hash_has_field(&self, field: &Str) -> bool {
        const EXISTS: c_int = 1 << 3;
        let mut exists: c_int = 0;
        // SAFETY: with this flag, each field is followed by a place for an `int`. A null pointer ends the list.
        unsafe { (api().HashGet)(self.raw, EXISTS, field, &raw mut exists, ptr::null::<Str>()) };
        exists != 0
    }

    pub fn hash_field(&self, field: &Str) -> Option<Owned> {
        let mut value: Option<&'static Str> = None;
        // SAFETY: without flags, each field is followed by a place for a string or null. A null pointer ends the list.
        let status = unsafe { (api().HashGet)(self.raw, 0, field, &raw mut value, ptr::null::<Str>()) };
        // SAFETY: the server made the string for us.
        value.filter(|_| status == OK).map(|value| unsafe { Owned::adopt(value) })
    }
}
