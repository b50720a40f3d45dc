//! Strings on their way to and from the server.

use super::{OK, Str, api};
use crate::internal::methods::*;
use crate::{Score, ScoreType};
use std::io::Write;
use std::ops::Deref;

impl Str {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        let mut len = 0;
        let start = (api().StringPtrLen)(self, &mut len);
        // SAFETY: the string has this many bytes, and we never change a string.
        unsafe { std::slice::from_raw_parts(start, len) }
    }

    /// Reads it as the server's own commands read an integer.
    #[inline]
    pub fn to_integer(&self) -> Option<i64> {
        let mut value = 0;
        ((api().StringToLongLong)(self, &mut value) == OK).then_some(value)
    }

    /// Reads it as the server's own commands read a score.
    #[inline]
    pub fn to_double(&self) -> Option<f64> {
        let mut value = 0.0;
        ((api().StringToDouble)(self, &mut value) == OK).then_some(value)
    }
}

/// A string that we free. It is laid out as a `&Str`.
#[repr(transparent)]
pub struct Owned(&'static Str);

impl Owned {
    pub fn new(bytes: &[u8]) -> Self {
        // SAFETY: the pointer and length are those of a slice.
        Self(unsafe { (api().CreateString)(None, bytes.as_ptr(), bytes.len()) })
    }

    pub fn score(score: Score) -> Self {
        Self::new(&ScoreText::new(score))
    }

    /// The two arguments that give ZS.ZADDEX a type.
    pub fn scores_option(score_type: ScoreType) -> [Self; 2] {
        [Self::new(b"SCORES"), Self::new(score_type.name().as_bytes())]
    }

    /// As this server prints a double. Servers differ in how many digits they write.
    pub fn double(value: f64) -> Self {
        Self((api().CreateStringFromDouble)(None, value))
    }

    pub fn integer(value: i64) -> Self {
        Self::new(&ScoreText::of(format_args!("{value}")))
    }

    /// # Safety
    /// The string is ours to free.
    pub unsafe fn adopt(string: &'static Str) -> Self {
        Self(string)
    }

    pub fn borrow_all(strings: &[Self]) -> &[&Str] {
        // SAFETY: the two types have one layout, and the result borrows the owners.
        unsafe { std::slice::from_raw_parts(strings.as_ptr().cast(), strings.len()) }
    }
}

impl Deref for Owned {
    type Target = Str;

    fn deref(&self) -> &Str {
        self.0
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the string is ours, and no context frees strings for us.
        unsafe { (api().FreeString)(None, self.0) }
    }
}

/// A score or a number in the shortest text that reads back exactly.
pub struct ScoreText([u8; Self::ROOM], usize);

impl ScoreText {
    const ROOM: usize = 128;

    pub fn new(score: Score) -> Self {
        Self::of(format_args!("{score}"))
    }

    pub fn of(number: std::fmt::Arguments) -> Self {
        let mut bytes = [0; Self::ROOM];
        let mut rest = &mut bytes[..];
        rest.write_fmt(number).expect("a field takes at most 25 bytes, and a sum 40");
        let len = Self::ROOM - rest.len();
        Self(bytes, len)
    }
}

impl Deref for ScoreText {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[..self.1]
    }
}
