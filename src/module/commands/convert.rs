//! Converting between native sorted sets and ours, and naming ours as native.

use super::call::Call;
use crate::ScoreType;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::key::{Key, Kind, Mode};
use crate::module::keyspace::settings;
use crate::module::protocol::refusal::{Outcome, Refusal, WRONG_TYPE, refusal};
use crate::set::AnySet;

pub const NATIVE_HAS_NO_DEADLINES: Refusal =
    refusal(c"ERR a native sorted set cannot hold members with deadlines");

/// Makes a native sorted set ours.
pub fn adopt_key(mut key: Key) -> Outcome {
    let set = settings::empty_set().difference_of(std::slice::from_ref(&key))?;
    key.keeping_ttl(|key| key.install(set))?;
    key.ctx.replicate(c"ZS.ADOPT", &[key.name]);
    key.announce(None, false);
    Ok(())
}

fn release_key(mut key: Key) -> Outcome {
    if let Some(score_type) = key.score_type().filter(|&it| it != ScoreType::FLOAT) {
        return Err(format!("ERR a native sorted set cannot hold scores of type {score_type}").into());
    }
    if key.set().is_some_and(AnySet::has_deadlines) {
        return Err(NATIVE_HAS_NO_DEADLINES);
    }
    let set = std::mem::replace(key.set_mut().expect("the key is ours"), settings::empty_set());
    let plain = set.cast().expect("the set is plain");
    key.keeping_ttl(|key| key.install_native(plain));
    key.ctx.replicate_verbatim();
    key.announce(None, false);
    Ok(())
}

fn convert(call: &Call, from: Kind, convert_key: fn(Key) -> Outcome) -> Outcome {
    let key = call.open(call.args[1], Mode::Write, Scope::Whole)?;
    let converts = match key.kind() {
        Kind::PlainSet | Kind::Other => return Err(WRONG_TYPE),
        kind => kind == from,
    };
    if converts {
        convert_key(key)?;
    }
    call.ctx.size(converts.into());
    Ok(())
}

pub fn adopt(call: &Call) -> Outcome {
    convert(call, Kind::NativeSorted, adopt_key)
}

pub fn release(call: &Call) -> Outcome {
    convert(call, Kind::Ours, release_key)
}

pub fn type_name(call: &Call) -> Outcome {
    match call.open(call.args[1], Mode::Peek, Scope::Unordered)?.kind() {
        Kind::Ours | Kind::NativeSorted => call.ctx.status(c"zset"),
        Kind::Missing => call.ctx.status(c"none"),
        _ => return Err(Refusal::Forward),
    }
    Ok(())
}
