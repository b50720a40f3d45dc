//! A set as a Rust collection, against a sorted `Vec`.

mod support;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::typed::modelled::{Modelled, TYPES, member};
use support::{all_options, seed};
use zset_core::collection::Entry::{Occupied, Vacant};
use zset_core::{
    AddFlags, BatchCounts, Cursor, Direction, Error, List, MemberBuf, Options, Query, Range, Repeats, Score,
    TypedSet, ZSet,
};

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

/// Takes items from both ends, and skips some, until there are none.
fn assert_same_items<T, U: PartialEq + std::fmt::Debug>(
    mut ours: impl DoubleEndedIterator<Item = T> + ExactSizeIterator,
    convert: impl Fn(T) -> U,
    mut model: impl DoubleEndedIterator<Item = U> + ExactSizeIterator,
    rng: &mut SmallRng,
) {
    let mut from_back = false;
    while ours.len() > 0 {
        from_back ^= rng.random_ratio(1, 12);
        let skipped = [0, 0, 0, 0, 1, 5, 40][rng.random_range(0..7)];
        if from_back {
            assert_eq!(ours.nth_back(skipped).map(&convert), model.nth_back(skipped));
        } else {
            assert_eq!(ours.nth(skipped).map(&convert), model.nth(skipped));
        }
        assert_eq!(ours.len(), model.len());
    }
    assert!(ours.next().is_none() && ours.nth_back(usize::MAX).is_none() && model.next().is_none());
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
            assert_eq!(set.get_index(start).map(owned), sorted.get(start).cloned());
            // A clone goes on from the middle of what the iterator has copied.
            assert!(ours.by_ref().take(2).map(owned).eq(model.by_ref().take(2)));
            assert_eq!(ours.clone().last().map(owned), model.clone().next_back());
            assert_same_items(ours, owned, model, rng);
        }
    }
}

#[test]
fn the_other_iterators_act_as_a_vecs_do() {
    let rng = &mut SmallRng::seed_from_u64(seed());
    for (options, len) in all_options().iter().flat_map(|it| [0, 1, 50, 1000].map(|len| (it, len))) {
        let (set, sorted) = filled(options, len, 40, rng);
        assert_same_items(set.keys(), Vec::from, sorted.iter().map(|entry| entry.0.clone()), rng);
        assert_same_items(set.values(), |score| score, sorted.iter().map(|entry| entry.1), rng);
        let mut list = List::new();
        set.range(&Query::new(Range::Rank(0, -1)), &mut list).unwrap();
        let borrowed = sorted.iter().map(|(member, score)| (&member[..], *score));
        assert_same_items((&list).into_iter(), |entry| entry, borrowed, rng);
        assert_same_items(set.clone().drain(..), owned, sorted.iter().cloned(), rng);
        assert_same_items(set.into_iter(), owned, sorted.into_iter(), rng);
    }
}

#[test]
fn a_half_used_iterator_frees_the_set_that_it_owns() {
    let ledger = Ledger::default();
    let options = Options::new().allocator(ledger.allocator());
    let mut entries = filled(&options, 500, 9, &mut SmallRng::seed_from_u64(seed())).0.into_iter();
    assert!(entries.nth(200).is_some() && ledger.live() > 0);
    drop(entries);
    assert_eq!(ledger.live(), 0);
}

#[test]
fn scores_are_iterated_without_allocating_however_long_the_members_are() {
    let set: ZSet = (0..500).map(|number| (format!("{number:0300}"), 2.0)).collect();
    let before = ALLOCATIONS.get();
    assert_eq!((set.values().sum::<f64>(), ALLOCATIONS.get()), (1000.0, before));
}

/// Runs `test` on sets of several sizes, for each kind of score type and each encoding.
fn for_each_kind_of_set(mut test: impl FnMut(Modelled, &mut SmallRng)) {
    let rng = &mut SmallRng::seed_from_u64(seed());
    for name in TYPES {
        for options in all_options() {
            for len in [0, 1, 14, 100, 700] {
                test(Modelled::new(name, &options, 0..len, rng), rng);
            }
        }
    }
}

