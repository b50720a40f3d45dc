//! What a sorted set adds to `used_memory` in either form, on this server and with its allocator.
//!
//! `MEMORY USAGE` cannot tell: it knows only the form that a set has now, and some servers count a skiplist a quarter
//! too high. A table of sizes for each version would go out of date. So each of three forms is worked out from a
//! [`sample`] of the members:
//!
//! | Form | How |
//! |---|---|
//! | Ours | The sample is built, and the allocator tells the size of each block: [`blocks`] |
//! | A native listpack | Its bytes follow from the format, and the allocator rounds them: [`listpack`] |
//! | Any other native set | The server builds one, for a moment, and `used_memory` is read: [`probe`] |
//!
//! The key's name and its place in the database are left out, as a conversion keeps those.

mod blocks;
mod listpack;
mod probe;
mod sample;

pub use sample::Sample;

use super::native_size::listpack_limits;
use crate::Result;
use crate::module::host::Str;
use crate::module::keyspace::keys::owner::Keys;

#[derive(Clone, Copy)]
pub struct Footprint {
    pub native_bytes: usize,
    pub our_bytes: usize,
}

/// Halving leaves a hash table as full as that of the whole set, as the sizes of such tables are powers of two.
fn halved_to(mut count: usize, most: usize) -> usize {
    while count > most {
        count = count.div_ceil(2);
    }
    count
}

/// `bytes` are for `part` members, and the result is for `whole`.
fn scaled(bytes: usize, part: usize, whole: usize) -> usize {
    (bytes as u128 * whole as u128 / part.max(1) as u128) as usize
}

impl Sample {
    /// For a set with float scores. `None` if it needs a probe, and none can be made now.
    pub fn measure(&self, keys: &Keys, name: &Str) -> Result<Option<Footprint>> {
        let native_bytes = if self.is_listpack(keys, name) {
            let entries = self.for_whole_set(listpack::entry_bytes(&self.members))?;
            Some(blocks::rounded(listpack::EMPTY_BYTES + entries)?)
        } else {
            probe::native_bytes(keys, name, self)?
        };
        let our_bytes = self.our_bytes()?;
        Ok(native_bytes.map(|native_bytes| Footprint { native_bytes, our_bytes }))
    }

    fn is_listpack(&self, keys: &Keys, name: &Str) -> bool {
        // A native set that has been large keeps its encoding when it shrinks.
        if self.is_native()
            && let Some(encoding) = listpack::is_encoding_of(keys, name)
        {
            return encoding;
        }
        let (most_members, most_bytes) = listpack_limits(keys.ctx);
        self.totals.len <= most_members && self.totals.longest <= most_bytes
    }

    fn our_bytes(&self) -> Result<usize> {
        /// The server keeps a module's value behind two pointers.
        const WRAPPER: usize = 2 * size_of::<usize>();
        let copy = blocks::of_copy(self.for_ours())?;
        let set_bytes = match self.size_as_ours {
            Some(size) => scaled(copy.allocated, copy.requested, size),
            None => self.for_whole_set_of_ours(copy.allocated)?,
        };
        Ok(blocks::rounded(WRAPPER)? + set_bytes)
    }
}
