//! Each command's two names as the server's strings, and finding a command by its unprefixed one.

use super::STATE;
use crate::module::dispatch::command::Command;
use crate::module::dispatch::table::COMMANDS;
use crate::module::host::{Ctx, Owned, Str};
use std::ffi::CString;
use std::ptr;

pub struct Strings {
    pub unprefixed: Owned,
    pub prefixed: Owned,
    prefixed_in_capitals: Owned,
}

impl Strings {
    /// Some errors of the geo commands repeat the name as the client spelled it.
    pub fn prefixed_spelled_like(&self, sent: &[u8]) -> &Str {
        if sent.iter().any(u8::is_ascii_lowercase) { &self.prefixed } else { &self.prefixed_in_capitals }
    }
}

pub fn make_strings() -> Vec<Strings> {
    let strings = |Command { name, .. }: &Command| Strings {
        unprefixed: Owned::new(name.as_bytes()),
        prefixed: Owned::new(format!("zs.{name}").as_bytes()),
        prefixed_in_capitals: Owned::new(format!("zs.{}", name.to_uppercase()).as_bytes()),
    };
    COMMANDS.iter().map(strings).collect()
}

#[inline]
pub fn with_strings<T>(command: &Command, read: impl FnOnce(&Strings) -> T) -> T {
    read(&STATE.command_names.borrow()[command.row()])
}

/// Whether the filter has put `name` there. A client can send the same bytes, but not this very string.
///
/// PRIVATE BEHAVIOUR: the server hands a command the same string that the filter gave it, and not a copy. On a server
/// that made a copy, every call would count as the `ZS.` command, which that server has checked the user may send. A
/// native set would then give `WRONGTYPE`, and the commands that are for takeover's own use would be refused.
#[inline]
pub fn is_unprefixed(command: &Command, name: &Str) -> bool {
    with_strings(command, |strings| {
        ptr::eq(name, &*strings.prefixed) || ptr::eq(name, &*strings.prefixed_in_capitals)
    })
}

/// Whether the server has a command under this one's unprefixed name.
pub fn server_has(command: &Command) -> bool {
    let name = CString::new(command.name).expect("a name has no zero byte");
    Ctx::existing_detached().is_some_and(|ctx| ctx.knows_command(&name))
}

/// Under the name that it has now, such a command is not taken over, and fails on our sets.
pub fn warn_of_renamed_commands(ctx: &Ctx) {
    const ONLY_ON_SOME_SERVERS: [&str; 4] = ["zmove", "bzmove", "zmovemember", "clusterscan"];
    for command in COMMANDS.iter().filter(|command| command.has_unprefixed_name()) {
        if !ONLY_ON_SOME_SERVERS.contains(&command.name) && !server_has(command) {
            let name = command.name.to_uppercase();
            ctx.warn(&format!(
                "this server has no command {name}. If it has another name, that will not work on the sets that takeover serves"
            ));
        }
    }
}

/// Sparse, so that most other commands meet an empty place at once.
const PLACES: usize = 1024;
const EMPTY: u8 = u8::MAX;

/// The same in any case.
#[inline]
const fn place_of(name: &[u8]) -> usize {
    const LOWER: u8 = 0x20;
    let [first, second, .., last] = *name else { return 0 };
    let bytes = [name.len() as u8, first | LOWER, second | LOWER, last | LOWER];
    (u32::from_le_bytes(bytes).wrapping_mul(0x9e37_79b1) >> (32 - PLACES.ilog2())) as usize
}

/// A hash table of the rows that have an unprefixed name, with linear probing.
static ROWS: [u8; PLACES] = {
    let (mut rows, mut row) = ([EMPTY; PLACES], 0);
    while row < COMMANDS.len() {
        if COMMANDS[row].has_unprefixed_name() {
            let mut place = place_of(COMMANDS[row].name.as_bytes());
            while rows[place] != EMPTY {
                place = (place + 1) % PLACES;
            }
            rows[place] = row as u8;
        }
        row += 1;
    }
    rows
};

/// The table's names are in lower case already.
#[inline]
fn is_named(command: &Command, name: &[u8]) -> bool {
    name.len() == command.name.len()
        && name.iter().zip(command.name.bytes()).all(|(a, b)| a.to_ascii_lowercase() == b)
}

#[inline]
pub fn command_named(name: &[u8]) -> Option<&'static Command> {
    let mut place = place_of(name);
    loop {
        let command = COMMANDS.get(usize::from(ROWS[place]))?;
        if is_named(command, name) {
            return Some(command);
        }
        place = (place + 1) % PLACES;
    }
}
