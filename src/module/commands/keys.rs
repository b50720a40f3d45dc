//! The server's commands for keys of any type, where one of our sets would show through takeover.

use super::call::Call;
use crate::module::host::{Ctx, Element, Owned, Reply, Str, api};
use crate::module::keyspace::change::KeyMut;
use crate::module::keyspace::conversion::{self, Obstacle};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::key::{Kind, Mode};
use crate::module::keyspace::{earlier_clients, handover, settings};
use crate::module::protocol::refusal::{Outcome, Refusal, refusal};
use std::ffi::c_int;

pub fn type_name(call: &Call) -> Outcome {
    match call.open(call.args[1], Mode::Peek, Scope::Unordered)?.kind() {
        Kind::Ours | Kind::NativeSorted => call.ctx.status(c"zset"),
        Kind::Missing => call.ctx.status(c"none"),
        _ => return Err(Refusal::Forward),
    }
    Ok(())
}

/// `OBJECT ENCODING`: that of a native set that was made with these members.
pub fn encoding(call: &Call) -> Outcome {
    let key = call.inspect(call.args[2], Scope::Unordered)?;
    let Some(set) = key.set() else {
        // The server would still see a set whose members have all expired.
        if !key.had_deadlines() {
            return Err(Refusal::Forward);
        }
        call.ctx.null();
        return Ok(());
    };
    let (most_members, most_bytes) = conversion::listpack_limits(call.ctx);
    let is_listpack = set.len() <= most_members && set.iter().all(|(member, _)| member.len() <= most_bytes);
    call.ctx.bulk(if is_listpack { b"listpack" } else { b"skiplist" });
    Ok(())
}

/// Whether the arguments of a `SCAN` ask for sorted sets.
pub fn scans_for_sorted_sets(args: &[&Str]) -> bool {
    let last_type = args[2..].chunks_exact(2).rfind(|option| option[0].is(b"type"));
    last_type.is_some_and(|option| option[1].is(b"zset"))
}

/// `SCAN … TYPE zset`. In a cluster, a command may not open keys of just any slot, so the server sorts them out: this
/// takes the same step for its type and for ours.
pub fn scan(call: &Call) -> Outcome {
    /// A step ends elsewhere only if the one before it has expired keys, or finished a rehash.
    const TRIES: usize = 1000;
    let our_type = [Owned::new(b"TYPE"), Owned::new(b"zs-sorted")];
    let for_ours = [&call.args[1..], Owned::borrow_all(&our_type)].concat();
    for _ in 0..TRIES {
        let native = call.native(c"!Ev", &call.args[1..])?;
        if native.is_error() {
            native.send(call.ctx);
            return Ok(());
        }
        let ours = call.native(c"!Ev", &for_ours)?;
        if native.text_at(0) == ours.text_at(0) {
            let matching = found_by(&ours).filter(|key| settings::is_name_taken_over(key.text()));
            let keys: Vec<_> = found_by(&native).chain(matching).collect();
            call.ctx.array(2);
            call.ctx.bulk(native.text_at(0));
            call.ctx.array(keys.len());
            keys.iter().for_each(|key| call.ctx.bulk(key.text()));
            return Ok(());
        }
    }
    Err(refusal(c"TRYAGAIN the keyspace keeps changing during this step"))
}

fn found_by(scan: &Reply) -> impl Iterator<Item = Element<'_>> {
    scan.elements().skip(1).flat_map(Element::elements)
}

pub fn is_handing_over() -> bool {
    earlier_clients::may_exist() || handover::has_keys()
}

/// Whether a `RENAME` or `COPY` could put one of our sets where only a native one will do, or move one that is
/// about to be adopted.
pub fn needs_native_destination(args: &[&Str]) -> bool {
    if settings::is_taken_over(args[2]) { is_handing_over() } else { settings::is_taken_over(args[1]) }
}

/// `RENAME`, `RENAMENX` and `COPY`.
pub fn rename_or_copy(call: &Call) -> Outcome {
    // A `COPY … DB` may have been sent here only so that its client stays in its database.
    if !needs_native_destination(call.args) {
        return Err(Refusal::Forward);
    }
    let db_option = call.args[3..].windows(2).rfind(|option| option[0].is(b"db"));
    with_native_destination(call, call.args[2], db_option.map(|option| option[1]))
}

pub fn move_to_database(call: &Call) -> Outcome {
    with_native_destination(call, call.args[1], Some(call.args[2]))
}

/// Runs the native command, and then makes the set that it has put at `destination` native.
fn with_native_destination(call: &Call, destination: &Str, db: Option<&Str>) -> Outcome {
    let ctx = call.ctx;
    let stays_matching = settings::is_taken_over(destination);
    let source = call.inspect(call.args[1], Scope::Whole)?;
    if source.set().is_none() && !handover::is_to_be_adopted(&source) {
        return Err(Refusal::Forward);
    }
    let obstacle = source.set().and_then(conversion::obstacle);
    drop(source);
    match obstacle {
        None => {}
        Some(_) if stays_matching => {
            earlier_clients::note_set_of_ours(ctx);
            return Err(Refusal::Forward);
        }
        Some(Obstacle::Deadlines) => {
            return Err(refusal(
                c"ERR a set with deadlines cannot leave the takeover pattern: choose a name that matches it, or use ZS.ZPERSISTALL first",
            ));
        }
        Some(Obstacle::Type(_)) => {
            return Err(refusal(
                c"ERR a typed set cannot leave the takeover pattern: choose a name that matches it, or copy it with ZS.ZRANGESTORE",
            ));
        }
    }
    let reply = call.native(c"!0Ev", &call.args[1..])?;
    if reply.text() == b"OK" || reply.integer() == 1 {
        in_database(ctx, db.and_then(|db| db.integer().ok()).map(|db| db as c_int), || {
            let key = KeyMut::open_quietly(&call.keys, destination);
            if stays_matching {
                handover::adopt_later(&key);
            }
            if key.set().is_some_and(|set| conversion::obstacle(set).is_none()) {
                conversion::release(key);
            }
        });
    }
    reply.send(ctx);
    Ok(())
}

fn in_database(ctx: &Ctx, db: Option<c_int>, work: impl FnOnce()) {
    let Some(db) = db else { return work() };
    let selected = (api().GetSelectedDb)(ctx);
    (api().SelectDb)(ctx, db);
    work();
    (api().SelectDb)(ctx, selected);
}
