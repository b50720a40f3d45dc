//! A clone of a large set is made block by block, and must still share nothing with its original.

mod support;

use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::tape::{MEMBER_KINDS, TEXT, Tape, seeded_bytes};
use support::{compact_copy, entries, numbered, restless_options, seed};
use zset_core::Direction::Ascending;
use zset_core::internal::methods::*;
use zset_core::{AddFlags, Error, Options, ZSet};

/// Few scores, so that separators have members too. Some members get one of a few deadlines.
fn write(set: &mut ZSet, tape: &mut Tape, members: usize) {
    let member = tape.member(members);
    set.add(&member, tape.score(1)).unwrap();
    if tape.below(3) == 0 {
        set.expire(&member, tape.below(3) as u64, AddFlags::NONE).unwrap();
    }
    if tape.below(8) == 0 {
        set.purge(2, 1);
    }
    set.trim(400, Ascending);
}

#[test]
fn a_clone_goes_on_as_its_original_would_after_that_is_freed() {
    let mut with_two_dictionaries = 0;
    for members in [TEXT, 0, 4, MEMBER_KINDS - 1] {
        let (ledger, bytes) = (Ledger::default(), seeded_bytes(seed(), 1 << 17));
        let (tape, twins_tape) = (&mut Tape(&bytes), &mut Tape(&bytes));
        let mut set = ZSet::with_options(&restless_options().allocator(ledger.allocator())).unwrap();
        let mut twin = ZSet::new();
        for step in 0..3000 {
            write(&mut set, tape, members);
            write(&mut twin, twins_tape, members);
            if step % 23 == 0 {
                let [_, current, earlier] = set.count_leaves_by_dictionary();
                with_two_dictionaries += usize::from(current > 0 && earlier > 0);
                set = set.try_clone().unwrap();
                assert!(set == twin);
                assert_eq!((set.verify(), set.memory_usage()), (Ok(()), ledger.live()));
            }
        }
        assert!(!tape.0.is_empty());
    }
    assert!(with_two_dictionaries > 0);
}

#[test]
fn a_clone_that_runs_out_of_memory_at_any_point_frees_all_that_it_took() {
    const FIRST_FAILURE: usize = 1 << 30;
    for members in [TEXT, 4, 5] {
        let ledger = Ledger { failing: FIRST_FAILURE..FIRST_FAILURE + 1, ..Ledger::default() };
        let bytes = seeded_bytes(seed(), 1 << 16);
        let (tape, options) = (&mut Tape(&bytes), restless_options().allocator(ledger.allocator()));
        let mut set = ZSet::with_options(&options).unwrap();
        while set.len() < 350 || members == TEXT && set.count_leaves_by_dictionary()[1] == 0 {
            write(&mut set, tape, members);
        }
        let mut failures = 0;
        let clone = loop {
            ledger.calls.store(FIRST_FAILURE - failures, Relaxed);
            match set.try_clone() {
                Ok(clone) => break clone,
                Err(error) => assert_eq!((error, ledger.live()), (Error::OutOfMemory, set.memory_usage())),
            }
            failures += 1;
        };
        assert!(failures > 10 && clone == set && set.verify().is_ok());
    }
}

#[test]
fn a_copy_of_a_range_is_compact_where_a_clone_is_not() {
    let mut thinned = numbered(&Options::new(), 40_000);
    thinned.retain(|member, _| member[member.len() - 1] > b'2');
    let mut fresh = ZSet::new();
    fresh.extend(entries(&thinned));
    let (copy, clone) = (compact_copy(&thinned), thinned.try_clone().unwrap());
    assert!(copy == thinned && clone == thinned);
    let [copy, fresh, clone, thinned] = [copy, fresh, clone, thinned].map(|set| set.memory_usage());
    // Adds in order fill each leaf, while a copy leaves each a little short of full and so needs a few more.
    assert!(copy <= fresh + fresh / 100, "{copy} bytes, against {fresh}");
    assert!(copy + copy / 4 < clone && clone <= thinned, "{copy}, {clone} and {thinned} bytes");
}
