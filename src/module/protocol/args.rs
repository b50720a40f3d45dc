//! Reading arguments as the native commands do, with their errors.

use super::refusal::{Outcome, SYNTAX, refusal};

use crate::module::host::{Str, wall_clock};
use crate::{Direction, LexBound};
use std::ffi::CStr;

/// The server reads keywords and bounds as C strings.
pub fn before_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// A keyword in lower case, so that it can be matched. An argument too long to be one is empty.
pub struct Keyword([u8; 16], usize);

impl Keyword {
    #[inline]
    pub fn get(&self) -> &[u8] {
        &self.0[..self.1]
    }
}

impl Str {
    #[inline]
    pub fn keyword(&self) -> Keyword {
        let (bytes, mut word) = (self.bytes(), Keyword([0; 16], 0));
        // Most arguments that might be keywords are numbers.
        if bytes.first().is_some_and(u8::is_ascii_alphabetic) {
            let text = before_nul(&bytes[..bytes.len().min(16)]);
            word.0.iter_mut().zip(text).for_each(|(to, from)| *to = from.to_ascii_lowercase());
            word.1 = text.len() % 16;
        }
        word
    }

    pub fn is(&self, keyword: &[u8]) -> bool {
        self.keyword().get() == keyword
    }

    #[inline]
    pub fn integer(&self) -> Outcome<i64> {
        self.to_integer().ok_or(refusal(c"ERR value is not an integer or out of range"))
    }

    pub fn at_least(&self, min: usize, otherwise: &'static CStr) -> Outcome<usize> {
        let value = self.integer().ok().and_then(|value| usize::try_from(value).ok());
        value.filter(|&value| value >= min).ok_or(refusal(otherwise))
    }

    pub fn count(&self) -> Outcome<usize> {
        self.at_least(0, c"ERR value is out of range, must be positive")
    }

    pub fn positive_count(&self) -> Outcome<usize> {
        self.at_least(1, c"ERR count should be greater than 0")
    }

    #[inline]
    pub fn double(&self, otherwise: &'static CStr) -> Outcome<f64> {
        self.to_double().ok_or(refusal(otherwise))
    }

    /// Seconds, as milliseconds.
    pub fn timeout(&self) -> Outcome<i64> {
        // The server reads a long double, to which 1e400 is a number.
        let seconds = decimal(self.bytes())
            .map_or_else(|| self.double(c"ERR timeout is not a float or out of range"), Ok)?;
        match (seconds * 1000.0).ceil() as i64 {
            ..0 => Err(refusal(c"ERR timeout is negative")),
            // The margin covers the time until the server adds its own clock.
            ms if ms > i64::MAX - wall_clock() as i64 - 1000 => Err(refusal(c"ERR timeout is out of range")),
            ms => Ok(ms),
        }
    }

    /// `MIN` or `MAX`, as the direction in which to take members.
    pub fn end(&self) -> Outcome<Direction> {
        match self.keyword().get() {
            b"min" => Ok(Direction::Ascending),
            b"max" => Ok(Direction::Descending),
            _ => Err(SYNTAX),
        }
    }

    pub fn cursor(&self) -> Outcome<u64> {
        let text = std::str::from_utf8(before_nul(self.bytes()).trim_ascii_start()).unwrap_or_default();
        let zero = || text.parse::<i64>().ok().filter(|&value| value == 0).map(|_| 0);
        text.parse().ok().or_else(zero).ok_or(refusal(c"ERR invalid cursor"))
    }
}

/// Looser than a score: too large a number is infinite, and too small a one is 0.
pub(super) fn decimal(text: &[u8]) -> Option<f64> {
    std::str::from_utf8(text).ok()?.parse().ok().filter(|value: &f64| !value.is_nan())
}

pub(super) fn lex_bound(arg: &Str) -> Option<LexBound<'_>> {
    match arg.bytes() {
        [b'(', member @ ..] => Some(LexBound::Excluded(member)),
        [b'[', member @ ..] => Some(LexBound::Included(member)),
        [b'-'] | [b'-', 0, ..] => Some(LexBound::Lowest),
        [b'+'] | [b'+', 0, ..] => Some(LexBound::Highest),
        _ => None,
    }
}

/// Whether the arguments end with this one optional word.
pub fn ends_with(args: &[&Str], keyword: &[u8]) -> Outcome<bool> {
    match args {
        [] => Ok(false),
        [word] if word.is(keyword) => Ok(true),
        _ => Err(SYNTAX),
    }
}

/// An optional `REV` that ends the arguments.
pub fn trailing_rev(args: &[&Str]) -> Outcome<Direction> {
    Ok(if ends_with(args, b"rev")? { Direction::Descending } else { Direction::Ascending })
}

/// The two numbers of a `LIMIT`. A negative offset skips everything, and a negative count takes everything.
pub fn offset_and_limit(offset: i64, count: i64) -> [usize; 2] {
    [offset, count].map(|number| usize::try_from(number).unwrap_or(usize::MAX))
}

/// An optional `COUNT n` that ends the arguments.
pub fn trailing_count(args: &[&Str], read: fn(&Str) -> Outcome<usize>) -> Outcome<Option<usize>> {
    match args {
        [] => Ok(None),
        [word, count, rest @ ..] if word.is(b"count") => {
            read(count).and_then(|count| if rest.is_empty() { Ok(Some(count)) } else { Err(SYNTAX) })
        }
        _ => Err(SYNTAX),
    }
}

/// Splits `MEMBERS n member...` from the arguments that follow it.
pub fn member_list<'a>(args: &'a [&'a Str]) -> Outcome<(&'a [&'a Str], &'a [&'a Str])> {
    match args {
        [word, count, rest @ ..] if word.is(b"members") => rest
            .split_at_checked(count.at_least(1, c"ERR the number of members must be a positive integer")?)
            .ok_or(refusal(c"ERR the number of members does not match the arguments")),
        _ => Err(refusal(c"ERR syntax error, MEMBERS is missing or not at the right position")),
    }
}

/// `MEMBERS n member...` that ends the arguments.
pub fn only_member_list<'a>(args: &'a [&'a Str]) -> Outcome<&'a [&'a Str]> {
    match member_list(args)? {
        (members, []) => Ok(members),
        _ => Err(refusal(c"ERR the number of members does not match the arguments")),
    }
}
