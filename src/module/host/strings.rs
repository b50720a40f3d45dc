//! Strings on their way to and from the server.

use super::{Str, api};
use crate::internal::methods::*;
use crate::{Score, ScoreType};
use std::ffi::{CStr, c_char};
use std::io::Write;
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::NonNull;

/// A C string as an argument.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Text<'a>(NonNull<c_char>, PhantomData<&'a CStr>);

impl<'a> From<&'a CStr> for Text<'a> {
    #[inline]
    fn from(text: &'a CStr) -> Self {
        Self(NonNull::from(text).cast(), PhantomData)
    }
}

impl<'a> Text<'a> {
    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: it is a C string that lives for `'a`, whether it is ours or the server's.
        unsafe { CStr::from_ptr(self.0.as_ptr()) }.to_bytes()
    }
}

impl Str {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        let mut len = 0;
        let start = (api().StringPtrLen)(self, &mut len);
        // SAFETY: the string has this many bytes, and we never change a string.
        unsafe { std::slice::from_raw_parts(start, len) }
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
