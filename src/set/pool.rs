//! Scratch space for a set that is being made: entries in any order, sorted once at the end.
//!
//! ```text
//! record:       | W words (8 each) | length (1) | member |            the words are a key, or a total
//! a long one:   | W words (8 each) | 255 | length (4) | member |
//! ```
//!
//! Records lie in pages, so that growth neither copies them nor leaves much room unused.

use super::storage::Editor;
use crate::alloc::{Alloc, TryExtend, TryGrow, Vec};
use crate::bytes::{self, common_prefix};
use crate::encoding::MAX_MEMBER_LEN;
use crate::error::{Error, Result};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use crate::simd;
use std::iter::successors;
use std::ops::Range;

const WORD: usize = 8;
const LONG: u8 = u8::MAX;
/// A longer record has a page to itself.
const PAGE: usize = 1 << 18;
/// How many records ahead a pass in sorted order asks for memory.
const AHEAD: usize = 16;

/// Where a record starts: its page times [`PAGE`], plus its place in the page.
#[derive(Clone, Copy)]
pub(super) struct Record(usize);

pub(super) struct Pool<const W: usize> {
    pages: Vec<Vec<u8>>,
    len: usize,
    /// A bit for each word of the pages, set where a record starts that is not to be in the result.
    left_out: Vec<u64>,
}

impl<const W: usize> Pool<W> {
    const LEN_AT: usize = W * WORD;

    #[inline]
    fn record_size(member: &[u8]) -> usize {
        Self::LEN_AT + if member.len() < usize::from(LONG) { 1 } else { 5 } + member.len()
    }

    pub fn new(alloc: Alloc) -> Self {
        Self { pages: Vec::new_in(alloc), len: 0, left_out: Vec::new_in(alloc) }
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
    pub fn push(&mut self, member: &[u8], words: [u64; W]) -> Result<Record> {
        // A native set can hold a longer member.
        if member.len() > MAX_MEMBER_LEN {
            return Err(Error::MemberTooLong);
        }
        let size = Self::record_size(member);
        if self.pages.last().is_none_or(|page| page.len() + size > PAGE) {
            // The first page starts small, as most pools are.
            let room = if self.pages.is_empty() { 1024 } else { PAGE };
            self.pages.try_push(self.pages.allocator().vec(room.max(size))?)?;
        }
        let number = self.pages.len() - 1;
        let page = &mut self.pages[number];
        let record = Record(number * PAGE + page.len());
        let short_len = member.len().min(LONG.into()) as u8;
        page.try_grow(size)?;
        page.try_extend(words.map(u64::to_ne_bytes).as_flattened())?;
        page.try_push(short_len)?;
        if short_len == LONG {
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
        match self.bytes(record)[Self::LEN_AT..] {
            [LONG, a, b, c, d, ref rest @ ..] => &rest[..u32::from_ne_bytes([a, b, c, d]) as usize],
            [len, ref rest @ ..] => &rest[..len.into()],
            [] => unreachable!("a record has a length"),
        }
    }

    #[inline]
    pub fn words(&self, record: Record) -> [u64; W] {
        let words = self.bytes(record)[..Self::LEN_AT].as_chunks().0;
        std::array::from_fn(|index| u64::from_ne_bytes(words[index]))
    }

    /// Sets the first words of a record.
    #[inline]
    pub fn set_words<const N: usize>(&mut self, Record(at): Record, words: [u64; N]) {
        const { assert!(N <= W) };
        self.pages[at / PAGE][at % PAGE..][..N * WORD]
            .copy_from_slice(words.map(u64::to_ne_bytes).as_flattened());
    }

    /// For a pool that gets no more records.
    pub fn leave_out(&mut self, Record(at): Record) -> Result<()> {
        if self.left_out.is_empty() {
            let end =
                self.pages.last().map_or(0, |last| (self.pages.len() - 1) * PAGE + last.len().min(PAGE));
            self.left_out = self.pages.allocator().filled(0, end / WORD / 64 + 1)?;
        }
        self.left_out[at / WORD / 64] |= 1 << (at / WORD % 64);
        Ok(())
    }

    #[inline]
    fn is_left_out(&self, Record(at): Record) -> bool {
        self.left_out.get(at / WORD / 64).is_some_and(|bits| bits >> (at / WORD % 64) & 1 == 1)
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
            successors(present(start), move |&record| {
                present(record.0 + Self::record_size(self.member(record)))
            })
        })
    }

    /// Replaces a set's entries with the records, whose members must differ. `key_of` makes a key of their words.
    pub fn build<const N: usize>(
        mut self,
        editor: &mut Editor<N>,
        key_of: impl Fn([u64; W]) -> Result<ScoreKey<N>>,
    ) -> Result<()> {
        let mut order = self.pages.allocator().vec(self.len)?;
        self.records().filter(|&record| !self.is_left_out(record)).for_each(|record| order.push((0, record)));
        for (first_word, record) in &mut order {
            let key = key_of(self.words(*record))?;
            *first_word = key.first();
            if N > 1 {
                self.set_words(*record, key.0);
            }
        }
        order.sort_unstable_by_key(|&(first_word, _)| first_word);

        // Ties are sorted on the way, while their records are in the cache. The closure frees all scratch space
        // before the set is finished.
        editor.rebuild(order.len(), move |in_order| {
            let (mut first_word, mut ties_end) = (0, 0);
            for index in 0..order.len() {
                if index == ties_end {
                    first_word = order[index].0;
                    ties_end += order[index..].iter().take_while(|&&(other, _)| other == first_word).count();
                    if ties_end > index + 1 {
                        self.sort_by_words(&mut order[index..ties_end], 1..N);
                    }
                }
                if let Some(&(_, later)) = order.get(index + AHEAD) {
                    self.prefetch(later);
                }
                let record = order[index].1;
                let key =
                    if N > 1 { ScoreKey(self.words(record)).resize() } else { ScoreKey([first_word; N]) };
                in_order.push(self.member(record), key)?;
            }
            Ok(())
        })
    }

    /// Sorts records by these words and then by member. The numbers beside them are scratch space.
    fn sort_by_words(&self, tied: &mut [(u64, Record)], mut words: Range<usize>) {
        let Some(index) = words.next() else { return self.sort_by_member(tied) };
        tied.iter_mut().for_each(|(word, record)| *word = self.words(*record)[index]);
        tied.sort_unstable_by_key(|&(word, _)| word);
        for still_tied in tied.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            self.sort_by_words(still_tied, words.clone());
        }
    }

    fn sort_by_member(&self, tied: &mut [(u64, Record)]) {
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

/// A pool whose records can be found by member.
pub(super) struct IndexedPool<const W: usize> {
    pub pool: Pool<W>,
    /// Open addressing. A slot is 0, or 16 bits of fingerprint above the record's start plus one.
    slots: Vec<u64>,
}

const START_BITS: u64 = (1 << 48) - 1;

impl<const W: usize> IndexedPool<W> {
    pub fn new(alloc: Alloc) -> Self {
        Self { pool: Pool::new(alloc), slots: Vec::new_in(alloc) }
    }

    /// Frees the index.
    pub fn into_pool(self) -> Pool<W> {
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
    pub fn insert(&mut self, member: Member, words: [u64; W]) -> Result<Option<Record>> {
        let (slot, found) = self.probe(member);
        if found.is_none() {
            self.slots[slot] = Self::check(member.hash) | (self.pool.push(member.bytes, words)?.0 as u64 + 1);
        }
        Ok(found)
    }
}
