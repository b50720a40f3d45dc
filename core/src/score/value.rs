//! Scores as users give and get them.

use super::key::MAX_FIELDS;
use super::score_type::ScoreType;
use crate::error::{Error, Result};
use std::fmt;

/// Where a sum or a product of many scores has no value, as with `inf - inf` or `inf * 0`, it counts as 0.
pub(crate) fn zero_if_nan(score: f64) -> f64 {
    if score.is_nan() { 0.0 } else { score }
}

/// One field of a score.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Field {
    /// A `float`.
    Float(f64),
    /// An `int`.
    Int(i64),
}

impl Field {
    #[inline(always)]
    pub(crate) fn from_bits(bits: u64, is_int: bool) -> Self {
        if is_int { Self::Int(bits.cast_signed()) } else { Self::Float(f64::from_bits(bits)) }
    }

    #[inline(always)]
    pub(crate) fn to_bits(self) -> u64 {
        match self {
            Self::Float(value) => value.to_bits(),
            Self::Int(value) => value.cast_unsigned(),
        }
    }
}

impl From<f64> for Field {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::Float(value)
    }
}

impl From<i64> for Field {
    #[inline(always)]
    fn from(value: i64) -> Self {
        Self::Int(value)
    }
}

/// The shortest text that reads back exactly.
impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int(value) => write!(f, "{value}"),
            Self::Float(value) if value == 0.0 || (1e-5..1e19).contains(&value.abs()) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:e}"),
        }
    }
}

/// A score of any type, or the first fields of one. It is made from a number or a tuple with `into`, and is shown as
/// its fields joined by `#`.
#[derive(Clone, Copy)]
pub struct Score {
    bits: [u64; MAX_FIELDS],
    kinds: ScoreType,
}

impl Score {
    /// Fails with [`Error::InvalidArgument`] unless there are one to four fields.
    pub fn new(fields: &[Field]) -> Result<Self> {
        if (1..=MAX_FIELDS).contains(&fields.len()) {
            Ok(Self::of(fields))
        } else {
            Err(Error::InvalidArgument)
        }
    }

    #[inline(always)]
    fn of(fields: &[Field]) -> Self {
        let mut score = Self { bits: [0; _], kinds: ScoreType::NO_FIELDS };
        for (bits, field) in score.bits.iter_mut().zip(fields) {
            *bits = field.to_bits();
            score.kinds = score.kinds.then(matches!(field, Field::Int(_)));
        }
        score
    }

    /// A score of this type, from each field's IEEE 754 or two's complement bits. The rest of the array is 0.
    #[inline(always)]
    pub(crate) fn from_bits(bits: [u64; MAX_FIELDS], score_type: ScoreType) -> Self {
        Self { bits, kinds: score_type.kinds() }
    }

    /// The opposite.
    #[inline(always)]
    pub(crate) fn to_bits(self) -> [u64; MAX_FIELDS] {
        self.bits
    }

    /// The fields, in order.
    #[inline]
    pub fn fields(self) -> impl ExactSizeIterator<Item = Field> + Clone {
        (0..self.kinds.fields()).map(move |index| self.field(index))
    }

    #[inline(always)]
    pub(crate) fn field(self, index: usize) -> Field {
        Field::from_bits(self.bits[index], self.kinds.is_int(index))
    }

    #[inline(always)]
    pub(crate) fn kinds(self) -> ScoreType {
        self.kinds
    }

    /// The score, if it is one float.
    #[inline(always)]
    pub(crate) fn as_float(self) -> Option<f64> {
        (self.kinds == ScoreType::FLOAT).then(|| f64::from_bits(self.bits[0]))
    }

    /// With another first field, of the same kind.
    pub(crate) fn with_first(mut self, first: Field) -> Self {
        self.bits[0] = first.to_bits();
        self
    }
}

impl PartialEq for Score {
    fn eq(&self, other: &Self) -> bool {
        self.fields().eq(other.fields())
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.field(0))?;
        self.fields().skip(1).try_for_each(|field| write!(f, "#{field}"))
    }
}

impl fmt::Debug for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.fields()).finish()
    }
}

impl<T: Into<Field>> From<T> for Score {
    #[inline(always)]
    fn from(field: T) -> Self {
        Self::of(&[field.into()])
    }
}

/// What a [`TypedSet`](crate::TypedSet) takes and gives as a score: `f64`, `i64`, a tuple of two to four of those,
/// or [`Score`] where the type is known only at run time.
pub trait ScoreValue: Copy + fmt::Debug + Into<Score> + sealed::Value {
    /// The first field, which is the time in a delayed queue.
    type First: Copy + Into<Field>;
}

mod sealed {
    use super::{Field, Score, ScoreType};

    pub trait Value {
        /// The fields, all ascending, unless any will do.
        const KINDS: Option<ScoreType>;
        /// The score has those fields.
        fn from_score(score: Score) -> Self;
    }

    pub trait Number: Copy + std::fmt::Debug + Into<Field> {
        const IS_INT: bool;
        fn from_bits(bits: u64) -> Self;
    }
}

use sealed::{Number, Value};

impl ScoreValue for Score {
    type First = Field;
}

impl Value for Score {
    const KINDS: Option<ScoreType> = None;

    #[inline(always)]
    fn from_score(score: Score) -> Self {
        score
    }
}

macro_rules! number {
    ($number:ty, $is_int:literal, $from_bits:path) => {
        impl Number for $number {
            const IS_INT: bool = $is_int;

            #[inline(always)]
            fn from_bits(bits: u64) -> Self {
                $from_bits(bits)
            }
        }

        impl ScoreValue for $number {
            type First = Self;
        }

        impl Value for $number {
            const KINDS: Option<ScoreType> = Some(ScoreType::NO_FIELDS.then($is_int));

            #[inline(always)]
            fn from_score(score: Score) -> Self {
                $from_bits(score.bits[0])
            }
        }
    };
}

number!(f64, false, f64::from_bits);
number!(i64, true, u64::cast_signed);

macro_rules! tuple {
    ($($number:ident $index:tt),+) => {
        impl<$($number: Number),+> From<($($number),+)> for Score {
            #[inline(always)]
            fn from(fields: ($($number),+)) -> Self {
                Self::of(&[$(fields.$index.into()),+])
            }
        }

        impl<$($number: Number),+> ScoreValue for ($($number),+) {
            type First = A;
        }

        impl<$($number: Number),+> Value for ($($number),+) {
            const KINDS: Option<ScoreType> = Some(ScoreType::NO_FIELDS$(.then($number::IS_INT))+);

            #[inline(always)]
            fn from_score(score: Score) -> Self {
                ($($number::from_bits(score.bits[$index])),+)
            }
        }
    };
}

tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
tuple!(A 0, B 1, C 2, D 3);
