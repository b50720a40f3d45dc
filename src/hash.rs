//! The keyed hash of members: SipHash-1-3 under a secret that is drawn once per process.
//!
//! Scan order shows hash bits to clients, so the function has to be a pseudorandom one, not merely a
//! seeded one.

use rand::TryRng;
use siphasher::sip::SipHasher13;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

static SECRET: LazyLock<SipHasher13> = LazyLock::new(|| SipHasher13::new_with_keys(entropy(), entropy()));

fn entropy() -> u64 {
    rand::rngs::SysRng.try_next_u64().unwrap_or_else(|_| RandomState::new().hash_one(0))
}

/// A member's hash. The high half is a position in hash space, the low half a fingerprint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hash(pub u64);

impl Hash {
    #[inline]
    pub fn of(member: &[u8]) -> Self {
        let hash = SECRET.hash(member);
        #[cfg(test)]
        let hash = hash & KEPT_BITS.get();
        Self(hash)
    }

    /// Picks a bucket, and orders a scan.
    #[inline]
    pub fn position(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub fn fingerprint(self) -> u32 {
        self.0 as u32
    }

    /// The byte that a leaf keeps: the top of the fingerprint, so that an index entry implies it.
    #[inline]
    pub fn tag(self) -> u8 {
        (self.fingerprint() >> 24) as u8
    }
}

/// A member with its hash, so that one operation hashes it once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Member<'a> {
    pub bytes: &'a [u8],
    pub hash: Hash,
}

impl<'a> Member<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, hash: Hash::of(bytes) }
    }
}

#[cfg(test)]
thread_local! {
    /// Lets a test force collisions.
    pub(crate) static KEPT_BITS: std::cell::Cell<u64> = const { std::cell::Cell::new(u64::MAX) };
}