/// A panic that prints nothing.
fn unwind() -> ! {
    resume_unwind(Box::new(()))
}

#[test]
fn retain_asks_once_about_each_entry_and_removes_those_rejected() {
    for_each_kind_of_set(|mut it, rng| {
        for share_kept in [1.0, 0.98, 0.5, 0.05, 0.0] {
            let (before, mut seen) = (it.model.entries(), Vec::new());
            it.set.retain(|member, score| {
                seen.push((member.to_vec(), score));
                rng.random_bool(share_kept) || it.model.remove(member).is_none()
            });
            assert!(seen == before);
            it.check();
        }
        assert!(it.set.is_empty());
    });
}

#[test]
fn a_panic_in_retain_removes_only_what_was_rejected_before_it() {
    for_each_kind_of_set(|mut it, rng| {
        let (len, mut calls) = (it.set.len(), 0);
        let keep = |member: &[u8], _| {
            calls += 1;
            if calls > len * 2 / 3 {
                unwind();
            }
            rng.random() || it.model.remove(member).is_none()
        };
        assert_eq!(catch_unwind(AssertUnwindSafe(|| it.set.retain(keep))).is_err(), len > 0);
        it.check();
    });
}

#[test]
fn a_drain_removes_its_whole_range_when_dropped_and_nothing_when_leaked() {
    for_each_kind_of_set(|mut it, rng| {
        for _ in 0..3 {
            let len = it.set.len();
            let (start, end) = (rng.random_range(0..len / 2 + 2), rng.random_range(0..len + 3));
            let ranks = start.min(end).min(len)..end.min(len);
            let mut leaked = it.set.drain(start..end);
            leaked.next_back();
            std::mem::forget(leaked);
            it.check();

            let used = rng.random_range(0..=ranks.len());
            let taken = it.set.drain(start..end).take(used).map(|(member, score)| (member.to_vec(), score));
            assert!(taken.eq(it.model.entries().drain(ranks.clone()).take(used)));
            it.model.remove_ranks(ranks);
            it.check();
        }
    });
}

#[test]
fn a_batch_removes_each_member_once() {
    for_each_kind_of_set(|mut it, rng| {
        let len = it.set.len();
        let members: Vec<_> = (0..len + 2).map(|_| member(rng.random_range(0..len + 2))).collect();
        let removed = members.iter().filter_map(|member| it.model.remove(member)).count();
        assert_eq!(it.set.remove_batch(members.iter().map(Vec::as_slice)), removed);
        it.check();
    });
}

#[test]
fn split_off_and_append_move_entries_with_their_deadlines() {
    for_each_kind_of_set(|mut it, rng| {
        let len = it.set.len();
        for rank in [0, rng.random_range(0..=len), len, usize::MAX] {
            let mut higher =
                Modelled { set: it.set.split_off(rank).unwrap(), model: it.model.split_off(rank) };
            // A later arrival must find its place among the ties in either part.
            for (part, name) in [(&mut it, "low"), (&mut higher, "high")] {
                part.add(name.as_bytes(), part.random_score(rng));
                part.check();
            }
            it.model.append(&mut higher.model, higher.set.len());
            it.set.append(&mut higher.set).unwrap();
            it.check();
            higher.check();
        }
    });
}

#[test]
fn append_replaces_the_score_and_the_deadline_of_a_member_in_both_sets() {
    for_each_kind_of_set(|mut it, rng| {
        let (len, options) = (it.set.len(), all_options()[rng.random_range(0..5)]);
        let mut other = Modelled::new(&it.model.name, &options, len / 2..len + 20, rng);
        it.model.append(&mut other.model, other.set.len());
        it.set.append(&mut other.set).unwrap();
        it.check();
        other.check();
    });
}

