//! A run of writes, repeated with its first allocation failing, then its second, and so on, both once and from
//! then on. The run goes through splits, merges, index resizes and conversions in both directions.

mod support;

use rand::{SeedableRng, rngs::SmallRng};
use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::model::Model;
use support::tape::{MEMBER_KINDS, SCORE_KINDS, TEXT, Tape, seeded_bytes};
use support::typed::modelled::{Modelled, member};
use support::{Entry, all_options, entries, numbered, restless_options};
use zset_core::internal::bare;
use zset_core::{AddFlags, BatchCounts, Cursor, Error, Options, Query, Range, ZSet};

/// What is done to a new set before it is used.
type Prepare = fn(ZSet) -> ZSet;

/// Says how many allocations the run asked for.
fn run(options: Options, prepare: Prepare, writes: &[Entry], failing: std::ops::Range<usize>) -> usize {
    let ledger = Ledger { failing, ..Ledger::default() };
    let (mut set, mut model) =
        (prepare(ZSet::with_options(&options.allocator(ledger.allocator())).unwrap()), Model::default());
    let mut checked = false;
    let mut check_after_first_failure = |set: &ZSet, model: &Model| {
        if ledger.calls.load(Relaxed) > ledger.failing.start && !std::mem::replace(&mut checked, true) {
            assert_eq!(set.verify(), Ok(()), "{:?}", ledger.failing);
            assert!(
                entries(set) == model.sorted && set.memory_usage() == ledger.live(),
                "{:?}",
                ledger.failing
            );
        }
    };
    let updates =
        writes.iter().zip(writes.iter().rev()).map(|((member, _), (_, score))| (member, score)).step_by(4);
    for (member, &score) in writes.iter().map(|(member, score)| (member, score)).chain(updates) {
        match set.add(member, score) {
            Ok(_) => model.set(member, score),
            Err(error) => assert_eq!((error, set.score(member)), (Error::OutOfMemory, model.score(member))),
        }
        check_after_first_failure(&set, &model);
    }
    for ((member, _), time) in writes.iter().step_by(2).take(400).zip((0..).map(|i| i * 7919 % 1000)) {
        match set.expire(member, time, AddFlags::NONE) {
            Ok(outcome) => _ = outcome.map(|_| model.deadlines.insert(member.clone(), time)),
            Err(error) => assert_eq!(error, Error::OutOfMemory),
        }
        assert_eq!(set.deadline(member), model.deadlines.get(member).copied());
        check_after_first_failure(&set, &model);
    }
    let expired: Vec<_> = model.deadlines.clone().into_iter().filter(|&(_, time)| time <= 300).collect();
    assert_eq!(set.purge(300, usize::MAX), expired.len());
    expired.iter().for_each(|(member, _)| _ = model.remove(member));
    let doomed = model.select(Range::Rank(3, -1), zset_core::Direction::Ascending, 0, writes.len() / 3);
    assert_eq!(set.remove_range(&Query::new(Range::Rank(3, -1)).limit(writes.len() / 3)), Ok(doomed.len()));
    doomed.iter().for_each(|(member, _)| _ = model.remove(member));
    assert_eq!(set.verify(), Ok(()), "{:?}", ledger.failing);
    for (member, _) in writes {
        assert_eq!(set.remove(member), model.remove(member));
        check_after_first_failure(&set, &model);
    }
    assert_eq!((set.len(), ledger.live()), (0, 0));
    ledger.calls.load(Relaxed)
}

fn sweep(options: Options, count: usize, kind: usize, stride: usize) {
    sweep_prepared(options, |set| set, count, kind, stride);
}

fn sweep_prepared(options: Options, prepare: Prepare, count: usize, kind: usize, stride: usize) {
    let bytes = seeded_bytes(7, 32 * count);
    let tape = &mut Tape(&bytes);
    let writes: Vec<Entry> = (0..count).map(|_| (tape.member(kind), tape.score(SCORE_KINDS - 1))).collect();
    for nth in (0..run(options, prepare, &writes, usize::MAX..usize::MAX)).step_by(stride) {
        run(options, prepare, &writes, nth..nth + 1);
        run(options, prepare, &writes, nth..usize::MAX);
    }
}

#[test]
fn every_allocation_may_fail_in_every_encoding() {
    for options in all_options() {
        sweep(options, 400, MEMBER_KINDS - 1, 1);
        sweep(options, 300, 0, 1);
    }
}

