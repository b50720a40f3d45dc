//! Commands that set and read members' deadlines, with the reply codes of HEXPIRE and its family.

use super::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{Ctx, Owned, Str};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::rules;
use crate::module::protocol::args::only_member_list;
use crate::module::protocol::refusal::{Outcome, refusal};
use crate::set::AnySet;
use crate::{AddFlags, Outcome as Did};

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

    pub fn deadline(self, call: &Call, time: &Str) -> Outcome<u64> {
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
    let members = only_member_list(&call.args[rest..])?;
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
            let is_changed = *code == DELETED || *code == DONE && did != Some(Did::Unchanged);
            changed.extend(is_changed.then_some(member));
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
    let members = only_member_list(&call.args[2..])?;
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
    let members = only_member_list(&call.args[2..])?;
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

pub fn persist_all(call: &Call) -> Outcome {
    let mut key = call.write(Scope::Whole)?;
    let persisted = key.set_mut().map_or(Ok(0), AnySet::persist_all)?;
    call.ctx.size(persisted);
    if persisted > 0 {
        call.ctx.replicate_verbatim();
        key.changed(c"zpersist");
    }
    Ok(())
}
