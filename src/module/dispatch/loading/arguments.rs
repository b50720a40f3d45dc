//! The arguments of `loadmodule` and `MODULE LOAD`.
//!
//! The takeover pattern is the setting's default, so that a later `CONFIG SET` and `CONFIG REWRITE` outlast a restart.

use crate::module::host::{Loading, Owned, Str};
use std::ffi::CString;

const IN_HEX: &[u8] = b"takeover-hex";

fn from_hex(text: &[u8]) -> Option<Vec<u8>> {
    let (pairs, []) = text.strip_prefix(b"0x")?.as_chunks::<2>() else { return None };
    pairs.iter().map(|pair| u8::from_str_radix(std::str::from_utf8(pair).ok()?, 16).ok()).collect()
}

pub fn takeover_pattern(args: &[&Str]) -> Result<CString, String> {
    let pattern = match args {
        [] => Vec::new(),
        [word, pattern] if word.is(b"takeover") => pattern.bytes().to_vec(),
        [word, hex] if word.is(IN_HEX) => {
            from_hex(hex.bytes()).ok_or("takeover-hex needs 0x and pairs of digits")?
        }
        [word, ..] if word.is(b"takeover") || word.is(IN_HEX) => {
            return Err("takeover needs exactly one pattern".into());
        }
        [word, ..] => return Err(format!("unknown argument '{}'", word.bytes().escape_ascii())),
    };
    CString::new(pattern).map_err(|_| "the pattern has a zero byte".into())
}

/// `CONFIG REWRITE` writes the arguments without quotes, and the server then cannot read its own file. So where the
/// pattern needs quotes, this has the server keep it in hexadecimal instead.
pub fn make_safe_to_rewrite(loading: Loading) {
    let [_, pattern] = loading.args() else { return };
    let is_bare = |byte: &u8| byte.is_ascii_graphic() && !b"\"'".contains(byte);
    if !pattern.bytes().is_empty() && pattern.bytes().iter().all(is_bare) {
        return;
    }
    let digits: String = pattern.bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    loading.replace_args([Owned::new(IN_HEX), Owned::new(format!("0x{digits}").as_bytes())]);
}
