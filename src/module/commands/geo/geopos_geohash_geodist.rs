//! GEOPOS, GEOHASH and GEODIST, which read the members that they name.

use super::args::Unit;
use super::dialect::{Dialect, reply_with_distance};
use super::{check_score_type, position_of};
use crate::internal::geo::Origin;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::Str;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::Key;
use crate::module::protocol::refusal::{Outcome, SYNTAX};

fn open<'a>(call: &'a Call<'a>, members: &[&Str]) -> Outcome<Key<'a>> {
    let key = call.read(Scope::Members(members))?;
    check_score_type(&key)?;
    Ok(key)
}

pub fn positions(call: &Call) -> Outcome {
    let members = &call.args[2..];
    let (key, dialect) = (open(call, members)?, Dialect::of(call));
    call.ctx.array(members.len());
    for member in members {
        match position_of(&key, member) {
            Some(position) => dialect.reply_with_position(call.ctx, position),
            None => call.ctx.null_array(),
        }
    }
    Ok(())
}

pub fn hashes(call: &Call) -> Outcome {
    let members = &call.args[2..];
    let key = open(call, members)?;
    call.ctx.array(members.len());
    for member in members {
        match position_of(&key, member) {
            Some(position) => call.ctx.bulk(&position.standard_geohash()),
            None => call.ctx.null(),
        }
    }
    Ok(())
}

pub fn distance(call: &Call) -> Outcome {
    let unit = match call.args[4..] {
        [] => Unit::METRE,
        [name] => Unit::read(name)?,
        _ => return Err(SYNTAX),
    };
    let key = open(call, &call.args[2..4])?;
    match (position_of(&key, call.args[2]), position_of(&key, call.args[3])) {
        (Some(from), Some(to)) => {
            let metres = Origin::new(from, Dialect::of(call).same_meridian()).distance_to(to);
            reply_with_distance(call.ctx, metres, unit);
        }
        _ => call.ctx.null(),
    }
    Ok(())
}
