//! Every operation against the model, on every encoding.

mod support;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeSet;
use support::machine::{self, Machine};
use support::tape::{MEMBER_KINDS, SCORE_KINDS, Tape, seeded_bytes};
use support::{all_options, seed};
use zset_core::{AddFlags, Outcome};

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(seed()),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn short_runs_match_the_model(tape in prop::collection::vec(any::<u8>(), 0..12_000)) {
        machine::run(&tape);
    }
}

/// 6000 members are more than two levels of the tree hold.
fn grow_churn_and_drain(options: usize, members: usize, scores: usize) {
    println!("seed {}, options {options}, members {members}, scores {scores}", seed());
    let bytes = seeded_bytes(seed() << 16 | (members * 16 + scores) as u64, 4 << 20);
    let (tape, mut machine) = (&mut Tape(&bytes), Machine::new(all_options()[options], members, scores));
    while machine.set.len() < 6000 {
        machine.grow(tape);
        if tape.below(1500) == 0 {
            machine.check();
        }
    }
    (0..6000).for_each(|_| machine.add(tape));
    (0..members % 2 * 5000).for_each(|_| machine.expire(tape));
    machine.check();
    (0..200).for_each(|_| machine.step(tape));
    while !machine.set.is_empty() {
        assert!(!tape.0.is_empty());
        machine.remove(tape);
        match tape.below(2000) {
            0 => machine.check(),
            1..20 => machine.pop(tape),
            _ => {}
        }
    }
    machine.check();
    assert_eq!(machine.set.memory_usage(), 0);
}

#[test]
fn trees_of_three_levels_match_the_model_for_every_kind_of_data() {
    for members in 0..MEMBER_KINDS {
        (0..SCORE_KINDS).for_each(|scores| grow_churn_and_drain(0, members, scores));
    }
}

#[test]
fn large_skiplists_and_packed_sets_match_the_model() {
    for members in 0..MEMBER_KINDS {
        grow_churn_and_drain(3, members, members % SCORE_KINDS);
        grow_churn_and_drain(4, members, (members + 4) % SCORE_KINDS);
    }
}

/// One leaf, a tree of few, and the skiplist get the same operations.
#[test]
fn ids_of_any_template_with_odd_members_and_deadlines_match_the_model() {
    for number in 0..250 {
        let template = MEMBER_KINDS + 1000 * (seed() as usize % 1_000_000) + number;
        let bytes = seeded_bytes(template as u64, 1 << 17);
        for options in &all_options()[..3] {
            println!("template {template}, {options:?}");
            let tape = &mut Tape(&bytes);
            let mut machine = Machine::new(*options, template, tape.below(SCORE_KINDS));
            for _ in 0..tape.pick(&[30, 100, 127, 400]) {
                machine.grow(tape);
            }
            (0..tape.pick(&[0, 20, 300])).for_each(|_| machine.expire(tape));
            machine.check();
            (0..150).for_each(|_| machine.step(tape));
            machine.check();
            while !machine.set.is_empty() && !tape.0.is_empty() {
                machine.remove(tape);
            }
            machine.check();
        }
    }
}

/// Small limits keep the order of ties known from one purge to the next, with writes between.
#[test]
fn limited_purges_take_tied_members_in_order() {
    for members in 0..2 * MEMBER_KINDS {
        let bytes = seeded_bytes(seed() << 20 | members as u64, 1 << 20);
        let (tape, mut machine) =
            (&mut Tape(&bytes), Machine::new(all_options()[0], members, members % SCORE_KINDS));
        (0..6000).for_each(|_| machine.grow(tape));
        let mut timed = BTreeSet::new();
        for (member, _) in &machine.model.sorted {
            let deadline = tape.below(2) as u64;
            machine.set.expire(member, deadline, AddFlags::NONE).unwrap();
            timed.insert((deadline, member.clone()));
        }
        while timed.len() > 300 {
            let limit = tape.pick(&[1, 1, 2, 2, 3, 3, 7, 7, 9, 120]);
            assert_eq!(machine.set.purge(1, limit), limit);
            (0..limit).for_each(|_| assert_eq!(machine.set.score(&timed.pop_first().unwrap().1), None));
            if tape.below(60) == 0 {
                machine.set = machine.set.try_clone().unwrap();
                assert_eq!(machine.set.verify(), Ok(()));
            }
            // One of the next to go leaves in another way, or is put off.
            let (deadline, leaving) = timed.iter().nth(tape.below(40)).unwrap().clone();
            timed.remove(&(deadline, leaving.clone()));
            if tape.below(2) == 0 {
                machine.set.remove(&leaving).unwrap();
            } else {
                machine.set.expire(&leaving, 1, AddFlags::NONE).unwrap();
                timed.insert((1, leaving));
            }

            let (member, score) = (tape.member(members), tape.score(members % SCORE_KINDS));
            machine.set.add(&member, score).unwrap();
            if machine.set.expire(&member, 0, AddFlags::NX) == Ok(Some(Outcome::Added)) {
                timed.insert((0, member));
            }
            let (_, moved) = timed.iter().nth(tape.below(40)).unwrap();
            machine.set.add(moved, tape.score(members % SCORE_KINDS)).unwrap();
        }
        assert_eq!((machine.set.len(), machine.set.verify()), (timed.len(), Ok(())));
    }
}

#[test]
fn large_batches_match_the_model_in_empty_sets_and_in_full_ones() {
    for members in 0..4 * MEMBER_KINDS {
        let bytes = seeded_bytes(seed() << 16 | members as u64, 1 << 20);
        let tape = &mut Tape(&bytes);
        for options in all_options() {
            let mut machine = Machine::new(options, members, tape.below(SCORE_KINDS));
            for most in [tape.pick(&[20, 130, 1500]), 1500, 100] {
                machine.add_batch(tape, most);
                machine.check();
            }
        }
    }
}

/// Each member is replaced or given another score some thirty times.
#[test]
fn long_churn_keeps_the_invariants_for_members_of_many_lengths() {
    for members in (0..MEMBER_KINDS)
        .chain((0..6).map(|number| 100 * seed() as usize % 1_000_000 + MEMBER_KINDS + number))
    {
        let bytes = seeded_bytes(seed() << 32 | members as u64, 4 << 20);
        let (tape, mut machine) =
            (&mut Tape(&bytes), Machine::new(all_options()[0], members, members % SCORE_KINDS));
        for step in 0..60_000 {
            match tape.below(16) {
                _ if machine.set.len() < 700 => machine.grow(tape),
                0..6 => machine.add(tape),
                6..8 => machine.expire(tape),
                8 => machine.pop(tape),
                9 if step % 50 == 0 => machine.purge(tape),
                _ => machine.remove(tape),
            }
            if step % 3000 == 0 {
                machine.check();
            }
        }
        assert!(!tape.0.is_empty());
        machine.check();
    }
}
