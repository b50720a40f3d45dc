//! The plans that every engine can run: operations on one member.

use crate::BATCH;
use crate::data::{Data, Item};
use crate::sides::Side;
use crate::timing::{Sides, cpu_ns, timed, weighed};
use std::time::Instant;

/// A sum of answers that depends on their order.
pub fn sum(items: &[Item], answer: impl FnMut(&Item) -> f64) -> f64 {
    items.iter().map(answer).zip((1..=256).cycle()).map(|(answer, weight)| answer * f64::from(weight)).sum()
}

/// With `tail`, each add is timed on its own as well, which adds some 50 ns to it on every side.
pub fn build<S: Side + ?Sized>(name: &str, side: &mut S, data: &Data, tail: bool) {
    let mut times = vec![u32::MAX; if tail { data.built.len() } else { 0 }];
    side.create(0);
    weighed(name, side, "bytes", data.built.len(), |side| {
        let start = cpu_ns();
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
    });
    times.sort_unstable();
    if let Some(slowest) = times.last() {
        println!("{name} p9999 {}\n{name} slowest {slowest}", times[times.len() - times.len() / 10_000 - 1]);
    }
}

/// Each operation takes its own members, a fifth of all at most, so the set stays near full size.
pub fn speed(sides: &mut Sides<dyn Side>, data: &Data, tail: bool) {
    sides.iter_mut().for_each(|(name, side)| build(name, &mut **side, data, tail));
    let count = (data.built.len() / 5).min(200_000);
    let part = |index: usize| &data.shuffled[index * count..][..count];
    let mut each = |measure, items: &[Item], answer: fn(&mut dyn Side, &Item) -> f64| {
        timed(sides, measure, (items.len(), items.len()), |side, steps| {
            sum(&items[steps], |item| answer(side, item))
        });
    };
    let rank =
        |side: &mut dyn Side, item: &Item| if side.has_ranks() { side.rank(item) as f64 } else { f64::NAN };
    each("score", part(0), |side, item| side.score(item));
    each("rank", part(1), rank);
    each("update", part(2), |side, item| side.add(item, item.new_score).into());
    each("remove", part(3), |side, item| side.remove(item).into());
    each("check", &part(2)[..count / 20], rank);
    if data.sets == 1 {
        timed(sides, "batch-score", (count, count), |side, steps| {
            part(4)[steps].chunks(BATCH).map(|items| side.scores(items)).sum()
        });
    }
}