#[test]
fn every_allocation_may_fail_among_ids_and_odd_members() {
    (0..6).for_each(|template| sweep(Options::new(), 260, MEMBER_KINDS + template, 1));
}

#[test]
fn every_allocation_may_fail_in_tiny_sets() {
    for (kind, count) in (0..MEMBER_KINDS + 6).flat_map(|kind| [(kind, 12), (kind, 50)]) {
        sweep_prepared(Options::new(), bare::allowing_tiny, count, kind, 1);
    }
}

#[test]
fn every_allocation_may_fail_while_dictionaries_come_and_go() {
    sweep(restless_options(), 70, TEXT, if std::env::var_os("ZSET_SOAK").is_some() { 1 } else { 3 });
}

/// The first batch is built in one go, and the second goes through the pipeline.
#[test]
fn a_batch_that_runs_out_of_memory_has_done_just_what_it_says() {
    let bytes = seeded_bytes(8, 1 << 16);
    let tape = &mut Tape(&bytes);
    for kind in [0, MEMBER_KINDS - 1, MEMBER_KINDS + 1] {
        let writes: Vec<Entry> = (0..300).map(|_| (tape.member(kind), tape.score(2))).collect();
        let rewrites = writes[100..].iter().map(|(member, score)| (member.clone(), -score));
        let batches = [writes[..200].to_vec(), rewrites.collect()];
        let run = |failing| {
            let (ledger, mut model) = (Ledger { failing, ..Ledger::default() }, Model::default());
            let mut set = ZSet::with_options(&Options::new().allocator(ledger.allocator())).unwrap();
            for batch in &batches {
                let mut counts = BatchCounts::default();
                let result =
                    set.add_batch(batch.iter().map(|(m, s)| (&m[..], *s)), AddFlags::NONE, &mut counts);
                assert_eq!(result.err(), (counts.processed < batch.len()).then_some(Error::OutOfMemory));
                batch[..counts.processed].iter().for_each(|(member, score)| model.set(member, *score));
                assert_eq!((set.verify(), set.memory_usage()), (Ok(()), ledger.live()));
                assert!(entries(&set) == model.sorted, "{:?}", ledger.failing);
            }
            ledger.calls.load(Relaxed)
        };
        for nth in 0..run(usize::MAX..usize::MAX) {
            run(nth..nth + 1);
            run(nth..usize::MAX);
        }
    }
}

#[test]
fn a_dump_and_a_purge_need_no_memory_for_deadlines() {
    let fill = |ledger: &Ledger| {
        let mut set = numbered(&Options::new().allocator(ledger.allocator()), 3000);
        (0..2500)
            .for_each(|i| _ = set.expire(format!("m{i}").as_bytes(), i * 7 % 40, AddFlags::NONE).unwrap());
        set
    };
    let plenty = Ledger::default();
    let set = fill(&plenty);
    let starved = Ledger { failing: plenty.calls.load(Relaxed)..usize::MAX, ..Ledger::default() };
    let mut starved_set = fill(&starved);
    let (mut expected, mut dump) = (Vec::new(), Vec::new());
    set.dump(&mut expected).unwrap();
    starved_set.dump(&mut dump).unwrap();
    assert!(dump == expected && starved.calls.load(Relaxed) == starved.failing.start);

    let mut in_order: Vec<_> = (0..2500).map(|i| (i * 7 % 40, format!("m{i}"))).collect();
    in_order.sort();
    for due in in_order.chunks(97) {
        let left =
            |set: &ZSet| due.iter().filter(|(_, member)| set.score(member.as_bytes()).is_some()).count();
        assert_eq!(left(&starved_set), due.len());
        assert_eq!(starved_set.purge(40, due.len()), due.len());
        assert_eq!((left(&starved_set), starved_set.verify()), (0, Ok(())));
    }
}

#[test]
fn allocations_may_fail_in_a_tree_of_three_levels() {
    sweep(Options::new(), 5000, 0, if std::env::var_os("ZSET_SOAK").is_some() { 1 } else { 61 });
}

/// A ledger that has memory until `fail_after` is called.
fn ledger_failing(calls: usize) -> Ledger {
    Ledger { failing: 1 << 30..(1 << 30) + calls, ..Ledger::default() }
}

/// Lets so many more allocations succeed before the ledger's failures begin.
fn fail_after(ledger: &Ledger, allocations: usize) {
    ledger.calls.store(ledger.failing.start - allocations, Relaxed);
}

