//! Making a block from entries. They are read twice, to choose the format and then to write them, so no other memory
//! is needed.

use super::layout::Head;
use super::numbers::deadline_width_for;
use super::scores::Scores;
use super::{ALWAYS_TINY, LONGEST, MOST_BYTES, MOST_MEMBERS, Tiny, block_size, uuid};
use crate::alloc::Alloc;
use crate::bytes;
use crate::encoding::{Direction, NEVER};
use crate::error::Result;
use crate::hash::Hash;
use arrayvec::ArrayVec;
use std::convert::Infallible;

#[derive(Clone, Copy)]
pub(in crate::encoding) struct Entry<'a> {
    pub member: &'a [u8],
    /// The score, as a key of one word.
    pub word: u64,
    pub deadline: u64,
}

/// Visits the same entries each time, in order. There are 1 to [`MOST_MEMBERS`], none longer than [`LONGEST`].
type Source<'a> = &'a dyn Fn(&mut dyn FnMut(Entry));

/// What the members of a source have in common.
struct Survey {
    first: [u8; LONGEST],
    first_len: usize,
    /// How many bytes all start with.
    shared_len: usize,
    total_len: usize,
    /// Whether all have one length, and end in a UUID.
    end_in_uuids: bool,
}

impl Survey {
    fn start(&mut self, first: &[u8]) {
        bytes::copy(&mut self.first, first);
        (self.first_len, self.shared_len) = (first.len(), first.len());
        self.end_in_uuids = first.len() >= uuid::TEXT_LEN;
    }

    fn add(&mut self, member: &[u8]) {
        self.shared_len = bytes::common_prefix(&self.first[..self.shared_len], member);
        self.total_len += member.len();
        self.end_in_uuids = self.end_in_uuids
            && member.len() == self.first_len
            && uuid::pack(&member[member.len() - uuid::TEXT_LEN..]).is_some();
    }

    fn are_uuids_after_one_prefix(&self) -> bool {
        self.end_in_uuids && self.shared_len + uuid::TEXT_LEN >= self.first_len
    }

    /// The length of the prefix, and the bytes in all the tails, for `len` members.
    fn split(&self, len: usize) -> (usize, usize) {
        /// A prefix that saves less is likely to be chance, and the next member would break it.
        const LEAST_SAVING: usize = 4;
        if self.are_uuids_after_one_prefix() {
            (self.first_len - uuid::TEXT_LEN, len * uuid::PACKED_LEN)
        } else if self.shared_len * (len - 1) >= LEAST_SAVING {
            (self.shared_len, self.total_len - len * self.shared_len)
        } else {
            (0, self.total_len)
        }
    }
}

/// The format for the entries of a source.
pub(in crate::encoding) struct Plan<'a> {
    source: Source<'a>,
    head: Head,
    scores: Scores,
    earliest: u64,
    used: usize,
}

impl<'a> Plan<'a> {
    pub fn new(source: Source<'a>) -> Self {
        let mut survey =
            Survey { first: [0; _], first_len: 0, shared_len: 0, total_len: 0, end_in_uuids: false };
        let mut words = ArrayVec::<u64, MOST_MEMBERS>::new();
        let (mut earliest, mut deadline_width) = (NEVER, 0);
        source(&mut |entry| {
            if words.is_empty() {
                survey.start(entry.member);
            }
            survey.add(entry.member);
            words.push(entry.word);
            if entry.deadline != NEVER {
                earliest = earliest.min(entry.deadline);
                deadline_width = deadline_width.max(deadline_width_for(entry.deadline));
            }
        });

        let (scores, (prefix_len, tail_bytes)) = (Scores::choose(&words), survey.split(words.len()));
        let uuids = if survey.are_uuids_after_one_prefix() { Head::HOLDS_UUIDS } else { 0 };
        let may_grow = if words.len() > ALWAYS_TINY { Head::MAY_GROW } else { 0 };
        let (len, prefix_len, flags) = (words.len() as u8, prefix_len as u8, uuids | may_grow);
        let mut head = Head { size: 0, len, prefix_len, scores: scores.format, flags, label: 0 };
        head.set_deadline_width(deadline_width);
        Self { source, head, scores, earliest, used: head.layout().tails_at + tail_bytes }
    }

    /// Whether the block would be no larger than `size`, and could still grow.
    pub fn is_within(&self, size: usize) -> bool {
        self.used <= size && block_size(self.used) < MOST_BYTES
    }

    pub fn encode(&self, alloc: Alloc) -> Result<Tiny> {
        let (head, layout) = (self.head, self.head.layout());
        let mut tiny = Tiny::allocate(alloc, head, self.used)?;
        let block = tiny.bytes_mut();
        self.scores.write_base(block);
        layout.earliest.write(block, 0, self.earliest.cast_signed());

        let (mut rank, mut tail_at) = (0, layout.tails_at);
        (self.source)(&mut |entry| {
            let (prefix, rest) = entry.member.split_at(head.prefix_len.into());
            if rank == 0 {
                bytes::copy(&mut block[layout.prefix_at..], prefix);
            }
            if head.has_tags() {
                block[layout.tags.cell(rank)] = Hash::of(entry.member).tag();
            }
            if head.holds_uuids() {
                bytes::copy(&mut block[tail_at..], &uuid::pack(rest).expect("the survey saw a UUID"));
                tail_at += uuid::PACKED_LEN;
            } else {
                block[layout.lengths.cell(rank)] = rest.len() as u8;
                bytes::copy(&mut block[tail_at..], rest);
                tail_at += rest.len();
            }
            layout.scores.write(block, rank, self.scores.offset(entry.word).expect("the format fits all"));
            layout.deadlines.write(block, rank, entry.deadline.cast_signed());
            rank += 1;
        });
        Ok(tiny)
    }
}

impl Tiny {
    /// A set of one member, of at most [`LONGEST`] bytes.
    pub fn of_one(alloc: Alloc, member: &[u8], word: u64) -> Result<Self> {
        Plan::new(&|visit| visit(Entry { member, word, deadline: NEVER })).encode(alloc)
    }

    /// Encodes the set afresh, without the entry at `dropped`, and with `new` before the one that is now at `rank`. On
    /// failure nothing changes.
    #[inline(never)]
    pub(super) fn encode_with(&mut self, dropped: Option<usize>, rank: usize, new: Entry) -> Result<()> {
        let source = |visit: &mut dyn FnMut(Entry)| {
            let Ok(()) = self.try_each(0..self.count(), Direction::Ascending, |at, member, word| {
                if at == rank {
                    visit(new);
                }
                if Some(at) != dropped {
                    visit(Entry { member, word, deadline: self.deadline_at(at) });
                }
                Ok::<(), Infallible>(())
            });
            if rank == self.count() {
                visit(new);
            }
        };
        let mut encoded = Plan::new(&source).encode(self.alloc)?;
        encoded.head.flags |= self.head.flags & Head::MAY_GROW;
        *self = encoded;
        Ok(())
    }
}
