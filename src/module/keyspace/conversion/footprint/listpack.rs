//! The size of a small native set. It is a listpack of members and scores in turn, in the format that RDB files have.

use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::host::{CallFlags, Owned, Str};
use crate::module::keyspace::keys::owner::Keys;

/// The total size, the number of entries and the end mark.
pub const EMPTY_BYTES: usize = 4 + 2 + 1;

/// Whether a native set is a listpack. `None` if the server will not tell.
pub fn is_encoding_of(keys: &Keys, name: &Str) -> Option<bool> {
    let reply = keys.call(c"OBJECT", CallFlags::NONE, &[&Owned::new(b"ENCODING"), name])?;
    (!reply.is_error()).then(|| reply.text() == b"listpack")
}

/// For a set with float scores.
pub fn entry_bytes(set: &AnySet) -> usize {
    let mut bytes = 0;
    set.for_each(|member, score| bytes += text_bytes(member) + score.as_float().map_or(0, score_bytes));
    bytes
}

fn score_bytes(score: f64) -> usize {
    text_bytes(Owned::double(score).bytes())
}

/// An entry is a head, the data, and the length of those two in seven bits a byte.
fn text_bytes(text: &[u8]) -> usize {
    let head_and_data = match (as_integer(text), text.len()) {
        (Some(0..128), _) => 1,
        (Some(-4096..4096), _) => 2,
        (Some(-0x8000..0x8000), _) => 3,
        (Some(-0x80_0000..0x80_0000), _) => 4,
        (Some(-0x8000_0000..0x8000_0000), _) => 5,
        (Some(_), _) => 9,
        (None, len @ ..64) => 1 + len,
        (None, len @ ..4096) => 2 + len,
        (None, len) => 5 + len,
    };
    head_and_data + 1 + head_and_data.ilog2() as usize / 7
}

/// Text is kept as a number only if printing the number gives the text back.
fn as_integer(text: &[u8]) -> Option<i64> {
    let is_canonical = matches!(text, b"0" | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]);
    str::from_utf8(text).ok().filter(|_| is_canonical)?.parse().ok()
}
