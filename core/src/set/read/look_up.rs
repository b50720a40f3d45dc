//! Reading many members in one call, with their cache misses overlapped.

use crate::encoding::{BATCH, Direction, Store};
use crate::hash::Member;
use crate::score::{ScoreType, ScoreValue};
use crate::set::storage::on_store;
use crate::set::{TypedSet, View};
use arrayvec::ArrayVec;

fn look_up<'a, S: ScoreValue, const N: usize>(
    store: &Store<N>,
    score_type: ScoreType,
    members: impl Iterator<Item = &'a [u8]>,
    mut each: impl FnMut(Option<S>),
) {
    let mut members = members.map(Member::new).fuse();
    let (mut batch, mut keys) = ([Member::default(); BATCH], [None; BATCH]);
    loop {
        let len = batch.iter_mut().zip(&mut members).map(|(slot, member)| *slot = member).count();
        store.keys(&batch[..len], &mut keys[..len]);
        keys[..len].iter().for_each(|key| each(key.map(|key| score_type.score(key))));
        if len < BATCH {
            return;
        }
    }
}

impl<S: ScoreValue> TypedSet<S> {
    /// Calls `each` with the score of every member in turn. On a large set this is several times faster than
    /// single look-ups, as their cache misses overlap.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let mut scores = Vec::new();
    /// set.scores(["c", "z"].map(str::as_bytes), |score| scores.push(score));
    /// assert_eq!(scores, [Some(3.0), None]);
    /// ```
    pub fn scores<'a>(&self, members: impl IntoIterator<Item = &'a [u8]>, each: impl FnMut(Option<S>)) {
        on_store!(&self.storage, store => look_up(store, self.score_type(), members.into_iter(), each))
    }

    /// Calls `each` with the rank of every member in turn. Their cache misses overlap as in [`scores`](Self::scores).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let mut ranks = Vec::new();
    /// set.ranks(["c", "z"].map(str::as_bytes), Direction::Descending, |rank| ranks.push(rank));
    /// assert_eq!(ranks, [Some(0), None]);
    /// ```
    pub fn ranks<'a>(
        &self,
        members: impl IntoIterator<Item = &'a [u8]>,
        direction: Direction,
        each: impl FnMut(Option<usize>),
    ) {
        self.view().ranks(members.into_iter(), direction, each);
    }
}

impl View<'_> {
    /// Visits the rank of each member in turn, or `None` for one that is missing.
    pub fn ranks<'a>(
        &self,
        members: impl Iterator<Item = &'a [u8]>,
        direction: Direction,
        mut each: impl FnMut(Option<usize>),
    ) {
        let mut members = members.map(Member::new).peekable();
        while members.peek().is_some() {
            let batch: ArrayVec<Member, BATCH> = members.by_ref().take(BATCH).collect();
            // All go through each cache miss together: the bucket, and then the leaf.
            on_store!(&self.set.storage, store => {
                batch.iter().for_each(|member| store.prefetch_bucket(member.hash));
                batch.iter().for_each(|member| store.prefetch_member(member.hash));
            });
            for &member in &batch {
                each(self.find(member).map(|(rank, _)| self.rank_from(direction, rank)));
            }
        }
    }
}
