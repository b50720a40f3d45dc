//! Remembering which plain names a user's rules allow.
//!
//! No module is told when rules change. But the server keeps each user's rules as one string, and drops it at any
//! change. While we hold that string, no other can have its address. So the same address means the same rules.

use crate::module::dispatch::command::Command;
use crate::module::dispatch::table::COMMANDS;
use crate::module::host::{Locked, Owned};
use std::ptr;

/// The oldest makes way.
const MOST_KEPT: usize = 16;

struct Rules {
    text: Owned,
    /// Whether a command is allowed or not by its name alone.
    go_by_name: bool,
    /// A bit for each row of the table that has been allowed.
    allowed: u128,
}

const _: () = assert!(COMMANDS.len() <= u128::BITS as usize);

static KEPT: Locked<Vec<Rules>> = Locked::new(Vec::new());

/// Arguments count where keys or databases are limited, with selectors, and with a rule for a first argument.
fn go_by_name(rules: &[u8]) -> bool {
    let words = || rules.split(|&byte| byte == b' ');
    let looks_at_arguments = |word: &[u8]| match word {
        [b'(', ..] | [b'd', b'b', ..] | b"resetdbs" => true,
        [b'+', ..] => word.contains(&b'|'),
        _ => false,
    };
    words().any(|word| word == b"~*") && !words().any(looks_at_arguments)
}

#[inline]
pub fn is_known(rules: &Owned, command: &Command) -> bool {
    let kept = KEPT.borrow();
    kept.iter().find(|it| ptr::eq(&*it.text, &**rules)).is_some_and(|it| it.allowed >> command.row() & 1 == 1)
}

/// Call when the server has allowed the command under these rules.
pub fn note(rules: Owned, command: &Command) {
    let mut kept = KEPT.borrow_mut();
    let index = kept.iter().position(|it| ptr::eq(&*it.text, &*rules)).unwrap_or_else(|| {
        if kept.len() == MOST_KEPT {
            kept.remove(0);
        }
        kept.push(Rules { go_by_name: go_by_name(rules.bytes()), text: rules, allowed: 0 });
        kept.len() - 1
    });
    let rules = &mut kept[index];
    if rules.go_by_name {
        rules.allowed |= 1 << command.row();
    }
}
