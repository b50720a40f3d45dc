//! `ZREMRANGEBYRANK`, `ZREMRANGEBYSCORE` and `ZREMRANGEBYLEX`.

use crate::Query;
use crate::module::commands::call::Call;
use crate::module::keyspace::changes::replication::verbatim;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::Outcome;
use crate::module::protocol::scores::By;

pub fn remove(call: &Call, by: By) -> Outcome {
    let (range, mut key) =
        (by.range(call.args[2], call.args[3], call.type_of_key(1))?, call.write(Scope::Whole)?);
    let removed = match key.set_mut() {
        Some(mut set) => {
            let range = range.for_type(set.score_type())?;
            set.remove_range(&Query::new(range))?
        }
        None => 0,
    };
    call.ctx.size(removed);
    let event = match by {
        By::Rank => c"zremrangebyrank",
        By::Score => c"zremrangebyscore",
        By::Lex => c"zremrangebylex",
    };
    key.close(event, verbatim);
    Ok(())
}
