//! Commands that set and read members' deadlines, with the reply codes of HEXPIRE and its family.

use super::call::Call;
use super::members::{AddOptions, entries};
use crate::module::host::memory::SERVER;
use crate::module::host::{Ctx, Owned, Str};
use crate::module::keyspace::expiry::{self, Scope};
use crate::module::keyspace::key::{Key, Mode};
use crate::module::keyspace::rules;
use crate::module::protocol::args::member_list;
use crate::module::protocol::refusal::{Outcome, SYNTAX, refusal};
use crate::{AddFlags, BatchCounts, Direction, Outcome as Did};

const NO_MEMBER: i64 = -2;
const NO_DEADLINE: i64 = -1;
const NOT_MET: i64 = 0;
const DONE: i64 = 1;
const DELETED: i64 = 2;
/// The latest that HEXPIRE takes: the year 4199.
const LATEST_MS: u64 = (1 << 46) - 1;

/// How a time is written.
#[derive(Clone, Copy)]
pub struct TimeFormat {
    unit_ms: u64,
    from_now: bool,
}

impl TimeFormat {
    pub const EX: Self = Self { unit_ms: 1000, from_now: true };
    pub const PX: Self = Self { unit_ms: 1, from_now: true };
    pub const EXAT: Self = Self { unit_ms: 1000, from_now: false };
    pub const PXAT: Self = Self { unit_ms: 1, from_now: false };

    fn origin(self, call: &Call) -> u64 {
        if self.from_now { call.now() } else { 0 }
    }

    fn deadline(self, call: &Call, time: &Str) -> Outcome<u64> {
        let time =
            u64::try_from(time.integer()?).map_err(|_| refusal(c"ERR invalid expire time, must be >= 0"))?;
        let deadline = time.saturating_mul(self.unit_ms).saturating_add(self.origin(call));
        if deadline <= LATEST_MS {
            Ok(deadline)
        } else {
            Err(format!("ERR invalid expire time in '{}' command", call.name()).into())
        }
    }
}

fn only_members<'a>(args: &'a [&'a Str]) -> Outcome<&'a [&'a Str]> {
    match member_list(args)? {
        (members, []) => Ok(members),
        _ => Err(refusal(c"ERR the number of members does not match the arguments")),
    }
}

pub fn replicate_deadline(ctx: &Ctx, key: &Str, deadline: u64, members: &[&Str]) {
    let head =
        [Owned::integer(deadline as i64), Owned::new(b"MEMBERS"), Owned::integer(members.len() as i64)];
    ctx.replicate(c"ZS.ZPEXPIREAT", &[&[key], Owned::borrow_all(&head), members].concat());
}

pub fn expire(call: &Call, format: TimeFormat) -> Outcome {
    let deadline = format.deadline(call, call.args[2])?;
    let (flags, rest) = match call.args[3].keyword().get() {
        b"nx" => (AddFlags::NX, 4),
        b"xx" => (AddFlags::XX, 4),
        b"gt" => (AddFlags::GT, 4),
        b"lt" => (AddFlags::LT, 4),
        _ => (AddFlags::NONE, 3),
    };
    let members = only_members(&call.args[rest..])?;
    let deletes = deadline <= call.now() && rules::deletes_at_once(call.ctx);
    let mut key = call.write(Scope::Members(members))?;
    let (mut codes, mut changed) = (SERVER.filled(NO_MEMBER, members.len())?, SERVER.vec(members.len())?);
    let result = key.set_mut().map_or(Ok(()), |set| {
        codes.iter_mut().zip(members).try_for_each(|(code, &member)| {
            let bytes = member.bytes();
            let did = if deletes {
                set.would_expire(bytes, deadline, flags)?
            } else {
                set.expire(bytes, deadline, flags)?
            };
            *code = match did {
                None => NO_MEMBER,
                Some(Did::Skipped) => NOT_MET,
                Some(_) if deletes => set.remove(bytes).map_or(NO_MEMBER, |_| DELETED),
                Some(_) => DONE,
            };
            changed.extend((*code > 0 && did != Some(Did::Unchanged)).then_some(member));
            Ok::<(), crate::Error>(())
        })
    });
    if deletes && !changed.is_empty() {
        call.ctx.replicate(c"ZS.ZREM", &[&[key.name], &changed[..]].concat());
        key.changed(c"zrem");
    } else if !changed.is_empty() {
        replicate_deadline(call.ctx, key.name, deadline, &changed);
        key.gave_deadlines(changed.iter().map(|member| member.bytes()));
        key.changed(c"zexpire");
    }
    result?;
    call.ctx.array(codes.len());
    codes.iter().for_each(|&code| call.ctx.integer(code));
    Ok(())
}

pub fn time_left(call: &Call, format: TimeFormat) -> Outcome {
    let members = only_members(&call.args[2..])?;
    let key = call.read(Scope::Members(members))?;
    call.ctx.array(members.len());
    for member in members.iter().map(|member| member.bytes()) {
        let shown =
            |deadline: u64| deadline.saturating_sub(format.origin(call)).div_ceil(format.unit_ms) as i64;
        let holder = key.set_for(member).filter(|set| set.score(member).is_some());
        call.ctx.integer(holder.map_or(NO_MEMBER, |set| set.deadline(member).map_or(NO_DEADLINE, shown)));
    }
    Ok(())
}

pub fn persist(call: &Call) -> Outcome {
    let members = only_members(&call.args[2..])?;
    let (mut key, mut changed) = (call.write(Scope::Members(members))?, false);
    call.ctx.array(members.len());
    for member in members.iter().map(|member| member.bytes()) {
        let holder = key.set_mut().filter(|set| set.score(member).is_some());
        let code = holder.map_or(NO_MEMBER, |set| set.persist(member).map_or(NO_DEADLINE, |_| DONE));
        changed |= code == DONE;
        call.ctx.integer(code);
    }
    if changed {
        call.ctx.replicate_verbatim();
        key.changed(c"zpersist");
    }
    Ok(())
}

#[derive(Default)]
struct Extras<'a> {
    add: AddOptions,
    /// The arguments that are ZADD's own options.
    add_args: Vec<&'a Str>,
    deadline: Option<u64>,
    cap: Option<(usize, Direction)>,
}

