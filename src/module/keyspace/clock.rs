//! The time of a command. As for the server's own keys, it stands still during a transaction or a script.
//!
//! No server gives a module that time as it is:
//!
//! * From Redis 7.2 there is a cached time, but it moves again once a script has passed `busy-reply-threshold`. So
//!   the first reading is kept until the transaction or script ends. If that reading would expire a member, it is
//!   checked against the server's own.
//! * Redis 7.0 has only the wall clock. A command filter reads it when a transaction or script starts.
//!
//! Both keeping that reading and checking it rely on private behaviour, which `host` marks. On a server that we don't
//! know, each command takes the cached time as it is. A member may then expire in the middle of a busy script, but
//! never before its deadline.

use super::STATE;
use crate::module::host::{Ctx, Filter, FilterCtx, Flags, cached_clock, quirks, wall_clock};
use std::cell::{Cell, OnceCell};

#[derive(Clone, Copy)]
struct Frozen {
    ms: u64,
    /// Whether this is known to be when it started, and not some time into it.
    is_start: bool,
}

pub(super) struct FrozenTime {
    /// That of the transaction or script that is running.
    current: Option<Frozen>,
    /// On Redis 7.0, from the first use of time on.
    filter: Option<Filter>,
}

impl FrozenTime {
    pub(super) const fn new() -> Self {
        Self { current: None, filter: None }
    }
}

fn frozen() -> Option<Frozen> {
    STATE.frozen_time.borrow().current
}

fn set_frozen(frozen: Option<Frozen>) {
    STATE.frozen_time.borrow_mut().current = frozen;
}

/// Unix milliseconds, and never earlier than any [`Clock`]. On Redis 7.0 it moves on during a command.
#[inline]
pub fn latest() -> u64 {
    cached_clock().unwrap_or_else(wall_clock)
}

/// Call before time is first needed, where that can be foreseen.
pub(super) fn prepare(ctx: &Ctx) {
    if !quirks::has_cached_clock() {
        STATE.frozen_time.borrow_mut().filter.get_or_insert_with(|| Filter::register(ctx, before_command));
    }
}

extern "C" fn before_command(command: &FilterCtx) {
    // EXEC, and the EVAL and FCALL families. Under another name they get the time of their first reading.
    let may_freeze = matches!(command.bytes_at(0), [b'e' | b'E' | b'f' | b'F', ..]);
    if (may_freeze || frozen().is_some()) && !Flags::of_server().is_in_transaction_or_script() {
        set_frozen(may_freeze.then(|| Frozen { ms: wall_clock(), is_start: true }));
    }
}

fn thaw(_: &Ctx) {
    set_frozen(None);
}

/// The time of a command that first looked at the clock at `ms`.
fn read(ctx: &Ctx, ms: u64) -> u64 {
    prepare(ctx);
    if !ctx.flags().is_in_transaction_or_script() {
        return ms;
    }
    if let Some(frozen) = frozen() {
        return frozen.ms;
    }
    let frozen = if quirks::has_cached_clock() {
        // If the server refuses, each command goes by the cached time as it is.
        ctx.run_after_command(thaw).then_some(Frozen { ms, is_start: false })
    } else {
        Some(Frozen { ms, is_start: true })
    };
    set_frozen(frozen);
    ms
}

/// One command's time. It is fixed when it is first needed, which is before any key with deadlines is looked into.
/// So every key is seen at one time, and a command that meets no deadline does not pay for the clock.
#[derive(Default)]
pub struct Clock {
    first_reading: OnceCell<u64>,
    now: Cell<Option<u64>>,
}

impl Clock {
    /// Never earlier than [`now`](Self::now), and cheaper to ask.
    pub(super) fn at_latest(&self) -> u64 {
        *self.first_reading.get_or_init(latest)
    }

    /// Unix milliseconds.
    pub fn now(&self, ctx: &Ctx) -> u64 {
        let now = self.now.get().unwrap_or_else(|| read(ctx, self.at_latest()));
        self.now.set(Some(now));
        now
    }

    /// [`now`](Self::now), for expiring members. `ask_server` gives the time against which the server checks TTLs.
    pub(super) fn checked_now(&self, ctx: &Ctx, ask_server: impl FnOnce() -> Option<u64>) -> u64 {
        let now = self.now(ctx);
        if frozen().is_none_or(|frozen| frozen.is_start) {
            return now;
        }
        let Some(ms) = ask_server() else { return now };
        set_frozen(Some(Frozen { ms, is_start: true }));
        self.now.set(Some(ms));
        ms
    }
}
