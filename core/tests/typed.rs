//! Typed scores: every type against the model, and the Rust API as it is used.

mod support;

use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::model::Conditions;
use support::tape::{MEMBER_KINDS, Tape, seeded_bytes};
use support::typed::{self, Machine, SPREADS, Set, all_types, model::Model};
use support::{all_options, seed};
use zset_core::Direction::{Ascending, Descending};
use zset_core::{
    AddFlags, Aggregate, BatchCounts, Error, Field, LexBound, Options, Query, Range, Score, ScoreType,
    TypedList, TypedSet, ZSet,
};

fn set_of(name: &str) -> Set {
    Set::with_type(name.parse().unwrap(), &Options::new()).unwrap()
}

#[test]
fn every_type_matches_the_model_in_every_encoding() {
    let types = all_types();
    assert_eq!(types.len(), 510);
    for (number, name) in (0..).zip(&types) {
        let bytes = seeded_bytes(seed() << 16 | number, 1 << 17);
        let tape = &mut Tape(&bytes);
        for options in &all_options()[..3] {
            println!("seed {}, {name}, {options:?}", seed());
            let mut machine = Machine::new(name, *options, tape);
            let most = tape.pick(&[10, 60, 400]);
            machine.add_batch(tape, most);
            (0..60).for_each(|_| machine.step(tape));
            machine.check();
        }
    }
}

#[test]
fn short_runs_match_the_model() {
    for number in 0..200 {
        println!("seed {}, run {number}", seed());
        typed::run(&seeded_bytes(seed() << 32 | number, 12_000));
    }
}

/// The first spread has every `int` at its highest, which is also what an inner node pads its keys with.
#[test]
fn trees_of_three_levels_match_the_model_for_every_spread() {
    let names = ["int", "int#-seq", "float#seq", "int#-int", "float#-int#int#-float#-seq"];
    for (number, (name, spread)) in
        (0..).zip(names.into_iter().flat_map(|name| (0..SPREADS).map(move |it| (name, it))))
    {
        println!("seed {}, {name}, spread {spread}", seed());
        let bytes = seeded_bytes(seed() << 20 | number, 4 << 20);
        let tape = &mut Tape(&bytes);
        let mut machine = Machine::new(name, all_options()[tape.pick(&[0, 0, 0, 3])], tape);
        (machine.spreads[0], machine.members) = (spread, tape.pick(&[0, 1, 4, 5, MEMBER_KINDS - 1]));
        (0..6000).for_each(|_| machine.grow(tape));
        (0..3000).for_each(|_| machine.add(tape));
        machine.add_batch(tape, 1000);
        machine.check();
        (0..60).for_each(|_| machine.step(tape));
        while !machine.set.is_empty() {
            assert!(!tape.0.is_empty());
            machine.remove(tape);
            if tape.below(3000) == 0 {
                machine.check();
            }
        }
        machine.check();
    }
}

/// A record's size must fit a byte, whatever its key takes.
#[test]
fn the_widest_keys_go_with_members_of_every_length() {
    let bytes = seeded_bytes(seed(), 1 << 20);
    let tape = &mut Tape(&bytes);
    for len in 200..=260 {
        let (mut set, mut model) = (set_of("int#int#int#int#seq"), Model::new("int#int#int#int#seq"));
        for _ in 0..40 {
            let member: Vec<_> = (0..len).map(|_| b'g' + tape.below(20) as u8).collect();
            let fields = [(); 4].map(|()| Field::Int((tape.below(1 << 32) << 32 | tape.below(9)) as i64));
            set.add(&member, Score::new(&fields).unwrap()).unwrap();
            model.add(&member, &fields, Conditions::default()).unwrap();
        }
        assert!(set.verify().is_ok() && typed::entries(&set) == model.entries());
    }
}

