//! Scripts and `RESTORE`s in a transaction, which may bring a served set under a name outside the pattern.
//!
//! The filter sees the rest of the transaction before those run, and cannot know what they will do. So it
//! [expects](expected) the names that they declare until the transaction ends.

use super::STATE;
use crate::module::host::{Ctx, FilterCtx, Str};
use crate::module::keyspace::takeover::{expected, served};
use std::collections::VecDeque;

/// A client can disconnect in the middle of a transaction and leave its names behind. So past this many, the oldest
/// name is dropped.
const MOST_NAMES: usize = 4096;

pub struct Transactions {
    /// The names that are expected, each with its client's id. Redis 7.0 does not tell the filter whose command it
    /// sees, so there the end of any transaction drops them all.
    names: VecDeque<(Option<u64>, expected::Name)>,
    /// Whether the latest transaction to start has not ended. On Redis 7.0 this is taken to hold for every client.
    is_latest_open: bool,
}

impl Transactions {
    pub const fn new() -> Self {
        Self { names: VecDeque::new(), is_latest_open: false }
    }
}

/// For a command that takeover does not serve. Most are turned away by their first letter.
#[inline]
pub fn may_matter(name: &[u8]) -> bool {
    matches!(name, [b'e' | b'E' | b'f' | b'F' | b'm' | b'M' | b'd' | b'D' | b'r' | b'R', _, _, _, ..])
}

pub fn follow(ctx: &FilterCtx, name: &[u8]) {
    let is = |word: &str| name.eq_ignore_ascii_case(word.as_bytes());
    if is("multi") {
        STATE.transactions.borrow_mut().is_latest_open = true;
    } else if is("exec") || is("discard") {
        STATE.transactions.borrow_mut().is_latest_open = false;
        forget_names_of(ctx.client_id());
    } else if is("eval") || is("evalsha") || is("fcall") {
        let count = ctx.arg(2).and_then(|count| count.count().ok()).unwrap_or(0).min(ctx.len());
        let keys = || (3..3 + count).filter_map(|at| ctx.arg(at));
        if count > 1 && !keys().all(served::is_served) && keys().any(served::may_be_served) {
            expect(ctx, keys());
        }
    } else if restores_module_value(ctx, name) {
        expect(ctx, ctx.arg(1).into_iter());
    }
}

pub fn restores_module_value(ctx: &FilterCtx, name: &[u8]) -> bool {
    /// A payload starts with the type of its value.
    const MODULE_VALUE: u8 = 7;
    let is_restore = name.eq_ignore_ascii_case(b"restore") || name.eq_ignore_ascii_case(b"restore-asking");
    is_restore && ctx.bytes_at(3).first() == Some(&MODULE_VALUE)
}

fn is_in_transaction(ctx: &FilterCtx) -> bool {
    let Some(id) = ctx.client_id() else { return STATE.transactions.borrow().is_latest_open };
    let connection = Ctx::existing_detached().and_then(|detached| detached.connection_of(id));
    connection.is_some_and(|client| client.is_in_transaction())
}

fn expect<'a>(ctx: &FilterCtx, keys: impl Iterator<Item = &'a Str>) {
    if !is_in_transaction(ctx) {
        return;
    }
    let names = &mut STATE.transactions.borrow_mut().names;
    for key in keys.filter(|key| !served::is_served(key)) {
        if names.len() == MOST_NAMES
            && let Some((_, oldest)) = names.pop_front()
        {
            expected::remove(oldest);
        }
        expected::add(key.into());
        names.push_back((ctx.client_id(), key.into()));
    }
}

fn forget_names_of(client: Option<u64>) {
    STATE.transactions.borrow_mut().names.retain(|&(owner, name)| {
        if owner == client {
            expected::remove(name);
        }
        owner != client
    });
}