#[test]
fn a_split_and_an_append_keep_the_order_of_ties_unless_later_arrivals_come_first() {
    for (name, expected) in [("int#seq", ["c", "a", "d", "b"]), ("int#-seq", ["a", "c", "b", "d"])] {
        let mut set = TypedSet::<i64>::with_type(name.parse().unwrap(), &Options::new()).unwrap();
        set.extend(["c", "a", "d", "b"].map(|member| (member, 1)));
        let mut higher = set.split_off(2).unwrap();
        set.append(&mut higher).unwrap();
        assert!(set.keys().eq(expected), "{set:?}");
    }
}

#[test]
fn append_refuses_another_score_type_and_changes_neither_set() {
    let mut set = TypedSet::<i64>::with_type("int#seq".parse().unwrap(), &Options::new()).unwrap();
    let mut other = TypedSet::<i64>::from([("a", 1)]);
    assert_eq!((set.append(&mut other), set.len(), other.len()), (Err(Error::WrongScoreType), 0, 1));
}

#[test]
fn each_set_keeps_to_its_own_allocator_when_entries_move() {
    let (ours, theirs) = (Ledger::default(), Ledger::default());
    let rng = &mut SmallRng::seed_from_u64(seed());
    let mut set = Modelled::new("int#seq", &Options::new().allocator(ours.allocator()), 0..0, rng).set;
    let mut other = Modelled::new("int#seq", &Options::new().allocator(theirs.allocator()), 0..900, rng).set;
    let global_allocations = || ALLOCATIONS.get() - ours.calls.load(Relaxed) - theirs.calls.load(Relaxed);
    let before = global_allocations();
    set.append(&mut other).unwrap();
    let higher = set.split_off(300).unwrap();
    assert_eq!(
        (set.memory_usage() + higher.memory_usage(), other.memory_usage()),
        (ours.live(), theirs.live())
    );
    assert_eq!((set.len(), higher.len(), global_allocations()), (300, 600, before));
}

#[test]
fn entries_act_as_the_models_writes() {
    let mut reached = [[false; 2]; 3];
    for_each_kind_of_set(|mut it, rng| {
        let members = 2 * it.set.len() + 2;
        for _ in 0..60 {
            let name = member(rng.random_range(0..members));
            let (old, given, kind) = (it.model.score(&name), it.random_score(rng), rng.random_range(0..3));
            reached[kind][usize::from(old.is_some())] = true;
            let entry = it.set.entry(&name);
            assert_eq!(entry.key(), &&name);
            match (kind, entry) {
                (0, entry) => {
                    assert_eq!(entry.or_insert(given), Ok(old.unwrap_or(given)));
                    it.model.insert(&name, old.unwrap_or(given));
                }
                (1, entry) => {
                    let modify = |score: &mut Score| assert_eq!(Some(std::mem::replace(score, given)), old);
                    assert_eq!(entry.and_modify(modify).unwrap().or_insert_with(|| given), Ok(given));
                    it.model.insert(&name, given);
                }
                (_, Occupied(mut entry)) => {
                    assert_eq!((entry.insert(given).ok(), entry.remove()), (old, given));
                    it.model.remove(&name);
                }
                (_, Vacant(_)) => assert_eq!(old, None),
            }
        }
        it.check();
    });
    assert_eq!(reached, [[true; 2]; 3]);
}

#[test]
fn an_entry_that_fails_or_panics_changes_nothing() {
    let mut set = ZSet::from([("a", 1.0)]);
    assert_eq!(set.entry("b").or_insert(f64::NAN), Err(Error::NotANumber));
    assert_eq!(set.entry("a").and_modify(|score| *score = f64::NAN).err(), Some(Error::NotANumber));
    let modify = |score: &mut f64| {
        *score = 2.0;
        unwind()
    };
    assert!(catch_unwind(AssertUnwindSafe(|| set.entry("a").and_modify(modify).is_ok())).is_err());
    assert_eq!(set.entry("a").or_insert_with(|| unreachable!()), Ok(1.0));
    assert_eq!(set, ZSet::from([("a", 1.0)]));
    assert_eq!(set.entry("b").or_insert(-0.0).map(f64::to_bits), Ok(0));
}

