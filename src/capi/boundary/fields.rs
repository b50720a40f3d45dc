//! Scores of any type, as C gives and gets them.

use super::status::{Result, zset_status::*};
use crate::internal::methods::*;
use crate::{MAX_FIELDS, Score, ScoreType};

/// The most fields in a score.
pub const ZSET_MAX_FIELDS: usize = 4;

/// One field of a score. The set's type says which of the two it is.
#[repr(C)]
#[derive(Clone, Copy)]
pub union zset_field {
    pub i: i64,
    pub f: f64,
}

/// A score of any type, such as `{2, {{.i = 1200}, {.f = 3.5}}}` for `int#-float`. A count that does not fit the
/// set's type gives ZSET_ERR_SCORE_TYPE. In results, a count of 0 stands for no score.
#[repr(C)]
pub struct zset_fields {
    pub count: usize,
    pub at: [zset_field; ZSET_MAX_FIELDS],
}

const _: () = assert!(ZSET_MAX_FIELDS == MAX_FIELDS);

impl zset_fields {
    /// A score of this type, or its first fields.
    ///
    /// # Safety
    /// The first `count` fields are initialised, if there are that many.
    #[inline]
    pub(in crate::capi) unsafe fn read(&self, score_type: ScoreType) -> Result<Score> {
        if !(1..=score_type.fields()).contains(&self.count) {
            return Err(ZSET_ERR_SCORE_TYPE);
        }
        // SAFETY: the field is initialised, and any bits are an integer.
        let bits_at = |index: usize| unsafe { self.at[index].i }.cast_unsigned();
        let bits = std::array::from_fn(|index| if index < self.count { bits_at(index) } else { 0 });
        Ok(Score::from_bits(bits, score_type.first_kinds(self.count)))
    }

    #[inline(always)]
    pub(in crate::capi) fn of(score: Option<Score>) -> Self {
        let (count, bits) = score.map_or((0, [0; _]), |score| (score.fields().len(), score.to_bits()));
        Self { count, at: bits.map(|bits| zset_field { i: bits.cast_signed() }) }
    }
}
