//! What the model cannot tell: encodings, scans under writes, uniformity, globs and refusals.

mod support;

use std::collections::{HashMap, HashSet};
use std::ops::Bound;
use std::sync::atomic::Ordering::Relaxed;
use support::tape::{Tape, seeded_bytes};
use support::{all_options, entries, ledger::Ledger, numbered, owned};
use zset_core::Direction::{Ascending, Descending};
use zset_core::{
    AddFlags, Aggregate, BatchCounts, Encoding, Error, LexBound, List, Options, Query, Range, Repeats, ZSet,
};

#[test]
fn a_set_converts_up_at_either_limit_and_down_well_under_it() {
    for large in [Encoding::BTree, Encoding::Skiplist] {
        let mut set = numbered(&Options::new().large_encoding(large), 128);
        assert_eq!(set.encoding(), Encoding::Packed);
        set.add(b"one more", 0.0).unwrap();
        assert_eq!(set.encoding(), large);
        set.remove_range(&Query::new(Range::Rank(65, -1))).unwrap();
        assert_eq!(set.encoding(), large);
        assert_eq!(set.try_clone().unwrap().encoding(), Encoding::Packed);
        assert_eq!(ZSet::union(&[&set, &set], None, Aggregate::Sum).unwrap().encoding(), Encoding::Packed);
        set.pop(1, Descending, &mut List::new()).unwrap();
        assert_eq!(set.encoding(), Encoding::Packed);

        set.add(&[b'x'; 64], 0.0).unwrap();
        assert_eq!(set.encoding(), Encoding::Packed);
        set.remove(&[b'x'; 64]);
        set.add(&[b'x'; 65], 0.0).unwrap();
        assert_eq!(set.encoding(), large);
        set.remove(&[b'x'; 65]);
        assert_eq!(set.encoding(), Encoding::Packed);
    }
}

#[test]
fn ordered_runs_of_writes_keep_the_invariants() {
    let scores: [fn(f64) -> f64; 3] = [|i| i, |i| -i, |i| if i % 2.0 == 0.0 { i } else { -i }];
    for (score, end) in scores.into_iter().zip([Ascending, Descending, Ascending]) {
        let (mut set, mut list) = (ZSet::new(), List::new());
        for i in 0..150_000 {
            set.add(format!("job {i}").as_bytes(), score(f64::from(i))).unwrap();
        }
        assert_eq!(set.verify(), Ok(()));
        assert_eq!(set.remove_range(&Query::new(Range::Rank(20_000, -20_001))), Ok(110_000));
        for left in (0..40_000).rev() {
            set.pop(1, end, &mut list).unwrap();
            assert_eq!(set.len(), left);
            assert!(left % 9999 != 0 || set.verify().is_ok());
        }
    }
}

#[test]
fn a_scan_returns_every_lasting_member_through_growth_shrinking_and_conversion() {
    for options in all_options() {
        let (mut set, mut list) = (numbered(&options, 60), List::new());
        let passing = |i: usize| format!("passing {i}").into_bytes();
        for (from, to) in [(0usize, 5000), (5000, 0), (0, 200), (200, 200)] {
            let (mut seen, mut cursor, mut now) = (HashSet::new(), 0, from);
            while {
                cursor = set.scan(cursor, Some(b"m*"), 10, &mut list).unwrap();
                seen.extend(owned(&list).into_iter().map(|(member, _)| member));
                let next = if to > now { to.min(now + 70) } else { to.max(now.saturating_sub(70)) };
                (now..next).for_each(|i| assert!(set.add(&passing(i), i as f64).is_ok()));
                (next..now).for_each(|i| assert!(set.remove(&passing(i)).is_some()));
                now = next;
                set.add_with(format!("m{}", cursor % 60).as_bytes(), -333.0, AddFlags::INCR).unwrap();
                cursor != 0
            } {}
            assert_eq!(seen, (0..60).map(|i| format!("m{i}").into_bytes()).collect());
            (now..to).for_each(|i| assert!(set.add(&passing(i), 0.0).is_ok()));
            (to..now).for_each(|i| assert!(set.remove(&passing(i)).is_some()));
        }
    }
}

fn glob_matches(pattern: &str, text: &str) -> bool {
    let (mut set, mut list) = (ZSet::new(), List::new());
    set.add(text.as_bytes(), 0.0).unwrap();
    set.scan(0, Some(pattern.as_bytes()), 10, &mut list).unwrap();
    !list.is_empty()
}

#[test]
fn globs_match_as_the_keys_command_documents() {
    let table = [
        ("h?llo", "hello", "hllo"),
        ("h*llo", "heeeello", "hell"),
        ("h[ae]llo", "hallo", "hillo"),
        ("h[^e]llo", "hbllo", "hello"),
        ("h[a-b]llo", "hbllo", "hcllo"),
        ("h\\*o", "h*o", "hello"),
        ("*a*b", "xaxbab", "xaxba"),
    ];
    for (pattern, hit, miss) in table {
        assert!(glob_matches(pattern, hit) && !glob_matches(pattern, miss), "{pattern}");
    }
}

#[test]
fn a_glob_of_many_stars_takes_neither_exponential_time_nor_stack() {
    assert!(!glob_matches(&("a*".repeat(500) + "b"), &"a".repeat(5000)));
    assert!(glob_matches(&"*?".repeat(500_000), &"a".repeat(500_000)));
}

