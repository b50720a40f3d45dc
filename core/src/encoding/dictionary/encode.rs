//! Cutting a member into pieces, and writing its code.

use super::digits::{self, CHUNK, MOST_DIGITS};
use super::{Dictionary, LONGEST_CODED, LONGEST_PIECE, Token, VERBATIM, WITH_DIGITS, WITH_HASH, Window};
use crate::bytes;
use crate::hash::Member;
use crate::simd::{self, Shuffles};
use std::mem::MaybeUninit;

/// A member longer than this keeps its hash in its code, since the index asks for that each time that it moves.
const LONGEST_WITHOUT_HASH: usize = 250;
/// The room for both headers, which are written last, in front of the tokens.
const HEADERS: usize = 1 + 8 + 2;

/// Where a code is written.
pub(in crate::encoding) struct CodeRoom([MaybeUninit<u8>; HEADERS + LONGEST_CODED + LONGEST_PIECE]);

impl CodeRoom {
    #[inline(always)]
    pub fn new() -> Self {
        Self([MaybeUninit::uninit(); _])
    }
}

/// The bytes that so many tokens take.
#[inline(always)]
pub(super) fn token_bytes(count: usize) -> usize {
    (3 * count).div_ceil(2)
}

impl Dictionary {
    /// Shows `visit` each piece of `member`: its token, a window that starts with it, and its length. It stops early if
    /// `visit` answers false.
    #[inline(always)]
    pub(super) fn cut(&self, member: &[u8], mut visit: impl FnMut(Token, &Window, usize) -> bool) {
        // No window may reach past the member, so those near its end are read from a copy.
        let copied_from = member.len().saturating_sub(LONGEST_PIECE);
        let mut end = [0; 2 * LONGEST_PIECE];
        bytes::copy(&mut end, &member[copied_from..]);

        let (table, mut at, mut digit_count) = (self.phrases.table(), 0, 0);
        while at < member.len() {
            let rest = if at < copied_from { &member[at..] } else { &end[at - copied_from..] };
            let window = rest.first_chunk().expect("a window is left");
            let longest = (member.len() - at).min(LONGEST_PIECE);
            let run = digits::run_at(window).filter(|len| digit_count + len <= MOST_DIGITS);
            let (token, len) = match run {
                Some(len) => {
                    digit_count += len;
                    (Token::run(len), len)
                }
                None => match self.matcher.find_long(table, window, longest) {
                    Some(phrase) => phrase,
                    None => self.matcher.find_short(window, longest),
                },
            };
            if !visit(token, window, len) {
                return;
            }
            at += len;
        }
    }

    /// The code of `member`, in two parts that belong back to back. The second is empty unless the code is verbatim.
    pub fn encode<'a>(&self, member: Member<'a>, room: &'a mut CodeRoom) -> [&'a [u8]; 2] {
        if member.bytes.len() > LONGEST_CODED {
            return Self::verbatim(member.bytes);
        }
        let code = simd::with_shuffles(
            #[inline(always)]
            |shuffles| self.encode_as_tokens(shuffles, member, room),
        );
        code.map_or(Self::verbatim(member.bytes), |code| [code, &[]])
    }

    /// A code for `member` that is valid in every dictionary.
    pub fn verbatim(member: &[u8]) -> [&[u8]; 2] {
        [&[VERBATIM], member]
    }

    /// `None` if the code would be longer than the member.
    #[inline(always)]
    fn encode_as_tokens<'a>(
        &self,
        shuffles: Shuffles,
        member: Member,
        room: &'a mut CodeRoom,
    ) -> Option<&'a [u8]> {
        let (room, limit) = (&mut room.0, member.bytes.len());
        let mut run_text = [MaybeUninit::uninit(); MOST_DIGITS + LONGEST_PIECE];
        let (mut token_count, mut digit_count, mut recent_tokens) = (0, 0, 0u32);
        self.cut(
            member.bytes,
            #[inline(always)]
            |token, window, len| {
                // Two tokens share three bytes. The first is written alone, and then again with the second.
                recent_tokens = recent_tokens << 12 | u32::from(token.0);
                let pair = recent_tokens << if token_count % 2 == 0 { 20 } else { 8 };
                room[HEADERS + token_count / 2 * 3..][..4].write_copy_of_slice(&pair.to_be_bytes());
                token_count += 1;
                if token.is_run() {
                    run_text[digit_count..][..LONGEST_PIECE].write_copy_of_slice(window);
                    digit_count += len;
                }
                token_bytes(token_count) <= limit
            },
        );
        let (digits_at, digit_bytes) = (HEADERS + token_bytes(token_count), digit_count.div_ceil(2));
        let end = digits_at + digit_bytes;
        if end - HEADERS > limit {
            return None;
        }

        let mut start = HEADERS;
        if digit_count > 0 {
            run_text[digit_count..][..LONGEST_PIECE].write_copy_of_slice(&[b'0'; LONGEST_PIECE]);
            // SAFETY: the runs were written back to back, and then a window of zeros after them.
            let run_text = unsafe { run_text[..digit_count.next_multiple_of(CHUNK)].assume_init_ref() };
            let packed_room = room[digits_at..].as_chunks_mut::<{ CHUNK / 2 }>().0;
            for (text, packed) in run_text.as_chunks().0.iter().zip(packed_room) {
                packed.write_copy_of_slice(&digits::pack(shuffles, text));
            }
            start -= 2;
            room[start..][..2]
                .write_copy_of_slice(&[WITH_DIGITS + (digit_bytes >> 8) as u8, digit_bytes as u8]);
        }
        if member.bytes.len() > LONGEST_WITHOUT_HASH {
            start -= 1 + 8;
            room[start].write(WITH_HASH);
            room[start + 1..][..8].write_copy_of_slice(&member.hash.0.to_le_bytes());
        }
        // SAFETY: the headers, the tokens and the digits have been written, and they are all of it.
        Some(unsafe { room[start..end].assume_init_ref() })
    }
}
