//! Registers the table's commands with their key specs, ACL categories and docs.

use super::usage::{self, Arguments};
use crate::module::dispatch::command::{Command, Keys};
use crate::module::dispatch::routing;
use crate::module::dispatch::start_command::entry;
use crate::module::dispatch::table::COMMANDS;
use crate::module::host::{AnyKeySpec, CommandInfo, Ctx, Handler, INFO_VERSION, KeySpec, OK, api};
use std::ffi::CString;
use std::ptr;

const fn row<const R: usize>() -> [Handler; 8] {
    [
        entry::<R, 0>,
        entry::<R, 1>,
        entry::<R, 2>,
        entry::<R, 3>,
        entry::<R, 4>,
        entry::<R, 5>,
        entry::<R, 6>,
        entry::<R, 7>,
    ]
}

const ENTRIES: [[Handler; 8]; 13] = [
    row::<0>(),
    row::<1>(),
    row::<2>(),
    row::<3>(),
    row::<4>(),
    row::<5>(),
    row::<6>(),
    row::<7>(),
    row::<8>(),
    row::<9>(),
    row::<10>(),
    row::<11>(),
    row::<12>(),
];

pub fn commands(ctx: &Ctx) -> Result<(), String> {
    COMMANDS.iter().enumerate().try_for_each(|(index, command)| {
        register(ctx, command, ENTRIES.as_flattened()[index])
            .ok_or(format!("cannot register zs.{}", command.name))
    })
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

/// They point into `docs`, and end with an empty one.
fn key_specs(command: &Command, docs: &mut Arguments) -> Vec<AnyKeySpec> {
    let mut specs = Vec::new();
    for &(keys, access) in command.keys {
        match keys {
            Keys::At(index) => specs.push(KeySpec::range(access, index, 0).into()),
            Keys::AllButLast => specs.push(KeySpec::range(access, 1, -2).into()),
            Keys::AllFrom(index) => specs.push(KeySpec::range(access, index, -1).into()),
            Keys::CountedAt(index) => specs.push(KeySpec::counted(access, index).into()),
            // A command that clients cannot send has no usage. The check of its plain name covers this key.
            Keys::Found(_) => {
                let first_option = command.arity.unsigned_abs() as usize;
                for token in usage::tokens_before_keys(command.usage) {
                    specs.push(AnyKeySpec::after_keyword(access, docs.text(token), first_option));
                }
            }
        }
    }
    if let [(Keys::CountedAt(index), access)] = *command.keys
        && routing::is_by_first_key()
    {
        specs.push(KeySpec::range(access, index + 1, 0).into());
    }
    specs.push(KeySpec::default().into());
    specs
}

fn register(ctx: &Ctx, command: &Command, entry: Handler) -> Option<()> {
    let succeeded = |status| (status == OK).then_some(());
    let name = CString::new(format!("zs.{}", command.name)).ok()?;
    let flags = CString::new(
        command.flags.to_owned()
            + if command.has_movable_keys && !routing::is_by_first_key() { " getkeys-api" } else { "" },
    )
    .ok()?;
    succeeded((api().CreateCommand)(ctx, (&*name).into(), entry, (&*flags).into(), 0, 0, 0))?;
    let raw = (api().GetCommand)(ctx, (&*name).into())?;
    if let Some(set_categories) = api().SetCommandACLCategories {
        succeeded(set_categories(raw, (&*CString::new(categories(command)).ok()?).into()))?;
    }

    let mut docs = Arguments::default();
    let specs = key_specs(command, &mut docs);
    let info = CommandInfo {
        version: &INFO_VERSION,
        summary: docs.text(command.summary),
        complexity: docs.text(command.complexity),
        since: c"0.1.0".as_ptr(),
        history: ptr::null(),
        tips: if command.varies { c"nondeterministic_output".as_ptr() } else { ptr::null() },
        arity: command.arity,
        key_specs: specs.as_ptr().cast(),
        args: docs.parse(command.usage),
    };
    // SAFETY: all that `info` points to is alive, and its arrays end with an empty element.
    succeeded(unsafe { (api().SetCommandInfo)(raw, &info) })
}
