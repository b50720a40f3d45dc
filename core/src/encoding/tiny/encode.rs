//! Making a block from entries. They are read twice, to choose the format and then to write them, so no other memory
//! is needed.

use super::layout::{Head, Layout};
use super::numbers::deadline_width_for;
use super::packing::{Packing, hex_digits_at_end};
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

/// Fewer digits are not worth the time that it takes to unpack them.
const FEWEST_HEX_DIGITS: usize = 24;

/// What it takes to choose a format for the entries of a source.
struct Survey {
    words: ArrayVec<u64, MOST_MEMBERS>,
    first: ArrayVec<u8, LONGEST>,
    /// How many bytes all the members start with.
    shared_len: usize,
    total_len: usize,
    /// The packing for their UUIDs, if all have one length and end in one.
    uuids: Option<Packing>,
    /// Whether all are nothing but decimal digits.
    are_numbers: bool,
    /// How many have an odd length.
    odd_lengths: usize,
    /// How many hexadecimal digits all end in, if they have one length and those are at least [`FEWEST_HEX_DIGITS`].
    hex_digits: usize,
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
            uuids: None,
            are_numbers: true,
            odd_lengths: 0,
            hex_digits: usize::MAX,
            earliest: NEVER,
            deadline_width: 0,
        }
    }

    #[inline(always)]
    fn add(&mut self, &Entry { member, word, deadline }: &Entry) {
        if self.words.is_empty() {
            self.first.try_extend_from_slice(member).expect("no member is longer");
            (self.shared_len, self.uuids) = (member.len(), Packing::for_uuid_in(member));
        } else if self.shared_len > 0 {
            self.shared_len = bytes::common_prefix(&self.first[..self.shared_len], member);
        }
        self.words.push(word);
        self.total_len += member.len();
        self.look_for_digits(member);
        if deadline != NEVER {
            self.earliest = self.earliest.min(deadline);
            self.deadline_width = self.deadline_width.max(deadline_width_for(deadline));
        }
    }

    #[inline(always)]
    fn look_for_digits(&mut self, member: &[u8]) {
        let has_same_length = member.len() == self.first.len();
        self.uuids = self.uuids.filter(|packing| {
            has_same_length
                && packing.with_tail(&member[member.len() - uuid::TEXT_LEN..], |tail| tail.is_some())
        });
        self.are_numbers = self.are_numbers && member.iter().all(u8::is_ascii_digit);
        self.odd_lengths += member.len() % 2;
        let may_be_hex = has_same_length && self.hex_digits.min(member.len()) >= FEWEST_HEX_DIGITS;
        self.hex_digits = if may_be_hex { self.hex_digits.min(hex_digits_at_end(member)) } else { 0 };
    }

    /// The packing, the length of the prefix, and the bytes in all the tails.
    fn split(&self) -> (Packing, usize, usize) {
        /// A prefix that saves less is likely to be chance, and the next member would break it.
        const LEAST_SAVING: usize = 4;
        let (count, first_len) = (self.words.len(), self.first.len());
        if let Some(packing) = self.uuids.filter(|_| self.shared_len + uuid::TEXT_LEN >= first_len) {
            return (packing, first_len - uuid::TEXT_LEN, count * uuid::PACKED_LEN);
        }
        let prefix_len = if self.shared_len * (count - 1) >= LEAST_SAVING { self.shared_len } else { 0 };
        let text_bytes = self.total_len - count * prefix_len;
        if self.are_numbers {
            let odd_tails =
                if prefix_len.is_multiple_of(2) { self.odd_lengths } else { count - self.odd_lengths };
            return (Packing::Decimal, prefix_len, (text_bytes + odd_tails) / 2);
        }
        let hex_bytes = self.hex_digits / 2;
        let is_hex = self.hex_digits >= FEWEST_HEX_DIGITS && self.shared_len + 2 * hex_bytes >= first_len;
        if is_hex && count * hex_bytes < text_bytes {
            return (Packing::Hex, first_len - 2 * hex_bytes, count * hex_bytes);
        }
        (Packing::Text, prefix_len, text_bytes)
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
        let (packing, prefix_len, tail_bytes) = survey.split();

        let mut head = Head::new(len, prefix_len, scores.format, packing);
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
            let offset = scores.offset_of_number(survey.words[rank]);
            packing.with_tail(rest, |tail| writer.push(tail.expect("the survey chose this packing"), offset));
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
        let (packing, prefix_len) = match Packing::for_uuid_in(member) {
            Some(packing) => (packing, member.len() - uuid::TEXT_LEN),
            None if member.iter().all(u8::is_ascii_digit) => (Packing::Decimal, 0),
            None => (Packing::Text, 0),
        };
        let mut words = [word];
        let scores = Scores::choose(&mut words);
        let head = Head::new(1, prefix_len, scores.format, packing);
        let (layout, (prefix, rest)) = (head.layout(), member.split_at(prefix_len));
        packing.with_tail(rest, |tail| {
            let tail = tail.expect("the packing was chosen for it");
            let mut tiny = Self::allocate(alloc, head, layout.tails_at + tail.len())?;
            Writer::new(&mut tiny, layout, prefix).push(tail, scores.offset_of_number(words[0]));
            Ok(tiny)
        })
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
