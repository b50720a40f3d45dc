//! How a leaf stores, reads and compares its members. The rest of the leaf does not know one format from another.
//!
//! A member is the [pattern](super::pattern)'s prefix, a *middle* of its own, and the pattern's suffix. The leaf's
//! [`Codec`](codec::Codec) turns the middle into a *code*, which is kept in the entry's record or in its
//! [tail](super::tails). A leaf that has some members without a code also has [`marks`], which say which those are.
//! A [`Format`] is a codec, with or without marks.
//!
//! | The members are | Format | A record holds | A tail holds |
//! |---|---|---|---|
//! | IDs | `Ids` | the digits | |
//! | IDs, and a few odd ones | `MarkedIds` | an ID's digits | nothing for an ID; else a mark, and the whole member or a pointer |
//! | other bytes, of one length | `Fixed` | the middle | |
//! | other bytes | `Text` | | the middle |
//! | other bytes, and a few that lack their prefix or are very long | `MarkedText` | | a mark, and the middle, the whole member or a pointer |
//! | text, in a tree with a dictionary | `Compressed` | | a code |
//! | such text, and a few whose codes are very long | `MarkedCompressed` | | a mark, and a code or a pointer |
//!
//! | To | Read |
//! |---|---|
//! | Store a member | [`write`](mod@write) |
//! | Get members back | [`decode`] |
//! | Test, order or search members | [`compare`] |
//! | Add a format | [`codec`] for what it must do, and [`formats`] for the list |

mod codec;
mod compare;
mod decode;
mod formats;
mod marks;
#[cfg(test)]
mod tests;
mod write;

pub(super) use codec::CodeBuffer;
pub(super) use decode::{ROOM_FOR_ANY, ROOM_FOR_UNCOMPRESSED};
pub(super) use formats::Format;
pub(super) use write::Encoded;

use super::Leaf;

/// The members of a leaf, with all that it takes to read them.
///
/// Every member is encoded, decoded and compared through this, and it is all that a codec is given. So whatever a
/// format needs from beyond the leaf belongs here.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Members<'a, const N: usize> {
    leaf: &'a Leaf<N>,
}

impl<const N: usize> Leaf<N> {
    #[inline(always)]
    pub fn members(&self) -> Members<'_, N> {
        Members { leaf: self }
    }
}