#[test]
fn random_members_are_uniform() {
    for options in all_options() {
        let (set, mut list) = (numbered(&options, 300), List::new());
        for (count, repeats) in [
            (1, Repeats::Forbidden),
            (10, Repeats::Forbidden),
            (100, Repeats::Forbidden),
            (500, Repeats::Allowed),
        ] {
            let mut picks: HashMap<Vec<u8>, f64> = HashMap::new();
            for _ in 0..60_000 / count {
                set.random(count, repeats, &mut list).unwrap();
                list.iter().for_each(|(member, _)| *picks.entry(member.to_vec()).or_default() += 1.0);
            }
            // With 299 degrees of freedom, chance passes 420 less than once in 100,000 times.
            let chi_square: f64 = picks.values().map(|seen| (seen - 200.0).powi(2) / 200.0).sum();
            assert!(picks.len() == 300 && chi_square < 420.0, "{chi_square} for {count}");
        }
    }
}

#[test]
fn lex_ranges_over_mixed_scores_are_the_same_in_every_encoding() {
    let (sets, bytes) = (all_options().map(|options| numbered(&options, 900)), seeded_bytes(2, 4000));
    let tape = &mut Tape(&bytes);
    for _ in 0..200 {
        let [min, max] = [(); 2].map(|()| format!("m{}", tape.below(1000)));
        let query =
            Query::new(Range::Lex(LexBound::Included(min.as_bytes()), LexBound::Excluded(max.as_bytes())));
        let results = sets.each_ref().map(|set| entries(&set.range_to_set(&query).unwrap()));
        assert!(results.iter().all(|result| *result == results[0]));
    }
}

#[test]
fn refused_calls_change_nothing() {
    for options in all_options() {
        let mut set = numbered(&options, 200);
        set.add(b"top", f64::INFINITY).unwrap();
        let before = entries(&set);
        assert_eq!(set.add(b"m1", f64::NAN), Err(Error::NotANumber));
        assert_eq!(set.add_with(b"top", f64::NEG_INFINITY, AddFlags::INCR), Err(Error::NotANumber));
        assert_eq!(set.add(&vec![0; zset_core::MAX_MEMBER_LEN + 1], 1.0), Err(Error::MemberTooLong));
        let batch = [(&b"new"[..], 1.0), (&b"bad"[..], f64::NAN)];
        assert_eq!(set.add_batch(batch, AddFlags::NONE, &mut BatchCounts::default()), Err(Error::NotANumber));
        let query = Query::new(Range::Score(Bound::Unbounded, Bound::Included(f64::NAN)));
        assert_eq!(set.remove_range(&query), Err(Error::NotANumber));
        assert_eq!(
            ZSet::union(&[&set], Some(&[1.0, 2.0]), Aggregate::Sum).err(),
            Some(Error::InvalidArgument)
        );
        assert_eq!(entries(&set), before);
    }
}

#[test]
fn a_reused_list_stops_allocating() {
    let (ledger, set) = (Ledger::default(), numbered(&Options::new(), 1000));
    let mut list = List::with_allocator(ledger.allocator());
    set.range(&Query::new(Range::Rank(0, -1)), &mut list).unwrap();
    let calls = ledger.calls.load(Relaxed);
    set.range(&Query::new(Range::Rank(1, -1)).direction(Descending), &mut list).unwrap();
    assert_eq!((list.len(), ledger.calls.load(Relaxed)), (999, calls));
}

#[test]
fn each_process_has_its_own_hash_secret() {
    const NAME: &str = "each_process_has_its_own_hash_secret";
    let mut list = List::new();
    numbered(&Options::new(), 1000).scan(0, None, 100, &mut list).unwrap();
    let mut first_step: Vec<_> = list.iter().map(|(member, _)| member).collect();
    first_step.sort();
    match std::env::var(NAME) {
        Ok(parents) => assert_ne!(format!("{first_step:?}"), parents),
        Err(_) => {
            // Under an emulator, the child needs that too.
            let emulator = std::env::var("ZSET_EMULATOR").unwrap_or_default();
            let mut child = std::process::Command::new("env");
            child.args(emulator.split_whitespace()).arg(std::env::current_exe().unwrap());
            let output = child.arg(NAME).env(NAME, format!("{first_step:?}")).output().unwrap();
            assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
        }
    }
}

#[test]
fn sums_are_compensated_and_survive_overflow_in_every_encoding() {
    const INF: f64 = f64::INFINITY;
    let tenths = [0.1; 1000];
    let cases: [(&[f64], f64, f64); 6] = [
        (&[1e100, 1.0, -1e100, 2.0], 3.0, 0.75),
        (&tenths, 100.0, 0.1),
        (&[-1e308, -1e308, 1e308, 1e308, 5.0], 5.0, 1.0),
        (&[1e308, 1e308], INF, 1e308),
        (&[-INF, 1e308, 1e308], -INF, -INF),
        (&[-INF, 3.0, INF], 0.0, 0.0),
    ];
    for (options, (scores, sum, mean)) in all_options().into_iter().flat_map(|o| cases.map(|case| (o, case)))
    {
        let mut set = ZSet::with_options(&options).unwrap();
        scores.iter().zip(0u32..).for_each(|(&score, i)| assert!(set.add(&i.to_le_bytes(), score).is_ok()));
        let stats = set.stats(&Query::new(Range::Rank(0, -1)).direction(Descending)).unwrap();
        assert_eq!((stats.sum, stats.mean), (sum, Some(mean)));
    }
}

#[test]
fn a_set_whose_deadlines_are_gone_takes_no_more_memory() {
    let mut set = numbered(&Options::new(), 1000);
    let before = set.memory_usage();
    (0..500).for_each(|i| assert!(set.expire(format!("m{i}").as_bytes(), 5, AddFlags::NONE).is_ok()));
    (0..500).for_each(|i| assert_eq!(set.persist(format!("m{i}").as_bytes()), Some(5)));
    assert_eq!(set.memory_usage(), before);
    // The size class that servers give a set's header.
    assert!(size_of::<ZSet>() <= 64);
}
