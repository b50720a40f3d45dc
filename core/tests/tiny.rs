//! Tiny sets: every format and conversion against the model, with blocks that end at an unreadable page, allocations
//! that fail, and a header that is thrown away and rebuilt at each step.

mod support;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::model::Model;
use support::seed;
use zset_core::Direction::{Ascending, Descending};
use zset_core::internal::codec::Blocks;
use zset_core::internal::methods::*;
use zset_core::internal::{Alloc, AnySet, bare};
use zset_core::{
    AddFlags, Allocator, Encoding, Error, List, MAX_DEADLINE, Options, Query, Range, TypedSet, ZSet,
};

const NOW_MS: u64 = 1_790_000_000_000;

fn uuid(rng: &mut SmallRng) -> String {
    let hex = format!("{:032x}", rng.random::<u128>());
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

fn word(rng: &mut SmallRng) -> String {
    (0..rng.random_range(3..10)).map(|_| rng.random_range('a'..='z')).collect()
}

/// A UUID, in which now and then one byte is anything at all.
fn nearly_a_uuid(rng: &mut SmallRng) -> Vec<u8> {
    let mut member = uuid(rng).into_bytes();
    if rng.random_ratio(1, 10) {
        member[rng.random_range(0..36)] =
            [0, b'-', b'A', b'g', b'/', b':', b'`', rng.random()][rng.random_range(0..8)];
    }
    member
}

const MEMBERS: [fn(&mut SmallRng) -> Vec<u8>; 13] = [
    |rng| word(rng).into(),
    |rng| uuid(rng).into(),
    |rng| format!("session:{}", uuid(rng)).into(),
    |rng| format!("user:{}", rng.random_range(0..1_000_000)).into(),
    nearly_a_uuid,
    // Each is the start of the longer ones, and one is empty.
    |rng| vec![0; rng.random_range(0..160)],
    // Around the longest that a tiny set takes.
    |rng| format!("{}{}", "x".repeat(rng.random_range(200..216)), uuid(rng)).into(),
    |rng| if rng.random_ratio(1, 30) { word(rng) } else { format!("tags/of/today/{}", word(rng)) }.into(),
    |rng| rng.random_range(0..10_000_000).to_string().into(),
    // Digits of every number, with zeros in front, and now and then something else.
    |rng| {
        let mut digits: Vec<u8> =
            (0..rng.random_range(0..255)).map(|_| rng.random_range(b'0'..=b'9')).collect();
        digits.truncate(if rng.random_ratio(1, 8) { 255 } else { 5 });
        digits.extend(rng.random_ratio(1, 60).then_some(b"f/:"[rng.random_range(0..3)]));
        [&b"001"[..], &digits].concat()
    },
    |rng| uuid(rng).to_uppercase().into(),
    |rng| if rng.random_ratio(1, 20) { nearly_a_uuid(rng) } else { nearly_a_uuid(rng).to_ascii_uppercase() },
    // Hashes after a prefix that ends in a digit, and now and then one of another length or case.
    |rng| match rng.random_range(0..60) {
        0 => format!("sha1{:031x}", rng.random::<u128>() >> 4).into(),
        1 => format!("sha1{:032X}", rng.random::<u128>()).into(),
        2 => format!("sha1{:034x}", rng.random::<u128>()).into(),
        _ => format!("sha1{:032x}", rng.random::<u128>()).into(),
    },
];

const SCORES: [fn(&mut SmallRng) -> f64; 8] = [
    |_| 0.0,
    |rng| rng.random_range(-130..130).into(),
    |rng| f64::from(rng.random_range(-9999..9999)) / [1.0, 10.0, 100.0, 1000.0][rng.random_range(0..4)],
    |rng| (NOW_MS + rng.random_range(0..60_000)) as f64,
    |rng| 1.79e9 + rng.random::<f64>(),
    |rng| (rng.random::<i64>() >> rng.random_range(0..64)) as f64,
    |rng| {
        [f64::NEG_INFINITY, f64::MIN, -5e-324, 0.0, 0.1, 2f64.powi(63), f64::INFINITY][rng.random_range(0..7)]
    },
    |rng| if rng.random_ratio(1, 30) { rng.random() } else { 1e6 },
];

fn new_set(options: &Options) -> ZSet {
    bare::allowing_tiny(ZSet::with_options(options).unwrap())
}

fn is_tiny(set: &ZSet) -> bool {
    bare::profile(set.cast().unwrap()).is_some()
}

/// Makes the header of a tiny set anew from its block, as the module does for each command.
fn rebuild_header(set: &mut ZSet, label: u8) {
    let (alloc, set) = (set.alloc(), set.cast_mut().unwrap());
    let Some((profile, block)) = bare::profile(set).zip(bare::label_block(set, label)) else { return };
    let profile_of = |found| {
        assert_eq!(found, label);
        profile
    };
    // SAFETY: the block has just been labelled, and its old header is forgotten.
    let rebuilt = unsafe { bare::from_block(block, alloc, profile_of) };
    assert_eq!((rebuilt.encoding(), rebuilt.score_type()), (set.encoding(), set.score_type()));
    std::mem::forget(std::mem::replace(set, ManuallyDrop::into_inner(rebuilt)));
}

/// A multiple of any page size, and more than any block here.
const SPAN: usize = 1 << 17;

thread_local! {
    /// The ends of writable spans that are not in use. An unreadable span follows each.
    static FREE_SPANS: RefCell<Vec<*mut u8>> = const { RefCell::new(Vec::new()) };
    static LIVE_BYTES: Cell<usize> = const { Cell::new(0) };
    static ALLOCATIONS_LEFT: Cell<usize> = const { Cell::new(usize::MAX) };
}

fn new_span() -> *mut u8 {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new, and is never unmapped.
    unsafe {
        let start = libc::mmap(std::ptr::null_mut(), 2 * SPAN, libc::PROT_NONE, flags, -1, 0);
        assert_eq!(libc::mprotect(start, SPAN, libc::PROT_READ | libc::PROT_WRITE), 0);
        start.cast::<u8>().add(SPAN)
    }
}

extern "C" fn allocate_before_guard(_: *mut c_void, size: usize) -> *mut c_void {
    let Some(left) = ALLOCATIONS_LEFT.get().checked_sub(1) else { return std::ptr::null_mut() };
    assert!(size <= SPAN);
    ALLOCATIONS_LEFT.set(left);
    LIVE_BYTES.set(LIVE_BYTES.get() + size);
    let end = FREE_SPANS.with_borrow_mut(Vec::pop).unwrap_or_else(new_span);
    end.wrapping_sub(size.next_multiple_of(8)).cast()
}

unsafe extern "C" fn free_before_guard(_: *mut c_void, block: *mut c_void, size: usize) {
    LIVE_BYTES.set(LIVE_BYTES.get() - size);
    // SAFETY: the block has this size. Whoever still reads it gets wrong answers.
    unsafe { block.write_bytes(0xa5, size) };
    FREE_SPANS.with_borrow_mut(|spans| spans.push(block.cast::<u8>().wrapping_add(size.next_multiple_of(8))));
}

/// A set and its model, which get the same random writes.
struct Run {
    set: ZSet,
    model: Model,
    rng: SmallRng,
    member: fn(&mut SmallRng) -> Vec<u8>,
    score: fn(&mut SmallRng) -> f64,
    gives_deadlines: bool,
}

impl Run {
    fn any_member(&mut self) -> Vec<u8> {
        match self.model.sorted.len() {
            0 => Vec::new(),
            len => self.model.sorted[self.rng.random_range(0..len)].0.clone(),
        }
    }

    fn add(&mut self, member: &[u8]) -> Result<(), Error> {
        let score = (self.score)(&mut self.rng);
        self.set.add(member, score).map(|_| self.model.set(member, score))
    }

    fn expire(&mut self, member: Vec<u8>) -> Result<(), Error> {
        let deadline = match self.rng.random_range(0..40) {
            0 => [0, (1 << 47) - 1, 1 << 47, MAX_DEADLINE][self.rng.random_range(0..4)],
            soon => NOW_MS + soon % 8,
        };
        if self.set.expire(&member, deadline, AddFlags::NONE)?.is_some() {
            self.model.deadlines.insert(member, deadline);
        }
        Ok(())
    }

    fn purge(&mut self) {
        let (now, limit) =
            (NOW_MS + self.rng.random_range(0..8), [1, 2, usize::MAX][self.rng.random_range(0..3)]);
        let mut due: Vec<_> = self.model.deadlines.iter().map(|(member, &at)| (at, member.clone())).collect();
        due.retain(|&(at, _)| at <= now);
        due.sort();
        due.truncate(limit);
        assert_eq!(self.set.purge(now, limit), due.len());
        due.iter().for_each(|(_, member)| _ = self.model.remove(member));
    }

    fn remove_ranks(&mut self) {
        let first = self.rng.random_range(0..=self.model.sorted.len()) as i64;
        let range = Range::Rank(first, first + self.rng.random_range(0..4));
        let doomed = self.model.select(range, Ascending, 0, usize::MAX);
        assert_eq!(self.set.remove_range(&Query::new(range)), Ok(doomed.len()));
        doomed.iter().for_each(|(member, _)| _ = self.model.remove(member));
    }

    /// One write, which is more likely to bring the set nearer to `goal` members. No removal may fail.
    fn write(&mut self, goal: usize) -> Result<(), Error> {
        let (old, new) = (self.any_member(), (self.member)(&mut self.rng));
        assert_eq!(self.set.score(&new), self.model.score(&new));
        let is_growing = self.set.len() < goal;
        match self.rng.random_range(0..16) {
            0 | 1 => self.add(&old)?,
            2 | 3 if self.gives_deadlines => self.expire(old)?,
            4 => assert_eq!(self.set.persist(&old), self.model.deadlines.remove(&old)),
            5 if !is_growing => self.purge(),
            6 if !is_growing => self.remove_ranks(),
            7 if self.rng.random_ratio(1, 8) => self.set = self.set.try_clone()?,
            _ if is_growing == self.rng.random_ratio(9, 10) => self.add(&new)?,
            _ => assert_eq!(self.set.remove(&old), self.model.remove(&old)),
        }
        Ok(())
    }

    fn check(&mut self) {
        assert_eq!(self.set.verify(), Ok(()));
        assert_eq!(self.set.memory_usage(), LIVE_BYTES.get());
        assert_eq!(self.set.next_deadline(), self.model.deadlines.values().min().copied());
        let (mut list, direction) = (List::new(), if self.rng.random() { Ascending } else { Descending });
        self.set.range(&Query::new(Range::Rank(0, -1)).direction(direction), &mut list).unwrap();
        assert_eq!(support::owned(&list), self.model.select(Range::Rank(0, -1), direction, 0, usize::MAX));
        for (member, _) in &self.model.sorted {
            assert_eq!(self.set.deadline(member), self.model.deadlines.get(member).copied());
        }
    }
}

#[test]
fn sets_that_grow_and_shrink_through_every_form_match_the_model() {
    // SAFETY: a block is aligned to 8, and is used only on this thread.
    let allocator =
        unsafe { Allocator::from_raw(allocate_before_guard, free_before_guard, std::ptr::null_mut()) };
    let (mut conversions_from_and_to_tiny, mut largest_tiny, mut failures_while_tiny) = ([0; 2], 0, 0);
    for (case, (member, score)) in (0..).zip(MEMBERS.iter().flat_map(|&it| SCORES.map(|score| (it, score)))) {
        println!("seed {}, case {case}", seed());
        let set = new_set(&Options::new().allocator(allocator));
        let mut run = Run {
            set,
            model: Model::default(),
            rng: SmallRng::seed_from_u64(seed() << 8 | case),
            member,
            score,
            gives_deadlines: true,
        };
        let mut was_tiny_with_deadlines = false;
        for goal in [3, 0, 14, 1, 13, 11, 26, 5, 17, if case % 4 == 0 { 135 } else { 40 }, 2, 12, 0] {
            // Only a set without deadlines stays tiny up to the limit.
            run.gives_deadlines = goal < 135 || case % 8 != 0;
            if !run.gives_deadlines {
                std::mem::take(&mut run.model.deadlines)
                    .into_iter()
                    .for_each(|(member, _)| _ = run.set.persist(&member));
            }
            for step in 0.. {
                if step > 20 && run.set.len() == goal {
                    break;
                }
                let (was_tiny, old_len) = (is_tiny(&run.set), run.set.len());
                if run.rng.random_ratio(1, 6) {
                    ALLOCATIONS_LEFT.set(run.rng.random_range(0..6) / 2 * run.rng.random_range(0..4));
                }
                if let Err(error) = run.write(goal) {
                    assert_eq!(error, Error::OutOfMemory);
                    failures_while_tiny += usize::from(was_tiny);
                }
                ALLOCATIONS_LEFT.set(usize::MAX);
                rebuild_header(&mut run.set, step as u8);
                run.check();

                if is_tiny(&run.set) {
                    largest_tiny = largest_tiny.max(run.set.len());
                    was_tiny_with_deadlines |= run.set.has_deadlines();
                }
                if is_tiny(&run.set) != was_tiny && old_len > 0 && !run.set.is_empty() {
                    conversions_from_and_to_tiny[usize::from(!was_tiny)] += 1;
                }
            }
        }
        assert!(was_tiny_with_deadlines);
    }
    assert!(conversions_from_and_to_tiny.iter().all(|&count| count > 50), "{conversions_from_and_to_tiny:?}");
    assert!(largest_tiny == 128 && failures_while_tiny > 200, "{largest_tiny}, {failures_while_tiny}");
}

#[test]
fn integers_of_every_width_come_back_exactly() {
    let mut rng = SmallRng::seed_from_u64(seed());
    for _ in 0..2000 {
        let middle = [0, i64::MIN, i64::MAX, rng.random(), 1 << 62][rng.random_range(0..5)];
        let (mut set, mut model, shift) =
            (bare::allowing_tiny(TypedSet::<i64>::new()), Vec::new(), rng.random_range(0..64));
        for member in b'a'..=b'f' {
            let score = middle.saturating_add(rng.random::<i64>() >> shift);
            set.add(&[member], score).unwrap();
            model.push((score, member));
            model.sort_unstable();
            assert!(
                set.iter().map(|(member, score)| (score, member[0])).eq(model.iter().copied()),
                "{model:?}"
            );
        }
        assert!(bare::profile(set.cast().unwrap()).is_some());
    }
}

fn grown(options: &Options, member: usize, score: usize, len: usize) -> ZSet {
    let (mut set, mut rng) = (new_set(options), SmallRng::seed_from_u64(seed()));
    while set.len() < len {
        set.add(&MEMBERS[member](&mut rng), SCORES[score](&mut rng)).unwrap();
    }
    set
}

#[test]
fn each_format_takes_no_more_than_its_columns_add_up_to() {
    const HEAD: usize = 7;
    const BASE: usize = 8;
    let size = |member, score, len| grown(&Options::new(), member, score, len).memory_usage();
    let block_sizes = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
    let is_within =
        |size: usize, bytes: usize| block_sizes.iter().all(|&block| block < bytes || size <= block);
    // UUIDs with times, of which one needs no base.
    assert!(is_within(size(1, 3, 1), HEAD + 16 + 6));
    assert!(is_within(size(1, 3, 16), HEAD + BASE + 16 * (16 + 3)));
    // A prefix is stored once, a score of 0 not at all, and one with three decimals as a whole number.
    assert!(is_within(size(2, 0, 16), HEAD + "session:".len() + 16 * 16));
    assert!(is_within(size(2, 2, 16), HEAD + "session:".len() + 16 * (16 + 4)));
    // Fractions of one second differ in 22 bits.
    assert!(is_within(size(1, 4, 16), HEAD + BASE + 16 * (16 + 3)));
    // Text has a length, and above twelve members a tag.
    assert!(is_within(size(3, 0, 8), HEAD + "user:".len() + 8 * (1 + 6)));
    assert!(is_within(size(3, 0, 16), HEAD + "user:".len() + 16 * (2 + 6)));
    // Numbers, UUIDs in upper case and hashes take half a byte a digit. Numbers stay tiny as they grow.
    assert!(is_within(size(8, 0, 1), HEAD + 1 + 4) && is_within(size(8, 0, 12), HEAD + 12 * (1 + 4)));
    assert!(is_within(size(8, 0, 60), HEAD + 60 * (2 + 4)) && is_tiny(&grown(&Options::new(), 8, 3, 60)));
    assert!(is_within(size(10, 0, 16), HEAD + 16 * 16));
    let mut hashes = new_set(&Options::new());
    (1..=8u128).for_each(|number| _ = hashes.add(format!("{:032x}", u128::MAX / 9 * number).as_bytes(), 0.0));
    assert!(is_within(hashes.memory_usage(), HEAD + 8 * (1 + 16)));
}

#[test]
fn a_queue_with_deadlines_is_not_rebuilt_for_each_add() {
    let (ledger, rng) = (Ledger::default(), &mut SmallRng::seed_from_u64(seed()));
    for (len, words) in [(20, 1), (24, 1), (52, 5), (100, 2), (120, 1)] {
        let mut set = new_set(&Options::new().allocator(ledger.allocator()));
        let mut calls_before = 0;
        for step in 0..len + 200 {
            let member: String = (0..words).map(|_| word(rng)).collect();
            set.add(member.as_bytes(), step as f64).unwrap();
            set.expire(member.as_bytes(), NOW_MS + step as u64, AddFlags::NONE).unwrap();
            set.trim(len, Descending);
            if step == len {
                calls_before = ledger.calls.load(Relaxed);
            }
        }
        assert!(ledger.calls.load(Relaxed) - calls_before < 2 * 200, "{len} members");
    }
}

#[test]
fn a_set_that_goes_back_and_forth_over_a_limit_converts_at_most_once() {
    for (member, extra) in
        [(0, &b"extra"[..]), (3, b"user:1000000"), (3, &[b'x'; 300]), (8, b"12345678"), (8, b"extra")]
    {
        for len in 1..=130 {
            let (mut set, mut conversions) = (grown(&Options::new(), member, 1, len), 0);
            for _ in 0..3 {
                let before = is_tiny(&set);
                set.add(extra, 1.0).unwrap();
                let between = is_tiny(&set);
                set.remove(extra);
                conversions += usize::from(before != between) + usize::from(between != is_tiny(&set));
            }
            assert!(conversions <= 1, "{len} members of kind {member}");
        }
    }
}

#[test]
fn words_that_go_back_and_forth_are_never_encoded_again() {
    let ledger = Ledger::default();
    for len in 2..128 {
        let mut set = grown(&Options::new().allocator(ledger.allocator()), 0, 0, len);
        let mut add_and_remove = || {
            let before = ledger.calls.load(Relaxed);
            set.add(b"extra", 0.0).unwrap();
            set.remove(b"extra");
            ledger.calls.load(Relaxed) - before
        };
        add_and_remove();
        // The block may move to the next size and back.
        assert!(add_and_remove() <= 2 && is_tiny(&set), "{len} members");
    }
}

#[test]
fn ids_that_go_back_and_forth_stay_in_their_block() {
    let ledger = Ledger::default();
    for len in 3..24 {
        let mut set = grown(&Options::new().allocator(ledger.allocator()), 1, 0, len + 1);
        let (member, before) = (set.first().unwrap().0, ledger.calls.load(Relaxed));
        set.remove(&member);
        set.add(&member, 0.0).unwrap();
        assert_eq!(ledger.calls.load(Relaxed), before, "{len} members");
    }
}

#[test]
fn a_member_that_differs_from_a_uuid_in_any_one_byte_is_another_member() {
    let uuid = *b"00112233-4455-6677-8899-aabbccddeeff";
    for (at, byte) in (0..uuid.len()).flat_map(|at| (0..=u8::MAX).map(move |byte| (at, byte))) {
        let (mut set, mut other) = (new_set(&Options::new()), uuid);
        other[at] = byte;
        set.add(&uuid, 1.0).unwrap();
        assert_eq!(set.score(&other).is_some(), other == uuid);
        set.add(&other, 2.0).unwrap();
        assert_eq!(set.last().unwrap().0[..], other);
    }
}

#[test]
fn a_tiny_set_reports_its_encoding_by_the_options() {
    let mut set = grown(&Options::new().packed_max_member(36), 1, 1, 4);
    assert!(is_tiny(&set) && set.encoding() == Encoding::Packed);
    set.add(&[b'x'; 37], 0.0).unwrap();
    rebuild_header(&mut set, 0);
    assert!(is_tiny(&set) && set.encoding() == Encoding::BTree);
    set.remove(&[b'x'; 37]);
    assert!(is_tiny(&set) && set.encoding() == Encoding::Packed);
    assert!(!is_tiny(&grown(&Options::new().packed_max_entries(3), 1, 1, 4)));
}

struct OneBlock<'a> {
    bytes: &'a [u8],
    next: Option<&'a [u8]>,
}

