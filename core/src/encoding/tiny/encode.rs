//! Making a block from entries. They are read twice, to choose the format and then to write them, so no other memory
//! is needed.

use super::layout::{Head, Layout};
use super::numbers::deadline_width_for;
use super::scores::Scores;
use super::{LONGEST, MOST_BYTES, MOST_MEMBERS, Tiny, uuid};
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
type Source<'a> = &'a dyn Fn(&mut dyn FnMut(&Entry));

/// What it takes to choose a format for the entries of a source.
struct Survey {
    words: ArrayVec<u64, MOST_MEMBERS>,
    first: ArrayVec<u8, LONGEST>,
    /// How many bytes all the members start with.
    shared_len: usize,
    total_len: usize,
    /// Whether all have one length, and end in a UUID.
    end_in_uuids: bool,
    earliest: u64,
    deadline_width: usize,
}

impl Survey {
    #[inline(always)]
    fn new() -> Self {
        let (words, first) = (ArrayVec::new(), ArrayVec::new());
        Self {
            words,
            first,
            shared_len: 0,
            total_len: 0,
            end_in_uuids: false,
            earliest: NEVER,
            deadline_width: 0,
        }
    }

    #[inline(always)]
    fn add(&mut self, &Entry { member, word, deadline }: &Entry) {
        if self.words.is_empty() {
            self.first.try_extend_from_slice(member).expect("no member is longer");
            (self.shared_len, self.end_in_uuids) = (member.len(), member.len() >= uuid::TEXT_LEN);
        } else if self.shared_len > 0 {
            self.shared_len = bytes::common_prefix(&self.first[..self.shared_len], member);
        }
        self.words.push(word);
        self.total_len += member.len();
        self.end_in_uuids = self.end_in_uuids
            && member.len() == self.first.len()
            && uuid::pack(&member[member.len() - uuid::TEXT_LEN..]).is_some();
        if deadline != NEVER {
            self.earliest = self.earliest.min(deadline);
            self.deadline_width = self.deadline_width.max(deadline_width_for(deadline));
        }
    }

    fn are_uuids_after_one_prefix(&self) -> bool {
        self.end_in_uuids && self.shared_len + uuid::TEXT_LEN >= self.first.len()
    }

    /// The length of the prefix, and the bytes in all the tails.
    fn split(&self) -> (usize, usize) {
        /// A prefix that saves less is likely to be chance, and the next member would break it.
        const LEAST_SAVING: usize = 4;
        let len = self.words.len();
        if self.are_uuids_after_one_prefix() {
            (self.first.len() - uuid::TEXT_LEN, len * uuid::PACKED_LEN)
        } else if self.shared_len * (len - 1) >= LEAST_SAVING {
            (self.shared_len, self.total_len - len * self.shared_len)
        } else {
            (0, self.total_len)
        }
    }
}

/// Writes entries, one after another, to a block whose format has been chosen for them.
struct Writer<'a> {
    block: &'a mut [u8],
    head: Head,
    layout: Layout,
    rank: usize,
    tail_at: usize,
}

impl<'a> Writer<'a> {
    #[inline(always)]
    fn new(tiny: &'a mut Tiny, layout: Layout, prefix: &[u8]) -> Self {
        let (head, block) = (tiny.head, tiny.bytes_mut());
        bytes::copy(&mut block[layout.prefix_at..], prefix);
        Self { block, head, layout, rank: 0, tail_at: layout.tails_at }
    }

    /// All but the entry's tag and deadline.
    #[inline(always)]
    fn push(&mut self, tail: &[u8], offset: i64) {
        if !self.head.holds_uuids() {
            self.block[self.layout.lengths.at + self.rank] = tail.len() as u8;
        }
        self.layout.scores.write(self.block, self.rank, offset);
        bytes::copy(&mut self.block[self.tail_at..], tail);
        (self.rank, self.tail_at) = (self.rank + 1, self.tail_at + tail.len());
    }
}

