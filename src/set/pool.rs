//! Scratch space for a set that is being made: entries in any order, sorted once at the end.
//!
//! ```text
//! record:       | word (8) | length (1) | member |            the word is a score's bits, or a deadline
//! a long one:   | word (8) | 255 | length (4) | member |
//! ```
//!
//! Records lie in pages, so that growth neither copies them nor leaves much room unused.

use crate::alloc::{Alloc, TryExtend, TryGrow, Vec};
use crate::bytes::{self, common_prefix};
use crate::encoding::{Builder, MAX_MEMBER_LEN, Policy, Store};
use crate::error::{Error, Result};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use crate::simd;
use std::iter::successors;

const LEN_AT: usize = 8;
const LONG: u8 = u8::MAX;
/// A longer record has a page to itself.
const PAGE: usize = 1 << 18;
/// How many records ahead a pass in sorted order asks for memory.
const AHEAD: usize = 16;

#[inline]
fn record_size(member: &[u8]) -> usize {
    LEN_AT + if member.len() < usize::from(LONG) { 1 } else { 5 } + member.len()
}

/// Where a record starts: its page times [`PAGE`], plus its place in the page.
#[derive(Clone, Copy)]
pub(super) struct Record(usize);

pub(super) struct Pool {
    pages: Vec<Vec<u8>>,
    len: usize,
}

impl Pool {
    pub fn new(alloc: Alloc) -> Self {
        Self { pages: Vec::new_in(alloc), len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Keeps the first page for the next records.
    pub fn clear(&mut self) {
        self.pages.truncate(1);
        self.pages.iter_mut().for_each(|page| page.clear());
        self.len = 0;
    }

    #[inline]
    pub fn push(&mut self, member: &[u8], word: u64) -> Result<Record> {
        // A native set can hold a longer member.
        if member.len() > MAX_MEMBER_LEN {
            return Err(Error::MemberTooLong);
        }
        let size = record_size(member);
        if self.pages.last().is_none_or(|page| page.len() + size > PAGE) {
            // The first page starts small, as most pools are.
            let room = if self.pages.is_empty() { 1024 } else { PAGE };
            self.pages.try_push(self.pages.allocator().vec(room.max(size))?)?;
        }
        let number = self.pages.len() - 1;
        let page = &mut self.pages[number];
        let record = Record(number * PAGE + page.len());
        let mut head = [member.len().min(LONG.into()) as u8; LEN_AT + 1];
        head[..LEN_AT].copy_from_slice(&word.to_ne_bytes());
        page.try_grow(size)?;
        page.try_extend(&head)?;
        if head[LEN_AT] == LONG {
            page.try_extend(&(member.len() as u32).to_ne_bytes())?;
        }
        page.try_extend(member)?;
        self.len += 1;
        Ok(record)
    }

    /// From the record to the end of its page.
    #[inline]
    fn bytes(&self, Record(at): Record) -> &[u8] {
        &self.pages[at / PAGE][at % PAGE..]
    }

    #[inline]
    pub fn member(&self, record: Record) -> &[u8] {
        match self.bytes(record)[LEN_AT..] {
            [LONG, a, b, c, d, ref rest @ ..] => &rest[..u32::from_ne_bytes([a, b, c, d]) as usize],
            [len, ref rest @ ..] => &rest[..len.into()],
            [] => unreachable!("a record has a length"),
        }
    }

    #[inline]
    fn word(&self, record: Record) -> u64 {
        u64::from_ne_bytes(self.bytes(record)[..LEN_AT].try_into().expect("8 bytes"))
    }

    #[inline]
    pub fn score(&self, record: Record) -> f64 {
        f64::from_bits(self.word(record))
    }

    /// A NaN leaves the record out of the result.
    #[inline]
    pub fn set_score(&mut self, Record(at): Record, score: f64) {
        self.pages[at / PAGE][at % PAGE..][..LEN_AT].copy_from_slice(&score.to_ne_bytes());
    }

    #[inline]
    fn prefetch(&self, record: Record) {
        simd::prefetch(self.bytes(record).as_ptr());
        simd::prefetch(self.bytes(record).as_ptr().wrapping_add(40));
    }

    pub fn records(&self) -> impl Iterator<Item = Record> {
        self.pages.iter().enumerate().flat_map(move |(number, page)| {
            let start = number * PAGE;
            let present = move |at: usize| (at - start < page.len()).then_some(Record(at));
            successors(present(start), move |&record| present(record.0 + record_size(self.member(record))))
        })
    }

    /// Sorts the records by the key of their word. A word without a key leaves its record out.
    pub fn sort(&self, key_of: impl Fn(u64) -> Option<u64>) -> Result<Sorted<'_>> {
        let mut order = self.pages.allocator().vec(self.len)?;
        self.records().for_each(|record| order.extend(key_of(self.word(record)).map(|key| (key, record))));
        order.sort_unstable_by_key(|&(key, _)| key);
        Ok(Sorted { pool: self, order })
    }

    /// Builds a store of records with scores, whose members must differ.
    pub fn build(&self, policy: Policy) -> Result<Store> {
        let sorted = self.sort(|word| Some(ScoreKey::new(f64::from_bits(word)).ok()?.0))?;
        let mut builder = Builder::new(*self.pages.allocator(), policy, sorted.order.len());
        sorted.walk(|member, key| builder.push(member, ScoreKey(key)))?;
        builder.finish()
    }

    /// Sorts records of one key by member, and spoils their keys.
    fn sort_ties(&self, tied: &mut [(u64, Record)]) {
        let by_member =
            |tied: &mut [(u64, Record)]| tied.sort_unstable_by_key(|&(_, record)| self.member(record));
        if tied.len() <= AHEAD {
            return by_member(tied);
        }
        // The first word that can differ settles most comparisons without a look at the record.
        let mut shared = self.member(tied[0].1);
        for &(_, record) in &*tied {
            shared = &shared[..common_prefix(shared, self.member(record))];
        }
        for (head, record) in &mut *tied {
            *head = bytes::head(&self.member(*record)[shared.len()..]);
        }
        tied.sort_unstable_by_key(|&(head, _)| head);
        tied.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1).for_each(by_member);
    }
}

/// A pool's records with their keys, in the order of those.
pub(super) struct Sorted<'a> {
    pool: &'a Pool,
    order: Vec<(u64, Record)>,
}

impl Sorted<'_> {
    /// Visits members and keys in order. Ties are sorted on the way, while their records are in the cache.
    pub fn walk(mut self, mut visit: impl FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        let (mut key, mut ties_end) = (0, 0);
        for index in 0..self.order.len() {
            if index == ties_end {
                key = self.order[index].0;
                ties_end += self.order[index..].iter().take_while(|&&(other, _)| other == key).count();
                if ties_end > index + 1 {
                    self.pool.sort_ties(&mut self.order[index..ties_end]);
                }
            }
            if let Some(&(_, later)) = self.order.get(index + AHEAD) {
                self.pool.prefetch(later);
            }
            visit(self.pool.member(self.order[index].1), key)?;
        }
        Ok(())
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
            let member = Member::new(self.pool.member(record));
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
            record.is_none_or(|record| bytes::equal(self.pool.member(record), member.bytes))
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
            self.slots[slot] =
                Self::check(member.hash) | (self.pool.push(member.bytes, score.to_bits())?.0 as u64 + 1);
        }
        Ok(found)
    }
}
