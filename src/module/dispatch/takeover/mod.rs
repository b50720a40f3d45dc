//! Takeover: plain sorted-set commands on matching keys are served by the module.
//!
//! A command filter swaps the command's name for the `zs.` one. It has no keyspace and runs before any check, so
//! it decides by key names alone, and leaves malformed commands to the server. The new name is a string that we
//! hold, and a handler knows a *plain* call by that string's address. Such a call:
//!
//! * is checked against the ACL rules for its plain name ([`acl`]),
//! * is passed to the native command where a key is a native sorted set, or is to become one,
//! * replicates as `zs.` commands or as native ones, which mean the same whatever a replica's settings are.

pub mod acl;

use super::table::{COMMANDS, Command};
use crate::module::host::{Ctx, Filter, FilterCtx, Locked, Owned, Str, Timer, api, guarded};
use crate::module::keyspace::settings;
use std::ffi::c_int;
use std::ptr;
use std::sync::LazyLock;

struct Names {
    plain: Owned,
    ours: Owned,
}

/// In the order of the table.
static NAMES: LazyLock<Locked<Vec<Names>>> = LazyLock::new(|| {
    let names = |Command { name, .. }: &Command| Names {
        plain: Owned::new(name.as_bytes()),
        ours: Owned::new(format!("zs.{name}").as_bytes()),
    };
    Locked::new(COMMANDS.iter().map(names).collect())
});

/// The pattern in force, and the filter, which exists only while there is one: it slows every command.
static ACTIVE: Locked<Option<(Vec<u8>, Filter)>> = Locked::new(None);
/// Runs once the command that has set a pattern is over, and can have been rolled back.
static AFTER_CHANGE: Timer = Timer::new();

fn with_names<T>(command: &Command, read: impl FnOnce(&Names) -> T) -> T {
    read(&NAMES.borrow()[command.row()])
}

#[inline]
pub fn is_plain(command: &Command, name: &Str) -> bool {
    with_names(command, |names| ptr::eq(name, &*names.ours))
}

/// Puts the setting in force, and says whether that has changed anything. The empty pattern turns takeover off.
fn update_filter(ctx: &Ctx) -> bool {
    let (mut active, pattern) = (ACTIVE.borrow_mut(), settings::takeover_pattern());
    if active.as_ref().map_or(&[][..], |(old, _)| old) == pattern {
        return false;
    }
    if let Some((_, filter)) = active.take() {
        filter.unregister(ctx);
    }
    if !pattern.is_empty() {
        *active = Some((pattern, Filter::register(ctx, filter)));
    }
    true
}

/// The last step of loading, as nothing may fail once the filter is on.
pub fn start(ctx: &Ctx) {
    AFTER_CHANGE.assign(unblock_native_waiters);
    // The server has dropped the filter of any earlier load that it went back on.
    ACTIVE.take();
    if update_filter(ctx) && ctx.has_clients() {
        unblock_native_waiters(ctx);
    }
}

/// Follows a change of the setting.
pub fn apply(ctx: &Ctx) {
    if update_filter(ctx) {
        AFTER_CHANGE.run_by(ctx, 0);
    }
}

/// A client that waits in a native command would never be woken by one of our sets. The server does not tell
/// which keys it waits for, so each gets an error, and its next try passes through the filter.
fn unblock_native_waiters(ctx: &Ctx) {
    let client = |args: &[&[u8]]| {
        let args: Vec<_> = args.iter().map(|arg| Owned::new(arg)).collect();
        ctx.call(c"CLIENT", c"v", Owned::borrow_all(&args))
    };
    if ACTIVE.borrow().is_none() {
        return;
    }
    let Some(list) = client(&[b"LIST"]) else { return };
    for line in list.text().split(|&byte| byte == b'\n') {
        let field = |name: &[u8]| line.split(|&byte| byte == b' ').find_map(|field| field.strip_prefix(name));
        if let (Some(id), Some(flags), Some([b'b', b'z', ..])) =
            (field(b"id="), field(b"flags="), field(b"cmd="))
            && flags.contains(&b'b')
        {
            client(&[b"UNBLOCK", id, b"ERROR"]);
        }
    }
}

extern "C" fn filter(ctx: &FilterCtx) {
    let name = ctx.bytes_at(0);
    if matches!(name, [b'z' | b'Z', ..] | [b'b' | b'B', b'z' | b'Z', ..] | [b't' | b'T', b'y' | b'Y', ..]) {
        guarded(|| rewrite(ctx, name));
    }
}

#[inline(never)]
fn rewrite(ctx: &FilterCtx, name: &[u8]) -> Option<()> {
    let command = COMMANDS
        .iter()
        .find(|command| name.eq_ignore_ascii_case(command.name.as_bytes()) && command.is_native)?;
    let count = (api().CommandFilterArgsCount)(ctx);
    let arg = |at: usize| (api().CommandFilterArgGet)(ctx, at as c_int);
    let mut keys =
        command.keys.iter().flat_map(|(keys, _)| keys.positions(count as usize, arg)).filter_map(arg);
    if (count == command.arity || command.arity < 0 && count >= -command.arity)
        && keys.any(settings::is_taken_over)
    {
        // SAFETY: `name` is not used again.
        with_names(command, |names| unsafe { ctx.replace(0, &names.ours) });
    }
    Some(())
}
