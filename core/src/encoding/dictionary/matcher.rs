//! Finding the longest phrase that a text starts with.
//!
//! Phrases of two and of three bytes have a table each, whose slots hold the phrase itself. Longer ones are in a trie,
//! in which each node is a whole phrase. The text's first four bytes lead to the most valuable phrase that starts so, and
//! one comparison says how many bytes the two share. From that place, an *edge* for the text's next byte may lead to
//! another phrase, which shares more. So most searches take one or two comparisons.
//!
//! ```text
//! "queue":"default"        the node for the first four bytes
//!         |`-- m --> "queue":"mailers"
//!         `-- end -> "queue":           a phrase that another starts with is an *end* of that one
//! ```
//!
//! A slot takes one phrase, and a second phrase that wants it is left out of the dictionary. So no text can make a search
//! long, and the hashes need no secret.

use super::phrases::Table;
use super::{LONGEST_PIECE, Token, Window};
use crate::alloc::{Alloc, Mover, Vec};
use crate::error::Result;
use crate::simd;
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
    /// By four bytes. A slot has a token, and above that the [`root_bit`] of each phrase that came this way.
    roots: Slots<u16>,
    /// A slot has a token, and above that four more bits of its edge's hash.
    edges: Slots<u16>,
    /// By token. Bit `n` says that its first `n + 1` bytes are a phrase: the token's own, or an end of it.
    ends: Slots<u32>,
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

/// One of four bits, which spares most texts a comparison with a phrase that only has the same slot.
#[inline(always)]
fn root_bit(hash: usize) -> u16 {
    1 << TOKEN_BITS << (hash >> 14)
}

/// In place of a byte, for the edge that leads to an end.
const END: u32 = 256;

/// Where the slot is for the edge that leaves `node` after `shared` bytes, and the bits above the token there.
#[inline(always)]
fn hash_of_edge(node: Token, shared: usize, byte: u32) -> (usize, u16) {
    let hash = (u32::from(node.0) << 15 | (shared as u32) << 9 | byte).wrapping_mul(0x9e37_79b1);
    ((hash >> 18) as usize, (hash >> 2) as u16 & !(TOKEN_MASK as u16))
}

#[inline(always)]
fn common_prefix(a: &Window, b: &Window) -> usize {
    let (a, b) = (a.as_chunks().0, b.as_chunks().0);
    let equal = u32::from(simd::equal_bytes(&a[0], &b[0])) | u32::from(simd::equal_bytes(&a[1], &b[1])) << 16;
    (!u64::from(equal)).trailing_zeros() as usize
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
            roots: Slots::new(alloc, long)?,
            edges: Slots::new(alloc, long * 3)?,
            ends: Slots::new(alloc, usize::from(Token::FIRST_PHRASE) + pairs + triples + long)?,
        })
    }

    pub fn try_clone(&self, alloc: Alloc) -> Result<Self> {
        Ok(Self {
            pairs: Slots(alloc.copied(&self.pairs.0)?),
            triples: Slots(alloc.copied(&self.triples.0)?),
            roots: Slots(alloc.copied(&self.roots.0)?),
            edges: Slots(alloc.copied(&self.edges.0)?),
            ends: Slots(alloc.copied(&self.ends.0)?),
        })
    }

    /// Adds a phrase that is not in `table` yet, unless its slot is taken.
    pub fn insert(&mut self, table: Table, phrase: &[u8], token: Token) -> bool {
        let (len, mut window) = (phrase.len(), [0; LONGEST_PIECE]);
        window[..len].copy_from_slice(phrase);
        if len > 3 {
            return self.insert_long(table, &window, len, token);
        }
        let (hash, held) = short_key(&window, len);
        let slot = if len == 2 { self.pairs.get_mut(hash) } else { self.triples.get_mut(hash) };
        let is_free = *slot == 0;
        if is_free {
            *slot = held | u32::from(token.0);
        }
        is_free
    }

    fn insert_long(&mut self, table: Table, window: &Window, len: usize, token: Token) -> bool {
        *self.ends.get_mut(token.0.into()) = 1 << (len - 1);
        let hash = hash_of_four(first_four(window));
        let root = self.roots.get_mut(hash);
        let mut node = Token(*root & TOKEN_MASK as u16);
        *root |= root_bit(hash);
        if node == Token::EMPTY {
            *root |= token.0;
            return true;
        }
        // This goes the way that a search for the phrase will.
        let mut least_shared = 0;
        loop {
            let (piece, phrase) = table.get(node.0.into());
            let shared = common_prefix(window, phrase).min(piece.len.into()).min(len);
            if shared < least_shared || shared == len && len == usize::from(piece.len) {
                return false;
            }
            let (hash, check) =
                hash_of_edge(node, shared, if shared == len { END } else { window[shared].into() });
            let slot = self.edges.get_mut(hash);
            if *slot == 0 {
                *slot = check | token.0;
                if shared == len {
                    *self.ends.get_mut(node.0.into()) |= 1 << (len - 1);
                }
                return true;
            }
            if shared == len || u32::from(*slot ^ check) > TOKEN_MASK {
                return false;
            }
            (node, least_shared) = (Token(*slot ^ check), shared + 1);
        }
    }

    /// The longest phrase of four bytes or more, and no more than `longest`, at the start of `window`.
    #[inline(always)]
    pub fn find_long(&self, table: Table, window: &Window, longest: usize) -> Option<(Token, usize)> {
        let hash = hash_of_four(first_four(window));
        let root = self.roots.get(hash);
        if root & root_bit(hash) == 0 {
            return None;
        }
        let (mut node, mut least_shared) = (Token(root & TOKEN_MASK as u16), 0);
        let (mut best_node, mut best_ends) = (node, 0);
        loop {
            let (piece, phrase) = table.get(node.0.into());
            let shared = common_prefix(window, phrase).min(piece.len.into()).min(longest);
            let ends = self.ends.get(node.0.into()) & ((1u64 << shared) - 1) as u32;
            (best_node, best_ends) =
                select_unpredictable(ends > best_ends, (node, ends), (best_node, best_ends));
            let (hash, check) = hash_of_edge(node, shared, window[shared % LONGEST_PIECE].into());
            let next = self.edges.get(hash) ^ check;
            // A slot can pass for another edge's, so it takes the second test to bring every search to an end.
            if (u32::from(next.wrapping_sub(1)) >= TOKEN_MASK) | (shared < least_shared) {
                break;
            }
            (node, least_shared) = (Token(next), shared + 1);
        }
        let len = best_ends.checked_ilog2()? as usize + 1;
        let end = Token(self.edges.get(hash_of_edge(best_node, len, END).0) & TOKEN_MASK as u16);
        let is_whole_node = len == usize::from(table.get(best_node.0.into()).0.len);
        Some((select_unpredictable(is_whole_node, best_node, end), len))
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
        let [pairs, triples, ends] =
            [&self.pairs, &self.triples, &self.ends].map(|slots| size_of_val(&*slots.0));
        pairs + triples + ends + size_of_val(&*self.roots.0) + size_of_val(&*self.edges.0)
    }

    pub fn relocate(&mut self, mover: &mut impl Mover) {
        mover.relocate_vec(&mut self.pairs.0);
        mover.relocate_vec(&mut self.triples.0);
        mover.relocate_vec(&mut self.roots.0);
        mover.relocate_vec(&mut self.edges.0);
        mover.relocate_vec(&mut self.ends.0);
    }
}
