//! Showing that no member of a union or an intersection overflows an `int` field, without making the result.
//!
//! One that does fails the whole operation. So a part of the result may be made by itself only when there is none.

use super::arithmetic::{Aggregate, Weight};
use crate::score::{Field, MAX_FIELDS, ScoreType, WideKey};
use crate::set::View;

/// The least and the greatest that a number can be. It always takes in 0, and saturates.
#[derive(Clone, Copy, Default)]
struct Interval {
    low: i128,
    high: i128,
}

impl Interval {
    const ANY_INT: Self = Self { low: i64::MIN as i128, high: i64::MAX as i128 };

    fn around(numbers: impl IntoIterator<Item = i128>) -> Self {
        let widen = |it: Self, number: i128| Self { low: it.low.min(number), high: it.high.max(number) };
        numbers.into_iter().fold(Self::default(), widen)
    }

    fn or(self, other: Self) -> Self {
        Self::around([self.low, self.high, other.low, other.high])
    }

    fn plus(self, other: Self) -> Self {
        Self { low: self.low.saturating_add(other.low), high: self.high.saturating_add(other.high) }
    }

    fn times(self, other: Self) -> Self {
        let by = |factor: i128| [self.low.saturating_mul(factor), self.high.saturating_mul(factor)];
        Self::around(by(other.low).into_iter().chain(by(other.high)))
    }
}

/// What is known of the fields after the first, which are in no order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LaterFields {
    Unknown,
    /// This takes a pass through all scores, though not the members.
    Read,
}

/// The values of each `int` field.
fn values_in(set: View, later_fields: LaterFields) -> [Interval; MAX_FIELDS] {
    let (score_type, len) = (set.score_type(), set.len());
    let (mut lowest, mut highest) = (WideKey::MAX, WideKey::default());
    let mut widen = |key: WideKey| {
        for index in 0..MAX_FIELDS {
            lowest.0[index] = lowest.0[index].min(key.0[index]);
            highest.0[index] = highest.0[index].max(key.0[index]);
        }
    };
    match later_fields {
        _ if len == 0 => return Default::default(),
        LaterFields::Read => set.each_key(0..len, widen),
        LaterFields::Unknown => {
            [0..1, len - 1..len].into_iter().for_each(|end| set.each_key(end, &mut widen))
        }
    }
    std::array::from_fn(|index| match [lowest, highest].map(|key| score_type.field(key, index)) {
        _ if index > 0 && later_fields == LaterFields::Unknown => Interval::ANY_INT,
        [Field::Int(one), Field::Int(other)] => Interval::around([one.into(), other.into()]),
        _ => Interval::default(),
    })
}

/// An input that is not a [`View`] is missing, or has no scores.
pub(super) fn cannot_overflow<'a>(
    inputs: impl Iterator<Item = (Option<View<'a>>, Weight)>,
    score_type: ScoreType,
    aggregate: Aggregate,
    later_fields: LaterFields,
) -> bool {
    if score_type.first_int().is_none() {
        return true;
    }
    let mut totals = [Interval::default(); MAX_FIELDS];
    for (set, weight) in inputs {
        let values = match set {
            Some(set) if aggregate != Aggregate::Count => values_in(set, later_fields),
            _ => [Interval::around([1]); MAX_FIELDS],
        };
        for (total, values) in totals.iter_mut().zip(values) {
            let weighted = values.times(Interval::around([weight.int.into()]));
            *total = match aggregate {
                Aggregate::Sum | Aggregate::Count => total.plus(weighted),
                Aggregate::Min | Aggregate::Max => total.or(weighted),
                // A member may be in this input, in earlier ones, or in both.
                Aggregate::Product => total.or(weighted).or(total.times(weighted)),
            };
        }
    }
    let fits = |total: Interval| i64::try_from(total.low).is_ok() && i64::try_from(total.high).is_ok();
    (0..score_type.fields()).all(|index| !score_type.is_int(index) || fits(totals[index]))
}
