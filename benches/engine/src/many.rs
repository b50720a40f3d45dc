//! The plans that compare builds of libzset: operations on many members, deadlines, and long use.

use crate::BATCH;
use crate::data::{Data, Item};
use crate::libzset::{Libzset, Set};
use crate::sides::Side;
use crate::single::{build, sum};
use crate::timing::{Sides, timed, timed_and_weighed, weighed};

/// Building a set in batches, updating a fifth of it in batches, and building it in one batch.
pub fn batches(sides: &mut Sides<Libzset>, data: &Data) {
    let add = |side: &mut Libzset, items: &[Item], score: fn(&Item) -> f64| {
        items.chunks(BATCH).map(|batch| side.add_batch(batch, score)).sum::<usize>() as f64
    };
    let (len, fifth) = (data.built.len(), data.built.len() / 5);
    sides.iter_mut().for_each(|(_, side)| side.create(1));
    timed(sides, "batch-add", (len, len), |side, steps| add(side, &data.built[steps], |item| item.score));
    timed(sides, "batch-update", (fifth, fifth), |side, steps| {
        add(side, &data.shuffled[steps], |item| item.new_score)
    });
    timed(sides, "check", (fifth, fifth), |side, steps| {
        sum(&data.shuffled[steps], |item| side.rank(item) as f64)
    });
    sides.iter_mut().for_each(|(_, side)| side.create(1));
    timed(sides, "one-batch", (1, len), |side, _| side.add_batch(&data.built, |item| item.score) as f64);
}

/// Ranges, pops, scans, cursors, algebra and storage. With many sets, each step takes another one.
pub fn bulk(sides: &mut Sides<Libzset>, data: &Data) {
    build(sides, data);
    let (len, set_len) = (data.built.len(), data.built.len() / data.sets);
    let scattered = |step: usize, bound: usize| step.wrapping_mul(0x9e37_79b9) % bound;
    let set = |side: &Libzset, step: usize| side.sets[scattered(step, data.sets)];

    for count in [10, 100].into_iter().filter(|&count| count <= set_len) {
        let calls = len / count / 2;
        timed(sides, &format!("range-{count}"), (calls, calls), |side, steps| {
            steps.map(|step| side.range(set(side, step), scattered(step, set_len - count + 1), count)).sum()
        });
    }
    let rounds = data.sets.max(5);
    timed(sides, "dense-rank", (rounds, rounds), |side, steps| {
        sum(&data.shuffled[steps], |item| side.dense_rank(item) as f64)
    });
    let mut each_set = |measure, work: &mut dyn FnMut(&Libzset, Set) -> usize| {
        timed(sides, measure, (rounds, rounds * set_len), |side, steps| {
            steps.map(|step| work(side, side.sets[step % data.sets]) as f64).sum()
        });
    };
    each_set("scan", &mut |side, set| side.scan(set));
    each_set("visit", &mut |side, set| side.visit(set) as usize);
    each_set("cursor", &mut |side, set| side.step_through(set, |_| ()) as usize);
    each_set("clone", &mut |side, set| side.discard(side.clone_set(set)));
    each_set("copy", &mut |side, set| side.discard(side.copy(set)));
    each_set("union", &mut |side, set| side.discard(side.union(&[set, set])));
    each_set("intersection", &mut |side, set| side.discard(side.intersection(&[set, set])));
    each_set("dump", &mut |side, set| side.dump(set));
    each_set("load", &mut |side, _| side.discard(side.restore()));

    for count in [1, 100].into_iter().filter(|&count| count * 4 <= set_len) {
        let calls = len / count / 4;
        timed(sides, &format!("pop-{count}"), (calls, calls), |side, steps| {
            steps.map(|step| side.pop(set(side, step), count)).sum()
        });
    }
    build(sides, data);
    timed(sides, "cursor-remove", (data.sets, len), |side, steps| {
        let sets = side.sets[steps].iter();
        sets.map(|&set| side.step_through(set, |entry| side.remove_entry(set, entry))).sum()
    });
}

