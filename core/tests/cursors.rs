//! A cursor copies entries ahead while its set is unchanged. No write may leave it stepping through those.

mod support;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::{Entry, all_options, entries, numbered, seed};
use zset_core::Direction::{Ascending, Descending};
use zset_core::{AddFlags, BatchCounts, Cursor, List, Options, Query, Range, ZSet};

const KINDS_OF_WRITE: usize = 11;

/// Changes the entry at `rank` or its neighbourhood, or puts another set in this one's place.
fn write(set: &mut ZSet, kind: usize, rank: usize, options: &Options) {
    let (member, score) = set.get_index(rank).unwrap();
    let neighbour = [&member[..], b"+"].concat();
    let only = Query::new(Range::Rank(rank as i64, rank as i64));
    match kind {
        0 => _ = set.add(&neighbour, score).unwrap(),
        1 => _ = set.add(&member, score + 0.25).unwrap(),
        2 => _ = set.remove(&member),
        3 => _ = set.remove_range(&only).unwrap(),
        4 => set.pop_range(&only, &mut List::new()).unwrap(),
        5 => set.add_batch([(&neighbour[..], score)], AddFlags::NONE, &mut BatchCounts::default()).unwrap(),
        6 => _ = set.remove_batch([&member[..]]),
        // All the ranks move, and no entry near the cursor changes.
        7 => _ = set.pop_first(),
        8 => {
            set.expire(&member, 1, AddFlags::NONE).unwrap();
            set.purge(1, 1);
        }
        9 => {
            let mut clone = set.clone();
            clone.remove(&member);
            *set = clone;
        }
        _ => *set = numbered(options, 900 + rank % 200),
    }
}

fn nearest<'a>(sorted: &'a [Entry], from: Option<&Entry>, ascends: bool) -> Option<&'a Entry> {
    let Some((member, score)) = from else { return if ascends { sorted.first() } else { sorted.last() } };
    if ascends {
        sorted.get(sorted.partition_point(|it| (it.1, &it.0) <= (*score, member)))
    } else {
        sorted[..sorted.partition_point(|it| (it.1, &it.0) < (*score, member))].last()
    }
}

#[test]
fn each_kind_of_write_is_seen_after_any_number_of_steps_without_one() {
    for options in all_options() {
        let (mut rng, mut set) = (SmallRng::seed_from_u64(seed()), numbered(&options, 1000));
        let (mut cursor, mut current, mut ascends) = (Cursor::new(), None::<Entry>, true);
        let mut after_long_runs = [0; KINDS_OF_WRITE];
        for round in 0..60 * KINDS_OF_WRITE {
            let sorted = entries(&set);
            let steps = [1, 3, 9, 40, 300][rng.random_range(0..5)];
            for _ in 0..steps {
                ascends ^= rng.random_ratio(1, 150);
                let expected = nearest(&sorted, current.as_ref(), ascends).cloned();
                let stepped = if ascends { cursor.next(&set) } else { cursor.prev(&set) }.unwrap();
                assert_eq!(stepped.map(|(member, score)| (member.to_vec(), score)), expected);
                ascends ^= expected.is_none();
                current = expected.or(current);
            }
            let (kind, next) = (round % KINDS_OF_WRITE, nearest(&sorted, current.as_ref(), ascends));
            let rank = next.map_or(0, |(member, _)| set.rank(member, Ascending).unwrap());
            write(&mut set, kind, rank, &options);
            after_long_runs[kind] += usize::from(steps >= 40 && next.is_some());
        }
        assert!(after_long_runs.iter().all(|&count| count >= 5), "{after_long_runs:?}");
    }
}

#[test]
fn a_cursor_holds_little_and_needs_memory_only_for_the_entry_that_it_goes_to() {
    let mut set = numbered(&Options::new(), 3000);
    (0..300).for_each(|number| _ = set.insert(format!("{number:-<5000}"), f64::from(number)).unwrap());
    for direction in [Ascending, Descending] {
        let mut expected = entries(&set);
        if direction == Descending {
            expected.reverse();
        }
        // From the fourth allocation on, there is no memory for a while.
        let ledger = Ledger { failing: 3..200, ..Ledger::default() };
        let (mut cursor, mut seen) = (Cursor::with_allocator(ledger.allocator()), Vec::new());
        while seen.len() < expected.len() {
            match if direction == Ascending { cursor.next(&set) } else { cursor.prev(&set) } {
                Ok(entry) => seen.push(entry.map(|(member, score)| (member.to_vec(), score)).unwrap()),
                Err(_) => assert_eq!(cursor.entry().map(|it| it.0), seen.last().map(|it| &it.0[..])),
            }
        }
        assert!(seen == expected && ledger.calls.load(Relaxed) >= 200 && ledger.live() < 32 << 10);
    }
}
