//! Clients that wait in a native `BZPOPMIN`, `BZPOPMAX` or `BZMPOP` on a name outside the pattern.
//!
//! If one of our sets comes under that name, the server does not wake them, and it does not tell who waits for what. So
//! the filter notes which names are waited for. When a set comes under one of those, all such clients time out early,
//! and their next try passes the filter.

use crate::hash::Hash;
use crate::module::host::{Ctx, Locked, Timer};

const WORDS: usize = 1024;

/// A bit for the hash of each name, since everybody was last woken.
static WAITED_FOR: Locked<[u64; WORDS]> = Locked::new([0; WORDS]);
pub static WAKE_TIMER: Timer = Timer::new();

fn word_and_bit(name: &[u8]) -> (usize, u64) {
    let hash = Hash::of(name);
    (hash.position() as usize % WORDS, 1 << (hash.fingerprint() % u64::BITS))
}

pub fn note(name: &[u8]) {
    let (word, bit) = word_and_bit(name);
    WAITED_FOR.borrow_mut()[word] |= bit;
}

pub(super) fn wake_those_on(ctx: &Ctx, name: &[u8]) {
    let (word, bit) = word_and_bit(name);
    let mut waited_for = WAITED_FOR.borrow_mut();
    if waited_for[word] & bit != 0 {
        waited_for.fill(0);
        WAKE_TIMER.run_by(ctx, 0);
    }
}
