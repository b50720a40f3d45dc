//! `RENAME`, `RENAMENX`, `COPY` and `MOVE` under takeover.
//!
//! The server's own command does the work. Afterwards unprefixed commands must work on the set that has arrived:
//!
//! | Its new name | A set that is cheap to release | Any other |
//! |---|---|---|
//! | Does not match the pattern | Becomes native | Is followed |
//! | Matches, while there are earlier clients | Becomes native until they have gone | Stays, and those that wait are woken |
//! | Matches | Stays | Stays |
//!
//! A set that has been followed once is followed to each later name, so that its old one is forgotten.

use crate::module::commands::call::Call;
use crate::module::host::{CallFlags, Ctx, Str};
use crate::module::keyspace::changes::key_mut::KeyMut;
use crate::module::keyspace::changes::tracking;
use crate::module::keyspace::conversion::{self, MemoryLimit, handover};
use crate::module::keyspace::keys::key::Key;
use crate::module::keyspace::settings;
use crate::module::keyspace::takeover::{earlier_clients, followed, served};
use crate::module::protocol::refusal::Outcome;
use std::ffi::c_int;

fn is_handing_over() -> bool {
    earlier_clients::may_exist() || handover::has_keys()
}

/// For the filter: whether anything may have to be done after a `RENAME` or `COPY`.
pub fn concerns_takeover(args: &[&Str]) -> bool {
    let [source_matches, destination_matches] = [args[1], args[2]].map(settings::is_taken_over);
    let stays_inside = source_matches && destination_matches;
    let source_may_be_followed = || followed::has(args[1].bytes());
    destination_matches && is_handing_over()
        || if stays_inside { source_may_be_followed() } else { served::may_be_served(args[1]) }
}

/// The same for `MOVE`, which keeps the name.
pub fn move_concerns_takeover(args: &[&Str]) -> bool {
    is_handing_over() && settings::is_taken_over(args[1])
}

/// `RENAME`, `RENAMENX` and `COPY`.
pub fn rename_or_copy(call: &Call) -> Outcome {
    let db_option = call.args[3..].windows(2).rfind(|option| option[0].is(b"db"));
    let stays_in_place = db_option.is_none() && call.args[1].bytes() == call.args[2].bytes();
    // A `COPY … DB` may have been sent here only so that its client stays in its database.
    let is_to_be_settled =
        !stays_in_place && concerns_takeover(call.args) && brings_served_set(call, call.args[2]);
    run(call, call.args[2], db_option.map(|option| option[1]), is_to_be_settled)
}

pub fn move_to_database(call: &Call) -> Outcome {
    run(call, call.args[1], Some(call.args[2]), brings_served_set(call, call.args[1]))
}

fn brings_served_set(call: &Call, destination: &Str) -> bool {
    let source = Key::inspect(&call.keys, call.args[1]);
    // Outside the pattern, a set that only `ZS.` commands have used is neither released nor followed.
    let touches_takeover =
        source.is_followed() || [source.name, destination].into_iter().any(settings::is_taken_over);
    source.set().is_some() && touches_takeover || handover::is_to_be_adopted(&source)
}

fn run(call: &Call, destination: &Str, db: Option<&Str>, is_to_be_settled: bool) -> Outcome {
    let reply = call.native(CallFlags::FOR_CALLER, &call.args[1..])?;
    if reply.text() == b"OK" || reply.integer() == 1 {
        let keeps_its_place = db.is_none() && destination.bytes() == call.args[1].bytes();
        let is_to_be_claimed = !keeps_its_place && tracking::concerns_caller(call.ctx);
        if is_to_be_claimed && call.unprefixed_name != "copy" {
            tracking::claim(&call.keys, call.args[1]);
        }
        in_database(call.ctx, db.and_then(|db| db.integer().ok()).map(|db| db as c_int), || {
            if is_to_be_claimed {
                tracking::claim(&call.keys, destination);
            }
            if is_to_be_settled {
                settle(KeyMut::open_quietly(&call.keys, destination));
            }
        });
    }
    reply.send(call.ctx);
    Ok(())
}

/// Does what the table at the top of this file says. The server's command has run, so its reply
/// stands whatever happens here.
fn settle(key: KeyMut) {
    let (ctx, matches) = (key.ctx(), settings::is_taken_over(key.name));
    let is_native = key.set().is_none();
    let is_to_be_released = (!matches || is_handing_over()) && conversion::is_cheap_to_release(&key);
    if matches && (is_native || is_to_be_released) {
        handover::adopt_later(&key);
    }
    let outcome = if is_native {
        Ok(())
    } else if is_to_be_released {
        conversion::release(key, MemoryLimit::Ignore)
    } else if !matches || key.is_followed() {
        conversion::follow(key)
    } else {
        earlier_clients::note_set_of_ours(ctx);
        Ok(())
    };
    if outcome.is_err() {
        ctx.warn(
            "out of memory: unprefixed commands will not work on a renamed set until it is given to ZS.FOLLOW",
        );
    }
}

fn in_database(ctx: &Ctx, db: Option<c_int>, work: impl FnOnce()) {
    let Some(db) = db else { return work() };
    let selected = ctx.selected_db();
    ctx.select_db(db);
    work();
    ctx.select_db(selected);
}
