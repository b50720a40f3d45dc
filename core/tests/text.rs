//! Sets of text: every operation while dictionaries come and go, and the memory that the real thresholds give.

mod support;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::ptr::NonNull;
use support::ledger::Ledger;
use support::machine::Machine;
use support::tape::{MEMBER_KINDS, SCORE_KINDS, TEXT, Tape, seeded_bytes};
use support::{compact_copy, entries, restless_options, seed, typed};
use zset_core::Direction::{Ascending, Descending};
use zset_core::internal::methods::*;
use zset_core::internal::{Mover, relocate};
use zset_core::{AddFlags, Options, ScoreValue, TypedSet, ZSet};

/// In how many steps of a run a set had leaves of each kind.
#[derive(Debug, Default)]
struct Reached {
    only_compressed: usize,
    only_uncompressed: usize,
    both: usize,
    two_dictionaries: usize,
}

impl Reached {
    fn note<S: ScoreValue>(&mut self, set: &TypedSet<S>) {
        let [none, current, earlier] = set.count_leaves_by_dictionary();
        self.only_compressed += usize::from(none == 0 && current > 1);
        self.only_uncompressed += usize::from(none > 1 && current + earlier == 0);
        self.both += usize::from(none > 0 && current > 0);
        self.two_dictionaries += usize::from(current > 0 && earlier > 0);
    }

    fn assert_all(&self) {
        let counts = [self.only_compressed, self.only_uncompressed, self.both, self.two_dictionaries];
        assert!(counts.iter().all(|&count| count >= 20), "{self:?}");
    }
}

#[test]
fn every_operation_matches_the_model_while_dictionaries_come_and_go() {
    let mut reached = Reached::default();
    let kinds = [TEXT; SCORE_KINDS].into_iter().chain(0..MEMBER_KINDS + 4);
    for (run, members) in kinds.enumerate() {
        println!("seed {}, run {run}", seed());
        let bytes = seeded_bytes(seed() << 8 | run as u64, 1 << 20);
        let (tape, mut machine) =
            (&mut Tape(&bytes), Machine::new(restless_options(), members, run % SCORE_KINDS));
        for step in 0..2400 {
            match step % 1200 {
                0..500 => machine.grow(tape),
                500..900 => machine.step(tape),
                _ => machine.remove(tape),
            }
            reached.note(&machine.set);
            if step % 100 == 0 {
                machine.check();
            }
        }
        machine.check();
    }
    reached.assert_all();
}

#[test]
fn typed_sets_match_their_model_while_dictionaries_come_and_go() {
    let mut reached = Reached::default();
    for (run, name) in
        ["int", "int#-seq", "float#-int", "int#-float#seq"].into_iter().cycle().take(12).enumerate()
    {
        let bytes = seeded_bytes(seed() << 8 | run as u64, 1 << 20);
        let tape = &mut Tape(&bytes);
        let mut machine = typed::Machine::new(name, restless_options(), tape);
        machine.members = TEXT;
        for step in 0..700 {
            if step < 450 {
                machine.grow(tape)
            } else {
                machine.step(tape)
            }
            reached.note(&machine.set);
        }
        machine.check();
    }
    reached.assert_all();
}

/// Moves every block that it is offered, and spoils the old one.
struct Shuffler<'a> {
    ledger: &'a Ledger,
    moved_bytes: usize,
}

impl Mover for Shuffler<'_> {
    unsafe fn relocate<T>(&mut self, block: NonNull<T>) -> NonNull<T> {
        // SAFETY: the block is the ledger's, and the caller gives it up.
        let (moved, size) = unsafe { self.ledger.move_block(block.cast()) };
        self.moved_bytes += size;
        moved.cast()
    }

    fn should_pause(&mut self) -> bool {
        true
    }
}

fn defragment(set: &mut ZSet, ledger: &Ledger) -> usize {
    let (mut shuffler, mut cursor) = (Shuffler { ledger, moved_bytes: 0 }, Some(0));
    while let Some(from) = cursor {
        // SAFETY: the set has the ledger's allocator.
        cursor = unsafe { relocate(set, from, &mut shuffler) };
    }
    shuffler.moved_bytes
}

#[test]
fn a_set_can_be_defragmented_in_every_phase() {
    let (ledger, bytes) = (Ledger::default(), seeded_bytes(seed(), 1 << 16));
    let (tape, mut twin, mut reached) = (&mut Tape(&bytes), ZSet::new(), Reached::default());
    let mut set = ZSet::with_options(&restless_options().allocator(ledger.allocator())).unwrap();
    for step in 0..3000 {
        let (member, score) = (tape.member(TEXT), tape.score(2));
        for set in [&mut set, &mut twin] {
            set.add(&member, score).unwrap();
            set.trim(300, Ascending);
        }
        if step % 5 == 0 {
            defragment(&mut set, &ledger);
        }
        reached.note(&set);
    }
    assert!(entries(&set) == entries(&twin) && set.verify().is_ok() && set.memory_usage() == ledger.live());
    reached.assert_all();
}

