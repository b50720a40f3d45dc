//! Telling whether a large set is still as it was, for a reader that keeps no borrow of it.

use std::num::NonZero;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A number that stands for one set's contents between two writes. No other set or contents ever gets it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Edition(NonZero<u64>);

/// A set's edition, once a reader has asked for it. So a write has only to wipe it.
#[derive(Default)]
pub(super) struct Stamp(AtomicU64);

impl Stamp {
    #[inline(always)]
    pub fn wipe(&mut self) {
        *self.0.get_mut() = 0;
    }

    #[inline(always)]
    pub fn is(&self, edition: Edition) -> bool {
        self.0.load(Relaxed) == edition.0.get()
    }

    /// If several threads ask at once, the first one's number stays.
    pub fn edition(&self) -> Edition {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        if self.0.load(Relaxed) == 0 {
            let _ = self.0.compare_exchange(0, NEXT.fetch_add(1, Relaxed), Relaxed, Relaxed);
        }
        Edition(NonZero::new(self.0.load(Relaxed)).expect("nothing wipes a stamp while it is shared"))
    }
}
