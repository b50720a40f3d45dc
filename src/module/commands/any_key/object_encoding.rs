//! `OBJECT ENCODING`.

use crate::module::commands::call::Call;
use crate::module::host::{Ctx, api};
use crate::module::keyspace::conversion;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::{Outcome, Refusal};
use std::ffi::c_int;
use std::sync::OnceLock;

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
