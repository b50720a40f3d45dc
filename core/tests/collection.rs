//! A set as a Rust collection, against a sorted `Vec`.

mod support;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::{all_options, seed};
use zset_core::{AddFlags, BatchCounts, Error, List, MemberBuf, Options, Range, Repeats, TypedSet, ZSet};

struct Counting;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

// SAFETY: it is the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static GLOBAL: Counting = Counting;

type Entry = (Vec<u8>, f64);

fn owned((member, score): (MemberBuf, f64)) -> Entry {
    (member.into(), score)
}

/// Some members are too long to be kept inline.
fn filled(options: &Options, len: usize, scores: u32, rng: &mut SmallRng) -> (ZSet, Vec<Entry>) {
    let mut entry = |number: usize| {
        let padding = if rng.random_ratio(1, 10) { rng.random_range(55..300) } else { 0 };
        (format!("m{number}{}", "x".repeat(padding)).into_bytes(), f64::from(rng.random_range(0..scores)))
    };
    let mut sorted: Vec<Entry> = (0..len).map(&mut entry).collect();
    let mut set = ZSet::with_options(options).unwrap();
    set.extend(sorted.clone());
    sorted.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)));
    (set, sorted)
}

#[test]
fn an_iterator_acts_as_a_slices_does_from_either_end() {
    let rng = &mut SmallRng::seed_from_u64(seed());
    for (options, len) in all_options().iter().flat_map(|it| [0, 1, 50, 3000].map(|len| (it, len))) {
        let (set, sorted) = filled(options, len, 40, rng);
        assert!(set.iter().map(owned).eq(sorted.clone()));
        assert!((&set).into_iter().rev().map(owned).eq(sorted.iter().rev().cloned()));
        for _ in 0..20 {
            let (start, end) = (rng.random_range(0..len + 3), rng.random_range(0..len + 3));
            let (mut ours, mut model) =
                (set.range_by_rank(start..end), sorted.iter().take(end).skip(start).cloned());
            let mut from_back = false;
            while ours.len() > 0 {
                from_back ^= rng.random_ratio(1, 12);
                let skipped = [0, 0, 0, 0, 1, 5, 40][rng.random_range(0..7)];
                if from_back {
                    assert_eq!(ours.nth_back(skipped).map(owned), model.nth_back(skipped));
                } else {
                    assert_eq!(ours.nth(skipped).map(owned), model.nth(skipped));
                }
                assert_eq!(
                    (ours.len(), ours.clone().last().map(owned)),
                    (model.len(), model.clone().next_back())
                );
            }
            assert!(ours.next().is_none() && ours.nth_back(usize::MAX).is_none() && model.next().is_none());
        }
    }
}

#[test]
fn ranges_take_rusts_syntax() {
    let (set, sorted) = filled(&Options::new(), 500, 40, &mut SmallRng::seed_from_u64(seed()));
    let with_scores = |test: fn(f64) -> bool| sorted.iter().filter(move |entry| test(entry.1)).cloned();
    assert!(set.range_by_score(10.0..30.0).map(owned).eq(with_scores(|it| (10.0..30.0).contains(&it))));
    assert!(set.range_by_score(..=7.0).map(owned).eq(with_scores(|it| it <= 7.0)));
    assert!(
        set.range_by_score(..).eq(set.range_by_rank(..=usize::MAX))
            && set.range_by_score(9.0..3.0).len() == 0
    );
    assert_eq!(set.try_range(Range::scores(f64::NAN..)).err(), Some(Error::NotANumber));

    let words = ZSet::from(["ant", "bat", "bee", "cat"].map(|word| (word, 0.0)));
    assert!(words.range_by_member("bat".."cat").map(|(word, _)| word).eq(["bat", "bee"]));
    assert_eq!(words.range_by_member(..=b"bat".to_vec()).len(), 2);
    let board = TypedSet::<(i64, f64)>::from([("a", (1, 0.5)), ("b", (1, 2.0)), ("c", (2, 0.0))]);
    assert!(board.range_by_score((1, 1.0)..).map(|(_, score)| score).eq([(1, 2.0), (2, 0.0)]));
}

#[test]
fn short_members_are_iterated_without_allocating() {
    let set: ZSet = (0..5000).map(|number| (format!("{number:064}"), f64::from(number % 7))).collect();
    let before = ALLOCATIONS.get();
    let bytes: usize = set.iter().chain(set.iter().rev()).map(|(member, _)| member.len()).sum();
    assert_eq!((bytes, ALLOCATIONS.get()), (2 * 5000 * 64, before));
}

#[test]
fn pops_take_the_ends() {
    let (mut set, sorted) = filled(&Options::new(), 400, 9, &mut SmallRng::seed_from_u64(seed()));
    let mut model = VecDeque::from(sorted);
    for _ in 0..201 {
        assert_eq!(
            (set.pop_first().map(owned), set.pop_last().map(owned)),
            (model.pop_front(), model.pop_back())
        );
    }
}