impl Blocks for OneBlock<'_> {
    fn advance(&mut self) -> Result<(), Error> {
        self.next.take().map(|next| self.bytes = next).ok_or(Error::Corrupt)
    }

    fn current(&self) -> &[u8] {
        self.bytes
    }
}

#[test]
fn a_stream_with_a_member_twice_or_out_of_order_is_refused() {
    let restore = |entries: &[(Vec<u8>, f64)]| {
        let mut stream = vec![entries.len() as u8];
        for (member, score) in entries {
            stream.extend(score.to_le_bytes().iter().chain(&[member.len() as u8]).chain(member));
        }
        let empty_set = |_| Ok(bare::allowing_tiny(AnySet::new()));
        AnySet::decode_into(1, &mut OneBlock { bytes: &[], next: Some(&stream) }, Alloc::default(), empty_set)
            .map(|set| set.len())
    };
    for (member, len) in (0..4).flat_map(|member| [2, 12, 13, 24, 25].map(|len| (member, len))) {
        let entries = support::entries(&grown(&Options::new(), member, 3, len));
        assert_eq!(restore(&entries), Ok(len));
        for first in 0..len - 1 {
            let (mut repeated, mut swapped) = (entries.clone(), entries.clone());
            repeated[len - 1].0 = entries[first].0.clone();
            swapped.swap(first, first + 1);
            assert_eq!((restore(&repeated), restore(&swapped)), (Err(Error::Corrupt), Err(Error::Corrupt)));
        }
    }
}
