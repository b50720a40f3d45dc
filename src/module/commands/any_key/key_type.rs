//! `TYPE`, which calls one of our sets a `zset`.

use crate::module::commands::call::Call;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::{Kind, Mode};
use crate::module::protocol::refusal::{Outcome, Refusal};

pub fn type_name(call: &Call) -> Outcome {
    let key = call.open(call.args[1], Mode::unnoticed(call.ctx), Scope::Unordered)?;
    match key.kind() {
        Kind::Ours | Kind::NativeSorted => call.ctx.status(c"zset"),
        Kind::Missing => call.ctx.status(c"none"),
        _ => return Err(Refusal::Forward),
    }
    key.count_hit_or_miss();
    Ok(())
}
