//! Measuring sides in turn, and printing `side measure value` rows.

use crate::sides::Side;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub type Sides<S> = Vec<(String, Box<S>)>;

pub fn cpu_ns() -> f64 {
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

/// Runs the steps `0..steps` on each side, and prints nanoseconds for each of the `units` that they amount to.
/// The sides' answers must agree. One that answers NaN has no such operation. `yo-kv` panics on some removals,
/// and is then left out of the rest.
pub fn timed<S: Side + ?Sized>(
    sides: &mut Sides<S>,
    measure: &str,
    size: (usize, usize),
    work: impl FnMut(&mut S, Range<usize>) -> f64,
) {
    timed_and_weighed(sides, (measure, None), size, work);
}

/// With a name for it, this also prints the heap bytes that each unit has taken.
pub fn timed_and_weighed<S: Side + ?Sized>(
    sides: &mut Sides<S>,
    (measure, weight): (&str, Option<&str>),
    (steps, units): (usize, usize),
    mut work: impl FnMut(&mut S, Range<usize>) -> f64,
) {
    let heap = |side: &S| if weight.is_some() { side.heap() as f64 } else { 0.0 };
    let mut answers = Vec::new();
    sides.retain_mut(|(name, side)| {
        let (heap_before, start) = (heap(side), cpu_ns());
        let answer = match catch_unwind(AssertUnwindSafe(|| work(side, 0..steps))) {
            Ok(answer) => answer,
            Err(_) if name == "yo-kv" => return false,
            Err(panic) => std::panic::resume_unwind(panic),
        };
        settle_heap();
        let (nanoseconds, bytes) = (cpu_ns() - start, heap(side) - heap_before);
        if !answer.is_nan() {
            println!("{name} {measure} {:.2}", nanoseconds / units as f64);
            weight.inspect(|weight| println!("{name} {weight} {:.2}", bytes / units as f64));
            let is_of_ranks = matches!(measure, "rank" | "check");
            answers.extend((side.orders_ties_by_member() || !is_of_ranks).then_some(answer));
        }
        true
    });
    assert!(
        answers.iter().all(|&answer| answer == answers[0]),
        "the sides disagree on {measure}: {answers:?}"
    );
}

/// Prints the heap bytes that `work` takes for each of `units`.
pub fn weighed<S: Side + ?Sized>(
    name: &str,
    side: &mut S,
    measure: &str,
    units: usize,
    work: impl FnOnce(&mut S),
) {
    let before = side.heap() as f64;
    work(side);
    println!("{name} {measure} {:.2}", (side.heap() as f64 - before) / units as f64);
}
