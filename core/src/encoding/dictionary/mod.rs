//! A dictionary of the phrases that a set's members have in common, and the codes that it gives those members.
//!
//! A member is cut into pieces, greedily from the left, and each piece becomes a [`Token`] of 12 bits. A piece is one of:
//!
//! 1. A *phrase* of 2 to 32 bytes, which the dictionary has [learned](learn).
//! 2. A *run* of up to 32 [`digits`], as in an ID or a time. Its token says only how many there are. The digits of all
//!    runs follow the tokens, at half a byte each.
//! 3. A single byte.
//!
//! All tokens have one size and do the same work, which is to copy 32 bytes and move on by fewer. So decoding hardly has
//! a branch to mispredict.
//!
//! ```text
//! member:  {"queue":"mail","id":"9f3a07c1"}
//! pieces:  {"queue":"mail","id":"  |  9f3a07c1  |  "}
//! code:    f0 04   | 2a7 108 131 0 | 9f 3a 07 c1
//!          4 bytes   three tokens    the digits
//!          of digits
//! ```
//!
//! No token starts with the byte `f0` or a higher one, which leaves those for headers:
//!
//! | A code starts with | And goes on with |
//! |---|---|
//! | [`VERBATIM`] | the member as it is, since it was too long or would have grown |
//! | [`WITH_HASH`] | the member's hash, and then one of the two below |
//! | [`WITH_DIGITS`] plus the high bits of a number | its low byte, the tokens, and that number of bytes of digits |
//! | any other byte | the rest of the tokens |
//!
//! Codes exist only in memory. They do not sort like their members.

mod decode;
mod digits;
mod encode;
mod learn;
mod matcher;
mod phrases;
mod shared;
#[cfg(test)]
mod tests;

pub(super) use decode::{Code, ROOM_TO_DECODE};
pub(super) use encode::CodeRoom;
pub(super) use learn::{Goal, Learner, Totals};
pub(super) use shared::{Share, Shared};

use crate::alloc::{Alloc, Mover};
use crate::error::Result;
use matcher::Matcher;
use phrases::Phrases;

/// The longest member that is cut into tokens. It is coded and decoded on the stack, which must stay small.
pub(super) const LONGEST_CODED: usize = 2000;
/// The most bytes that one token stands for.
const LONGEST_PIECE: usize = 32;
/// The most phrases in a dictionary.
pub(super) const MOST_PHRASES: usize = (Token::END - Token::FIRST_PHRASE) as usize;

const VERBATIM: u8 = 0xff;
const WITH_HASH: u8 = 0xfe;
const WITH_DIGITS: u8 = 0xf0;

/// The next bytes of a member. Past its end, they are zeros.
type Window = [u8; LONGEST_PIECE];

/// The number of a piece.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Token(u16);

impl Token {
    /// It stands for no bytes, so it can fill up a group of tokens.
    const EMPTY: Self = Self(0);
    const FIRST_BYTE: u16 = 1;
    const FIRST_RUN: u16 = Self::FIRST_BYTE + 256;
    const FIRST_PHRASE: u16 = Self::FIRST_RUN + LONGEST_PIECE as u16;
    const END: u16 = (WITH_DIGITS as u16) << 4;

    #[inline(always)]
    fn byte(byte: u8) -> Self {
        Self(Self::FIRST_BYTE + u16::from(byte))
    }

    #[inline(always)]
    fn run(len: usize) -> Self {
        Self(Self::FIRST_RUN + len as u16 - 1)
    }

    #[inline(always)]
    fn is_run(self) -> bool {
        (Self::FIRST_RUN..Self::FIRST_PHRASE).contains(&self.0)
    }
}

/// It never changes once it is made.
pub(super) struct Dictionary {
    /// For decoding.
    phrases: Phrases,
    /// For encoding.
    matcher: Matcher,
}

impl Dictionary {
    /// A dictionary of up to `most` of the `candidates`, which come with the best first. One is left out if the matcher
    /// has no place for it.
    fn new<T: AsRef<[u8]>>(
        alloc: Alloc,
        candidates: impl Iterator<Item = T> + Clone,
        most: usize,
    ) -> Result<Self> {
        let lengths = candidates.clone().take(most).map(|phrase| phrase.as_ref().len());
        let mut phrases = Phrases::new(alloc, lengths.clone().count(), lengths.clone().sum())?;
        let mut matcher = Matcher::new(alloc, lengths)?;
        for phrase in candidates {
            let phrase = phrase.as_ref();
            let Some(token) = phrases.next_token(phrase.len()) else { break };
            if matcher.insert(phrases.table(), phrase, token) {
                phrases.push(phrase);
            }
        }
        Ok(Self { phrases, matcher })
    }

    pub fn try_clone(&self, alloc: Alloc) -> Result<Self> {
        Ok(Self { phrases: self.phrases.try_clone(alloc)?, matcher: self.matcher.try_clone(alloc)? })
    }

    /// The bytes in its tables.
    pub fn heap_bytes(&self) -> usize {
        self.phrases.heap_bytes() + self.matcher.heap_bytes()
    }

    fn relocate(&mut self, mover: &mut impl Mover) {
        self.phrases.relocate(mover);
        self.matcher.relocate(mover);
    }
}
