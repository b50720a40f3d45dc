//! `ZREM`.

use crate::internal::AnySet;
use crate::module::commands::call::Call;
use crate::module::keyspace::changes::replication::verbatim;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::Outcome;

pub fn remove(call: &Call) -> Outcome {
    let mut key = call.write(Scope::Members(&call.args[2..]))?;
    let remove_all = |set: &mut AnySet| match &call.args[2..] {
        [member] => usize::from(set.remove(member.bytes()).is_some()),
        members => set.remove_batch(members.iter().map(|member| member.bytes())),
    };
    let removed = key.set_mut().as_deref_mut().map_or(0, remove_all);
    call.ctx.size(removed);
    key.close(c"zrem", verbatim);
    Ok(())
}
