//! The table that stands in for the headers of tiny sets.
//!
//! A set keeps the settings that it was made with. A server has only a few combinations of those, so each is kept once,
//! and a tiny set has the number of its row. Rows never change or go. That lets any thread read them, and a forked child.

use crate::internal::bare::Profile;
use std::num::NonZeroU64;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

/// A row is 0 until it is taken, and they are taken in order.
static ROWS: [AtomicU64; 256] = [const { AtomicU64::new(0) }; _];

/// Adds the profile if it is new. `None` if there is no row left for it.
#[inline]
pub fn row_of(profile: Profile) -> Option<u8> {
    let bits = profile.0.get();
    let holds_it = |row: &AtomicU64| match row.load(Acquire) {
        0 => row.compare_exchange(0, bits, AcqRel, Acquire).is_ok(),
        taken => taken == bits,
    };
    ROWS.iter().position(holds_it).map(|row| row as u8)
}

#[inline]
pub fn at(row: u8) -> Profile {
    Profile(NonZeroU64::new(ROWS[usize::from(row)].load(Acquire)).expect("the row is from `row_of`"))
}
