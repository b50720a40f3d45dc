//! Remembering which unprefixed names a user's rules allow.
//!
//! No module is told when rules change. But the server keeps each user's rules as one string, and drops it at any
//! change. While we hold that string, no other can have its address. So the same address means the same rules.
//! That is private behaviour, so [`User::rules`](crate::module::host::User::rules) gives no string on a server that we
//! don't know, and nothing is remembered there.

use super::STATE;
use crate::module::dispatch::command::Command;
use crate::module::dispatch::table::COMMANDS;
use crate::module::host::Owned;
use std::ptr;

/// How many users' rules are remembered. When there are more, the oldest are dropped.
const MOST_KEPT: usize = 16;

/// One user's rules, and what they have been found to allow.
pub struct Rules {
    text: Owned,
    /// Whether a command is allowed or not by its name alone.
    go_by_name: bool,
    /// A bit for each row of the table that has been allowed.
    allowed: u128,
}

const _: () = assert!(COMMANDS.len() <= u128::BITS as usize);

/// Whether we know this word of a user's rules, and know that it never looks at a command's arguments.
fn ignores_arguments(word: &[u8]) -> bool {
    let is_name = |name: &[u8]| name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(byte));
    match word {
        b"on" | b"off" | b"nopass" | b"sanitize-payload" | b"skip-sanitize-payload" => true,
        b"~*" | b"alldbs" | b"resetchannels" => true,
        // A password's hash, or channels, which no command of the table has.
        [b'#' | b'&', ..] => true,
        // A category or a command. With `|`, a rule is about a first argument.
        [b'+' | b'-', b'@', name @ ..] | [b'+' | b'-', name @ ..] => is_name(name),
        _ => false,
    }
}

/// Each release of a server may add words, so one that we do not know is taken to look at the arguments.
fn go_by_name(rules: &[u8]) -> bool {
    let words = || rules.split(|&byte| byte == b' ');
    words().any(|word| word == b"~*") && words().all(ignores_arguments)
}

#[inline]
pub fn is_known(rules: &Owned, command: &Command) -> bool {
    let kept = STATE.acl_cache.borrow();
    kept.iter().find(|it| ptr::eq(&*it.text, &**rules)).is_some_and(|it| it.allowed >> command.row() & 1 == 1)
}

/// Call when the server has allowed the command under these rules.
pub fn note(rules: Owned, command: &Command) {
    let mut kept = STATE.acl_cache.borrow_mut();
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

#[cfg(test)]
mod tests {
    use super::go_by_name;

    #[test]
    fn only_rules_whose_every_word_is_known_go_by_name() {
        let known =
            "on sanitize-payload #9f86d0 ~* resetchannels &news:* alldbs -@all +@read +zs.zadd -sort_ro";
        assert!(go_by_name(known.as_bytes()) && go_by_name(b"on nopass ~* &* +@all"));
        for word in
            ["role=r", "db=1", "resetdbs", "(~a:* +zadd)", "+zadd|a", "%R~a:*", "~a:*", "+zadd:x", "later"]
        {
            assert!(!go_by_name(format!("{known} {word}").as_bytes()), "{word}");
        }
        assert!(!go_by_name(b"on nopass &* +@all"));
    }
}
