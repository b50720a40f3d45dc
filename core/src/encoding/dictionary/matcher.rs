//! Finding the longest phrase that a text starts with.
//!
//! 1. For phrases of four bytes or more, the text's first four bytes lead to a set of lengths that are worth trying. Each
//!    is looked up by the hash of that many bytes, from the longest down.
//! 2. Failing that, phrases of three bytes and of two have a table each, whose slots hold the phrase itself.
//!
//! A slot takes one phrase, and a second phrase that wants it is left out of the dictionary. So no text can make a search
//! long, and the hashes need no secret.

use super::phrases::Table;
use super::{LONGEST_PIECE, Token, Window};
use crate::alloc::{Alloc, Mover, Vec};
use crate::error::Result;
use std::hint::select_unpredictable;

const TOKEN_BITS: u32 = 12;
const TOKEN_MASK: u32 = (1 << TOKEN_BITS) - 1;

/// A hash table without keys of its own or collisions. It has a power of two of slots, and 0 is an empty one.
struct Slots<T>(Vec<T>);

impl<T: Copy + Default> Slots<T> {
    fn new(alloc: Alloc, least: usize) -> Result<Self> {
        alloc.filled(T::default(), least.max(16).next_power_of_two()).map(Self)
    }

    #[inline(always)]
    fn get(&self, hash: usize) -> T {
        // SAFETY: the number of slots is a power of two, so the index is below it.
        unsafe { *self.0.get_unchecked(hash & (self.0.len() - 1)) }
    }

    fn get_mut(&mut self, hash: usize) -> &mut T {
        let mask = self.0.len() - 1;
        &mut self.0[hash & mask]
    }
}

pub(super) struct Matcher {
    /// A slot has a token, and above that the low 20 bits of its phrase. See [`short_key`].
    pairs: Slots<u32>,
    triples: Slots<u32>,
    /// By four bytes. Bit `n` says that a phrase of `n + 1` bytes may start with them.
    lengths: Slots<u32>,
    /// A slot has a token, and above that four more bits of its phrase's hash.
    long: Slots<u16>,
}

#[inline(always)]
fn first_four(window: &Window) -> u32 {
    u32::from_le_bytes(*window.first_chunk().expect("a window is longer"))
}

#[inline(always)]
fn hash_of_four(bytes: u32) -> usize {
    (bytes.wrapping_mul(0x9e37_79b1) >> 16) as usize
}

/// The hash of a phrase of two or three bytes, and the bits of it that its slot holds. The other four bits change the
/// place of the slot in any table, so a slot that has the right 20 has the whole phrase.
#[inline(always)]
fn short_key(window: &Window, len: usize) -> (usize, u32) {
    let bytes = first_four(window) & (u32::MAX >> (32 - 8 * len));
    let held = bytes << TOKEN_BITS;
    (hash_of_four(held >> TOKEN_BITS) ^ (bytes >> 20) as usize, held)
}

/// Four words that together cover exactly the first `len` bytes of a window.
#[inline(always)]
fn long_key(window: &Window, len: usize) -> [u64; 4] {
    let word = |at: usize| u64::from_le_bytes(*window[at..].first_chunk().expect("it is within the window"));
    if len <= 8 {
        return [word(0) << (64 - 8 * len), 0, 0, 0];
    }
    let last = len.min(LONGEST_PIECE) - 8;
    [word(0), word(last.min(8)), word(last.saturating_sub(8)), word(last)]
}

/// Where a long phrase's slot is, and the bits above the token there.
#[inline(always)]
fn hash_of_long([a, b, c, d]: [u64; 4], len: usize) -> (usize, u16) {
    let folded = (a ^ b.rotate_left(13) ^ c.rotate_left(27) ^ d.rotate_left(43)).wrapping_add(len as u64);
    let hash = (folded ^ folded >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((hash >> 44) as usize, ((hash >> 60) as u16) << TOKEN_BITS)
}

impl Matcher {
    /// With room for phrases of these lengths.
    pub fn new(alloc: Alloc, lengths: impl Iterator<Item = usize>) -> Result<Self> {
        let mut counts = [0; 3];
        lengths.for_each(|len| counts[len.min(4) - 2] += 1);
        let [pairs, triples, long] = counts;
        Ok(Self {
            pairs: Slots::new(alloc, pairs * 3 / 2)?,
            triples: Slots::new(alloc, triples * 3 / 2)?,
            lengths: Slots::new(alloc, long)?,
            long: Slots::new(alloc, long * 3)?,
        })
    }

    /// Adds a phrase, unless its slot is taken.
    pub fn insert(&mut self, phrase: &[u8], token: Token) -> bool {
        let (len, mut window) = (phrase.len(), [0; LONGEST_PIECE]);
        window[..len].copy_from_slice(phrase);
        if len <= 3 {
            let (hash, held) = short_key(&window, len);
            let slot = if len == 2 { self.pairs.get_mut(hash) } else { self.triples.get_mut(hash) };
            if *slot != 0 {
                return false;
            }
            *slot = held | u32::from(token.0);
        } else {
            let (hash, check) = hash_of_long(long_key(&window, len), len);
            let slot = self.long.get_mut(hash);
            if *slot != 0 {
                return false;
            }
            *slot = check | token.0;
            *self.lengths.get_mut(hash_of_four(first_four(&window))) |= 1 << (len - 1);
        }
        true
    }

    /// The longest phrase of `shortest..=longest` bytes at the start of `window`, among those of four bytes or more.
    #[inline(always)]
    pub fn find_long(
        &self,
        table: Table,
        window: &Window,
        shortest: usize,
        longest: usize,
    ) -> Option<(Token, usize)> {
        let allowed = u32::MAX << (shortest - 1) & u32::MAX >> (LONGEST_PIECE - longest);
        let mut lengths = self.lengths.get(hash_of_four(first_four(window))) & allowed;
        while lengths != 0 {
            let len = lengths.ilog2() as usize + 1;
            lengths ^= 1 << (len - 1);
            let key = long_key(window, len);
            let (hash, check) = hash_of_long(key, len);
            let token = self.long.get(hash) ^ check;
            if u32::from(token) <= TOKEN_MASK {
                let (piece, phrase) = table.get(token.into());
                let difference = key.iter().zip(long_key(phrase, len)).fold(0, |all, (a, b)| all | a ^ b);
                if difference == 0 && usize::from(piece.len) == len {
                    return Some((Token(token), len));
                }
            }
        }
        None
    }

    /// The longest piece of up to three bytes, and no more than `longest`, at the start of `window`.
    #[inline(always)]
    pub fn find_short(&self, window: &Window, longest: usize) -> (Token, usize) {
        let mut found = (Token::byte(window[0]), 1);
        for (len, slots) in [(2, &self.pairs), (3, &self.triples)] {
            let (hash, held) = short_key(window, len);
            let token = slots.get(hash) ^ held;
            // An empty slot must not pass for a phrase whose held bits are all zero.
            let is_match = (token.wrapping_sub(1) < TOKEN_MASK) & (len <= longest);
            found = select_unpredictable(is_match, (Token(token as u16), len), found);
        }
        found
    }

    pub fn heap_bytes(&self) -> usize {
        4 * (self.pairs.0.len() + self.triples.0.len() + self.lengths.0.len()) + 2 * self.long.0.len()
    }

    pub fn relocate(&mut self, mover: &mut impl Mover) {
        mover.relocate_vec(&mut self.pairs.0);
        mover.relocate_vec(&mut self.triples.0);
        mover.relocate_vec(&mut self.lengths.0);
        mover.relocate_vec(&mut self.long.0);
    }
}
