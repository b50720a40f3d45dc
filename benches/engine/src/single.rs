//! The plans that every engine can run: operations on one member.

use crate::BATCH;
use crate::data::{Data, Item};
use crate::sides::Side;
use crate::timing::{Sides, timed, timed_and_weighed, weighed};
use std::time::Instant;

/// A sum of answers that depends on their order.
pub fn sum(items: &[Item], answer: impl FnMut(&Item) -> f64) -> f64 {
    items.iter().map(answer).zip((1..=256).cycle()).map(|(answer, weight)| answer * f64::from(weight)).sum()
}

/// Makes the sets of `data` on each side, one add at a time.
pub fn build<S: Side + ?Sized>(sides: &mut Sides<S>, data: &Data) {
    let len = data.built.len();
    sides.iter_mut().for_each(|(_, side)| side.create(0));
    timed_and_weighed(sides, ("add", Some("bytes")), (len, len), |side, steps| {
        side.create(data.sets);
        data.built[steps].iter().for_each(|item| assert!(side.add(item, item.score), "a member was not new"));
        0.0
    });
    // Lets Redis finish an incremental rehash, so that neither its memory nor its look-ups pay for one.
    for (name, side) in sides.iter_mut().filter(|(name, _)| name == "redis") {
        weighed(name, &mut **side, "settled-bytes", len, |side| {
            data.built.iter().for_each(|item| _ = side.score(item))
        });
    }
}

/// The slowest adds while a set grows, by the clock.
pub fn tail(sides: &mut Sides<dyn Side>, data: &Data) {
    for (name, side) in sides {
        side.create(1);
        let time = |item: &Item| {
            let start = Instant::now();
            side.add(item, item.score);
            start.elapsed().as_nanos() as u32
        };
        let mut times: Vec<_> = data.built.iter().map(time).collect();
        times.sort_unstable();
        println!("{name} p9999 {}", times[times.len() - times.len() / 10_000 - 1]);
        println!("{name} slowest {}", times[times.len() - 1]);
    }
}

/// Each operation takes its own members, a fifth of all at most, so the set stays near full size.
pub fn speed(sides: &mut Sides<dyn Side>, data: &Data) {
    build(sides, data);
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
