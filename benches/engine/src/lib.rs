//! Times sorted-set engines on the same work, in one process. It is a module only to get inside Redis 8.2, whose
//! engine functions are exported. `benches/run.py` drives it.
//!
//! `ZSET_BENCH` is `PLAN SHAPE COUNT SET_SIZE SIDE...`. It prints `side measure value` rows, then exits.

mod data;
mod sides;

use data::{Data, Item};
use sides::Side;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

/// Members in one batch look-up.
const BATCH: usize = 100;

fn cpu_ns() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a place for the result.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    time.tv_sec as f64 * 1e9 + time.tv_nsec as f64
}

/// glibc puts off merging and sorting freed blocks until later large requests. This makes each side pay for its
/// own frees, which would else be charged to the next side to allocate.
fn settle_heap() {
    (0..64).for_each(|_| drop(std::hint::black_box(Vec::<u8>::with_capacity(60_000))));
}

type Sides<'a> = Vec<(&'a str, Box<dyn Side>)>;

/// Runs `work` on each side in turn. The sides' sums of answers must agree. `yo-kv` panics on some removals, and
/// is then left out of the rest.
fn timed(sides: &mut Sides, op: &str, count: usize, work: impl Fn(&mut dyn Side) -> f64) {
    let mut answers = Vec::new();
    sides.retain_mut(|(name, side)| {
        let start = cpu_ns();
        let Ok(answer) = catch_unwind(AssertUnwindSafe(|| work(&mut **side))) else {
            assert_eq!(*name, "yo-kv");
            return false;
        };
        settle_heap();
        println!("{name} {op} {:.1}", (cpu_ns() - start) / count as f64);
        answers.push(answer);
        true
    });
    assert!(answers.iter().all(|&answer| answer == answers[0]), "the sides disagree on {op}: {answers:?}");
}

fn sum(items: &[Item], answer: impl FnMut(&Item) -> f64) -> f64 {
    items.iter().map(answer).zip((1..=256).cycle()).map(|(answer, weight)| answer * f64::from(weight)).sum()
}

/// With `tail`, each add is timed on its own as well, which adds some 50 ns to it on every side.
fn build(name: &str, side: &mut dyn Side, data: &Data, tail: bool) {
    let mut times = vec![u32::MAX; if tail { data.built.len() } else { 0 }];
    let (before, start) = (side.heap(), cpu_ns());
    side.create(data.sets);
    for (index, item) in data.built.iter().enumerate() {
        let started = tail.then(Instant::now);
        assert!(side.add(item, item.score), "a member was not new");
        if let Some(started) = started {
            times[index] = started.elapsed().as_nanos() as u32;
        }
    }
    println!("{name} add {:.1}", (cpu_ns() - start) / data.built.len() as f64);
    // Lets Redis finish an incremental rehash, so that neither its memory nor its look-ups pay for one.
    data.built.iter().filter(|_| name == "redis").for_each(|item| _ = side.score(item));
    println!("{name} bytes {:.2}", (side.heap() - before) as f64 / data.built.len() as f64);
    times.sort_unstable();
    if let Some(slowest) = times.last() {
        println!("{name} p9999 {}\n{name} slowest {slowest}", times[times.len() - times.len() / 10_000 - 1]);
    }
}

/// Each operation takes its own members, a fifth of all at most, so the set stays near full size.
fn speed(sides: &mut Sides, data: &Data, tail: bool) {
    sides.iter_mut().for_each(|(name, side)| build(name, &mut **side, data, tail));
    let count = (data.built.len() / 5).min(200_000);
    let part = |index: usize| &data.shuffled[index * count..][..count];
    timed(sides, "score", count, |side| sum(part(0), |item| side.score(item)));
    if data.sets == 1 {
        timed(sides, "batch", count, |side| part(4).chunks(BATCH).map(|items| side.scores(items)).sum());
    }
    timed(sides, "rank", count, |side| sum(part(1), |item| side.rank(item) as f64));
    timed(sides, "update", count, |side| sum(part(2), |item| side.add(item, item.new_score).into()));
    timed(sides, "remove", count, |side| sum(part(3), |item| side.remove(item).into()));
    timed(sides, "check", count, |side| sum(&part(2)[..count / 20], |item| side.rank(item) as f64));
}

/// Memory after ten rewrites of every score, and after removing nine members in ten from a fresh set.
fn churn(name: &str, side: &mut dyn Side, data: &mut Data) {
    let (before, count) = (side.heap(), data.built.len());
    build(name, side, data, false);
    for round in 1..=10 {
        for index in 0..count {
            let score = data.score(round * count + index, round);
            side.add(&data.shuffled[index], score);
        }
    }
    println!("{name} rewritten {:.2}", (side.heap() - before) as f64 / count as f64);
    side.create(1);
    data.built.iter().for_each(|item| _ = side.add(item, item.score));
    data.shuffled[count / 10..].iter().for_each(|item| _ = side.remove(item));
    println!("{name} thinned {:.2}", (side.heap() - before) as f64 / count as f64);
}

/// Never returns to the server.
#[unsafe(export_name = "RedisModule_OnLoad")]
extern "C" fn on_load() {
    let request = std::env::var("ZSET_BENCH").expect("ZSET_BENCH is set");
    let [plan, shape, count, set_size, ref names @ ..] = request.split(' ').collect::<Vec<_>>()[..] else {
        panic!("ZSET_BENCH is too short");
    };
    let mut data = Data::new(shape, count.parse().expect("a count"), set_size.parse().expect("a set size"));
    println!("data members {}", data.built.len());
    let mut sides: Vec<_> = names.iter().map(|&name| (name, sides::named(name))).collect();
    match plan {
        "churn" => sides.iter_mut().for_each(|(name, side)| churn(name, &mut **side, &mut data)),
        _ => speed(&mut sides, &data, plan == "tail"),
    }
    // SAFETY: all output has been written, line by line.
    unsafe { libc::_exit(0) }
}
