//! Scratch space for union, intersection and difference: entries in any order, sorted once at the end.
//!
//! ```text
//! record:  | hash (8) | score (8) | length (4) | member |
//! ```

use crate::alloc::{Alloc, TryGrow, Vec};
use crate::bytes::{self, common_prefix};
use crate::encoding::{Builder, MAX_MEMBER_LEN, Policy, Store};
use crate::error::{Error, Result};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use crate::simd;
use std::iter::successors;

const SCORE: usize = 8;
const LEN: usize = 16;
const MEMBER: usize = 20;

/// Where a record starts.
#[derive(Clone, Copy)]
pub(super) struct Record(usize);

/// Records, back to back.
pub(super) struct Pool {
    bytes: Vec<u8>,
    len: usize,
}

impl Pool {
    pub fn new(alloc: Alloc) -> Self {
        Self { bytes: Vec::new_in(alloc), len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.len = 0;
    }

    #[inline]
    pub fn push(&mut self, member: Member, score: f64) -> Result<Record> {
        // A native set can hold a longer member.
        if member.bytes.len() > MAX_MEMBER_LEN {
            return Err(Error::MemberTooLong);
        }
        let mut head = [0; MEMBER];
        head[..SCORE].copy_from_slice(&member.hash.0.to_ne_bytes());
        head[SCORE..LEN].copy_from_slice(&score.to_ne_bytes());
        head[LEN..].copy_from_slice(&(member.bytes.len() as u32).to_ne_bytes());
        let record = Record(self.bytes.len());
        self.bytes.try_grow(MEMBER + member.bytes.len())?;
        self.bytes.try_extend(&head)?;
        self.bytes.try_extend(member.bytes)?;
        self.len += 1;
        Ok(record)
    }

    #[inline]
    fn field<const N: usize>(&self, at: usize) -> [u8; N] {
        self.bytes[at..at + N].try_into().expect("N bytes")
    }

    #[inline]
    pub fn member(&self, Record(at): Record) -> Member<'_> {
        let len = u32::from_ne_bytes(self.field(at + LEN)) as usize;
        Member { bytes: &self.bytes[at + MEMBER..][..len], hash: Hash(u64::from_ne_bytes(self.field(at))) }
    }

    #[inline]
    pub fn score(&self, Record(at): Record) -> f64 {
        f64::from_ne_bytes(self.field(at + SCORE))
    }

    /// A NaN leaves the record out of the result.
    #[inline]
    pub fn set_score(&mut self, Record(at): Record, score: f64) {
        self.bytes[at + SCORE..at + LEN].copy_from_slice(&score.to_ne_bytes());
    }

    #[inline]
    fn prefetch(&self, Record(at): Record) {
        simd::prefetch(self.bytes.as_ptr().wrapping_add(at));
        simd::prefetch(self.bytes.as_ptr().wrapping_add(at + 48));
    }

    pub fn records(&self) -> impl Iterator<Item = Record> {
        let next = |record: &Record| record.0 + MEMBER + self.member(*record).bytes.len();
        let present = |at| (at < self.bytes.len()).then_some(Record(at));
        successors(present(0), move |record| present(next(record)))
    }

    /// Sorts the records, whose members must differ, and builds a store of them.
    pub fn build(&self, policy: Policy) -> Result<Store> {
        const AHEAD: usize = 16;
        let alloc = *self.bytes.allocator();
        let mut members = self.records().map(|record| self.member(record).bytes);
        let first = members.next().unwrap_or_default();
        let shared = members.fold(first.len(), |shared, member| common_prefix(&first[..shared], member));

        // The key and the first bytes that can differ settle most comparisons without a look at the record.
        let mut order: Vec<(u64, u64, Record)> = alloc.vec(self.len)?;
        order.extend(self.records().filter_map(|record| {
            let head = bytes::head(&self.member(record).bytes[shared..]);
            Some((ScoreKey::new(self.score(record)).ok()?.0, head, record))
        }));
        let wide = |entry: &(u64, u64, Record)| u128::from(entry.0) << 64 | u128::from(entry.1);
        order.sort_unstable_by_key(wide);
        for tied in order.chunk_by_mut(|a, b| wide(a) == wide(b)).filter(|tied| tied.len() > 1) {
            tied.sort_unstable_by_key(|entry| self.member(entry.2).bytes);
        }

        let mut builder = Builder::new(alloc, policy, order.len());
        for (index, &(key, _, record)) in order.iter().enumerate() {
            if let Some(later) = order.get(index + AHEAD) {
                self.prefetch(later.2);
            }
            builder.push(self.member(record), ScoreKey(key))?;
        }
        builder.finish()
    }
}

