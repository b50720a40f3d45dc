//! A member that has been copied out of a set.

use crate::{bytes, simd};
use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;

pub(in crate::set) const INLINE_MAX: usize = 64;
const CHUNK: usize = 16;

/// A member's bytes. A set stores its members compressed, so its iterators give copies. One of up to 64 bytes does
/// not allocate.
///
/// It is used as a `[u8]`, and compares with bytes and text. `Display` shows it as UTF-8, with U+FFFD for what is not.
#[derive(Clone)]
pub struct MemberBuf(Bytes);

#[derive(Clone)]
enum Bytes {
    Inline { chunks: Chunks, len: u8 },
    Boxed(Box<[u8]>),
}

/// The alignment keeps them from starting right after the length, where no move of the whole would match them.
#[derive(Clone)]
#[repr(align(8))]
struct Chunks([[u8; CHUNK]; INLINE_MAX / CHUNK]);

/// Padded with zeros.
#[inline(always)]
fn chunk_at(member: &[u8], index: usize) -> [u8; CHUNK] {
    match member.get(index * CHUNK..) {
        None | Some([]) => [0; CHUNK],
        Some(rest) => {
            rest.first_chunk().copied().unwrap_or_else(|| simd::from_words(bytes::padded_words(rest)))
        }
    }
}

impl MemberBuf {
    #[inline(always)]
    pub(in crate::set) fn new(member: &[u8]) -> Self {
        if member.len() > INLINE_MAX {
            return Self(Bytes::Boxed(member.into()));
        }
        // Whole chunks stay in registers until they are where they belong. Bytes that had been copied in pieces would be slow
        // to move from there.
        let chunks =
            Chunks([chunk_at(member, 0), chunk_at(member, 1), chunk_at(member, 2), chunk_at(member, 3)]);
        Self(Bytes::Inline { chunks, len: member.len() as u8 })
    }

    /// The member as text, if it is UTF-8.
    pub fn to_str(&self) -> Option<&str> {
        std::str::from_utf8(self).ok()
    }
}

impl Deref for MemberBuf {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Bytes::Inline { chunks, len } => &chunks.0.as_flattened()[..usize::from(*len)],
            Bytes::Boxed(bytes) => bytes,
        }
    }
}

impl AsRef<[u8]> for MemberBuf {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl Borrow<[u8]> for MemberBuf {
    fn borrow(&self) -> &[u8] {
        self
    }
}

impl<T: AsRef<[u8]> + ?Sized> PartialEq<T> for MemberBuf {
    fn eq(&self, other: &T) -> bool {
        **self == *other.as_ref()
    }
}

impl Eq for MemberBuf {}

impl From<MemberBuf> for Vec<u8> {
    fn from(member: MemberBuf) -> Self {
        match member.0 {
            Bytes::Inline { .. } => member.to_vec(),
            Bytes::Boxed(bytes) => bytes.into(),
        }
    }
}

impl Ord for MemberBuf {
    fn cmp(&self, other: &Self) -> Ordering {
        (**self).cmp(other)
    }
}

impl PartialOrd for MemberBuf {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for MemberBuf {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl fmt::Display for MemberBuf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&String::from_utf8_lossy(self))
    }
}

impl fmt::Debug for MemberBuf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_str() {
            Some(text) => text.fmt(f),
            None => write!(f, "b\"{}\"", self.escape_ascii()),
        }
    }
}
