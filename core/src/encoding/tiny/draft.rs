//! Entries that arrive in order, and wait until all are there. Only then can their format be chosen.

use super::Tiny;
use super::encode::Entry;
use crate::alloc::{Alloc, TryExtend, Vec};
use crate::encoding::NEVER;
use crate::error::{Error, Result};

pub(in crate::encoding) struct Draft {
    /// For each entry its word, a byte for its member's length, and the member.
    records: Vec<u8>,
    last_at: usize,
}

/// The entry that `records` start with, and the records after it.
#[inline]
fn first_entry(records: &[u8]) -> Option<(Entry<'_>, &[u8])> {
    let ([word @ .., len], rest) = records.split_first_chunk::<9>()?;
    let (member, rest) = rest.split_at(usize::from(*len));
    Some((Entry { member, word: u64::from_ne_bytes(*word), deadline: NEVER }, rest))
}

impl Draft {
    /// For about `len` entries.
    #[inline]
    pub fn new(alloc: Alloc, len: usize) -> Result<Self> {
        const USUAL_RECORD: usize = 64;
        Ok(Self { records: alloc.vec(len * USUAL_RECORD)?, last_at: 0 })
    }

    /// The member has at most [`LONGEST`](super::LONGEST) bytes. Fails unless the entry sorts after all the others.
    pub fn push(&mut self, member: &[u8], word: u64) -> Result<()> {
        let last = first_entry(&self.records[self.last_at..]);
        if last.is_some_and(|(last, _)| (last.word, last.member) >= (word, member)) {
            return Err(Error::Corrupt);
        }
        self.last_at = self.records.len();
        let mut start = [member.len() as u8; 9];
        start[..8].copy_from_slice(&word.to_ne_bytes());
        self.records.try_extend(&start)?;
        self.records.try_extend(member)
    }

    /// There is at least one entry. Fails if a member is there twice.
    pub fn finish(self) -> Result<Tiny> {
        let source = |visit: &mut dyn FnMut(&Entry)| {
            let mut records = &self.records[..];
            while let Some((entry, rest)) = first_entry(records) {
                visit(&entry);
                records = rest;
            }
        };
        let tiny = Tiny::encode(*self.records.allocator(), &source)?;
        if tiny.repeats_a_member() { Err(Error::Corrupt) } else { Ok(tiny) }
    }
}
