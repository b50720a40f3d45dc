//! The server's commands for keys of any type, where one of our sets would show through takeover.

use crate::module::commands::call::Call;
use crate::module::host::{Ctx, Element, Owned, Reply, Str, api};
use crate::module::keyspace::conversion;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::{Kind, Mode};
use crate::module::keyspace::takeover::served;
use crate::module::protocol::refusal::{Outcome, Refusal, refusal};
use std::ffi::c_int;
use std::sync::OnceLock;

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

/// What the server calls a sorted set that is no listpack. It cannot be asked without making one.
fn large_encoding(ctx: &Ctx) -> &'static [u8] {
    static WORD: OnceLock<&[u8]> = OnceLock::new();
    WORD.get_or_init(|| large_encoding_of(ctx.valkey_version(), (api().GetServerVersion)()))
}

fn large_encoding_of(valkey_version: Option<[u32; 3]>, redis_version: c_int) -> &'static [u8] {
    let has_btree = valkey_version.map_or(redis_version >= 0x08_0c_00, |version| version >= [9, 2, 0]);
    if has_btree { b"btree" } else { b"skiplist" }
}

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
    call.ctx.bulk(if is_listpack { b"listpack" } else { large_encoding(call.ctx) });
    Ok(())
}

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
    for _ in 0..TRIES {
        let native = call.native(c"!Ev", &call.args[1..])?;
        if native.is_error() {
            native.send(call.ctx);
            return Ok(());
        }
        let ours = call.native(c"!Ev", &for_ours)?;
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

#[cfg(test)]
mod tests {
    use super::large_encoding_of;

    #[test]
    fn redis_says_btree_from_8_12_and_valkey_from_9_2() {
        let words = [
            (None, 0x08_0a_03),
            (None, 0x08_0c_00),
            (Some([9, 1, 2]), 0x07_02_04),
            (Some([9, 2, 0]), 0x07_02_04),
        ]
        .map(|(valkey, redis)| large_encoding_of(valkey, redis));
        assert_eq!(words, [&b"skiplist"[..], b"btree", b"skiplist", b"btree"]);
    }
}
