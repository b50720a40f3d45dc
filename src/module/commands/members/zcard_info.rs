//! `ZCARD` and `ZS.INFO`, which describe a whole set.

use crate::ScoreType;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::Mode;
use crate::module::protocol::refusal::Outcome;

pub fn card(call: &Call) -> Outcome {
    call.ctx.size(call.read(Scope::Unordered)?.len());
    Ok(())
}

pub fn info(call: &Call) -> Outcome {
    let key = call.open_ours(call.args[1], Mode::unnoticed(call.ctx), Scope::Unordered)?;
    let Some((set, bytes)) = key.set().zip(key.size()) else {
        call.ctx.null();
        return Ok(());
    };
    let is_typed = set.score_type() != ScoreType::FLOAT;
    call.ctx.map(3 + usize::from(is_typed));
    call.ctx.bulk(b"encoding");
    call.ctx.bulk(set.encoding().name().as_bytes());
    for (name, size) in [("members", key.len()), ("bytes", bytes)] {
        call.ctx.bulk(name.as_bytes());
        call.ctx.size(size);
    }
    if is_typed {
        call.ctx.bulk(b"scores");
        call.ctx.bulk(set.score_type().name().as_bytes());
    }
    Ok(())
}