#[test]
fn every_allocation_may_fail_and_the_order_of_ties_stays() {
    const NAME: &str = "int#-float#-seq";
    let writes: Vec<_> = (0..500)
        .map(|i| (format!("job:{}", i % 320), [Field::Int(i * 7919 % 13), Field::Float(f64::from(i > 400))]))
        .collect();
    let run = |options: Options, failing| {
        let (ledger, mut model) = (Ledger { failing, ..Ledger::default() }, Model::new(NAME));
        let options = options.allocator(ledger.allocator());
        if let Ok(mut set) = Set::with_type(NAME.parse().unwrap(), &options) {
            for batch in [&writes[..100], &writes[100..300]].into_iter().chain(writes[300..].chunks(1)) {
                let entries =
                    batch.iter().map(|(member, fields)| (member.as_bytes(), Score::new(fields).unwrap()));
                let mut counts = BatchCounts::default();
                let result = set.add_batch(entries, AddFlags::NONE, &mut counts);
                assert_eq!(result.err(), (counts.processed < batch.len()).then_some(Error::OutOfMemory));
                for (member, fields) in &batch[..counts.processed] {
                    model.add(member.as_bytes(), fields, Conditions::default()).unwrap();
                }
            }
            let mut dump = Vec::new();
            set.dump(&mut dump).unwrap();
            let copies = [
                set.try_clone(),
                Set::restore(&dump[..], &options),
                Set::union(&[&set, &set], None, Aggregate::Max),
            ];
            for copy in copies.into_iter().chain([Ok(set)]) {
                match copy {
                    Ok(copy) => assert!(copy.verify().is_ok() && typed::entries(&copy) == model.entries()),
                    Err(error) => assert_eq!(error, Error::OutOfMemory),
                }
            }
        }
        assert_eq!(ledger.live(), 0);
        ledger.calls.load(Relaxed)
    };
    for (options, stride) in [(all_options()[0], 1), (all_options()[3], 7)] {
        for nth in (0..run(options, usize::MAX..usize::MAX)).step_by(stride) {
            run(options, nth..nth + 1);
            run(options, nth..usize::MAX);
        }
    }
}

#[test]
fn a_type_reads_back_in_any_case_and_nothing_else_is_one() {
    for name in all_types() {
        assert_eq!(name.to_uppercase().parse::<ScoreType>().unwrap().to_string(), name);
    }
    let five = "int#int#int#int#int";
    for wrong in [
        "",
        "#",
        "seq",
        "-int",
        "int#",
        "#int",
        "int#seq#int",
        "int#seq#seq",
        "int#--int",
        "double",
        " int",
        five,
    ] {
        assert_eq!(wrong.parse::<ScoreType>(), Err(Error::UnknownScoreType), "{wrong}");
    }
}

#[test]
fn a_range_by_member_is_refused_where_ties_go_by_arrival() {
    for name in ["int#seq", "int#-seq", "int", "float#seq"] {
        let (mut set, zero) = (set_of(name), if name.starts_with("int") { 0.into() } else { 0.0.into() });
        for member in ["apple", "zebra", "banana"] {
            set.add(member.as_bytes(), zero).unwrap();
        }
        let removed =
            set.remove_range(&Query::new(Range::Lex(LexBound::Included(b"b"), LexBound::Excluded(b"c"))));
        assert_eq!(removed, if name == "int" { Ok(1) } else { Err(Error::MembersNotInOrder) });
        let all = set.count(&Query::new(Range::Lex(LexBound::Lowest, LexBound::Highest)));
        assert_eq!(all, Ok(3 - removed.unwrap_or(0)));
    }
}

