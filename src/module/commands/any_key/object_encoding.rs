//! `OBJECT ENCODING`.

use crate::module::commands::call::Call;
use crate::module::host::quirks;
use crate::module::keyspace::conversion;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::{Outcome, Refusal};

/// `OBJECT ENCODING`: that of a native set that was made with these members.
pub fn encoding(call: &Call) -> Outcome {
    let key = call.inspect(call.args[2], Scope::Unordered)?;
    let Some(set) = key.set() else {
        // The server would still see a set whose members have all expired.
        if !key.had_deadlines() {
            return Err(Refusal::Forward);
        }
        call.ctx.null();
        return Ok(());
    };
    key.count_hit_or_miss();
    let (most_members, most_bytes) = conversion::listpack_limits(call.ctx);
    let is_listpack = set.len() <= most_members && set.iter().all(|(member, _)| member.len() <= most_bytes);
    call.ctx.bulk(match is_listpack {
        true => b"listpack",
        false if quirks::keeps_large_sets_in_btrees() => b"btree",
        false => b"skiplist",
    });
    Ok(())
}
