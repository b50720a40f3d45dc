//! Measuring sides in turn, and printing `side measure value` rows.

use crate::sides::Side;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The sides take turns this many times in one measure, so that a slow moment of the machine falls on all alike.
const TURNS: usize = 5;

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
    (steps, units): (usize, usize),
    mut work: impl FnMut(&mut S, Range<usize>) -> f64,
) {
    let mut totals = vec![(0.0, 0.0); sides.len()];
    let mut has_panicked = vec![false; sides.len()];
    for turn in 0..TURNS {
        let part = steps * turn / TURNS..steps * (turn + 1) / TURNS;
        for index in (0..sides.len()).map(|offset| (turn + offset) % totals.len()).collect::<Vec<_>>() {
            if part.is_empty() || has_panicked[index] {
                continue;
            }
            let ((name, side), start) = (&mut sides[index], cpu_ns());
            match catch_unwind(AssertUnwindSafe(|| work(side, part.clone()))) {
                Ok(answer) => totals[index].1 += answer,
                Err(_) if name == "yo-kv" => has_panicked[index] = true,
                Err(panic) => std::panic::resume_unwind(panic),
            }
            settle_heap();
            totals[index].0 += cpu_ns() - start;
        }
    }
    let mut answers = Vec::new();
    for (index, (time, answer)) in totals.into_iter().enumerate() {
        if !has_panicked[index] && !answer.is_nan() {
            println!("{} {measure} {:.2}", sides[index].0, time / units as f64);
            answers.push(answer);
        }
    }
    assert!(
        answers.iter().all(|&answer| answer == answers[0]),
        "the sides disagree on {measure}: {answers:?}"
    );
    let mut has_panicked = has_panicked.into_iter();
    sides.retain(|_| has_panicked.next() == Some(false));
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
