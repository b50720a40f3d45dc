//! Reading scores, weights and ranges, whose meaning depends on a set's score type.
//!
//! The native commands read these before they look at a key, which decides between errors. So a range is read in two
//! steps: first as any set would take it, and then for the set that is there.

use super::args::{before_nul, decimal, lex_bound};
use super::refusal::{Outcome, Refusal, refusal};
use crate::internal::methods::*;
use crate::module::host::{Owned, Str};
use crate::{Error, Field, MAX_FIELDS, Range, Score, ScoreType};
use arrayvec::ArrayVec;
use std::ffi::{CStr, CString};
use std::ops::Bound;

pub const NOT_A_FLOAT: &CStr = c"ERR value is not a valid float";
const BOUND_IS_NOT_A_FLOAT: Refusal = refusal(c"ERR min or max is not a float");

fn split_fields(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| byte == b'#')
}

/// Decimal digits with an optional sign. Some clients write every number as a float, so zeros may follow a point.
fn exact_integer(text: &[u8]) -> Option<i64> {
    let text = std::str::from_utf8(text).ok()?;
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    whole.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'))
}

#[cold]
fn field_error(what: &str, index: usize, score_type: ScoreType, fault: &str) -> Refusal {
    format!("ERR field {} of the {what} {fault}: the score type is {score_type}", index + 1).into()
}

/// Reads each field of `text` as the type says. There may be too few.
fn read_fields(
    what: &str,
    text: &[u8],
    score_type: ScoreType,
    read: impl Fn(&[u8], bool) -> Option<Field>,
) -> Outcome<Score> {
    let mut fields = ArrayVec::<Field, MAX_FIELDS>::new();
    for (index, part) in split_fields(text).enumerate() {
        if index == score_type.fields() {
            return Err(field_error(what, index, score_type, "is one too many"));
        }
        let is_int = score_type.is_int(index);
        let fault = if is_int { "is not a 64-bit integer" } else { "is not a valid float" };
        fields.push(read(part, is_int).ok_or_else(|| field_error(what, index, score_type, fault))?);
    }
    Ok(Score::new(&fields)?)
}

impl Str {
    #[inline]
    pub fn score(&self, score_type: ScoreType) -> Outcome<Score> {
        if score_type == ScoreType::FLOAT {
            return self.double(NOT_A_FLOAT).map(Score::from);
        }
        self.typed_score(score_type)
    }

    /// A score to be compared with those of a key. One that is missing may have had any type until just now.
    pub fn score_in(&self, type_of_key: Option<ScoreType>) -> Outcome<Score> {
        self.score(type_of_key.unwrap_or_else(|| self.apparent_type()))
    }

    fn typed_score(&self, score_type: ScoreType) -> Outcome<Score> {
        let score = read_fields("score", self.bytes(), score_type, |text, is_int| match is_int {
            true => exact_integer(text).map(Field::Int),
            false => Owned::new(text).double(NOT_A_FLOAT).ok().map(Field::Float),
        })?;
        match score.fields().len() {
            given if given < score_type.fields() => {
                Err(field_error("score", given, score_type, "is missing"))
            }
            _ => Ok(score),
        }
    }

    pub fn score_type(&self) -> Outcome<ScoreType> {
        Ok(ScoreType::parse(self.bytes()).ok_or(Error::UnknownScoreType)?)
    }

    /// A type that takes as many fields as this score has.
    pub fn apparent_type(&self) -> ScoreType {
        ScoreType::floats(split_fields(self.bytes()).count())
    }

    /// A weight for sets of this type. Where they have an `int`, it never passes through a double.
    pub fn weight(&self, score_type: ScoreType) -> Outcome<Field> {
        let float = self.double(c"ERR weight value is not a float")?;
        let Some(index) = score_type.first_int() else { return Ok(Field::Float(float)) };
        let int = exact_integer(self.bytes()).ok_or(Error::WeightNotAnInteger { field: index as u8 + 1 })?;
        Ok(Field::Int(int))
    }
}

