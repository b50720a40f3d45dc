//! `ZS.ZEXPIRE`, `ZS.ZTTL`, `ZS.ZPERSIST` and their variants, which set and read members' deadlines. They have the reply
//! codes of `HEXPIRE` and its family.

use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::Str;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::changes::replication::verbatim;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::rules;
use crate::module::protocol::args::only_member_list;
use crate::module::protocol::refusal::{Outcome, refusal};
use crate::{AddFlags, Result};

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

/// Gives a member a deadline, and says with which code to reply.
fn give_deadline(set: &mut AnySet, member: &[u8], deadline: u64, flags: AddFlags) -> Result<i64> {
    Ok(match set.expire(member, deadline, flags)? {
        None => NO_MEMBER,
        Some(crate::Outcome::Skipped) => NOT_MET,
        Some(_) => DONE,
    })
}

/// The same for a deadline that has passed.
fn remove_at_once(set: &mut AnySet, member: &[u8], deadline: u64, flags: AddFlags) -> Result<i64> {
    Ok(match set.would_expire(member, deadline, flags)? {
        None => NO_MEMBER,
        Some(crate::Outcome::Skipped) => NOT_MET,
        Some(_) => set.remove(member).map_or(NO_MEMBER, |_| DELETED),
    })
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
    let (mut codes, mut applied) = (SERVER.filled(NO_MEMBER, members.len())?, SERVER.vec(members.len())?);
    let apply = if deletes { remove_at_once } else { give_deadline };
    let apply_to_all = |set: &mut AnySet| -> Result<()> {
        for (code, &member) in codes.iter_mut().zip(members) {
            *code = apply(set, member.bytes(), deadline, flags)?;
            if matches!(*code, DONE | DELETED) {
                applied.push(member);
            }
        }
        Ok(())
    };
    let result = key.set_mut().as_deref_mut().map_or(Ok(()), apply_to_all);
    if deletes {
        key.close(c"zrem", |replication| replication.send(c"ZS.ZREM", &applied));
    } else {
        key.close(c"zexpire", |replication| {
            replication.key.gave_deadlines(applied.iter().map(|member| member.bytes()));
            replication.send_deadline(deadline, &applied);
        });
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
    let mut key = call.write(Scope::Members(members))?;
    call.ctx.array(members.len());
    for member in members.iter().map(|member| member.bytes()) {
        let holder = key.set_mut().filter(|set| set.score(member).is_some());
        let code = holder.map_or(NO_MEMBER, |mut set| set.persist(member).map_or(NO_DEADLINE, |_| DONE));
        call.ctx.integer(code);
    }
    key.close(c"zpersist", verbatim);
    Ok(())
}

pub fn persist_all(call: &Call) -> Outcome {
    let mut key = call.write(Scope::Whole)?;
    let persisted = key.set_mut().as_deref_mut().map_or(Ok(0), AnySet::persist_all)?;
    call.ctx.size(persisted);
    key.close(c"zpersist", verbatim);
    Ok(())
}
