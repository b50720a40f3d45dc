//! A command with movable keys, packed so that the server sees those keys without asking.
//!
//! Where [`routing`](crate::module::dispatch::routing) goes by the first key, the module checks the others when the
//! command runs. In a transaction that is too late: the commands before it have run. So there it travels in a carrier,
//! whose keys are simply all its later arguments.
//!
//! ```text
//! ZUNION 2 a b WITHSCORES   becomes   zs.routed-read <ZUNION 2 a b WITHSCORES> a b
//! ```

use super::names;
use crate::module::dispatch::command::{Command, Names};
use crate::module::dispatch::table::COMMANDS;
use crate::module::host::{Owned, Str};

/// The carrier that has the same `write` and `deny-oom` flags as `command`, so that the server treats the two alike.
pub fn carrier_for(command: &Command) -> &'static Command {
    let is_alike = |carrier: &&Command| {
        carrier.writes == command.writes && carrier.has_flag("deny-oom") == command.has_flag("deny-oom")
    };
    let mut carriers = COMMANDS.iter().filter(|row| matches!(row.names, Names::Carrier));
    carriers.find(is_alike).expect("there is one of each kind")
}

/// The carrier's arguments, without its name. In the first, each of `args` follows its length.
pub fn pack(command: &Command, args: &[&Str]) -> Vec<Owned> {
    let mut packed = Vec::new();
    for arg in args {
        packed.extend(arg.bytes().len().to_le_bytes());
        packed.extend(arg.bytes());
    }
    let keys = command.keys_in(args).map(|(at, _)| Owned::new(args[at].bytes()));
    [Owned::new(&packed)].into_iter().chain(keys).collect()
}

pub fn unpack(packed: &Str) -> Option<(&'static Command, Vec<Owned>)> {
    let (mut rest, mut args) = (packed.bytes(), Vec::new());
    while let Some((len, after)) = rest.split_first_chunk() {
        let arg;
        (arg, rest) = after.split_at_checked(usize::from_le_bytes(*len))?;
        args.push(Owned::new(arg));
    }
    let command = names::command_named(args.first()?.bytes())?;
    command.takes(args.len()).then_some((command, args))
}
