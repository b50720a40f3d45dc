//! A set of `SADD` as an input, in which each member has the score 1.
//!
//! The API has no function to test membership, so that takes a command. A command may delete its key, as it does on a
//! server where the members of such a set can expire. So this holds no handle between two uses. A walk opens the key,
//! scans a few members into a list, and closes the key before it passes them on.
//!
//! A scan repeats a member only if that moves to a smaller hash table meanwhile. No write is needed for that: Valkey
//! starts a shrink that it had put off when a step of a scan ends, and each look-up in the set then moves some members.
//! So the set gets no look-up during its own walk, which would happen in a command that names it twice.

use crate::internal::Member;
use crate::internal::ScoreKey;
use crate::internal::methods::*;
use crate::internal::{AnyList, Stop};
use crate::module::host::memory::SERVER;
use crate::module::host::{CallFlags, Owned, SetScan, Str};
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::keyspace::keys::sorted_sets::float_key;
use crate::{Error, Result, ScoreType};
use std::cell::Cell;
use std::io::ErrorKind;

/// A walk scans at least so many members each time that it opens the key.
const MEMBERS_IN_A_BATCH: usize = 16;

pub struct UnscoredSet<'a> {
    keys: &'a Keys<'a>,
    name: &'a Str,
    /// When the command began.
    pub len: usize,
    is_being_walked: Cell<bool>,
    /// With the command's own use of the key counted, if the server keeps frequencies.
    frequency: Option<i64>,
    /// Whether a membership test has counted as a further use.
    was_tested: Cell<bool>,
}

impl<'a> UnscoredSet<'a> {
    /// # Safety
    /// While this lives, no other handle is opened on the key's name.
    pub(in crate::module::keyspace) unsafe fn new(key: Key<'a>) -> Self {
        Self {
            keys: key.keys,
            name: key.name,
            len: key.handle().native_len(),
            is_being_walked: Cell::new(false),
            frequency: key.frequency(),
            was_tested: Cell::new(false),
        }
    }

    /// `None` if the set has gone.
    fn open(&self) -> Option<Key<'a>> {
        let mode = Mode::unnoticed_reading(self.keys.ctx);
        // SAFETY: by the promise to `new`, this is the only handle on the name. Its value is only read.
        let key = unsafe { Key::open_beside_others(self.keys, self.name, mode) };
        (key.kind() == Kind::UnscoredSet).then_some(key)
    }

    /// Visits the members in no particular order.
    pub fn each<const N: usize>(
        &self,
        mut visit: impl FnMut(&[u8], ScoreKey<N>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.is_being_walked.set(true);
        let walked = self.walk(&mut |member| visit(member, float_key(1.0)));
        self.is_being_walked.set(false);
        walked
    }

    fn walk(&self, visit: &mut dyn FnMut(&[u8]) -> Result<(), Stop>) -> Result<(), Stop> {
        let (mut scan, mut members) = (SetScan::new(), AnyList::with_allocator(SERVER.0));
        // Callers have made room for `len` members, whatever another module does to the set meanwhile.
        let mut left = self.len;
        while left > 0
            && !scan.is_over()
            && let Some(key) = self.open()
        {
            scan_next_members(&mut scan, &key, &mut members)?;
            drop(key);
            members.iter().take(left).try_for_each(|(member, _)| visit(member))?;
            left = left.saturating_sub(members.len());
        }
        Ok(())
    }

    pub fn look_up<const N: usize>(
        &self,
        members: &[Member],
        keys: &mut [Option<ScoreKey<N>>],
    ) -> Result<()> {
        const RENAMED: Error = Error::Io(ErrorKind::Unsupported);
        if self.is_being_walked.get() {
            // These members come from that walk.
            keys.fill(Some(float_key(1.0)));
            return Ok(());
        }
        let words = [self.name.bytes()].into_iter().chain(members.iter().map(|member| member.bytes));
        let args: Vec<_> = words.map(Owned::new).collect();
        self.was_tested.set(true);
        // The other inputs stay open, as the command can delete only its own key. If it does, that is replicated.
        let reply = self
            .keys
            .ctx
            .call(c"SMISMEMBER", CallFlags::REPLICATE, Owned::borrow_all(&args))
            .ok_or(RENAMED)?;
        for (index, key) in keys.iter_mut().enumerate() {
            *key = (reply.integer_at(index).ok_or(RENAMED)? == 1).then(|| float_key(1.0));
        }
        Ok(())
    }
}

impl Drop for UnscoredSet<'_> {
    fn drop(&mut self) {
        if let Some(frequency) = self.frequency.filter(|_| self.was_tested.get())
            && let Some(key) = self.open()
        {
            key.put_back_frequency(frequency);
        }
    }
}

/// Replaces the contents of `members` with the next few.
fn scan_next_members(scan: &mut SetScan, key: &Key, members: &mut AnyList) -> Result<()> {
    members.fill(ScoreType::FLOAT, MEMBERS_IN_A_BATCH, |members| {
        let (mut count, mut result) = (0, Ok(()));
        while count < MEMBERS_IN_A_BATCH && !scan.is_over() {
            scan.step(key.handle(), &mut |member| {
                count += 1;
                result = result.and_then(|()| members.push_float(member, 1.0));
            });
        }
        result
    })
}
