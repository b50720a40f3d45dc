//! Parts of unions, intersections and differences of sets that are large enough to be walked from one end.

mod support;

use std::collections::BTreeMap;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::model::{Conditions, Model};
use support::tape::{Tape, seeded_bytes};
use support::typed::algebra::{AGGREGATES, check_part};
use support::typed::{Set, model::Model as TypedModel};
use support::{all_options, entries, numbered, owned, seed};
use zset_core::Direction::{Ascending, Descending};
use zset_core::Operation::{Difference, Intersection, Union};
use zset_core::{
    Aggregate, Error, Field, LexBound, List, Operation, Options, Query, Range, Score, TypedList, TypedSet,
    ZSet,
};

const INF: f64 = f64::INFINITY;
const OPERATIONS: [Operation; 3] = [Union, Intersection, Difference];

type Scores = BTreeMap<Vec<u8>, f64>;

/// Redis's rules, and a product that follows those for a sum.
fn whole(operation: Operation, inputs: &[(&Scores, f64)], aggregate: Aggregate) -> Model {
    let or_zero = |score: f64| if score.is_nan() { 0.0 } else { score };
    let mut by_size = inputs.to_vec();
    by_size.sort_by_key(|(input, _)| input.len());
    let total = |member: &Vec<u8>| {
        let weigh = |&(input, weight): &(&Scores, f64)| {
            input.get(member).map(|score| if aggregate == Aggregate::Count { weight } else { score * weight })
        };
        let weighted: Vec<_> = by_size.iter().filter_map(weigh).collect();
        let later =
            weighted[1..].iter().map(|&score| if operation == Union { or_zero(score) } else { score });
        let total = later.fold(or_zero(weighted[0]), |total, score| match aggregate {
            Aggregate::Min => total.min(score),
            Aggregate::Max => total.max(score),
            Aggregate::Product => or_zero(total * score),
            _ => or_zero(total + score),
        });
        match operation {
            Union => Some(total),
            Intersection => Some(total).filter(|_| weighted.len() == inputs.len()),
            _ => inputs[0].0.get(member).copied().filter(|_| weighted.len() == 1),
        }
    };
    let members = inputs.iter().flat_map(|(input, _)| input.keys());
    let totals: Scores = members.filter_map(|member| Some((member.clone(), total(member)?))).collect();
    let mut sorted: Vec<_> = totals.into_iter().collect();
    sorted.sort_by(|a, b| a.1.partial_cmp(&b.1).unwrap());
    let mut model = Model::default();
    sorted.iter().for_each(|(member, score)| model.set(member, *score));
    model
}

/// Scores that go with the member's number, against it, or neither.
fn number_for(member: usize, shape: usize, tape: &mut Tape) -> i64 {
    let noise = tape.below(60) as i64;
    match shape {
        0 | 1 => member as i64 + noise,
        2 => member as i64 - 2000 + noise,
        3 => 4000 - member as i64 + noise,
        4 => noise,
        _ => tape.below(100_000) as i64,
    }
}

/// The memory that a query takes shows whether it read the sets whole.
fn has_walked(ledger: &Ledger) -> bool {
    ledger.peak.load(Relaxed) < 30_000
}