#[test]
fn equality_is_of_type_entries_order_and_deadlines() {
    let typed = |name: &str, members: [&str; 2]| {
        let mut set = TypedSet::<i64>::with_type(name.parse().unwrap(), &Options::new()).unwrap();
        set.extend(members.map(|member| (member, 1)));
        set
    };
    let (set, mut timed) = (typed("int#seq", ["a", "b"]), typed("int#seq", ["a", "b"]));
    assert!(set == timed && set != typed("int#seq", ["b", "a"]) && set != typed("int", ["a", "b"]));
    timed.expire(b"b", 5, AddFlags::NONE).unwrap();
    assert!(set != timed && timed == timed.clone());
}

#[test]
fn debug_shows_entries() {
    let set = ZSet::from([(&b"\xff\n"[..], 2.0), ("é".as_bytes(), 1.5)]);
    assert_eq!(format!("{set:?}"), r#"{"é": 1.5, b"\xff\n": 2.0}"#);
}

#[test]
#[should_panic(expected = "not a number")]
fn collecting_a_nan_panics() {
    let _ = ZSet::from([("a", f64::NAN)]);
}

/// Each of these stops compiling if a released method takes a generic member.
#[test]
fn released_methods_still_infer_and_coerce_their_members() {
    let (mut set, name, shared) = (ZSet::new(), String::from("a"), std::rc::Rc::new(b"a".to_vec()));
    set.add(name.as_ref(), 1.0).unwrap();
    assert_eq!((set.score(&shared), set.remove(Default::default())), (Some(1.0), None));
}

#[test]
fn an_io_error_comes_back_whole() {
    struct Broken;
    impl io::Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::new(ErrorKind::TimedOut, std::fmt::Error))
        }
    }
    let error = ZSet::read_from(Broken, &Options::new()).unwrap_err();
    assert!(error.kind() == ErrorKind::TimedOut && error.get_ref().unwrap().is::<std::fmt::Error>());
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    assert_eq!(
        ZSet::new().write_to(io::BufWriter::new(full)).unwrap_err().raw_os_error(),
        Some(libc::ENOSPC)
    );
}

#[test]
fn a_purge_reports_what_it_removes_by_deadline_and_then_member() {
    let rng = &mut SmallRng::seed_from_u64(seed());
    for (options, len) in all_options().iter().flat_map(|it| [1, 60, 2000].map(|len| (it, len))) {
        let (mut set, sorted) = filled(options, len, 40, rng);
        let mut due: Vec<_> = sorted.into_iter().map(|entry| (rng.random_range(0..20), entry)).collect();
        due.iter()
            .for_each(|(deadline, (member, _))| _ = set.expire(member, *deadline, AddFlags::NONE).unwrap());
        due.sort_by(|a, b| (a.0, &a.1.0).cmp(&(b.0, &b.1.0)));
        let (mut list, mut now) = (List::new(), 0);
        while !due.is_empty() {
            let limit = rng.random_range(0..150);
            set.purge_into(now, limit, &mut list).unwrap();
            let count = due.iter().take(limit).take_while(|(deadline, _)| *deadline <= now).count();
            assert!(
                list.iter()
                    .map(|(member, score)| (member.to_vec(), score))
                    .eq(due.drain(..count).map(|it| it.1))
            );
            assert!(set.len() == due.len() && set.verify().is_ok());
            now += 1;
        }
    }
}

#[test]
fn readers_never_call_the_sets_allocator() {
    let ledger = Ledger::default();
    for options in all_options() {
        let (set, sorted) =
            filled(&options.allocator(ledger.allocator()), 700, 9, &mut SmallRng::seed_from_u64(1));
        let half: ZSet = sorted.into_iter().step_by(2).chain([(vec![b'z'; 9000], 0.0)]).collect();
        let (calls, mut list) = (ledger.calls.load(Relaxed), List::new());
        for count in [2, 100, 600] {
            set.random(count, Repeats::Forbidden, &mut list).unwrap();
        }
        assert_eq!(ZSet::intersection_len(&[&set, &half, &set], None), Ok(350));
        assert_eq!(ZSet::intersection_len(&[&half, &half], None), Ok(351));
        assert_eq!(ZSet::intersection_len(&[&set, &half], Some(99)), Ok(99));
        set.scan(0, Some(b"m*"), 99, &mut list).and_then(|_| set.dump(io::sink())).unwrap();
        assert_eq!(ledger.calls.load(Relaxed), calls);
    }
}

#[test]
fn a_batch_of_increments_that_would_fail_changes_nothing() {
    let (mut set, counts) = (ZSet::from([("a", f64::MAX)]), &mut BatchCounts::default());
    let batch = [(&b"b"[..], 1.0), (b"a", f64::MAX), (b"a", f64::NEG_INFINITY)];
    assert_eq!(set.add_batch(batch, AddFlags::INCR, counts), Err(Error::NotANumber));
    assert!(set == ZSet::from([("a", f64::MAX)]) && counts.processed == 0);
}
