//! `SORT` and `SORT_RO` under takeover.

pub use super::native_only::sort;
use crate::module::host::Str;

/// Where the `STORE` key of a `SORT` is.
pub fn destination(args: &[&Str]) -> Option<usize> {
    let (mut at, mut destination) = (2, None);
    while at + 1 < args.len() {
        at += match args[at].keyword().get() {
            b"limit" => 3,
            b"by" | b"get" => 2,
            b"store" => {
                destination = Some(at + 1);
                2
            }
            _ => 1,
        };
    }
    destination
}