#[test]
fn a_part_of_plain_sets_is_that_of_the_whole_result() {
    let mut walks = 0;
    for round in 0..60 {
        println!("seed {}, round {round}", seed());
        let bytes = seeded_bytes(seed() << 16 | round, 1 << 18);
        let tape = &mut Tape(&bytes);
        let mut inputs = vec![Scores::new(); tape.pick(&[1, 2, 2, 2, 3, 7])];
        for input in &mut inputs {
            let (len, shape) = (tape.pick(&[0, 30, 4000, 4000, 4000, 5000, 5000, 5000]), tape.below(6));
            for member in 0..len {
                if tape.below(8) > 0 {
                    input.insert(
                        format!("m{member}").into_bytes(),
                        number_for(member, shape, tape) as f64 / 10.0,
                    );
                }
            }
            for _ in 0..tape.pick(&[0, 0, 6]) {
                input.insert(format!("m{}", tape.below(5000)).into_bytes(), tape.score(4));
            }
        }
        let sets: Vec<_> = inputs
            .iter()
            .map(|input| {
                let mut set = ZSet::with_options(&tape.pick(&all_options())).unwrap();
                set.extend(input.iter().map(|(member, &score)| (member, score)));
                set
            })
            .collect();
        let sets: Vec<_> = sets.iter().collect();
        for operation in OPERATIONS {
            let weights: Vec<_> =
                sets.iter().map(|_| tape.pick(&[1.0, 1.0, 1.0, 0.3, -1.0, -7.0, 0.0, INF])).collect();
            let weighted: Vec<_> = inputs.iter().zip(weights.iter().copied()).collect();
            let (weights, how) =
                (Some(&weights[..]).filter(|_| operation != Difference), tape.pick(&AGGREGATES));
            let whole = whole(operation, &weighted, how);
            for _ in 0..8 {
                let [min, max] = [(); 2].map(|()| {
                    let from_end = tape.pick(&[0, 5, 40, 1500]);
                    let mut scores = whole.sorted.iter().map(|entry| entry.1);
                    let score =
                        if tape.below(2) == 0 { scores.nth(from_end) } else { scores.nth_back(from_end) };
                    score.map_or(Unbounded, |it| tape.pick(&[Unbounded, Included(it), Excluded(it)]))
                });
                let ranks = Range::Rank(tape.pick(&[0, 0, 3, -9]), tape.pick(&[0, 9, 9, -1, -3]));
                let range = tape.pick(&[Range::Score(min, max), ranks]);
                let (offset, limit) = (tape.pick(&[0, 0, 4, 2000]), tape.pick(&[0, 1, 10, 10, usize::MAX]));
                let direction = tape.pick(&[Ascending, Descending]);
                let query = Query::new(range).direction(direction).offset(offset).limit(limit);

                let ledger = Ledger::default();
                let mut list = List::with_allocator(ledger.allocator());
                ZSet::combine(operation, &sets, weights, how, &query, &mut list).unwrap();
                let expected = whole.select(range, direction, offset, limit);
                assert!(owned(&list) == expected, "{operation:?} {weights:?} {how:?} {query:?}");
                let is_telling = operation != Difference && whole.sorted.len() > 2000 && !expected.is_empty();
                walks += usize::from(is_telling && has_walked(&ledger));
            }
        }
    }
    assert!(walks > 30, "{walks}");
}

