//! `SORT` under takeover. Only the server has it, so it needs a native set:
//!
//! 1. Where it can be, our set is released for good, and that is replicated.
//! 2. Otherwise a command that only reads is given a copy, under a spare name, for as long as it runs.
//! 3. One that writes is refused, as replicas would not have that copy.

use super::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{Flag, Owned, Str, cluster};
use crate::module::keyspace::change::KeyMut;
use crate::module::keyspace::conversion::{self, Obstacle};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::key::{Key, Kind, Mode};
use crate::module::keyspace::rules;
use crate::module::protocol::refusal::{Outcome, Refusal};
use crate::{Direction, List, Query, Result, Score, ScoreType};

/// What a command does with the set.
#[derive(Clone, Copy)]
struct Use<'a> {
    key_at: usize,
    /// The only members that it reads, if it names them.
    members: Option<&'a [&'a Str]>,
    reads_scores: bool,
    writes: bool,
    /// Whether it reads other keys, which the server checks against the user that it runs as.
    reads_other_keys: bool,
}

const SEARCH: Use =
    Use { key_at: 1, members: None, reads_scores: true, writes: false, reads_other_keys: false };

pub fn sort(call: &Call) -> Outcome {
    let reads_other_keys = call.args[2..].iter().any(|arg| arg.is(b"by") || arg.is(b"get"));
    let writes = call.writes && super::sort::destination(call.args).is_some();
    run(call, Use { reads_scores: false, writes, reads_other_keys, ..SEARCH })
}

fn run(call: &Call, usage: Use) -> Outcome {
    let (ctx, name) = (call.ctx, call.args[usage.key_at]);
    let key = call.inspect(name, usage.members.map_or(Scope::Whole, Scope::Members))?;
    // A set whose members have all expired may look missing here, and the server would still see it.
    if key.kind() != Kind::Ours && !key.had_deadlines() {
        drop(key);
        return run_natively(call, usage, &call.args[1..]);
    }
    let obstacle = key.set().map_or(Some(Obstacle::Deadlines), conversion::obstacle);
    let may_release =
        obstacle.is_none() && !ctx.has(Flag::Replica) && rules::may_change(ctx, call.actor(), name);
    if may_release && (usage.writes || conversion::has_room_to_release(&key)) {
        drop(key);
        conversion::release(KeyMut::open_quietly(&call.keys, name));
        return run_natively(call, usage, &call.args[1..]);
    }
    let score_type = key.set().map_or(ScoreType::FLOAT, |set| set.score_type());
    if usage.writes || usage.reads_scores && score_type != ScoreType::FLOAT {
        return Err(cannot_be_native(call, obstacle));
    }

    let entries = entries_for_copy(&key, usage)?;
    drop(key);
    let spare = spare_name(call, name);
    let mut args = call.args[1..].to_vec();
    args[usage.key_at - 1] = &spare;
    conversion::with_native_copy(&call.keys, &spare, entries, || run_natively(call, usage, &args))
}

fn run_natively(call: &Call, usage: Use, args: &[&Str]) -> Outcome {
    let format = if usage.reads_other_keys && call.has_user.get() { c"!0CEv" } else { c"!0Ev" };
    call.native(format, args)?.send(call.ctx);
    Ok(())
}

fn cannot_be_native(call: &Call, obstacle: Option<Obstacle>) -> Refusal {
    let (fault, remedy) = match obstacle {
        Some(Obstacle::Deadlines) => ("has deadlines", "take them away with ZS.ZPERSISTALL"),
        Some(Obstacle::Type(_)) => ("has a score type", "copy what it needs to a plain set"),
        None => ("is on a replica", "use ZS.RELEASE on the primary"),
    };
    format!("ERR this '{}' needs a native sorted set, and the set {fault}: {remedy}", call.name()).into()
}

/// One that no key has, in the same slot of a cluster.
fn spare_name(call: &Call, name: &Str) -> Owned {
    let numbered =
        |number| Owned::new(&cluster::name_in_slot_of(name.bytes(), format!("zs:copy:{number}:").as_bytes()));
    let is_unused = |spare: &Owned| Key::open(&call.keys, spare, Mode::Quiet).kind() == Kind::Missing;
    (0u64..).map(numbered).find(is_unused).expect("there are only so many keys")
}

fn entries_for_copy(key: &Key, usage: Use) -> Result<List> {
    let mut entries = List::with_allocator(SERVER.0);
    entries.fill(ScoreType::FLOAT, 0, |entries| {
        if let Some(members) = usage.members {
            // A member that is not asked for keeps the copy from being missing, which would send an event.
            let longest = members.iter().map(|member| member.bytes().len()).max().unwrap_or(0);
            entries.push_float(&vec![0; longest + 1], 0.0)?;
            for member in members.iter().map(|member| member.bytes()) {
                if let Some(score) = key.set_for(member).and_then(|set| set.score(member)?.as_float()) {
                    entries.push_float(member, score)?;
                }
            }
        } else if let Some(view) = key.view() {
            let (all, mut rank) = (view.span(&Query::first(usize::MAX, Direction::Ascending))?, 0.0);
            view.walk(&all, |member, score: Score| {
                rank += 1.0;
                // Ranks keep the order of any type.
                entries.push_float(member, score.as_float().filter(|_| usage.reads_scores).unwrap_or(rank))
            })?;
        }
        Ok(())
    })?;
    Ok(entries)
}