impl Tiny {
    /// A set of the source's entries, unless they would take more than `most_bytes`.
    fn encode_within(alloc: Alloc, source: Source, most_bytes: usize) -> Result<Option<Self>> {
        let mut survey = Survey::new();
        source(&mut |entry| survey.add(entry));
        let (len, scores) = (survey.words.len(), Scores::choose(&mut survey.words));
        let (prefix_len, tail_bytes) = survey.split();

        let mut head = Head::new(len, prefix_len, scores.format, survey.are_uuids_after_one_prefix());
        head.set_deadline_width(survey.deadline_width);
        let layout = head.layout();
        if layout.tails_at + tail_bytes > most_bytes {
            return Ok(None);
        }
        let mut tiny = Self::allocate(alloc, head, layout.tails_at + tail_bytes)?;
        scores.write_base(tiny.bytes_mut());
        layout.earliest.write(tiny.bytes_mut(), 0, survey.earliest.cast_signed());

        let mut writer = Writer::new(&mut tiny, layout, &survey.first[..prefix_len]);
        source(&mut |entry| {
            let (rank, rest) = (writer.rank, &entry.member[prefix_len..]);
            if head.has_tags() {
                writer.block[layout.tags.at + rank] = Hash::of(entry.member).tag();
            }
            layout.deadlines.write(writer.block, rank, entry.deadline.cast_signed());
            let packed = head.holds_uuids().then(|| uuid::pack(rest).expect("the survey saw a UUID"));
            writer.push(
                packed.as_ref().map_or(rest, |packed| packed),
                scores.offset_of_number(survey.words[rank]),
            );
        });
        Ok(Some(tiny))
    }

    pub(super) fn encode(alloc: Alloc, source: Source) -> Result<Self> {
        Ok(Self::encode_within(alloc, source, usize::MAX)?.expect("there is no limit"))
    }

    /// A set that may go on growing, unless it would be larger than the leaf that has these entries now.
    pub fn instead_of_leaf(alloc: Alloc, source: Source, leaf_bytes: usize) -> Result<Option<Self>> {
        let mut tiny = Self::encode_within(alloc, source, leaf_bytes.min(MOST_BYTES))?;
        tiny.iter_mut().for_each(|tiny| tiny.head.flags |= Head::MAY_GROW);
        Ok(tiny)
    }

    /// A set of one member, of at most [`LONGEST`] bytes. Every key starts so, and it needs no survey.
    pub fn of_one(alloc: Alloc, member: &[u8], word: u64) -> Result<Self> {
        let (prefix, last_bytes) = member.split_at(member.len().saturating_sub(uuid::TEXT_LEN));
        let packed = uuid::pack(last_bytes);
        let (prefix, tail) = packed.as_ref().map_or((&[][..], member), |packed| (prefix, packed));
        let mut words = [word];
        let scores = Scores::choose(&mut words);

        let head = Head::new(1, prefix.len(), scores.format, packed.is_some());
        let layout = head.layout();
        let mut tiny = Self::allocate(alloc, head, layout.tails_at + tail.len())?;
        Writer::new(&mut tiny, layout, prefix).push(tail, scores.offset_of_number(words[0]));
        Ok(tiny)
    }

    /// Encodes the set afresh, with `new`, and without the entry at `dropped`. On failure nothing changes.
    #[inline(never)]
    pub(super) fn encode_with(&mut self, dropped: Option<usize>, new: Entry) -> Result<()> {
        let rank = self.count_below(new.word, new.member);
        let source = |visit: &mut dyn FnMut(&Entry)| {
            let Ok(()) = self.try_each(0..self.count(), Direction::Ascending, |at, member, word| {
                if at == rank {
                    visit(&new);
                }
                if Some(at) != dropped {
                    visit(&Entry { member, word, deadline: self.deadline_at(at) });
                }
                Ok::<(), Infallible>(())
            });
            if rank == self.count() {
                visit(&new);
            }
        };
        let mut encoded = Self::encode(self.alloc, &source)?;
        encoded.head.flags |= self.head.flags & Head::MAY_GROW;
        *self = encoded;
        Ok(())
    }
}
