//! Many byte strings in one block of the server's memory.

use crate::Result;
use crate::internal::{TryExtend, TryGrow, Vec};
use crate::module::host::memory::SERVER;
use std::cmp::Ordering;

pub struct Texts {
    /// Each text, and a zero byte after it for `strcoll`.
    bytes: Vec<u8>,
    /// Where each text starts, and then where the next one will.
    starts: Vec<usize>,
}

impl Texts {
    pub fn with_room_for(count: usize) -> Result<Self> {
        let mut starts = SERVER.vec(count.saturating_add(1))?;
        starts.push(0);
        Ok(Self { bytes: SERVER.vec(0)?, starts })
    }

    /// After a failure, the texts are of no use.
    pub fn push(&mut self, text: &[u8]) -> Result<()> {
        self.bytes.try_extend(text)?;
        self.bytes.try_push(0)?;
        self.starts.try_push(self.bytes.len())
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.starts[index]..self.starts[index + 1] - 1]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// With its zero byte.
    pub fn terminated(&self, index: usize) -> &[u8] {
        &self.bytes[self.starts[index]..self.starts[index + 1]]
    }
}

/// Compares two terminated texts, each up to its first zero byte, in the locale that the server has set for its process.
pub fn collate(first: &[u8], second: &[u8]) -> Ordering {
    assert!(first.ends_with(&[0]) && second.ends_with(&[0]));
    // SAFETY: each of the two slices ends with a zero byte.
    unsafe { libc::strcoll(first.as_ptr().cast(), second.as_ptr().cast()) }.cmp(&0)
}
