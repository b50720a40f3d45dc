//! Going through the members that have deadlines, by deadline and then by member, as stored data lists them.
//!
//! A store does not keep that order, so they are copied and sorted. The copy is not in the set's allocator, which
//! may be one that readers cannot share. A save must not fail for lack of memory, so there is a slower way that needs
//! none.

use super::MAX_DEADLINE;
use super::pool::Pool;
use crate::alloc::Alloc;
use crate::encoding::{NEVER, Store};
use crate::error::Result;
use crate::hash::Member;
use arrayvec::ArrayVec;

/// How many members the slower way finds in one pass over the store.
const PASS: usize = 1024;

pub(super) fn walk(store: &Store, visit: impl FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
    if store.earliest() == NEVER {
        return Ok(());
    }
    let mut pool = Pool::new(Alloc::default());
    let copied =
        store.try_each_due(0..=MAX_DEADLINE, |member, deadline| pool.push(member, deadline).map(drop));
    match copied.and_then(|()| pool.sort(Some)) {
        Ok(sorted) => sorted.walk(visit),
        Err(_) => walk_in_passes(store, visit),
    }
}

/// A member, by its deadline and its rank in the store.
#[derive(Clone, Copy)]
struct Timed {
    deadline: u64,
    rank: u32,
}

#[inline(never)]
fn walk_in_passes(store: &Store, mut visit: impl FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
    let compare = |timed: &Timed, deadline: u64, member: &[u8]| {
        let by_member = || store.with_entry(timed.rank as usize, |other, _| other.cmp(member));
        timed.deadline.cmp(&deadline).then_with(by_member)
    };
    let mut last_visited: Option<Timed> = None;
    loop {
        // The first members after the last one visited, in order.
        let mut next = ArrayVec::<Timed, PASS>::new();
        let from = last_visited.map_or(0, |last| last.deadline);
        store.try_each_due(from..=MAX_DEADLINE, |member, deadline| {
            let is_visited = last_visited.is_some_and(|last| compare(&last, deadline, member).is_ge());
            if is_visited || next.is_full() && compare(&next[PASS - 1], deadline, member).is_lt() {
                return Ok(());
            }
            next.truncate(PASS - 1);
            let (rank, _) = store.rank(Member::new(member)).expect("the member is in the store");
            let place = next.partition_point(|earlier| compare(earlier, deadline, member).is_lt());
            next.insert(place, Timed { deadline, rank: rank as u32 });
            Ok(())
        })?;
        for timed in &next {
            store.with_entry(timed.rank as usize, |member, _| visit(member, timed.deadline))?;
        }
        if !next.is_full() {
            return Ok(());
        }
        last_visited = next.pop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::set::{AddFlags, ZSet};

    #[test]
    fn the_way_without_memory_gives_the_order_over_several_passes_and_among_ties() {
        let mut timed: Vec<_> = (0..2500).map(|i| (i * 7 % 40, format!("m{i}").into_bytes())).collect();
        let mut set = ZSet::new();
        set.add(b"lasting", 5.0).unwrap();
        for ((deadline, member), i) in timed.iter().zip(0..) {
            set.add(member, f64::from(i * 7919 % 1009)).unwrap();
            set.expire(member, *deadline, AddFlags::NONE).unwrap();
        }
        let mut visited = Vec::new();
        let visit = |member: &[u8], deadline| {
            visited.push((deadline, member.to_vec()));
            Ok(())
        };
        walk_in_passes(&set.store, visit).unwrap();
        timed.sort();
        assert_eq!(visited, timed);
    }
}
