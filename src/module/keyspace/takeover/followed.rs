//! The names outside the pattern to which takeover has followed a set.
//!
//! Each such set owns a [`FollowedName`], and its name is known for exactly as long as that lives. So nothing here
//! needs to be told how a key went, and the table is never larger than the number of those sets.

use super::{STATE, native_waiters};
use crate::internal::Hash;
use crate::module::host::Ctx;
use crate::module::keyspace::settings;
use crate::{Result, ZSet};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A set can be freed on another thread, without the server's lock. So this has a lock of its own, which a forked child
/// never takes.
pub(super) struct FollowedNames {
    /// A member is a serial number, and its score is the hash of a name. Two sets can have one name: in two databases,
    /// or while the older one waits to be freed.
    names: Mutex<Option<ZSet>>,
    /// Spares the lock on most servers.
    has_any: AtomicBool,
    next_serial: AtomicU64,
}

impl FollowedNames {
    pub(super) const fn new() -> Self {
        Self { names: Mutex::new(None), has_any: AtomicBool::new(false), next_serial: AtomicU64::new(0) }
    }
}

fn names() -> MutexGuard<'static, Option<ZSet>> {
    STATE.followed.names.lock().unwrap_or_else(PoisonError::into_inner)
}

/// As many bits as a score holds exactly.
fn hash_of(name: &[u8]) -> f64 {
    (Hash::of(name).0 >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64
}

#[inline]
pub fn has(name: &[u8]) -> bool {
    STATE.followed.has_any.load(Relaxed) && look_up(name)
}

fn look_up(name: &[u8]) -> bool {
    let hash = hash_of(name);
    names().as_ref().is_some_and(|names| names.range_by_score(hash..=hash).len() > 0)
}

pub struct FollowedName {
    serial: [u8; 8],
    hash: f64,
}

impl FollowedName {
    pub fn new(ctx: &Ctx, name: &[u8]) -> Result<Self> {
        let followed = Self {
            serial: STATE.followed.next_serial.fetch_add(1, Relaxed).to_be_bytes(),
            hash: hash_of(name),
        };
        let mut names = names();
        let added = names.get_or_insert_with(settings::internal_set).add(&followed.serial, followed.hash);
        STATE.followed.has_any.store(true, Relaxed);
        // A failure drops `followed`, which takes the lock.
        drop(names);
        added?;
        native_waiters::wake_those_on(ctx, name);
        Ok(followed)
    }

    pub fn is(&self, name: &[u8]) -> bool {
        self.hash == hash_of(name)
    }
}

impl Drop for FollowedName {
    fn drop(&mut self) {
        let mut names = names();
        names.take_if(|names| {
            names.remove(&self.serial);
            names.is_empty()
        });
        STATE.followed.has_any.store(names.is_some(), Relaxed);
    }
}
