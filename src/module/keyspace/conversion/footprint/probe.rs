//! Measuring a native set that is not a listpack, by having the server build one.
//!
//! The probe is a key with a spare name. It is made and taken apart again within one command, so no client, replica or
//! file ever has it, and the server evicts nothing for it. The one thing that would show it is the keyspace event
//! `new`, so no probe is made while a client or another module could get those.
//!
//! PRIVATE BEHAVIOUR: `used_memory` follows each allocation at once, and a sorted set keeps its large encoding when it
//! shrinks. The probe checks that `used_memory` comes back to where it was, and else reports nothing. On a server that
//! differs in some other way only the figure is wrong, since the probe touches no other key.

use super::sample::LONGEST_UNROUNDED;
use super::{Sample, blocks, halved_to, scaled};
use crate::Result;
use crate::internal::methods::*;
use crate::module::host::memory::SERVER;
use crate::module::host::{Ctx, Owned, Str, announces_new_keys, cluster};
use crate::module::keyspace::changes::key_mut::{KeyMut, Notice};
use crate::module::keyspace::changes::replication;
use crate::module::keyspace::conversion::native_size::listpack_limits;
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::keyspace::keys::owner::Keys;

const MOST_MEMBERS: usize = 256;
const MOST_MEMBER_BYTES: usize = 128 << 10;
/// Longer members are cut to this in the probe, and the rest of them is added afterwards.
const LONGEST: usize = LONGEST_UNROUNDED;
/// About what the probe's name and its place in the database take.
const KEY_BYTES: usize = 64;
/// Other threads change `used_memory` too, as when a large value is freed in the background.
const TRIES: usize = 4;
/// This one, and those that are built into the servers.
const MODULES_THAT_IGNORE_NEW_KEYS: [&[u8]; 3] = [b"zs", b"vectorset", b"lua"];

/// What the probe took with its first member, and with all of them.
struct Reading {
    first: usize,
    all: usize,
}

/// For the set at `name`, which the sample is of.
pub fn native_bytes(keys: &Keys, name: &Str, sample: &Sample) -> Result<Option<usize>> {
    if announces_new_keys() || may_have_listening_module(keys.ctx) {
        return Ok(None);
    }
    let (len, stored_bytes) = (sample.totals.len, sample.totals.stored_bytes);
    let mut lengths = SERVER.vec(sample.members.len())?;
    sample.members.for_each(|member, _| lengths.push(member.len()));
    // Evenly spaced ones then have each length as often as the sample does.
    lengths.sort_unstable();
    let usual_length = (stored_bytes / len).clamp(1, LONGEST);
    let count = halved_to(lengths.len(), MOST_MEMBERS.min(MOST_MEMBER_BYTES / usual_length));
    let chosen = (0..count).map(|index| lengths[(2 * index + 1) * lengths.len() / (2 * count)]);

    let (mut members, mut chosen_bytes) = (SERVER.vec(count)?, SERVER.vec(count)?);
    for (number, length) in chosen.enumerate() {
        members.push(made_up_member(number, length.min(LONGEST)));
        chosen_bytes.push(if length > LONGEST { blocks::rounded(LONGEST)? } else { length });
    }
    let spare = spare_name(keys, name);
    let Some(Reading { first, all }) =
        (0..TRIES).find_map(|_| build_and_read(keys, &spare, &members, sample.is_native()))
    else {
        return Ok(None);
    };
    // The first member comes with all that a set has only once.
    let for_whole_set = |first, all| first + scaled(all - first, count - 1, len - 1);
    // The bytes of the probe's members are exchanged for those of the set's, which may be more or fewer.
    let as_chosen = for_whole_set(chosen_bytes[0], chosen_bytes.iter().sum());
    Ok(Some((for_whole_set(first, all) + stored_bytes).saturating_sub(as_chosen + KEY_BYTES)))
}

/// A module gets the events that it has subscribed to whatever `notify-keyspace-events` says, and the server does not
/// tell which those are. `INFO` is asked, as `MODULE` is more often renamed.
fn may_have_listening_module(ctx: &Ctx) -> bool {
    let Some(reply) = ctx.ask(c"INFO", &[b"modules"]).filter(|reply| !reply.is_error()) else { return true };
    let lines = reply.text().split(|&byte| byte == b'\n');
    lines
        .filter_map(|line| line.strip_prefix(b"module:name=")?.split(|&byte| byte == b',').next())
        .any(|name| !MODULES_THAT_IGNORE_NEW_KEYS.contains(&name))
}

/// Only its length matters, and that it differs from the others.
fn made_up_member(number: usize, length: usize) -> Owned {
    const _: () = assert!(MOST_MEMBERS <= 1 << u8::BITS);
    Owned::new(&[number as u8; LONGEST][..length.max(1)])
}

/// One that no key has, in the same slot of a cluster.
fn spare_name(keys: &Keys, name: &Str) -> Owned {
    let numbered = |number| {
        Owned::new(&cluster::name_in_slot_of(name.bytes(), format!("zs:probe:{number}:").as_bytes()))
    };
    let is_unused = |spare: &Owned| Key::open(keys, spare, Mode::Quiet).kind() == Kind::Missing;
    (0u64..).map(numbered).find(is_unused).expect("there are only so many keys")
}

fn used_memory(ctx: &Ctx) -> usize {
    ctx.info(c"memory", [c"used_memory"])[0]
}

/// `None` if `used_memory` has not come back to where it was, as something else has changed it meanwhile.
fn build_and_read(keys: &Keys, spare: &Str, members: &[Owned], is_in_use: bool) -> Option<Reading> {
    // One member that is too long for a listpack gives the set its other encoding for good.
    let (_, longest_in_listpack) = listpack_limits(keys.ctx);
    let too_long = Owned::new(&b"long".repeat(longest_in_listpack.min(MOST_MEMBER_BYTES) / 4 + 1));
    let mut probe = KeyMut::open_quietly(keys, spare);

    let before = used_memory(keys.ctx);
    probe.add_native(too_long.bytes(), 0.0);
    probe.add_native(members[0].bytes(), 0.0);
    probe.remove_native(&too_long);
    let with_first = used_memory(keys.ctx);
    for (score, member) in (1..).zip(&members[1..]) {
        probe.add_native(member.bytes(), score.into());
    }
    if is_in_use {
        // A hash table that has grown keeps its old array too, until enough look-ups have moved all entries.
        // These add nothing. `ZsetScore` would do too, but Redis leaves what it frees in the slot's statistics.
        for (score, member) in (0..).zip(members) {
            probe.add_native(member.bytes(), score.into());
        }
    }
    let with_all = used_memory(keys.ctx);
    // The key goes with its last member. Deleting it whole could leave the freeing to another thread.
    members.iter().for_each(|member| probe.remove_native(member));
    let after = used_memory(keys.ctx);
    probe.close_with(Notice::Silent, replication::local_only);

    let (first, all) = (with_first.checked_sub(before)?, with_all.checked_sub(before)?);
    (first <= all && after.abs_diff(before) <= all / 64).then_some(Reading { first, all })
}
