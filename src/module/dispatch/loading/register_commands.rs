//! Registers the table's commands with their key specs, ACL categories and docs.

use super::usage;
use crate::module::dispatch::command::{Command, Keys};
use crate::module::dispatch::routing;
use crate::module::dispatch::start_command::TableEntry;
use crate::module::dispatch::table::COMMANDS;
use crate::module::host::key_access::Access;
use crate::module::host::{CommandCallback, Ctx, Description, KeySpec};

const fn eight_callbacks<const EIGHTS: usize>() -> [CommandCallback; 8] {
    [
        CommandCallback::of::<TableEntry<EIGHTS, 0>>(),
        CommandCallback::of::<TableEntry<EIGHTS, 1>>(),
        CommandCallback::of::<TableEntry<EIGHTS, 2>>(),
        CommandCallback::of::<TableEntry<EIGHTS, 3>>(),
        CommandCallback::of::<TableEntry<EIGHTS, 4>>(),
        CommandCallback::of::<TableEntry<EIGHTS, 5>>(),
        CommandCallback::of::<TableEntry<EIGHTS, 6>>(),
        CommandCallback::of::<TableEntry<EIGHTS, 7>>(),
    ]
}

/// One for each index of the table, and a few to spare.
const CALLBACKS: &[CommandCallback] = [
    eight_callbacks::<0>(),
    eight_callbacks::<1>(),
    eight_callbacks::<2>(),
    eight_callbacks::<3>(),
    eight_callbacks::<4>(),
    eight_callbacks::<5>(),
    eight_callbacks::<6>(),
    eight_callbacks::<7>(),
    eight_callbacks::<8>(),
    eight_callbacks::<9>(),
    eight_callbacks::<10>(),
    eight_callbacks::<11>(),
    eight_callbacks::<12>(),
]
.as_flattened();

const _: () = assert!(COMMANDS.len() <= CALLBACKS.len());

pub fn commands(ctx: &Ctx) -> Result<(), String> {
    for (command, &callback) in COMMANDS.iter().zip(CALLBACKS) {
        register(ctx, command, callback).ok_or_else(|| format!("cannot register zs.{}", command.name))?;
    }
    Ok(())
}

fn categories(command: &Command) -> String {
    let has = |flag| command.has_flag(flag);
    if has("admin") {
        return "admin slow dangerous".into();
    }
    let access = if has("write") { "write" } else { "read" };
    let speed = if has("fast") { "fast" } else { "slow" };
    format!("{} {access} {speed}{}", command.group, if has("blocking") { " blocking" } else { "" })
}

fn key_specs(command: &Command) -> Vec<(KeySpec<'static>, Access)> {
    let mut specs = Vec::new();
    for &(keys, access) in command.keys {
        match keys {
            Keys::At(index) => specs.push((KeySpec::At(index), access)),
            Keys::AllButLast => specs.push((KeySpec::AllButLast, access)),
            Keys::AllFrom(index) => specs.push((KeySpec::AllFrom(index), access)),
            Keys::CountedAt(index) => specs.push((KeySpec::CountedAt(index), access)),
            // A command that clients cannot send has no usage, and so gets no spec for this key. The ACL check of
            // its unprefixed name covers the key.
            Keys::Found(_) => {
                let first_option = command.arity.unsigned_abs() as usize;
                for keyword in usage::tokens_before_keys(command.usage) {
                    specs.push((KeySpec::AfterKeyword { keyword, from: first_option }, access));
                }
            }
        }
    }
    // The server can route only by a key at a fixed index, so the first of the counted keys gets a spec of its own.
    if let [(Keys::CountedAt(index), access)] = *command.keys
        && routing::is_by_first_key()
    {
        specs.push((KeySpec::At(index + 1), access));
    }
    specs
}

fn register(ctx: &Ctx, command: &Command, callback: CommandCallback) -> Option<()> {
    let mut flags = command.flags.to_owned();
    if command.has_movable_keys && !routing::is_by_first_key() {
        flags += " getkeys-api";
    }
    let created = ctx.create_command(&format!("zs.{}", command.name), &flags, callback)?;
    created.set_acl_categories(&categories(command))?;
    created.describe(&Description {
        summary: command.summary,
        complexity: Some(command.complexity),
        arity: command.arity,
        has_varying_reply: command.varies,
        keys: &key_specs(command),
        arguments: Some(&usage::parse(command.usage)),
    })
}