/// Each member gets a random millisecond within an hour. Then those of the first half hour go, in three ways. Last,
/// all members share one deadline, and half of them go.
pub fn deadlines(sides: &mut Sides<Libzset>, data: &Data) {
    const START: u64 = 1_790_000_000_000;
    const HOUR: usize = 3_600_000;
    let len = data.built.len();
    let deadline = |index: usize| START + (index * HOUR / len) as u64;
    let (half, now) = (len / 2, deadline(len / 2) - 1);
    let prepare = |sides: &mut Sides<Libzset>| {
        build(sides, data);
        timed_and_weighed(sides, ("expire", Some("deadline-bytes")), (len, len), |side, steps| {
            steps
                .map(|step| step * 7919 % len)
                .for_each(|index| side.expire(&data.shuffled[index], deadline(index)));
            0.0
        });
    };

    prepare(sides);
    timed(sides, "dump", (1, len), |side, _| side.dump(side.sets[0]) as f64);
    timed(sides, "load", (1, len), |side, _| side.discard(side.restore()) as f64);
    timed(sides, "purge", (1, half), |side, _| side.purge(now, usize::MAX) as f64);
    prepare(sides);
    timed(sides, "purge-100", (half / 100, half), |side, steps| {
        steps.map(|_| side.purge(now, 100) as f64).sum()
    });
    prepare(sides);
    timed(sides, "remove", (half, half), |side, steps| {
        sum(&data.shuffled[steps], |item| side.remove(item).into())
    });

    build(sides, data);
    for (_, side) in &mut *sides {
        data.shuffled.iter().for_each(|item| side.expire(item, START));
    }
    timed(sides, "purge-tied", (half / 100, half), |side, steps| {
        steps.map(|_| side.purge(now, 100) as f64).sum()
    });
}

/// Memory when fresh, after ten rewrites of every score in random order, as a copy of that, and after removing nine
/// members in ten from a fresh set.
pub fn churn(sides: &mut Sides<Libzset>, data: &mut Data) {
    let count = data.built.len();
    let fill = |side: &mut Libzset, data: &Data| {
        side.create(1);
        data.built.iter().for_each(|item| _ = side.add(item, item.score));
    };
    for (name, side) in sides {
        weighed(name, &mut **side, "bytes", count, |side| fill(side, data));
        side.create(0);
        weighed(name, &mut **side, "rewritten", count, |side| {
            fill(side, data);
            for step in count..11 * count {
                let (index, score) = (data.next() as usize % count, data.score(step, step / count));
                side.add(&data.shuffled[index], score);
            }
        });
        weighed(name, &mut **side, "copy-bytes", count, |side| side.sets.push(side.copy(side.sets[0])));
        side.create(0);
        weighed(name, &mut **side, "thinned", count, |side| {
            fill(side, data);
            data.shuffled[count / 10..].iter().for_each(|item| _ = side.remove(item));
        });
        side.create(0);
    }
}

/// A queue of constant size, through which 150 times as many members pass. Then it is scanned, and so is its copy.
pub fn long_queue(sides: &mut Sides<Libzset>, data: &mut Data) {
    build(sides, data);
    let len = data.built.len();
    for lap in 1..=150 {
        data.renew(lap);
        for (_, side) in &mut *sides {
            for item in &data.built {
                side.add(item, item.score);
                side.pop(side.sets[0], 1);
            }
        }
    }
    sides.iter_mut().for_each(|(_, side)| side.sets.push(side.copy(side.sets[0])));
    for (measure, set) in [("scan", 0), ("copy-scan", 1)] {
        timed(sides, measure, (5, 5 * len), |side, steps| {
            steps.map(|_| side.scan(side.sets[set]) as f64).sum()
        });
    }
}

/// At the limits of a packed set: a member under and over the longest that comes and goes in a set of 50, and
/// filling a set with the default and the highest limit on its entries.
pub fn limits(sides: &mut Sides<Libzset>, data: &Data) {
    let fill = |side: &mut Libzset, items: &[Item]| {
        side.create(1);
        sum(items, |item| side.add(item, item.score).into())
    };
    sides.iter_mut().for_each(|(_, side)| _ = fill(side, &data.built[..50]));
    for len in [60, 70] {
        let item = Item { member: &[b'x'; 70][..len], ..data.built[50] };
        timed(sides, &format!("visitor-{len}"), (100_000, 100_000), |side, steps| {
            steps.filter(|_| side.add(&item, item.score) && side.remove(&item)).count() as f64
        });
    }
    for limit in [128, 16_384] {
        sides.iter_mut().for_each(|(_, side)| side.pack_up_to(limit));
        timed(sides, &format!("fill-{limit}"), (10, 10 * data.built.len()), |side, steps| {
            steps.map(|_| fill(side, &data.built)).sum()
        });
    }
}
