//! Every operation against the model, on every encoding.

mod support;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::all_options;
use support::machine::{self, Machine};
use support::tape::{MEMBER_KINDS, SCORE_KINDS, Tape, seeded_bytes};

/// `ZSET_SEED` picks other cases than the usual ones.
fn seed() -> u64 {
    std::env::var("ZSET_SEED").map_or(1, |seed| seed.parse().unwrap())
}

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
