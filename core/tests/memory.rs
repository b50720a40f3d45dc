//! The bytes that sets take: by the shape of their members, with deadlines, and after long use.

mod support;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::sync::atomic::Ordering::Relaxed;
use support::compact_copy;
use support::ledger::Ledger;
use zset_core::{AddFlags, Aggregate, Options, ZSet};

const COUNT: usize = 30_000;

fn members(count: usize, mut make: impl FnMut(&mut SmallRng) -> String) -> Vec<String> {
    let rng = &mut SmallRng::seed_from_u64(1);
    (0..count).map(|_| make(rng)).collect()
}

fn letters(rng: &mut SmallRng, len: usize) -> String {
    (0..len).map(|_| rng.random_range('g'..='z')).collect()
}

fn uuid(rng: &mut SmallRng) -> String {
    let hex = format!("{:032x}", rng.random::<u128>());
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

/// Scored by scattered points.
fn set_of(members: &[String], options: Options) -> ZSet {
    let mut set = ZSet::with_options(&options).unwrap();
    for (i, member) in members.iter().enumerate() {
        set.add(member.as_bytes(), (i * 7919 % 30_011) as f64).unwrap();
    }
    set
}

fn bytes_each(members: &[String]) -> f64 {
    set_of(members, Options::new()).memory_usage() as f64 / members.len() as f64
}

/// What a member costs besides its own bytes: the index, the score, and its share of a leaf.
const OVERHEAD: f64 = 14.0;

#[test]
fn an_id_takes_half_a_byte_a_digit_whatever_surrounds_it() {
    type Maker = fn(&mut SmallRng) -> String;
    let shapes: [(usize, Maker); 7] = [
        (32, uuid),
        (32, |rng| uuid(rng).to_uppercase()),
        (32, |rng| format!("urn:uuid:{{{}}}", uuid(rng))),
        (16, |rng| format!("https://example.org/assets/{:016X}/thumbnail.png", rng.random::<u64>())),
        (20, |rng| rng.random::<u64>().to_string()),
        (39, |rng| format!("order-{}@shop", rng.random::<u128>())),
        (14, |rng| format!("{:07}/{:07}", rng.random_range(0..9_999_999), rng.random_range(0..9_999_999))),
    ];
    for (digits, make) in shapes {
        let members = members(COUNT, make);
        let bytes = bytes_each(&members);
        assert!(bytes <= digits as f64 / 2.0 + OVERHEAD, "{bytes} for {}", members[0]);
    }
}

#[test]
fn a_few_odd_members_cost_their_neighbours_little() {
    let pure = bytes_each(&members(COUNT, uuid));
    for odd_len in [5, 36, 300] {
        let mixed =
            members(COUNT, |rng| if rng.random_ratio(1, 100) { letters(rng, odd_len) } else { uuid(rng) });
        let (bytes, own_bytes) = (bytes_each(&mixed), odd_len as f64 / 100.0);
        assert!(bytes <= pure + own_bytes + 2.0, "{bytes} against {pure}");
    }
}

#[test]
fn a_few_odd_members_do_not_cost_text_its_prefix() {
    for (prefix_len, odd_len) in [(60, 7), (60, 300), (200, 7), (200, 300)] {
        let usual = |rng: &mut SmallRng| "p".repeat(prefix_len) + &letters(rng, 8);
        let pure = bytes_each(&members(COUNT, usual));
        let mixed =
            members(COUNT, |rng| if rng.random_ratio(1, 100) { letters(rng, odd_len) } else { usual(rng) });
        let mut appended = ZSet::new();
        mixed
            .iter()
            .zip(0..)
            .for_each(|(member, i)| _ = appended.add(member.as_bytes(), f64::from(i)).unwrap());
        for bytes in [bytes_each(&mixed), appended.memory_usage() as f64 / COUNT as f64] {
            assert!(bytes <= pure + odd_len as f64 / 100.0 + 4.0, "{bytes} against {pure}");
        }
    }
}

#[test]
fn deadlines_within_an_hour_take_at_most_six_bytes_each() {
    let members = members(COUNT, uuid);
    let mut set = set_of(&members, Options::new());
    let before = set.memory_usage();
    for (member, i) in members.iter().zip(0..) {
        set.expire(member.as_bytes(), 1_790_000_000_000 + i * 104_729 % 3_600_000, AddFlags::NONE).unwrap();
    }
    assert!(set.memory_usage() - before <= 6 * COUNT);
}

const LENGTHS: [usize; 9] = [8, 20, 45, 70, 100, 140, 233, 250, 400];

#[test]
fn removing_nine_members_in_ten_gives_most_of_the_memory_back() {
    for len in LENGTHS {
        let members = members(COUNT, |rng| letters(rng, len));
        let mut in_order = ZSet::new();
        members
            .iter()
            .zip(0..)
            .for_each(|(member, i)| _ = in_order.add(member.as_bytes(), f64::from(i)).unwrap());
        for mut set in [in_order, set_of(&members, Options::new())] {
            let full = set.memory_usage();
            members.chunks(10).flat_map(|ten| &ten[1..]).for_each(|member| _ = set.remove(member.as_bytes()));
            assert_eq!((set.len(), set.verify()), (COUNT / 10, Ok(())));
            // The index shrinks later than leaves do, and is much of what a short member costs.
            let most = if len < 45 { full / 4 } else { full / 5 };
            assert!(set.memory_usage() <= most, "{} of {full} at {len}", set.memory_usage());
        }
    }
}

#[test]
fn members_that_keep_getting_the_latest_time_take_little_more_than_a_copy() {
    for len in LENGTHS {
        let (members, rng) = (members(COUNT, |rng| letters(rng, len)), &mut SmallRng::seed_from_u64(2));
        let mut set = set_of(&members, Options::new());
        for step in 0..10 * COUNT {
            set.add(members[rng.random_range(0..COUNT)].as_bytes(), 1.79e12 + step as f64).unwrap();
        }
        let ratio = set.memory_usage() as f64 / compact_copy(&set).memory_usage() as f64;
        assert!(set.verify().is_ok() && ratio <= 1.4, "{ratio} at {len}");
    }
}

/// A conversion would allocate a tree's parts each time.
#[test]
fn a_long_member_that_comes_and_goes_does_not_rebuild_a_small_set() {
    // A very long member has a block of its own, each time.
    for (usual_len, long_len, most_calls) in [(12, 70, 10), (1000, 20_000, 1100)] {
        let ledger = Ledger::default();
        let mut set =
            set_of(&members(50, |rng| letters(rng, usual_len)), Options::new().allocator(ledger.allocator()));
        let (before, long) = (ledger.calls.load(Relaxed), vec![b'x'; long_len]);
        for _ in 0..1000 {
            set.add(&long, 5.0).unwrap();
            assert_eq!(set.remove(&long), Some(5.0));
        }
        let calls = ledger.calls.load(Relaxed) - before;
        assert!(calls <= most_calls, "{calls} allocations at {long_len}");
    }
}

#[test]
fn a_drained_set_takes_little_more_than_its_copy() {
    for len in [8, 70, 250, 1000, 8000] {
        for left in [2, 10, 50] {
            let members = members(1000, |rng| letters(rng, len));
            let mut set = set_of(&members, Options::new());
            members[..1000 - left].iter().for_each(|member| _ = set.remove(member.as_bytes()));
            assert_eq!((set.len(), set.verify()), (left, Ok(())));
            // A leaf keeps some room before it is worth shrinking.
            let (bytes, copy) = (set.memory_usage(), compact_copy(&set).memory_usage());
            assert!(bytes <= 2 * copy + 128, "{bytes} against {copy}, for {left} of {len}");
        }
    }
}

#[test]
fn a_purge_does_not_copy_the_members_that_are_due() {
    for (count, len) in [(COUNT, 16), (256, 20_000)] {
        for limit in [1, count / 30, count / 2, count - 1, usize::MAX] {
            let (ledger, members) = (Ledger::default(), members(count, |rng| letters(rng, len)));
            let mut set = set_of(&members, Options::new().allocator(ledger.allocator()));
            members.iter().for_each(|member| _ = set.expire(member.as_bytes(), 5, AddFlags::NONE).unwrap());
            let before = ledger.live();
            ledger.peak.store(before, Relaxed);
            assert_eq!(set.purge(9, limit), limit.min(count));
            let extra = ledger.peak.load(Relaxed) - before;
            assert!(extra <= before / 10, "{extra} over {before}, at a limit of {limit}");
        }
    }
}

#[test]
fn a_union_needs_little_more_than_a_plain_copy_of_its_entries() {
    let (ledger, members) =
        (Ledger::default(), members(150_000, |rng| format!("player:{:09}", rng.random::<u32>() / 5)));
    let options = Options::new().allocator(ledger.allocator());
    let sets = [set_of(&members[..100_000], options), set_of(&members[50_000..], options)];
    let before = ledger.live();
    ledger.peak.store(before, Relaxed);
    let union = ZSet::union(&[&sets[0], &sets[1]], None, Aggregate::Sum).unwrap();
    let peak = (ledger.peak.load(Relaxed) - before) as f64 / union.len() as f64;
    // A member of 16 bytes, its score, two words to sort it by, and the result.
    assert!(peak <= 16.0 + 8.0 + 16.0 + 14.0, "{peak} bytes a member");
}