fn stop_failing(ledger: &Ledger) {
    ledger.calls.store(0, Relaxed);
}

/// Runs `test` with the first allocation failing, then the second, and so on, both once and from then on. It is given
/// a set and the number to pass to `fail_after`. The sweep ends once it succeeds without meeting a failure.
fn sweep_sets(test: impl Fn(Modelled, &Ledger, usize)) {
    for (name, options) in ["float", "int#seq", "int#-float#-seq"].into_iter().cycle().zip(all_options()) {
        for failures in [1, 1 << 29] {
            let ledger = ledger_failing(failures);
            let options = options.allocator(ledger.allocator());
            let original = Modelled::new(name, &options, 0..140, &mut SmallRng::seed_from_u64(1));
            for nth in 0.. {
                stop_failing(&ledger);
                let live = ledger.live();
                test(Modelled { set: original.set.clone(), model: original.model.clone() }, &ledger, nth);
                assert_eq!(ledger.live(), live);
                if ledger.calls.load(Relaxed) <= ledger.failing.start {
                    assert!(nth > 0, "no allocation failed");
                    break;
                }
            }
        }
    }
}

#[test]
fn a_split_without_memory_changes_nothing() {
    sweep_sets(|mut it, ledger, nth| {
        fail_after(ledger, nth);
        match it.set.split_off(9) {
            Ok(set) => Modelled { set, model: it.model.split_off(9) }.check(),
            Err(error) => assert_eq!(error, Error::OutOfMemory),
        }
        it.check();
    });
}

#[test]
fn an_append_without_memory_loses_nothing_and_can_be_finished() {
    sweep_sets(|mut it, ledger, nth| {
        let rng = &mut SmallRng::seed_from_u64(2);
        let mut other = Modelled::new(&it.model.name, &Options::new(), 110..200, rng);
        fail_after(ledger, nth);
        let result = it.set.append(&mut other.set);
        assert_eq!(result.err(), (!other.set.is_empty()).then_some(Error::OutOfMemory));
        it.model.append(&mut other.model, 90 - other.set.len());
        other.check();
        // The member at which it stopped may have its new deadline already.
        let stopped_at = if it.model.name.ends_with("-seq") { other.set.last() } else { other.set.first() };
        if let Some((member, _)) = stopped_at
            && let Some(deadline) = it.model.deadlines.get_mut(&*member)
            && let Some(new) =
                other.set.deadline(&member).filter(|&new| it.set.deadline(&member) == Some(new))
        {
            *deadline = new;
        }
        it.check();

        let calls = ledger.calls.load(Relaxed);
        stop_failing(ledger);
        it.model.append(&mut other.model, other.set.len());
        it.set.append(&mut other.set).unwrap();
        it.check();
        ledger.calls.store(calls, Relaxed);
    });
}

#[test]
fn retain_drain_and_a_batch_remove_without_any_memory() {
    for options in all_options() {
        let ledger = ledger_failing(1 << 29);
        let options = options.allocator(ledger.allocator());
        let mut it = Modelled::new("int#seq", &options, 0..2000, &mut SmallRng::seed_from_u64(1));
        fail_after(&ledger, 0);
        it.set.retain(|member, _| member[1] % 2 == 0 || it.model.remove(member).is_none());
        it.check();
        it.set.drain(10..300);
        it.model.remove_ranks(10..300);
        it.check();
        let members: Vec<_> = (0..2000).map(member).collect();
        assert_eq!(it.set.remove_batch(members.iter().map(Vec::as_slice)), it.model.rows.len());
        assert!(it.set.is_empty() && it.set.memory_usage() == ledger.live());
    }
}

#[test]
fn an_entry_and_a_cursor_without_memory_stay_as_they_were() {
    let (ledger, long) = (ledger_failing(1 << 29), [b'z'; 1000]);
    let mut set = numbered(&Options::new().allocator(ledger.allocator()), 1);
    let mut cursor = Cursor::with_allocator(ledger.allocator());
    assert!(cursor.next(&set).unwrap().is_some());
    fail_after(&ledger, 0);
    assert_eq!((set.entry(long).or_insert(1.0), set.len()), (Err(Error::OutOfMemory), 1));
    assert_eq!(cursor.next(&ZSet::from([(long, 1.0)])), Err(Error::OutOfMemory));
    assert_eq!(cursor.entry(), Some((&b"m0"[..], 0.0)));
}