/// A pool whose records can be found by member.
pub(super) struct IndexedPool {
    pub pool: Pool,
    /// Open addressing. A slot is 0, or 16 bits of fingerprint above the record's start plus one.
    slots: Vec<u64>,
}

const START_BITS: u64 = (1 << 48) - 1;

impl IndexedPool {
    pub fn new(alloc: Alloc) -> Self {
        Self { pool: Pool::new(alloc), slots: Vec::new_in(alloc) }
    }

    /// Frees the index.
    pub fn into_pool(self) -> Pool {
        self.pool
    }

    /// Makes room in the index for `len` records in all.
    pub fn reserve(&mut self, len: usize) -> Result<()> {
        if len + len / 4 < self.slots.len() {
            return Ok(());
        }
        self.slots = self.slots.allocator().filled(0, (len + len / 2 + 2).max(2 * self.slots.len()))?;
        for record in self.pool.records() {
            let member = self.pool.member(record);
            let slot = self.probe(member).0;
            self.slots[slot] = Self::check(member.hash) | (record.0 as u64 + 1);
        }
        Ok(())
    }

    #[inline]
    fn home(&self, hash: Hash) -> usize {
        ((u128::from(hash.0) * self.slots.len() as u128) >> 64) as usize
    }

    #[inline]
    fn check(hash: Hash) -> u64 {
        hash.0 << 48
    }

    /// From the hash's home to the first free slot, each slot with the record in it if that may match.
    #[inline]
    fn path(&self, hash: Hash) -> impl Iterator<Item = (usize, Option<Record>)> {
        let slots = (self.home(hash)..self.slots.len()).chain(0..);
        slots.filter_map(move |index| match self.slots[index] {
            0 => Some((index, None)),
            slot if slot & !START_BITS == Self::check(hash) => {
                Some((index, Some(Record((slot & START_BITS) as usize - 1))))
            }
            _ => None,
        })
    }

    /// The member's slot and record, or the free slot where it belongs.
    #[inline]
    fn probe(&self, member: Member) -> (usize, Option<Record>) {
        let ends = |&(_, record): &(usize, Option<Record>)| {
            record.is_none_or(|record| bytes::equal(self.pool.member(record).bytes, member.bytes))
        };
        self.path(member.hash).find(ends).expect("a slot is free")
    }

    /// Starts loading what `find` and `insert` will read for these members.
    pub fn prefetch(&self, members: &[Member]) {
        members
            .iter()
            .for_each(|member| simd::prefetch(self.slots.as_ptr().wrapping_add(self.home(member.hash))));
        for member in members {
            if let Some((_, Some(record))) = self.path(member.hash).next() {
                self.pool.prefetch(record);
            }
        }
    }

    #[inline]
    pub fn find(&self, member: Member) -> Option<Record> {
        self.probe(member).1
    }

    /// Adds a record, or gives the one that the member has already. Room must have been reserved.
    #[inline]
    pub fn insert(&mut self, member: Member, score: f64) -> Result<Option<Record>> {
        let (slot, found) = self.probe(member);
        if found.is_none() {
            self.slots[slot] = Self::check(member.hash) | (self.pool.push(member, score)?.0 as u64 + 1);
        }
        Ok(found)
    }
}
