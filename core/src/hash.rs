//! The keyed hash of members: aHash under a 256-bit secret that is drawn once per process.

use rand::TryRng;
use std::hash::{BuildHasher, Hasher, RandomState};
use std::sync::LazyLock;

/// A hasher that has been given the secret, and nothing else yet.
static KEYED: LazyLock<ahash::AHasher> = LazyLock::new(|| {
    ahash::RandomState::with_seeds(entropy(), entropy(), entropy(), entropy()).build_hasher()
});

const BLOCK: usize = 16;

fn entropy() -> u64 {
    rand::rngs::SysRng.try_next_u64().unwrap_or_else(|_| RandomState::new().hash_one(0))
}

/// A member's hash. The high half is a position in hash space, the low half a fingerprint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hash(pub u64);

impl Hash {
    /// Hashes a member, or any other bytes.
    #[inline(always)]
    pub fn of(member: &[u8]) -> Self {
        let mut hasher = KEYED.clone();
        if (BLOCK + 1..=4 * BLOCK).contains(&member.len()) {
            // Past one block, `write` makes a call and takes two at a time. That pays only for longer members.
            hasher.write_usize(member.len());
            for block in member[..member.len() - 1].as_chunks::<BLOCK>().0 {
                hasher.write_u128(u128::from_le_bytes(*block));
            }
            hasher.write_u128(u128::from_le_bytes(*member.last_chunk().expect("it is over a block long")));
        } else {
            hasher.write(member);
        }
        let hash = hasher.finish();
        #[cfg(test)]
        let hash = hash & KEPT_BITS.get();
        Self(hash)
    }

    /// Picks a bucket, and orders a scan.
    #[inline]
    pub fn position(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// Tells most members of one bucket apart.
    #[inline]
    pub fn fingerprint(self) -> u32 {
        self.0 as u32
    }

    /// The byte that a packed set keeps for each member.
    #[inline]
    pub fn tag(self) -> u8 {
        (self.fingerprint() >> 24) as u8
    }
}

/// A member with its hash, so that one operation hashes it once.
#[derive(Clone, Copy, Default)]
pub struct Member<'a> {
    /// The member.
    pub bytes: &'a [u8],
    /// The hash of those bytes.
    pub hash: Hash,
}

impl<'a> Member<'a> {
    /// Hashes the member.
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, hash: Hash::of(bytes) }
    }
}

#[cfg(test)]
thread_local! {
    /// Lets a test force collisions.
    pub(crate) static KEPT_BITS: std::cell::Cell<u64> = const { std::cell::Cell::new(u64::MAX) };
}
