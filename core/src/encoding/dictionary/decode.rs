//! Getting a member back from its code.

use super::digits::{self, CHUNK, MOST_DIGITS};
use super::phrases::Table;
use super::{Dictionary, LONGEST_CODED, LONGEST_PIECE, VERBATIM, WITH_DIGITS, WITH_HASH};
use crate::bytes;
use crate::hash::Hash;
use crate::simd::{self, Shuffles};
use std::hint::select_unpredictable;
use std::mem::MaybeUninit;

/// Tokens are decoded in groups of this many, which is two words of four. A short group is filled up with empty tokens.
const GROUP: usize = 8;
const GROUP_BYTES: usize = GROUP * 3 / 2;
/// How far a group can write.
const GROUP_REACH: usize = GROUP * LONGEST_PIECE;
/// The room in which any member can be decoded.
pub(in crate::encoding) const ROOM_TO_DECODE: usize = LONGEST_CODED + GROUP_REACH;

/// A member's code.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Code<'a> {
    /// The code, and whatever can be read after it. With those bytes its end needs no special care, which is quicker.
    onward: &'a [u8],
    len: usize,
}

impl<'a> Code<'a> {
    #[inline(always)]
    pub fn new(code: &'a [u8]) -> Self {
        Self { onward: code, len: code.len() }
    }

    /// For a code that may be a part of `block`.
    #[inline(always)]
    pub fn within(code: &'a [u8], block: &'a [u8]) -> Self {
        let at = code.as_ptr().addr().wrapping_sub(block.as_ptr().addr());
        Self {
            onward: block.get(at..).filter(|onward| onward.len() >= code.len()).unwrap_or(code),
            len: code.len(),
        }
    }

    #[inline(always)]
    fn first(self) -> u8 {
        self.onward[..self.len].first().copied().unwrap_or(0)
    }

    #[inline(always)]
    fn skip(self, count: usize) -> Self {
        assert!(count <= self.len);
        Self { onward: &self.onward[count..], len: self.len - count }
    }

    /// The member's hash, if the code has it.
    #[inline(always)]
    pub fn hash(self) -> Option<Hash> {
        let hash = self.onward[..self.len].strip_prefix(&[WITH_HASH])?.first_chunk()?;
        Some(Hash(u64::from_le_bytes(*hash)))
    }

    /// Room that is enough to decode it.
    #[inline(always)]
    fn room_needed(self) -> usize {
        (self.len * (LONGEST_PIECE * 2).div_ceil(3)).min(LONGEST_CODED) + GROUP_REACH
    }
}

/// The `N` bytes from `at` on. Past the end they are zeros.
#[inline(always)]
fn chunk_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
        let mut chunk = [0; N];
        bytes::copy(&mut chunk, bytes);
        chunk
    }
    let rest = &bytes[at..];
    rest.first_chunk().copied().unwrap_or_else(|| padded(rest))
}

/// For each number of tokens up to a group, which bits of the group's two words they take.
static USED_BITS: [[u64; 2]; GROUP + 1] = {
    let mut masks = [[0; 2]; GROUP + 1];
    let mut count = 0;
    while count <= GROUP {
        let bits = 12 * count as u32;
        masks[count] = [!u64::MAX.unbounded_shr(bits), !u64::MAX.unbounded_shr(bits.saturating_sub(48))];
        count += 1;
    }
    masks
};

/// Writes the pieces of `tokens` to `room`, and says how many bytes that made and how many of `run_text` it took.
/// Without `HAS_RUNS`, a run gives bytes that mean nothing.
#[inline(always)]
fn write_pieces<const HAS_RUNS: bool>(
    table: Table,
    tokens: Code,
    run_text: &[MaybeUninit<u8>],
    room: &mut [MaybeUninit<u8>],
) -> (usize, usize) {
    let (mut written, mut digits_taken) = (0, 0);
    let (mut at, mut tokens_left) = (0, tokens.len * 2 / 3);
    while tokens_left > 0 {
        assert!(written + GROUP_REACH <= room.len());
        assert!(!HAS_RUNS || digits_taken + GROUP_REACH <= run_text.len());
        let (group, count) = (chunk_at::<16>(tokens.onward, at), tokens_left.min(GROUP));
        for (half, used) in USED_BITS[count].iter().enumerate() {
            let word =
                u64::from_be_bytes(*group[6 * half..].first_chunk().expect("it is in the group")) & used;
            for shift in [52, 40, 28, 16] {
                let (piece, phrase) = table.get((word >> shift) as usize);
                // SAFETY: a group has `GROUP` pieces of at most a window each, and the assertions found room for those
                // in both buffers. A run's digits are no more than its length.
                unsafe {
                    let mut source = phrase.as_ptr().cast::<MaybeUninit<u8>>();
                    if HAS_RUNS {
                        source = select_unpredictable(
                            piece.digits > 0,
                            run_text.as_ptr().add(digits_taken),
                            source,
                        );
                        digits_taken += usize::from(piece.digits);
                    }
                    let len = usize::from(piece.len);
                    room.as_mut_ptr().add(written).copy_from_nonoverlapping(source, LONGEST_PIECE);
                    written += len;
                }
            }
        }
        (at, tokens_left) = (at + GROUP_BYTES, tokens_left - count);
    }
    (written, digits_taken)
}

