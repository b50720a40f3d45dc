//! Hash slots, and this node's part in a cluster.

use super::{Ctx, OK, Str, api};
use std::ptr::null_mut;

const SLOT_BITS: u16 = 0x3fff;
/// Of CRC-16/XMODEM, which the cluster specification names.
const POLYNOMIAL: u16 = 0x1021;

fn crc(bytes: &[u8]) -> u16 {
    let mut crc = 0;
    for &byte in bytes {
        crc ^= u16::from(byte) << 8;
        for _ in 0..8 {
            crc = if crc & 0x8000 == 0 { crc << 1 } else { crc << 1 ^ POLYNOMIAL };
        }
    }
    crc
}

/// What stands between the first `{` and the next `}`, if anything does.
fn hash_tag(key: &[u8]) -> Option<&[u8]> {
    let after_brace = &key[key.iter().position(|&byte| byte == b'{')? + 1..];
    let len = after_brace.iter().position(|&byte| byte == b'}')?;
    (len > 0).then(|| &after_brace[..len])
}

fn slot_of(key: &[u8]) -> u16 {
    crc(hash_tag(key).unwrap_or(key)) & SLOT_BITS
}

/// The server works this out faster, where it has a function for it.
#[inline]
pub fn slot_of_key(key: &Str) -> u16 {
    api().ClusterKeySlot.map_or_else(|| slot_of(key.bytes()), |ask| ask(key) as u16)
}

/// `prefix`, which has no `{`, and two more bytes that put it in the slot of `key`.
pub fn name_in_slot_of(key: &[u8], prefix: &[u8]) -> Vec<u8> {
    // Two bytes are mixed into the CRC and then shifted through it, so undo sixteen shifts.
    let mut wanted = slot_of(key);
    for _ in 0..16 {
        wanted = if wanted & 1 == 0 { wanted >> 1 } else { (wanted ^ POLYNOMIAL) >> 1 | 0x8000 };
    }
    [prefix, &(wanted ^ crc(prefix)).to_be_bytes()].concat()
}

impl Ctx {
    /// What the cluster takes this node for. A replica that has just started does not follow its primary yet, so
    /// the context's flags call it a primary.
    pub fn is_cluster_replica(&self) -> bool {
        const REPLICA: i32 = 1 << 2;
        let (me, mut flags) = ((api().GetMyClusterID)(), 0);
        // SAFETY: the id is the server's own, and each other output may be null.
        !me.is_null()
            && unsafe { (api().GetClusterNodeInfo)(self, me, null_mut(), null_mut(), null_mut(), &mut flags) }
                == OK
            && flags & REPLICA != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_are_those_of_cluster_keyslot() {
        assert_eq!([slot_of(b"123456789"), slot_of(b"x{b}{a}"), slot_of(b"b")], [12739, 3300, 3300]);
        assert_eq!([hash_tag(b"{}{b}"), hash_tag(b"{b"), hash_tag(b"{{b}}")], [None, None, Some(&b"{b"[..])]);
    }

    #[test]
    fn a_name_is_found_for_any_key() {
        for key in (0..50_000).map(|number| number.to_string()) {
            assert_eq!(slot_of(&name_in_slot_of(key.as_bytes(), b"prefix")), slot_of(key.as_bytes()));
        }
    }
}