type Shape = fn(&mut SmallRng, usize) -> Vec<u8>;

fn job(rng: &mut SmallRng, number: usize) -> Vec<u8> {
    let subject = ["Invoice", "Order", "Account", "Report", "Webhook", "Digest"][rng.random_range(0..6)];
    let action = ["Sync", "Mailer", "Export", "Cleanup", "Refresh"][rng.random_range(0..5)];
    let (argument, id) = (rng.random_range(0..10_000_000), rng.random::<u128>() >> 32);
    let time = 1.79e9 + number as f64 * 0.731;
    format!(
        r#"{{"retry":true,"queue":"default","args":[{argument}],"class":"{subject}{action}Job","backtrace":false,"jid":"{id:024x}","created_at":{time:.3},"tags":[]}}"#
    )
    .into_bytes()
}

fn event(rng: &mut SmallRng, number: usize) -> Vec<u8> {
    let kind = ["CLICK", "PURCHASE", "SIGN_UP"][rng.random_range(0..3)];
    let padding = "<EXTRA NAME='UNUSED' VALUE='NONE'/>".repeat(rng.random_range(1..12));
    format!("<EVENT KIND='{kind}' NUMBER='{number}'>{padding}<USER>{}</USER></EVENT>", rng.random::<u32>())
        .into_bytes()
}

fn id(rng: &mut SmallRng, _: usize) -> Vec<u8> {
    format!("session:{:032x}", rng.random::<u128>()).into_bytes()
}

fn noise(rng: &mut SmallRng, _: usize) -> Vec<u8> {
    seeded_bytes(rng.random(), rng.random_range(20..300))
}

fn base64(rng: &mut SmallRng, _: usize) -> Vec<u8> {
    (0..43).map(|_| b'0' + rng.random_range(0..64)).collect()
}

/// A set that is used as a queue.
struct Queue {
    set: ZSet,
    rng: SmallRng,
    pushed: usize,
}

impl Queue {
    fn new(options: Options) -> Self {
        Self { set: ZSet::with_options(&options).unwrap(), rng: SmallRng::seed_from_u64(seed()), pushed: 0 }
    }

    /// Adds `count` members, and pops one after each while there are more than `most`.
    fn run(&mut self, shape: Shape, count: usize, most: usize) -> &ZSet {
        for _ in 0..count {
            self.pushed += 1;
            self.set.add(&shape(&mut self.rng, self.pushed), self.pushed as f64).unwrap();
            self.set.trim(most, Descending);
        }
        &self.set
    }
}

fn raw_bytes(set: &ZSet) -> usize {
    set.keys().map(|member| member.len() + 8).sum()
}

#[test]
fn jobs_take_two_fifths_of_their_size_however_the_set_was_made_and_are_stored_as_before() {
    let (mut queue, mut uncompressed) =
        (Queue::new(Options::new()), Queue::new(Options::new().compress_text(false)));
    let (set, uncompressed) = (queue.run(job, 20_000, usize::MAX), uncompressed.run(job, 20_000, usize::MAX));
    let (mut dump, mut expected_dump) = (Vec::new(), Vec::new());
    set.dump(&mut dump).unwrap();
    uncompressed.dump(&mut expected_dump).unwrap();
    assert!(dump == expected_dump && uncompressed.count_leaves_by_dictionary()[1..] == [0, 0]);

    let loaded = ZSet::restore(&dump[..], &Options::new()).unwrap();
    for made in [set, &set.try_clone().unwrap(), &compact_copy(set), &loaded] {
        assert!(made == uncompressed && made.verify().is_ok());
        assert!(
            5 * made.memory_usage() <= 2 * raw_bytes(made),
            "{} of {}",
            made.memory_usage(),
            raw_bytes(made)
        );
    }
}

#[test]
fn a_set_that_would_gain_little_stays_as_it_is() {
    for (shape, count) in [(id as Shape, 20_000), (noise, 5000), (base64, 20_000), (job, 500)] {
        let (mut queue, mut uncompressed) =
            (Queue::new(Options::new()), Queue::new(Options::new().compress_text(false)));
        let (set, uncompressed) =
            (queue.run(shape, count, usize::MAX), uncompressed.run(shape, count, usize::MAX));
        assert_eq!(set.count_leaves_by_dictionary()[1..], [0, 0]);
        assert!(set.memory_usage() <= uncompressed.memory_usage() + 256);
    }
}

