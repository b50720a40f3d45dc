//! `SCAN` and `CLUSTERSCAN` with `TYPE zset`, which find the sets that takeover serves as well as the native ones.

use crate::module::commands::call::Call;
use crate::module::host::{CallFlags, Element, Owned, Reply, Str};
use crate::module::keyspace::takeover::served;
use crate::module::protocol::refusal::{Outcome, refusal};

/// Whether the arguments of a `SCAN` ask for sorted sets.
pub fn scans_for_sorted_sets(args: &[&Str]) -> bool {
    let last_type = args[2..].chunks_exact(2).rfind(|option| option[0].is(b"type"));
    last_type.is_some_and(|option| option[1].is(b"zset"))
}

/// `SCAN … TYPE zset`. In a cluster, a command may not open keys of just any slot, so the server sorts them out: this
/// takes the same step for its type and for ours.
pub fn scan(call: &Call) -> Outcome {
    /// A step ends elsewhere only if the one before it has expired keys, or finished a rehash.
    const TRIES: usize = 1000;
    let our_type = [Owned::new(b"TYPE"), Owned::new(b"zs-sorted")];
    let for_ours = [&call.args[1..], Owned::borrow_all(&our_type)].concat();
    let flags = CallFlags::REPLICATE | CallFlags::ERRORS_AS_REPLIES;
    for _ in 0..TRIES {
        let native = call.native(flags, &call.args[1..])?;
        if native.is_error() {
            native.send(call.ctx);
            return Ok(());
        }
        let ours = call.native(flags, &for_ours)?;
        if native.text_at(0) == ours.text_at(0) {
            let matching = found_by(&ours).filter(|key| served::is_served(&Owned::new(key.text())));
            let keys: Vec<_> = found_by(&native).chain(matching).collect();
            call.ctx.array(2);
            call.ctx.bulk(native.text_at(0));
            call.ctx.array(keys.len());
            keys.iter().for_each(|key| call.ctx.bulk(key.text()));
            return Ok(());
        }
    }
    Err(refusal(c"TRYAGAIN the keyspace keeps changing during this step"))
}

fn found_by(scan: &Reply) -> impl Iterator<Item = Element<'_>> {
    scan.elements().skip(1).flat_map(Element::elements)
}
