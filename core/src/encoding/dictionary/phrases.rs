//! The bytes that each token stands for.

use super::{LONGEST_PIECE, Token, Window};
use crate::alloc::{Alloc, Mover, Vec};
use crate::error::Result;

/// Where a token's bytes are.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Piece {
    start: u16,
    pub len: u8,
    /// For a run this is its length, and its bytes are not in the dictionary. For any other piece it is 0.
    pub digits: u8,
}

pub(super) struct Phrases {
    /// By token. Their number is a power of two, and those past the last phrase are empty.
    pieces: Vec<Piece>,
    /// The 256 single bytes and the phrases, back to back. A whole window can be read from the start of any piece.
    text: Vec<u8>,
    /// The first unused token and the first unused byte of the text.
    next_token: u16,
    next_start: usize,
    end_token: u16,
}

impl Phrases {
    /// Without phrases, but with room for `count` of them that have `bytes` in all.
    pub fn new(alloc: Alloc, count: usize, bytes: usize) -> Result<Self> {
        let end_token = (usize::from(Token::FIRST_PHRASE) + count).min(Token::END.into());
        let mut pieces = alloc.filled(Piece::default(), end_token.next_power_of_two())?;
        let mut text = alloc.filled(0, (256 + bytes).min(u16::MAX.into()) + LONGEST_PIECE)?;
        for byte in 0..=u8::MAX {
            text[usize::from(byte)] = byte;
            pieces[usize::from(Token::byte(byte).0)] = Piece { start: byte.into(), len: 1, digits: 0 };
        }
        for len in 1..=LONGEST_PIECE {
            pieces[usize::from(Token::run(len).0)] = Piece { start: 0, len: len as u8, digits: len as u8 };
        }
        Ok(Self {
            pieces,
            text,
            next_token: Token::FIRST_PHRASE,
            next_start: 256,
            end_token: end_token as u16,
        })
    }

    pub fn try_clone(&self, alloc: Alloc) -> Result<Self> {
        Ok(Self { pieces: alloc.copied(&self.pieces)?, text: alloc.copied(&self.text)?, ..*self })
    }

    /// The token that a phrase of this length would get, if there is room for it.
    pub fn next_token(&self, len: usize) -> Option<Token> {
        let fits =
            self.next_token < self.end_token && self.next_start + len + LONGEST_PIECE <= self.text.len();
        fits.then_some(Token(self.next_token))
    }

    pub fn push(&mut self, phrase: &[u8]) {
        assert!(phrase.len() <= LONGEST_PIECE);
        let token = self.next_token(phrase.len()).expect("there is room");
        self.text[self.next_start..][..phrase.len()].copy_from_slice(phrase);
        self.pieces[usize::from(token.0)] =
            Piece { start: self.next_start as u16, len: phrase.len() as u8, digits: 0 };
        self.next_token += 1;
        self.next_start += phrase.len();
    }

    /// The tokens of the phrases.
    pub fn tokens(&self) -> impl Iterator<Item = Token> {
        (Token::FIRST_PHRASE..self.next_token).map(Token)
    }

    #[inline(always)]
    pub fn table(&self) -> Table<'_> {
        Table { pieces: &self.pieces, text: &self.text }
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&*self.pieces) + self.text.len()
    }

    pub fn relocate(&mut self, mover: &mut impl Mover) {
        mover.relocate_vec(&mut self.pieces);
        mover.relocate_vec(&mut self.text);
    }
}

/// The same as a value, which a loop can keep in registers.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pieces: &'a [Piece],
    text: &'a [u8],
}

impl<'a> Table<'a> {
    /// The piece of the token in the low bits of `bits`, and a window that starts with its bytes.
    #[inline(always)]
    pub fn get(self, bits: usize) -> (&'a Piece, &'a Window) {
        // SAFETY: the number of pieces is a power of two, so the index is below it. `new` and `push` leave a window of
        // text after the start of every piece.
        unsafe {
            let piece = self.pieces.get_unchecked(bits & (self.pieces.len() - 1));
            (piece, &*self.text.as_ptr().add(piece.start.into()).cast())
        }
    }

    /// For a run, only their number means anything.
    #[inline]
    pub fn bytes_of(self, token: Token) -> &'a [u8] {
        let (piece, window) = self.get(token.0.into());
        &window[..piece.len.into()]
    }
}