/// All that C takes for a number: also hexadecimal, space in front, and empty text as 0.
#[cold]
fn c_double(text: &[u8]) -> Option<f64> {
    let text = CString::new(text).ok()?;
    let mut end = std::ptr::null_mut();
    // SAFETY: the text ends in a NUL, and `strtod` points `end` into it.
    let (value, is_whole) = unsafe { (libc::strtod(text.as_ptr(), &mut end), *end == 0) };
    (is_whole && !value.is_nan()).then_some(value)
}

/// One end of a range of scores, before the set's type is known.
#[derive(Clone, Copy)]
pub struct ScoreBound<'a> {
    text: &'a [u8],
    is_open: bool,
    /// What it is to a float set, unless it has several fields.
    float: Option<f64>,
}

/// Gives the score type of the command's key, or `None` if that is missing. It is called only for a bound that no
/// float set takes.
pub trait TypeOfKey: Fn() -> Option<ScoreType> + Copy {}

impl<F: Fn() -> Option<ScoreType> + Copy> TypeOfKey for F {}

impl<'a> ScoreBound<'a> {
    pub fn read(arg: &'a Str, type_of_key: impl TypeOfKey) -> Outcome<Self> {
        let whole = before_nul(arg.bytes());
        let text = whole.strip_prefix(b"(").unwrap_or(whole);
        let float = decimal(text).or_else(|| c_double(text));
        let bound = Self { text, is_open: text.len() < whole.len(), float };
        if float.is_none() {
            // A missing key may have been a typed set until just now.
            bound
                .for_type(type_of_key().unwrap_or_else(|| ScoreType::floats(MAX_FIELDS)))
                .map_err(|fault| if type_of_key().is_some() { fault } else { BOUND_IS_NOT_A_FLOAT })?;
        }
        Ok(bound)
    }

    pub fn for_type(self, score_type: ScoreType) -> Outcome<Bound<Score>> {
        let score = if score_type == ScoreType::FLOAT {
            self.float.ok_or(BOUND_IS_NOT_A_FLOAT)?.into()
        } else {
            read_fields("bound", self.text, score_type, |text, is_int| {
                let float = || self.float.or_else(|| decimal(text));
                let infinity = || float().filter(|float| float.is_infinite()).map(Field::Float);
                if is_int {
                    exact_integer(text).map(Field::Int).or_else(infinity)
                } else {
                    float().map(Field::Float)
                }
            })?
        };
        Ok(if self.is_open { Bound::Excluded(score) } else { Bound::Included(score) })
    }
}

/// What a range's two arguments are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum By {
    Rank,
    Score,
    Lex,
}

/// A range, before the set's type is known.
#[derive(Clone, Copy)]
pub enum RangeArgs<'a> {
    ForAnyType(Range<'a>),
    Scores(ScoreBound<'a>, ScoreBound<'a>),
}

impl By {
    pub fn range<'a>(
        self,
        min: &'a Str,
        max: &'a Str,
        type_of_key: impl TypeOfKey,
    ) -> Outcome<RangeArgs<'a>> {
        match self {
            Self::Rank => Ok(RangeArgs::ForAnyType(Range::Rank(min.integer()?, max.integer()?))),
            Self::Score => Ok(RangeArgs::Scores(
                ScoreBound::read(min, type_of_key)?,
                ScoreBound::read(max, type_of_key)?,
            )),
            Self::Lex => match (lex_bound(min), lex_bound(max)) {
                (Some(min), Some(max)) => Ok(RangeArgs::ForAnyType(Range::Lex(min, max))),
                _ => Err(refusal(c"ERR min or max not valid string range item")),
            },
        }
    }
}

impl<'a> RangeArgs<'a> {
    #[inline]
    pub fn for_type(self, score_type: ScoreType) -> Outcome<Range<'a>> {
        match self {
            Self::ForAnyType(range) => Ok(range),
            Self::Scores(min, max) => Ok(Range::Fields(min.for_type(score_type)?, max.for_type(score_type)?)),
        }
    }
}