#[test]
fn a_part_of_typed_sets_is_that_of_the_whole_result_also_where_that_overflows() {
    let (mut walks, mut overflows) = (0, 0);
    let names = ["int", "int#-seq", "float#seq", "int#-int#seq", "float#-int#float#-seq"];
    for (round, name) in (0..).zip(names.repeat(6)) {
        println!("seed {}, round {round}", seed());
        let bytes = seeded_bytes(seed() << 16 | round, 1 << 18);
        let tape = &mut Tape(&bytes);
        let mut fill = || {
            let mut set = Set::with_type(name.parse().unwrap(), &tape.pick(&all_options()[..3])).unwrap();
            let (mut model, shape) = (TypedModel::new(name), tape.pick(&[0, 0, 2, 3, 5]));
            // Far from both ends, if it is in a later field.
            let extreme_member = tape.pick(&[1500, usize::MAX, usize::MAX]);
            for member in (0..3000).map(|step| step * 7 % 3000) {
                let mut numbers = [number_for(member, shape, tape) / 3, tape.below(3) as i64, 1];
                if member == extreme_member {
                    numbers[usize::from(set.score_type().fields() > 1)] = tape.pick(&[i64::MIN, i64::MAX]);
                }
                let as_field = |(kind, number): (&str, i64)| match kind.ends_with("int") {
                    true => Field::Int(number),
                    false => Field::Float(number as f64 / 10.0),
                };
                let fields: Vec<_> = model.field_names().zip(numbers).map(as_field).collect();
                set.add(format!("m{member}").as_bytes(), Score::new(&fields).unwrap()).unwrap();
                model.add(format!("m{member}").as_bytes(), &fields, Conditions::default()).unwrap();
            }
            (set, model)
        };
        let ((one, one_model), (other, other_model)) = (fill(), fill());
        for operation in [Union, Intersection].repeat(2) {
            let (weights, how) = ([(); 2].map(|()| tape.pick(&[1, 1, 1, 0, -1, 3])), tape.pick(&AGGREGATES));
            let weighted = [(&one_model, weights[0]), (&other_model, weights[1])];
            let whole = TypedModel::combine(&weighted, how, operation == Intersection);
            overflows += usize::from(whole.is_none());
            for _ in 0..5 {
                let rows = whole.as_ref().map_or(&[][..], |whole| &whole.rows);
                let near_the_top = rows.iter().nth_back(tape.below(20)).map(|row| row.fields.clone());
                let max = near_the_top.filter(|_| tape.below(3) == 0).map_or(Unbounded, Bound::Excluded);
                let ledger = Ledger::default();
                let mut list = TypedList::with_allocator(ledger.allocator());
                let combination =
                    (operation, &[&one, &other][..], Some(&weights.map(|it| it as f64)[..]), how);
                check_part(combination, whole.as_ref(), [Unbounded, max], &mut list, tape);
                walks += usize::from(has_walked(&ledger));
            }
        }
    }
    assert!(walks > 40 && overflows > 2, "{walks}, {overflows}");
}

#[test]
fn the_top_ten_takes_little_memory_and_none_of_the_sets_own() {
    let (bytes, own) = (seeded_bytes(seed(), 1 << 20), Ledger::default());
    let tape = &mut Tape(&bytes);
    let sets = [0, 50_000].map(|first| {
        let mut set = ZSet::with_options(&Options::new().allocator(own.allocator())).unwrap();
        set.extend((first..first + 100_000).map(|member| (format!("m{member}"), tape.below(1 << 30) as f64)));
        set
    });
    let (calls, top_ten) = (own.calls.load(Relaxed), Query::new(Range::Rank(0, 9)).direction(Descending));
    for operation in OPERATIONS {
        let ledger = Ledger::default();
        let mut list = List::with_allocator(ledger.allocator());
        ZSet::combine(operation, &[&sets[0], &sets[1]], None, Aggregate::Sum, &top_ten, &mut list).unwrap();
        assert!(list.len() == 10 && ledger.peak.load(Relaxed) < own.live() / 10, "{operation:?}");
    }
    assert_eq!(own.calls.load(Relaxed), calls);
}

#[test]
fn bounds_near_either_end_take_little_memory_in_either_direction() {
    let set = ZSet::from_iter((0..50_000).map(|number| (format!("m{number}"), f64::from(number))));
    for (low, high) in [(0.0, 8.0), (99_990.0, 99_998.0)] {
        for (direction, limit) in
            [(Ascending, 10), (Ascending, usize::MAX), (Descending, 10), (Descending, usize::MAX)]
        {
            let ledger = Ledger::default();
            let mut list = List::with_allocator(ledger.allocator());
            let query = Query::new(Range::scores(low..=high)).direction(direction).limit(limit);
            ZSet::combine(Union, &[&set, &set], None, Aggregate::Sum, &query, &mut list).unwrap();
            assert!(list.len() == 5 && has_walked(&ledger), "{query:?}");
        }
    }
}

