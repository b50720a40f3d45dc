//! A run of writes, repeated with its first allocation failing, then its second, and so on, both once and from
//! then on. The run goes through splits, merges, index resizes and conversions in both directions.

mod support;

use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::model::Model;
use support::tape::{MEMBER_KINDS, SCORE_KINDS, Tape, seeded_bytes};
use support::{Entry, all_options, entries};
use zset::{AddFlags, Error, Options, Query, Range, ZSet};

/// Says how many allocations the run asked for.
fn run(options: Options, writes: &[Entry], failing: std::ops::Range<usize>) -> usize {
    let ledger = Ledger { failing, ..Ledger::default() };
    let (mut set, mut model) =
        (ZSet::with_options(&options.allocator(ledger.allocator())).unwrap(), Model::default());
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
            Ok(did) => _ = did.map(|_| model.deadlines.insert(member.clone(), time)),
            Err(error) => assert_eq!(error, Error::OutOfMemory),
        }
        assert_eq!(set.deadline(member), model.deadlines.get(member).copied());
        check_after_first_failure(&set, &model);
    }
    let expired: Vec<_> = model.deadlines.clone().into_iter().filter(|&(_, time)| time <= 300).collect();
    assert_eq!(set.purge(300, usize::MAX), expired.len());
    expired.iter().for_each(|(member, _)| _ = model.remove(member));
    let doomed = model.select(Range::Rank(3, -1), zset::Direction::Ascending, 0, writes.len() / 3);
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
    let bytes = seeded_bytes(7, 32 * count);
    let tape = &mut Tape(&bytes);
    let writes: Vec<Entry> = (0..count).map(|_| (tape.member(kind), tape.score(SCORE_KINDS - 1))).collect();
    for nth in (0..run(options, &writes, usize::MAX..usize::MAX)).step_by(stride) {
        run(options, &writes, nth..nth + 1);
        run(options, &writes, nth..usize::MAX);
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
fn allocations_may_fail_in_a_tree_of_three_levels() {
    sweep(Options::new(), 5000, 0, if std::env::var_os("ZSET_SOAK").is_some() { 1 } else { 61 });
}
