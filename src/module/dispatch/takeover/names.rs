//! Each command's two names as the server's strings, and finding a command by its plain one.

use crate::module::dispatch::command::{Command, Names};
use crate::module::dispatch::table::COMMANDS;
use crate::module::host::{Locked, Owned, Str};
use std::ptr;
use std::sync::LazyLock;

pub struct Strings {
    pub plain: Owned,
    pub ours: Owned,
}

/// In the order of the table.
static STRINGS: LazyLock<Locked<Vec<Strings>>> = LazyLock::new(|| {
    let strings = |Command { name, .. }: &Command| Strings {
        plain: Owned::new(name.as_bytes()),
        ours: Owned::new(format!("zs.{name}").as_bytes()),
    };
    Locked::new(COMMANDS.iter().map(strings).collect())
});

#[inline]
pub fn with_strings<T>(command: &Command, read: impl FnOnce(&Strings) -> T) -> T {
    read(&STRINGS.borrow()[command.row()])
}

/// Whether the filter has put `name` there. A client can send the same bytes, but not this very string.
#[inline]
pub fn is_plain(command: &Command, name: &Str) -> bool {
    with_strings(command, |strings| ptr::eq(name, &*strings.ours))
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

/// A hash table of the rows that have a plain name, with linear probing.
static ROWS: [u8; PLACES] = {
    let (mut rows, mut row) = ([EMPTY; PLACES], 0);
    while row < COMMANDS.len() {
        if matches!(COMMANDS[row].names, Names::Both | Names::OnlyPlain(_)) {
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
