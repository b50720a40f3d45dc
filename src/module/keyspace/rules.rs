//! The two questions that every path asks, at the moment when it would hide or change something:
//!
//! 1. Does time count here? [`deadlines_that_count`], [`deletes_at_once`]
//! 2. May I change data and replicate that now? [`may_change`]
//!
//! The answers are those that the server gives for its own keys' TTLs, with one exception: a replica shows its
//! primary's members until their removal arrives. `docs/module.md` has them as a table.

use super::STATE;
use super::deadlines::schedule::Deadlines;
use super::keys::key::{Key, Mode};
use super::keys::owner::Keys;
use crate::module::host::{Ctx, Flag, Str, quirks};

/// Who wants to change data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Actor {
    /// A write command, which the server has let run.
    Writer,
    /// A read command that has met an expired member.
    Reader,
    /// A blocked client for which there is something to take.
    Waiter,
    /// Background expiry.
    Timer,
}

/// The ways in which another server may be filling this one.
#[derive(Clone, Copy)]
pub(super) struct Imports {
    /// Valkey's `import-mode`, once it has been asked for.
    mode_is_on: Option<bool>,
    /// How many atomic slot migrations are bringing keys to this node.
    slot_migrations: usize,
}

impl Imports {
    pub(super) const fn new() -> Self {
        Self { mode_is_on: None, slot_migrations: 0 }
    }
}

fn imports() -> Imports {
    *STATE.imports.borrow()
}

pub(super) fn note_config_change() {
    STATE.imports.borrow_mut().mode_is_on = None;
}

pub(super) fn note_slot_import(started: bool) {
    let count = &mut STATE.imports.borrow_mut().slot_migrations;
    *count = if started { *count + 1 } else { count.saturating_sub(1) };
}

/// In this mode a primary is being filled from elsewhere, and leaves removals to that source.
fn is_in_import_mode(ctx: &Ctx) -> bool {
    if !quirks::has_import_mode() {
        return false;
    }
    if let Some(known) = imports().mode_is_on {
        return known;
    }
    let is_on = match ctx.ask(c"CONFIG", &[b"GET", b"import-mode"]) {
        Some(reply) => reply.text_at(1) == b"yes",
        // Where that command is renamed, try what only this mode allows, and undo it.
        None => {
            let is_allowed =
                ctx.ask(c"CLIENT", &[b"IMPORT-SOURCE", b"ON"]).is_some_and(|reply| !reply.is_error());
            ctx.ask(c"CLIENT", &[b"IMPORT-SOURCE", b"OFF"]);
            is_allowed
        }
    };
    STATE.imports.borrow_mut().mode_is_on = Some(is_on);
    is_on
}

/// Whether the key is one that a slot's source is still writing to. The source decides what expires.
fn is_being_imported(ctx: &Ctx, key: &Str) -> bool {
    ctx.is_slot_closed_to_us(key).unwrap_or_else(|| imports().slot_migrations > 0 && !ctx.serves(key))
}

/// In import mode, time stops for the client that does the importing. No function says which that is, but the server
/// shows it the keys whose TTL has passed. If the server cannot be asked, any client may be the importer: an expired
/// member is then shown until the mode ends, which is better than losing one that the source still has.
fn may_be_importer(keys: &Keys, name: &Str) -> bool {
    let mut key = Key::open(keys, name, Mode::Quiet);
    key.set().is_some() && key.handle_mut().would_expire(keys.ctx, name) != Some(true)
}

/// Which deadlines can have passed, for this caller. The key exists, and `keys` has none open.
pub(super) fn deadlines_that_count(keys: &Keys, key: &Str) -> Option<Deadlines> {
    let ctx = keys.ctx;
    let deadlines = enforced_deadlines(ctx)?;
    let is_importer = deadlines == Deadlines::All && is_in_import_mode(ctx) && may_be_importer(keys, key);
    (!is_importer).then_some(deadlines)
}

/// Which deadlines this server acts on. None while it repeats what was decided elsewhere.
pub(super) fn enforced_deadlines(ctx: &Ctx) -> Option<Deadlines> {
    let flags = ctx.flags();
    if flags.is_loading() || ctx.must_obey() {
        None
    } else if flags.has(Flag::Replica) {
        Some(Deadlines::Local)
    } else {
        Some(Deadlines::All)
    }
}

/// Whether giving a member a deadline in the past removes it. Otherwise it gets that deadline.
pub fn deletes_at_once(ctx: &Ctx) -> bool {
    enforced_deadlines(ctx) == Some(Deadlines::All) && !is_in_import_mode(ctx)
}

/// Whether `actor` may change `key` and replicate that. If not, it hides what has expired, or tries again later.
pub fn may_change(ctx: &Ctx, actor: Actor, key: &Str) -> bool {
    may_change_any(ctx, actor) && (actor != Actor::Timer || !is_being_imported(ctx, key))
}

/// The part of [`may_change`] that is the same for every key.
pub fn may_change_any(ctx: &Ctx, actor: Actor) -> bool {
    if actor == Actor::Writer {
        return true;
    }
    let flags = ctx.flags();
    if ctx.is_paused() || flags.is_loading() {
        return false;
    }
    match actor {
        Actor::Writer | Actor::Waiter => true,
        Actor::Reader => {
            // Another module's call may have replication turned off, and nothing says whether it has.
            let surely_replicates = flags.has(Flag::Script) || ctx.connected_user().is_some();
            surely_replicates && !is_in_import_mode(ctx)
        }
        Actor::Timer => flags.has(Flag::Replica) || !(is_in_import_mode(ctx) || ctx.is_cluster_replica()),
    }
}
