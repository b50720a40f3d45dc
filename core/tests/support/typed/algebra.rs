//! Union, intersection and difference, whole and in part.

use super::model::Model;
use super::{Machine, Set, entries, owned, score};
use crate::support::{all_options, model::Conditions, tape::Tape};
use std::ops::Bound;
use zset_core::Direction::{Ascending, Descending};
use zset_core::{Aggregate, Error, Field, Operation, Query, Range, TypedList};

pub const AGGREGATES: [Aggregate; 5] =
    [Aggregate::Sum, Aggregate::Min, Aggregate::Max, Aggregate::Count, Aggregate::Product];

/// Compares a part of a combination with that of `whole`, which is `None` if the result overflows.
pub fn check_part(
    (operation, sets, weights, aggregate): (Operation, &[&Set], Option<&[f64]>, Aggregate),
    whole: Option<&Model>,
    [min, max]: [Bound<Vec<Field>>; 2],
    list: &mut TypedList<zset_core::Score>,
    tape: &mut Tape,
) {
    let (offset, limit) = (tape.pick(&[0, 0, 0, 2, 30]), tape.pick(&[1, 3, 3, 10, usize::MAX]));
    let direction = tape.pick(&[Ascending, Descending]);
    let range = Range::Fields(min.as_ref().map(|it| score(it)), max.as_ref().map(|it| score(it)));
    let query = Query::new(range).direction(direction).offset(offset).limit(limit);
    let listed = Set::combine(operation, sets, weights, aggregate, &query, list);
    let Some(whole) = whole else {
        return assert!(matches!(listed, Err(Error::Overflow { .. })), "{listed:?}");
    };
    let mut expected = whole.between(&min, &max);
    if direction == Descending {
        expected.reverse();
    }
    expected = expected.into_iter().skip(offset).take(limit).collect();
    assert!(listed.is_ok() && owned(list) == expected, "{operation:?} {weights:?} {aggregate:?} {query:?}");

    let stored = Set::combine_to_set(operation, sets, weights, aggregate, &query).unwrap();
    if direction == Descending {
        expected.reverse();
    }
    assert!(stored.verify().is_ok() && entries(&stored) == expected);
}

impl Machine {
    pub(super) fn algebra(&mut self, tape: &mut Tape) {
        let mut others = Vec::new();
        for _ in 0..tape.below(5) {
            let mut set = Set::with_type(self.set.score_type(), &tape.pick(&all_options())).unwrap();
            let mut model = Model::new(&self.model.name);
            for _ in 0..tape.pick(&[0, 3, 10, 40]) {
                let (member, fields) = (self.member(tape), self.fields(tape));
                set.add(&member, score(&fields)).unwrap();
                model.add(&member, &fields, Conditions::default()).unwrap();
            }
            others.push((set, model));
        }
        let mut inputs: Vec<_> = others.iter().map(|(set, model)| (set, model)).collect();
        for _ in 0..tape.pick(&[1, 1, 2]) {
            inputs.insert(tape.below(inputs.len() + 1), (&self.set, &self.model));
        }
        let (sets, models): (Vec<_>, Vec<_>) = inputs.into_iter().unzip();
        // With a weight of 0, a float set's intersection has a rule of its own, and its own model.
        let choices = if self.model.name == "float" { &[1, -1, 3][..] } else { &[1, 1, 1, -1, 0, 3] };
        let weighted: Vec<_> = models.iter().map(|&model| (model, tape.pick(choices))).collect();
        let weights: Vec<_> = weighted.iter().map(|&(_, weight)| weight as f64).collect();
        let how = tape.pick(&AGGREGATES);

        let results = [
            (Operation::Union, Set::union(&sets, Some(&weights), how), Model::combine(&weighted, how, false)),
            (
                Operation::Intersection,
                Set::intersection(&sets, Some(&weights), how),
                Model::combine(&weighted, how, true),
            ),
            (Operation::Difference, Set::difference(&sets), Some(models[0].without(&models[1..]))),
        ];
        for (operation, result, expected) in results {
            match &expected {
                Some(expected) => self.assert_holds(&result.unwrap(), &expected.entries()),
                None => assert!(matches!(result, Err(Error::Overflow { .. })), "{result:?}"),
            }
            let weights = Some(&weights[..]).filter(|_| operation != Operation::Difference);
            let bounds = [self.bound(tape), self.bound(tape)];
            check_part(
                (operation, &sets, weights, how),
                expected.as_ref(),
                bounds,
                &mut TypedList::new(),
                tape,
            );
        }
        let is_in_all = |member: &[u8]| models.iter().all(|model| model.score(member).is_some());
        let common = models[0].rows.iter().filter(|row| is_in_all(&row.member)).count();
        assert_eq!(Set::intersection_len(&sets, None), Ok(common));
    }
}
