//! `SORT` and `SORT_RO` under takeover. On one of our sets they take these steps, as the native command does:
//!
//! 1. Read the [`options`]. If they name other keys, the [`native`] command says whether this caller may read those.
//! 2. Copy the members out and close the set, as only one key is open at a time.
//! 3. Put them in [`order`], which may take a [look-up](look_up) for each.
//! 4. Send or store what `LIMIT` leaves of them, or what `GET` finds for those.
//!
//! Any other key is left to the server.

mod look_up;
mod native;
mod numbers;
mod options;
mod order;
mod texts;

pub use options::destination;

use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::Element;
use crate::module::keyspace::changes::store_list;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::{Kind, Mode};
use crate::module::protocol::refusal::{Outcome, Refusal};
use crate::{Direction, Query, Score};
use look_up::Reader;
use options::Options;
use texts::Texts;

pub fn sort(call: &Call) -> Outcome {
    let Some(options) = Options::read(call.args, call.writes)? else {
        // The server knows which of several errors comes first.
        return native::run_as_given(call, true);
    };
    let source = call.inspect(call.args[1], Scope::Unordered)?;
    // A set whose members have all expired may look missing here, and the server would still see it.
    let (is_ours, kind) = (source.kind() == Kind::Ours || source.had_deadlines(), source.kind());
    drop(source);
    let reader = Reader::new(call);
    if !is_ours {
        let Some(members) = native::sort(call, &options, kind)? else { return Ok(()) };
        return finish(call, &options, &reader, members.elements().map(Element::text));
    }
    if !native::permits(call, &options)? {
        return Ok(());
    }

    if options.keeps_order {
        let members = members_within_limit(call, &options)?;
        finish(call, &options, &reader, members.iter())
    } else {
        let members = copy_members(call, Scope::Whole, &Query::first(usize::MAX, Direction::Ascending))?;
        let chosen = order::sort_and_limit(&members, &options, &reader)?;
        finish(call, &options, &reader, chosen.iter().map(|&index| members.get(index)))
    }
}

/// In the set's own order. It reads no others.
fn members_within_limit(call: &Call, options: &Options) -> Outcome<Texts> {
    let scope = match options.offset.checked_add(options.count) {
        Some(end) if end < usize::MAX => Scope::End(options.direction, end),
        _ => Scope::Whole,
    };
    copy_members(call, scope, &Query::first(options.count, options.direction).offset(options.offset))
}

/// This is the command's one use of the set.
fn copy_members(call: &Call, scope: Scope, query: &Query) -> Outcome<Texts> {
    let key = call.open(call.args[1], Mode::Read, scope)?;
    let Some(set) = key.view() else { return Ok(Texts::with_room_for(0)?) };
    let span = set.span(query)?;
    let mut members = Texts::with_room_for(span.len())?;
    set.walk(&span, |member, _: Score| members.push(member))?;
    Ok(members)
}

fn finish<'m>(
    call: &Call,
    options: &Options,
    reader: &Reader,
    members: impl ExactSizeIterator<Item = &'m [u8]>,
) -> Outcome {
    let len = members.len() * options.outputs.len();
    let Some(destination) = options.destination else {
        call.ctx.array(len);
        members.for_each(|member| send_outputs(call, options, reader, member));
        return Ok(());
    };
    // The destination may be among the keys that are read, so it changes only after the last of those.
    let mut elements = Texts::with_room_for(len)?;
    for member in members {
        for output in options.outputs.iter() {
            reader.read(output, member, |value| elements.push(value.unwrap_or_default()))??;
        }
    }
    store_list::store(&call.keys, destination, elements.iter(), c"sortstore")?;
    call.ctx.size(len);
    Ok(())
}

/// The array's length has been sent, so a failure takes the place of its element.
fn send_outputs(call: &Call, options: &Options, reader: &Reader, member: &[u8]) {
    let send = |value: Option<&[u8]>| value.map_or_else(|| call.ctx.null(), |value| call.ctx.bulk(value));
    for output in options.outputs.iter() {
        match reader.read(output, member, send) {
            Ok(()) => {}
            Err(Refusal::Error(message)) => call.ctx.error(&message),
            Err(_) => unreachable!("a look-up is neither forwarded nor made to wait"),
        }
    }
}