/// For a code with the header for digits. Says how many bytes it has written, all of which are initialised.
#[inline(always)]
fn write_with_runs(shuffles: Shuffles, table: Table, code: Code, room: &mut [MaybeUninit<u8>]) -> usize {
    let digit_bytes = usize::from(code.onward[0] - WITH_DIGITS) << 8 | usize::from(code.onward[1]);
    let code = code.skip(2);
    let tokens = Code { len: code.len.checked_sub(digit_bytes).expect("the code has its digits"), ..code };

    let mut run_text = [MaybeUninit::uninit(); MOST_DIGITS + GROUP_REACH];
    // Two chunks a turn, since the end of a loop of varying length is mispredicted.
    let text_room = &mut run_text.as_chunks_mut::<{ 2 * CHUNK }>().0[..digit_bytes.div_ceil(CHUNK)];
    for (nth, text) in text_room.iter_mut().enumerate() {
        let packed = chunk_at::<CHUNK>(code.onward, tokens.len + nth * CHUNK);
        for (text, &packed) in text.as_chunks_mut::<CHUNK>().0.iter_mut().zip(packed.as_chunks().0) {
            text.write_copy_of_slice(&digits::unpack(shuffles, packed));
        }
    }
    let (written, digits_taken) = write_pieces::<true>(table, tokens, &run_text, room);
    assert!(digits_taken <= 2 * digit_bytes);
    written
}

/// The member that has this code. Unless it can be lent from there, it takes the next bytes of `room`.
#[inline(always)]
fn decode<'a>(
    shuffles: Shuffles,
    table: Table,
    mut code: Code<'a>,
    room: &mut &'a mut [MaybeUninit<u8>],
) -> &'a [u8] {
    if code.first() >= WITH_HASH {
        if code.first() == VERBATIM {
            return &code.onward[1..code.len];
        }
        code = code.skip(1 + 8);
    }
    let len = if code.first() >= WITH_DIGITS {
        write_with_runs(shuffles, table, code, room)
    } else {
        write_pieces::<false>(table, code, &[], room).0
    };
    let member = room.split_off_mut(..len).expect("it was written there");
    // SAFETY: each piece was copied from the dictionary's text or from digits that had been unpacked.
    unsafe { member.assume_init_ref() }
}

/// A code that the dictionary has not made may give any bytes, or a panic.
impl Dictionary {
    /// The member that has this code. Unless it can be lent from there, it takes the next bytes of `room`.
    #[inline(never)]
    pub fn decode<'a>(&self, code: Code<'a>, room: &mut &'a mut [MaybeUninit<u8>]) -> &'a [u8] {
        simd::with_shuffles(
            #[inline(always)]
            |shuffles| decode(shuffles, self.phrases.table(), code, room),
        )
    }

    /// Replaces the first of `codes` with their members, for as long as there is room, and says how many those are. The
    /// codes may be parts of `block`.
    #[inline(never)]
    pub fn decode_some<'a>(
        &self,
        codes: &mut [&'a [u8]],
        block: &'a [u8],
        room: &'a mut [MaybeUninit<u8>],
    ) -> usize {
        simd::with_shuffles(
            #[inline(always)]
            move |shuffles| {
                let (table, mut room) = (self.phrases.table(), room);
                for (count, place) in codes.iter_mut().enumerate() {
                    let code = Code::within(place, block);
                    if room.len() < code.room_needed() {
                        return count;
                    }
                    *place = decode(shuffles, table, code, &mut room);
                }
                codes.len()
            },
        )
    }

    /// Passes the member that has this code to `read`.
    #[inline]
    pub fn with_member<T>(&self, code: Code, read: impl FnOnce(&[u8]) -> T) -> T {
        read(self.decode(code, &mut &mut [MaybeUninit::uninit(); ROOM_TO_DECODE][..]))
    }
}