#[test]
fn a_queue_follows_the_shape_of_its_members() {
    const LEN: usize = 4000;
    let mut queue = Queue::new(Options::new());
    let shapes =
        [(job as Shape, true), (event, true), (id, false), (job, true), (noise, false), (event, true)];
    for (nth, (shape, compresses)) in shapes.into_iter().enumerate() {
        let set = queue.run(shape, 10 * LEN, LEN);
        let [none, current, earlier] = set.count_leaves_by_dictionary();
        let (bytes, copy_bytes) = (set.memory_usage(), compact_copy(set).memory_usage());
        assert!(
            earlier == 0 && if compresses { none } else { current } == 0,
            "{nth}: {none} {current} {earlier}"
        );
        assert!(10 * bytes <= 13 * copy_bytes && set.verify().is_ok(), "{nth}: {bytes} against {copy_bytes}");
    }
}

#[test]
fn members_that_do_not_compress_do_not_keep_the_others_from_it() {
    let mixed: Shape = |rng, number| if number % 3 == 0 { noise(rng, number) } else { job(rng, number) };
    // In the second case, a copy meets nothing but noise at first.
    for (first, then) in [(mixed, mixed), (noise, job)] {
        let mut queue = Queue::new(Options::new());
        queue.run(first, 4000, usize::MAX);
        let set = queue.run(then, 20_000, usize::MAX);
        for made in [set, &set.try_clone().unwrap(), &compact_copy(set)] {
            assert!(
                10 * made.memory_usage() <= 7 * raw_bytes(made),
                "{:?}: {} of {}",
                made.count_leaves_by_dictionary(),
                made.memory_usage(),
                raw_bytes(made)
            );
        }
    }
}

#[test]
fn the_add_that_makes_a_tree_leaves_the_learning_to_later_writes() {
    let long: Shape = |rng, number| job(rng, number).repeat(12);
    let mut queue = Queue::new(Options::new());
    assert_eq!(queue.run(long, 129, usize::MAX).count_leaves_by_dictionary()[1..], [0, 0]);
    assert_eq!(queue.run(long, 60, usize::MAX).count_leaves_by_dictionary()[0], 0);
}

#[test]
fn a_queue_that_fills_and_drains_stops_learning_until_it_stays_full() {
    let mut queue = Queue::new(Options::new());
    let is_compressed = |set: &ZSet| set.count_leaves_by_dictionary()[1] > 0;
    let cycles: Vec<bool> = (0..6)
        .map(|_| {
            let was_compressed = is_compressed(queue.run(job, 1800, usize::MAX));
            (150..queue.set.len()).for_each(|_| _ = queue.set.pop_first());
            was_compressed
        })
        .collect();
    assert!(cycles[0] && cycles[2..] == [false; 4], "{cycles:?}");
    assert!(is_compressed(queue.run(job, 12_000, 1800)));
}

#[test]
fn a_queue_that_drains_gives_its_dictionary_back() {
    type Drain = fn(&mut ZSet, usize);
    let one_by_one: Drain = |set, len| (len..set.len()).for_each(|_| _ = set.pop_first());
    let at_once: Drain = |set, len| _ = set.trim(len, Descending);
    for drain in [one_by_one, at_once] {
        for len in [3000, 1000, 400, 200, 70] {
            let [bytes, uncompressed_bytes] = [true, false].map(|compresses| {
                let mut queue = Queue::new(Options::new().compress_text(compresses));
                queue.run(job, 12_000, usize::MAX);
                drain(&mut queue.set, len);
                assert_eq!(queue.set.len(), len);
                queue.set.memory_usage()
            });
            // The leaf that is being popped keeps its room, which is more if the leaf was once compressed.
            const FIRST_LEAF: usize = 10_000;
            assert!(bytes <= uncompressed_bytes + FIRST_LEAF, "{len}: {bytes} against {uncompressed_bytes}");
        }
    }
}

#[test]
fn deadlines_and_the_order_of_ties_outlast_recoding_and_defragmenting() {
    let (ledger, rng) = (Ledger::default(), &mut SmallRng::seed_from_u64(seed()));
    let mut set = ZSet::with_options(&Options::new().allocator(ledger.allocator())).unwrap();
    let mut members: Vec<_> = (0..6000).map(|number| job(rng, number)).collect();
    let deadline_of = |member: &[u8]| u64::from(crc32fast::hash(member) % 50);
    for member in &members {
        set.add(member, 0.0).unwrap();
        set.expire(member, deadline_of(member), AddFlags::NONE).unwrap();
    }
    // Only the small block that the leaves point to stays where it is.
    assert!(set.count_leaves_by_dictionary()[1] > 50 && defragment(&mut set, &ledger) + 512 > ledger.live());

    members.sort();
    assert!(set.keys().map(|member| member.to_vec()).eq(members.iter().cloned()));
    members.sort_by_key(|member| deadline_of(member));
    assert_eq!(set.purge(100, 2500), 2500);
    assert!(members[2500..].iter().all(|member| set.deadline(member) == Some(deadline_of(member))));
}
