//! What eviction knows of a key's use: its idle time or its frequency, by the server's policy.

use super::handle::KeyHandle;
use crate::module::host::{api, quirks};

#[derive(Clone, Copy)]
pub struct Usage {
    /// Negative if the server keeps frequencies.
    idle_ms: i64,
    frequency: Option<i64>,
}

/// The server keeps idle times in seconds, and its clock may tick between two calls.
const TOLERANCE_MS: u64 = 2000;

/// Valkey 9.1.0's `SetLRU` multiplies by 1000 where it should divide, and keeps 24 bits of the resulting seconds. This
/// gives the argument that wraps round to the nearest time that it can set, which is a multiple of 8 seconds.
fn argument_for_valkey_9_1_0(idle_ms: i64) -> i64 {
    // We want x × 1000 = seconds, modulo 2^24. Divided by 8, that is x × 125 = seconds / 8, modulo 2^21.
    const MODULUS: i64 = 1 << 21;
    const INVERSE_OF_125: i64 = 620_757;
    const { assert!(125 * INVERSE_OF_125 % MODULUS == 1) };
    let eights_of_seconds = (idle_ms + 4000) / 8000;
    eights_of_seconds * INVERSE_OF_125 % MODULUS
}

impl KeyHandle {
    fn idle_ms(&self) -> i64 {
        let mut idle_ms = -1;
        (api().GetLRU)(self.raw, &mut idle_ms);
        idle_ms
    }

    /// `None` if the key is missing, or the server keeps idle times.
    pub fn frequency(&self) -> Option<i64> {
        let mut frequency = -1;
        (api().GetLFU)(self.raw, &mut frequency);
        (frequency >= 0).then_some(frequency)
    }

    pub fn set_frequency(&self, frequency: i64) {
        // While a child process saves, the server counts no uses, and a write would have the page copied.
        if self.frequency() != Some(frequency) {
            (api().SetLFU)(self.raw, frequency);
        }
    }

    pub fn usage(&self) -> Usage {
        Usage { idle_ms: self.idle_ms(), frequency: self.frequency() }
    }

    pub fn set_usage(&self, Usage { idle_ms, frequency }: Usage) {
        if let Some(frequency) = frequency {
            self.set_frequency(frequency);
        } else if idle_ms >= 0 {
            (api().SetLRU)(self.raw, idle_ms);
            if quirks::may_set_idle_time_in_wrong_unit() && self.idle_ms().abs_diff(idle_ms) > TOLERANCE_MS {
                (api().SetLRU)(self.raw, argument_for_valkey_9_1_0(idle_ms));
            }
        }
    }
}
