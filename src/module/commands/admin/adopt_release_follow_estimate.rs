//! `ZS.ADOPT` and `ZS.RELEASE` convert between native sorted sets and ours, and `ZS.ESTIMATE` tells what that would take.
//! `ZS.FOLLOW` has takeover serve a set whose name is outside its pattern.

use crate::internal::Input;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::keyspace::conversion::footprint::Sample;
use crate::module::keyspace::conversion::{self, Estimate, MemoryLimit, Obstacle};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::keyspace::settings;
use crate::module::protocol::refusal::{NATIVE_HAS_NO_DEADLINES, Outcome, SYNTAX, WRONG_TYPE};
use crate::{MAX_DEADLINE, ScoreType};

fn sorted_set(key: Key) -> Outcome<Key> {
    if matches!(key.kind(), Kind::UnscoredSet | Kind::Other) { Err(WRONG_TYPE) } else { Ok(key) }
}

/// What a primary has converted, its replicas and its AOF must convert too.
fn memory_limit(call: &Call) -> MemoryLimit {
    if call.ctx.must_obey() { MemoryLimit::Ignore } else { MemoryLimit::Respect }
}

pub fn adopt(call: &Call) -> Outcome {
    let key = sorted_set(call.open(call.args[1], Mode::Quiet, Scope::Unordered)?)?;
    let is_native = key.kind() == Kind::NativeSorted;
    if is_native {
        conversion::adopt(key.into_mut(), memory_limit(call))?;
    }
    call.ctx.size(is_native.into());
    Ok(())
}

pub fn release(call: &Call) -> Outcome {
    let key = sorted_set(call.open(call.args[1], Mode::Quiet, Scope::Whole)?)?;
    let is_ours = key.kind() == Kind::Ours;
    match key.set().map(conversion::obstacle) {
        None => {}
        Some(None) => conversion::release(key.into_mut(), memory_limit(call))?,
        Some(Some(Obstacle::Deadlines)) => return Err(NATIVE_HAS_NO_DEADLINES),
        Some(Some(Obstacle::Type(score_type))) => {
            return Err(format!("ERR a native sorted set cannot hold scores of type {score_type}").into());
        }
    }
    call.ctx.size(is_ours.into());
    Ok(())
}

pub fn follow(call: &Call) -> Outcome {
    let key = Key::open(&call.keys, call.args[1], Mode::Quiet);
    let is_needed = match key.kind() {
        Kind::Ours => !key.is_followed_under_this_name(),
        Kind::Missing | Kind::NativeSorted => false,
        Kind::UnscoredSet | Kind::Other => return Err(WRONG_TYPE),
    };
    if is_needed {
        conversion::follow(key.into_mut())?;
    }
    call.ctx.size(is_needed.into());
    Ok(())
}

pub fn estimate(call: &Call) -> Outcome {
    let (options, measures) = match &call.args[2..] {
        [options @ .., last] if options.len() != 1 && last.is(b"measure") => (options, true),
        options => (options, false),
    };
    let most_members = match *options {
        [] => usize::MAX,
        [word, count] if word.is(b"maxlen") => count.count()?,
        _ => return Err(SYNTAX),
    };
    let key = sorted_set(call.inspect(call.args[1], Scope::Unordered)?)?;
    let Some(score_type) = key.score_type() else {
        call.ctx.null();
        return Ok(());
    };
    let members = key.set().map_or_else(|| Input::len(&key), |set| set.len());
    let sample = (1..=most_members).contains(&members).then(|| Sample::of(&key)).transpose()?;
    let estimate = match &sample {
        Some(sample) => conversion::estimate(call.ctx, sample)?,
        None => Estimate::default(),
    };
    let numbers = [
        ("is-ours", key.set().is_some().into()),
        ("is-taken-over", (settings::is_taken_over(key.name) || key.is_followed_under_this_name()).into()),
        ("may-be-geo", estimate.may_be_geo.into()),
        ("members", members),
        ("deadlines", key.set().map_or(0, |set| set.count_expired(MAX_DEADLINE, usize::MAX))),
        ("member-bytes", estimate.member_bytes),
        ("native-bytes", estimate.native_bytes),
        ("our-bytes", estimate.our_bytes),
    ];
    drop(key);
    let footprint = match sample.filter(|_| measures && score_type == ScoreType::FLOAT) {
        Some(sample) => sample.measure(&call.keys, call.args[1])?,
        None => None,
    };
    let measured = footprint.map(|footprint| {
        [("measured-native-bytes", footprint.native_bytes), ("measured-our-bytes", footprint.our_bytes)]
    });
    let numbers = [&numbers[..], measured.as_slice().as_flattened()].concat();
    call.ctx.map(numbers.len() + 1);
    for (name, number) in numbers {
        call.ctx.bulk(name.as_bytes());
        call.ctx.size(number);
    }
    call.ctx.bulk(b"scores");
    call.ctx.bulk(score_type.name().as_bytes());
    Ok(())
}