#[test]
fn integers_and_tuples_go_in_and_come_out_as_they_are() -> zset_core::Result<()> {
    let mut ids = TypedSet::<i64>::new();
    for id in [i64::MAX, i64::MAX - 1, i64::MIN] {
        ids.add(id.to_string().as_bytes(), id)?;
    }
    assert_eq!(ids.count(&Query::new(Range::scores(0..i64::MAX)))?, 1);
    assert_eq!(ids.int_stats(&Query::new(Range::scores(0..)))?.sum, 2 * i128::from(i64::MAX) - 1);
    let mut due = TypedList::new();
    ids.pop_due(0, 10, &mut due)?;
    assert_eq!(due.iter().map(|(_, id)| id).collect::<Vec<_>>(), [i64::MIN]);

    let mut board = TypedSet::<(i64, f64)>::with_type("int#-float#-seq".parse()?, &Options::new())?;
    for (member, score) in [(b"a", (7, 2.5)), (b"b", (7, 1.5)), (b"c", (7, 1.5)), (b"d", (6, 0.0))] {
        board.add(member, score)?;
    }
    assert_eq!([b"a", b"b", b"c", b"d"].map(|member| board.rank(member, Descending).unwrap()), [2, 0, 1, 3]);
    assert_eq!(board.count(&Query::new(Range::scores(7..=7)))?, 3);
    assert_eq!(board.count(&Query::new(Range::scores((7, 2.0)..)))?, 2);
    assert_eq!(board.add_with(b"d", (1, 0.25), AddFlags::INCR)?.score, Some((7, 0.25)));
    assert_eq!(board.select(0, Ascending, |_, score| Score::from(score).to_string()).unwrap(), "7#2.5");
    Ok(())
}

#[test]
fn a_score_of_another_type_is_refused_and_never_converted() {
    const WRONG: Option<Error> = Some(Error::WrongScoreType);
    let (mut set, options) = (set_of("int#float"), Options::new());
    for wrong in [Score::from(1), Score::from(1.0), (1.0, 1.0).into(), (1, 1).into(), (1, 1.0, 1).into()] {
        assert_eq!(set.add(b"a", wrong).err(), WRONG);
    }
    assert_eq!(set.add(b"a", (1, f64::NAN).into()).err(), Some(Error::NanInField { field: 2 }));
    assert!(set.is_empty());
    for wrong in [Range::scores(1.0..), Range::scores((1, 1)..), Range::scores(..(1, 1.0, 1))] {
        assert_eq!(set.count(&Query::new(wrong)).err(), WRONG);
    }
    assert_eq!(set.pop_due(f64::INFINITY.into(), 1, &mut TypedList::new()).err(), WRONG);
    assert_eq!(set.lease_due(1.into(), 1.0.into(), 1, &mut TypedList::new()).err(), WRONG);
    for other in ["int#-float", "int#float#seq", "float"] {
        assert_eq!(Set::union(&[&set, &set_of(other)], None, Aggregate::Sum).err(), WRONG);
    }
    for weight in [0.5, f64::INFINITY, 2f64.powi(63)] {
        let result = Set::intersection(&[&set], Some(&[weight]), Aggregate::Sum);
        assert_eq!(result.err(), Some(Error::WeightNotAnInteger { field: 1 }));
    }

    assert_eq!(ZSet::with_type(ScoreType::INT, &options).err(), WRONG);
    assert!(ZSet::with_type("float#seq".parse().unwrap(), &options).is_ok());
    let mut dump = Vec::new();
    set.dump(&mut dump).unwrap();
    assert_eq!(ZSet::restore(&dump[..], &options).err(), WRONG);
    assert!(TypedSet::<(i64, f64)>::restore(&dump[..], &options).is_ok());
}

#[test]
fn a_sum_past_even_128_bits_is_an_overflow() {
    let mut set = TypedSet::<i64>::new();
    set.add(b"a", i64::MIN).unwrap();
    let result = TypedSet::union(&[&set; 4], Some(&[i64::MIN as f64; 4]), Aggregate::Sum);
    assert_eq!(result.err(), Some(Error::Overflow { field: 1 }));
}

#[test]
fn an_int_takes_no_more_than_a_float_and_seq_at_most_five_bytes_more() {
    const COUNT: i64 = 100_000;
    let bytes_each = |name: &str| {
        let mut set = set_of(name);
        for i in 0..COUNT {
            let points = i * 7919 % 99_991;
            let score = if name == "float" { Score::from(points as f64) } else { points.into() };
            set.add(format!("player:{:09}", i * 31).as_bytes(), score).unwrap();
        }
        set.memory_usage() as f64 / COUNT as f64
    };
    let [float, int, with_seq] = ["float", "int", "int#-seq"].map(bytes_each);
    assert!(int <= float && with_seq <= float + 5.0, "{float}, {int}, {with_seq}");
}
