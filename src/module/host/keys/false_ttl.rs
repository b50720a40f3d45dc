//! Asking the server how it would treat a TTL now, where its API has no function for the question.
//!
//! Each question gives an open key a false TTL, looks at the effect, and puts the real one back. The key exists and is
//! open for writing.

use super::handle::KeyHandle;
use super::mode::Mode;
use crate::module::host::{Ctx, Flag, Str, api, quirks};
use std::ffi::c_int;

/// PRIVATE BEHAVIOUR: setting a TTL through the API only stores it. The server does not replicate or announce it, and
/// does not delete the key even if the TTL has passed. One that did would lose the key, and there is no harmless way to
/// try. So a server that we don't know is not asked, and each question says what its caller does without an answer.
///
/// Nor is a replica asked. A writable one would take the key for one of its own from then on, and would delete it
/// when the real TTL passes.
fn may_ask(ctx: &Ctx) -> bool {
    quirks::is_known_server() && quirks::opens_keys_without_effects() && !ctx.has(Flag::Replica)
}

impl KeyHandle {
    /// The time against which the server checks TTLs, in Unix milliseconds. Without an answer, the caller goes by its
    /// own reading of the clock.
    pub fn time_for_ttls(&mut self, ctx: &Ctx) -> Option<u64> {
        const LIFE_MS: i64 = 1 << 32;
        if !may_ask(ctx) {
            return None;
        }
        let real_ttl = self.expires_at();
        (api().SetExpire)(self.raw, LIFE_MS);
        let false_ttl = self.expires_at();
        self.set_expires_at(real_ttl);
        u64::try_from(false_ttl? - LIFE_MS).ok()
    }

    /// Whether the key would look missing to this caller if its TTL had passed. `name` is the key's own. Without an
    /// answer, the caller expires nothing.
    pub fn would_expire(&mut self, ctx: &Ctx, name: &Str) -> Option<bool> {
        const LONG_AGO: i64 = 1;
        if !may_ask(ctx) {
            return None;
        }
        let real_ttl = self.expires_at();
        self.set_expires_at(Some(LONG_AGO));
        // This handle has to stay open, to take the TTL back. Opening a second one in this mode deletes nothing.
        let second = (api().OpenKey)(ctx, name, Mode::Inspect as c_int);
        let looks_missing = second.is_none();
        if let Some(second) = second {
            // SAFETY: the handle is ours, and is not used again.
            unsafe { (api().CloseKey)(second) };
        }
        self.set_expires_at(real_ttl);
        Some(looks_missing)
    }
}