/// Reads ZADDEX's options off the front of `rest`.
fn extras<'a>(call: &Call, rest: &mut &[&'a Str]) -> Outcome<Extras<'a>> {
    let mut extras = Extras::default();
    while let [word, value, ..] = **rest {
        let keyword = word.keyword();
        let format = [
            (&b"ex"[..], TimeFormat::EX),
            (b"px", TimeFormat::PX),
            (b"exat", TimeFormat::EXAT),
            (b"pxat", TimeFormat::PXAT),
        ]
        .into_iter()
        .find_map(|(name, format)| (name == keyword.get()).then_some(format));
        let taken = match (keyword.get(), format) {
            (_, Some(format)) => match extras.deadline.replace(format.deadline(call, value)?) {
                Some(_) => return Err(refusal(c"ERR only one of EX, PX, EXAT and PXAT can be given")),
                None => 2,
            },
            (end @ (b"top" | b"bottom"), _) => {
                let keep = value.at_least(1, c"ERR TOP and BOTTOM need a positive integer")?;
                match extras
                    .cap
                    .replace((keep, if end == b"top" { Direction::Descending } else { Direction::Ascending }))
                {
                    Some(_) => return Err(refusal(c"ERR only one of TOP and BOTTOM can be given")),
                    None => 2,
                }
            }
            (b"incr", _) => return Err(SYNTAX),
            (option, _) if extras.add.read(option) => {
                extras.add_args.push(word);
                1
            }
            _ => break,
        };
        *rest = &rest[taken..];
    }
    Ok(extras)
}

/// Replicas get the add with an absolute time, and what follows it as plain removals.
pub fn add_ex(call: &Call) -> Outcome {
    let mut rest = &call.args[2..];
    let Extras { add, add_args, deadline, cap } = extras(call, &mut rest)?;
    let pairs = add.pairs(rest)?;
    let already_passed =
        deadline.filter(|&deadline| deadline <= call.now() && rules::deletes_at_once(call.ctx));
    let scope = if cap.is_some() { Scope::Whole } else { Scope::Pairs(pairs) };
    let (entries, mut key, mut counts) = (entries(pairs)?, call.write(scope)?, BatchCounts::default());
    let members = entries.iter().map(|&(member, _)| member);
    let name = key.name;
    let result =
        key.update(|set| set.add_batch_until(entries.iter().copied(), add.flags, deadline, &mut counts))?;
    let stopped_at = pairs.get(counts.processed).map(|[_, member]| *member);
    let unsure = stopped_at.and_then(|member| Some((member, key.set()?.deadline(member.bytes())?)));
    let scored = counts.added + counts.updated > 0;
    if scored || counts.timed > 0 {
        let time = deadline.map(|deadline| [Owned::new(b"PXAT"), Owned::integer(deadline as i64)]);
        let time = time.as_ref().map_or(&[][..], |time| Owned::borrow_all(time));
        call.ctx
            .replicate(c"ZS.ZADDEX", &[&[name], &add_args[..], time, &rest[..2 * counts.processed]].concat());
    }
    if let Some((member, deadline)) = unsure {
        replicate_deadline(call.ctx, name, deadline, &[member]);
    }
    if counts.timed > 0 {
        let has_this_deadline =
            |member: &&[u8]| key.set().is_some_and(|set| set.deadline(member) == deadline);
        key.gave_deadlines(members.clone().filter(has_this_deadline));
    }
    let events = [(scored, c"zadd"), (counts.timed > 0, c"zexpire")];
    drop(key);
    let reopen = || Key::open(call.ctx, name, Mode::Quiet);
    events.into_iter().filter(|(happened, _)| *happened).for_each(|(_, event)| reopen().changed(event));
    result?;
    call.ctx.size(add.counted(counts.added, counts.updated));

    // Members that are expired from the start must not push others out.
    if let Some(deadline) = already_passed {
        expiry::remove_already_expired(reopen(), deadline, members);
    }
    if let Some((keep, end)) = cap {
        trim(reopen(), keep, end);
    }
    Ok(())
}

fn trim(mut key: Key, keep: usize, end: Direction) {
    let removed = key.set_mut().map_or(0, |set| set.trim(keep, end)) as i64;
    if removed > 0 {
        let ranks =
            if end == Direction::Descending { [0, removed - 1] } else { [-removed, -1] }.map(Owned::integer);
        key.ctx.replicate(c"ZS.ZREMRANGEBYRANK", &[key.name, &ranks[0], &ranks[1]]);
        key.changed(c"zremrangebyrank");
    }
}