#[test]
fn a_cursor_steps_to_the_nearest_entry_while_the_set_changes() {
    for_each_kind_of_set(|mut it, rng| {
        let (mut cursor, len) = (Cursor::new(), it.set.len());
        // The rank at which the cursor's entry is or was, and whether it is still there.
        let (mut rank, mut is_there) = (0, false);
        for step in 0..40 {
            let (found, expected) = match if step == 0 { 0 } else { rng.random_range(0..4) } {
                0 | 1 => (cursor.next(&it.set), Some(rank + usize::from(is_there))),
                2 => (cursor.prev(&it.set), rank.checked_sub(1)),
                _ => {
                    let name = member(rng.random_range(0..len + 2));
                    (cursor.seek_member(&it.set, &name), it.model.rank(&name))
                }
            };
            let row = expected.and_then(|rank| it.model.rows.get(rank)).map(|row| row.entry());
            assert_eq!(found.unwrap().map(|(member, score)| (member.to_vec(), score)), row);
            let Some((name, score)) = row else { continue };
            (rank, is_there) = (expected.unwrap(), rng.random());
            if !is_there {
                assert_eq!(it.set.take(&name), it.model.remove(&name));
            }
            assert_eq!(cursor.entry(), Some((&name[..], score)));
        }
    });
}

#[test]
fn a_cursor_stays_where_it_was_if_a_move_finds_nothing_or_fails() {
    let set = TypedSet::<i64>::from([("a", 1), ("b", 2), ("c", 3)]);
    let (mut cursor, highest) = (Cursor::new(), Some((&b"c"[..], 3)));
    assert_eq!(cursor.prev(&set), Ok(highest));
    assert_eq!(cursor.seek_rank(&set, 2), Ok(highest));
    assert_eq!(
        cursor.seek(&set, &Query::new(Range::scores(..9)).direction(Direction::Descending)),
        Ok(highest)
    );
    assert_eq!(cursor.seek_rank(&set, 3), Ok(None));
    assert_eq!(cursor.seek(&set, &Query::new(Range::scores(4..))), Ok(None));
    assert_eq!(cursor.seek(&set, &Query::new(Range::scores(0.5..))), Err(Error::WrongScoreType));
    let with_seq = TypedSet::with_type("int#seq".parse().unwrap(), &Options::new()).unwrap();
    assert_eq!(cursor.prev(&with_seq), Err(Error::WrongScoreType));
    assert_eq!(cursor.entry(), highest);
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
    let mut scores = set.values();
    assert_eq!((scores.next(), format!("{scores:?}")), (Some(1.5), "[2.0]".into()));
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

#[test]
fn collecting_keeps_the_last_score_of_each_member_whatever_the_iterator_says_of_its_length() {
    for len in [0, 1, 7, 8, 31, 32, 33, 129, 5000] {
        let entries = || (0..len).map(|number: u32| (format!("m{}", number % 3001), f64::from(number % 17)));
        let model: std::collections::BTreeMap<_, _> = entries().collect();
        for set in [entries().collect::<ZSet>(), entries().filter(|_| true).collect(), {
            let mut rest = entries();
            std::iter::from_fn(move || rest.next()).collect()
        }] {
            assert_eq!((set.len(), set.verify()), (model.len(), Ok(())));
            assert!(model.iter().all(|(member, &score)| set.get(member) == Some(score)));
        }
        let with_nan = entries().chain([("nan".to_owned(), f64::NAN)]);
        assert_eq!(ZSet::try_from_iter(with_nan).err(), Some(Error::NotANumber));
    }
}
