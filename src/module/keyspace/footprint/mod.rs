//! What a sorted set adds to `used_memory` in either form, on this server and with its allocator.
//!
//! `MEMORY USAGE` cannot tell: it knows only the form that a set has now, and some servers count a skiplist a quarter
//! too high. Nor is there a list of versions here. Each of three forms is worked out from a sample of the members:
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

use super::conversion::listpack_limits;
use super::key::Key;
use super::owner::Keys;
use super::{settings, value};
use crate::module::host::Str;
use crate::module::host::memory::SERVER;
use crate::set::{AnyList, AnySet, Input, Part};
use crate::{AddFlags, BatchCounts, Direction, Result};

/// A sample has up to this many members, and at least half as many unless the set has fewer.
const MOST_SAMPLED: usize = 2048;

#[derive(Clone, Copy)]
pub struct Footprint {
    pub native_bytes: usize,
    pub our_bytes: usize,
}

/// All that is needed of a set, so that its key can be closed before the probe's is opened.
pub struct Sample {
    members: AnySet,
    /// These are of the whole set.
    len: usize,
    member_bytes: usize,
    /// `None` for a native set.
    size_as_ours: Option<usize>,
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
    /// For a sorted set of either kind, with plain float scores. `None` if it shows no members.
    pub fn of(key: &Key, member_bytes: usize) -> Result<Option<Self>> {
        let len = Input::len(key);
        let count = halved_to(len, MOST_SAMPLED);
        // Neighbours show how well members pack, and both ends are looked at in case they differ.
        let (mut members, mut end) = (settings::empty_set(), AnyList::with_allocator(SERVER.0));
        for (count, direction) in
            [(count - count / 2, Direction::Ascending), (count / 2, Direction::Descending)]
        {
            key.copy(Part::first(count, direction), &mut end)?;
            members.add_batch(end.iter(), AddFlags::NONE, &mut BatchCounts::default())?;
        }
        let size_as_ours = key.set().map(value::size);
        Ok((!members.is_empty()).then_some(Self { members, len, member_bytes, size_as_ours }))
    }

    /// `None` if the set needs a probe, and none can be made now.
    pub fn measure(&self, keys: &Keys, name: &Str) -> Result<Option<Footprint>> {
        let native_bytes = if self.is_listpack(keys, name) {
            let entries = self.for_whole_set(listpack::entry_bytes(&self.members));
            Some(blocks::rounded(listpack::EMPTY_BYTES + entries)?)
        } else {
            probe::native_bytes(keys, name, self)?
        };
        let our_bytes = self.our_bytes()?;
        Ok(native_bytes.map(|native_bytes| Footprint { native_bytes, our_bytes }))
    }

    fn is_native(&self) -> bool {
        self.size_as_ours.is_none()
    }

    fn for_whole_set(&self, bytes: usize) -> usize {
        scaled(bytes, self.members.len(), self.len)
    }

    fn is_listpack(&self, keys: &Keys, name: &Str) -> bool {
        // A native set that has been large keeps its encoding when it shrinks.
        if self.is_native()
            && let Some(encoding) = listpack::is_encoding_of(keys, name)
        {
            return encoding;
        }
        let (most_members, most_bytes) = listpack_limits(keys.ctx);
        self.len <= most_members && self.members.iter().all(|(member, _)| member.len() <= most_bytes)
    }

    fn our_bytes(&self) -> Result<usize> {
        /// The server keeps a module's value behind two pointers.
        const WRAPPER: usize = 2 * size_of::<usize>();
        let copy = blocks::of_copy(&self.members)?;
        let set_bytes = match self.size_as_ours {
            Some(size) => scaled(copy.allocated, copy.requested, size),
            None => {
                let sampled_bytes = self.members.iter().map(|(member, _)| member.len()).sum();
                // What the other members have beyond the sample's length may not pack at all.
                self.for_whole_set(copy.allocated)
                    + self.member_bytes.saturating_sub(self.for_whole_set(sampled_bytes))
            }
        };
        Ok(blocks::rounded(WRAPPER)? + set_bytes)
    }
}