#[test]
fn a_merge_of_many_timelines_reads_only_their_ends() {
    let timeline =
        |author: u32| (0..500).map(move |post| post * 100 + author).map(|id| (id.to_string(), f64::from(id)));
    let timelines: Vec<ZSet> = (0..100).map(|author| timeline(author).collect()).collect();
    let timelines: Vec<_> = timelines.iter().collect();
    for (aggregate, direction, ids) in
        [(Aggregate::Max, Descending, [49_999.0, 49_998.0]), (Aggregate::Min, Ascending, [0.0, 1.0])]
    {
        let ledger = Ledger::default();
        let mut list = List::with_allocator(ledger.allocator());
        ZSet::combine(
            Union,
            &timelines,
            None,
            aggregate,
            &Query::new(Range::Rank(0, 1)).direction(direction),
            &mut list,
        )
        .unwrap();
        assert_eq!(list.iter().map(|(_, id)| id).collect::<Vec<_>>(), ids);
        // All 50,000 would take over a megabyte.
        assert!(ledger.peak.load(Relaxed) < 100_000);
    }
}

#[test]
fn every_allocation_may_fail() {
    let (one, other) = (numbered(&Options::new(), 6000), numbered(&Options::new(), 5000));
    let scores = [&one, &other].map(|set| entries(set).into_iter().collect::<Scores>());
    for (operation, last) in OPERATIONS.into_iter().flat_map(|operation| [(operation, 9), (operation, 3000)])
    {
        let whole = whole(operation, &[(&scores[0], 1.0), (&scores[1], 1.0)], Aggregate::Sum);
        let expected = whole.select(Range::Rank(0, last), Ascending, 0, usize::MAX);
        for nth in 0.. {
            let ledger = Ledger { failing: nth..nth + 1, ..Ledger::default() };
            let (query, mut list) =
                (Query::new(Range::Rank(0, last)), List::with_allocator(ledger.allocator()));
            match ZSet::combine(operation, &[&one, &other], None, Aggregate::Sum, &query, &mut list) {
                Ok(()) => assert!(owned(&list) == expected),
                Err(error) => assert_eq!((error, list.len()), (Error::OutOfMemory, 0)),
            }
            drop(list);
            assert_eq!(ledger.live(), 0);
            if ledger.calls.load(Relaxed) <= nth {
                break;
            }
        }
    }
}

#[test]
fn a_range_by_member_selects_from_the_result_and_bad_arguments_are_refused() {
    let (words, more) = (ZSet::from([("ant", 0.0), ("bee", 0.0)]), ZSet::from([("bat", 0.0), ("cat", 0.0)]));
    let combine = |operation, sets: &[&ZSet], weights, range| {
        ZSet::combine_to_set(operation, sets, weights, Aggregate::Sum, &Query::new(range))
    };
    let (sets, with_b) = (&[&words, &more], Range::Lex(LexBound::Included(b"b"), LexBound::Excluded(b"c")));
    assert_eq!(combine(Union, sets, None, with_b), Ok(ZSet::from([("bat", 0.0), ("bee", 0.0)])));
    assert_eq!(combine(Difference, sets, Some(&[1.0, 1.0]), with_b), Err(Error::InvalidArgument));
    assert_eq!(combine(Union, sets, Some(&[1.0]), with_b), Err(Error::InvalidArgument));
    assert_eq!(combine(Union, &[], None, with_b), Err(Error::InvalidArgument));
    assert_eq!(combine(Union, sets, None, Range::scores(f64::NAN..)), Err(Error::NotANumber));
    assert_eq!(combine(Union, sets, None, Range::scores(1..)), Err(Error::WrongScoreType));
}

#[test]
fn a_product_past_even_128_bits_is_an_overflow_unless_a_factor_is_zero() {
    let set = TypedSet::from([("a", i64::MIN)]);
    let product = |weights: [f64; 4]| TypedSet::union(&[&set; 4], Some(&weights), Aggregate::Product);
    assert_eq!(product([1.0; 4]), Err(Error::Overflow { field: 1 }));
    assert_eq!(product([1.0, 1.0, 1.0, 0.0]), Ok(TypedSet::from([("a", 0)])));
}
