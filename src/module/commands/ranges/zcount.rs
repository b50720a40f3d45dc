//! `ZCOUNT` and `ZLEXCOUNT`.

use crate::Query;
use crate::module::commands::call::Call;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::Outcome;
use crate::module::protocol::scores::By;

pub fn count(call: &Call, by: By) -> Outcome {
    let (range, key) = (by.range(call.args[2], call.args[3], call.type_of_key(1))?, call.read(Scope::Whole)?);
    call.ctx.size(match key.view() {
        Some(set) => set.span(&Query::new(range.for_type(set.score_type())?))?.len(),
        None => 0,
    });
    Ok(())
}
