//! Registers the table's commands with their key specs, ACL categories and docs.

use super::command::{Command, Keys};
use super::entry::entry;
use super::routing;
use super::syntax::Arguments;
use super::table::COMMANDS;
use crate::module::host::{CommandInfo, Ctx, Handler, INFO_VERSION, KeySpec, OK, api};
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

const ENTRIES: [[Handler; 8]; 12] = [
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

    // No spec can describe a key that is `Found`. The check of the plain name covers it.
    let specs = command.keys.iter().filter_map(|&(keys, access)| match keys {
        Keys::At(index) => Some(KeySpec::range(access, index, 0)),
        Keys::AllButLast => Some(KeySpec::range(access, 1, -2)),
        Keys::AllFrom(index) => Some(KeySpec::range(access, index, -1)),
        Keys::CountedAt(index) => Some(KeySpec::counted(access, index)),
        Keys::Found(_) => None,
    });
    let first_key = match *command.keys {
        [(Keys::CountedAt(index), access)] if routing::is_by_first_key() => {
            Some(KeySpec::range(access, index + 1, 0))
        }
        _ => None,
    };
    let specs: Vec<_> = specs.chain(first_key).chain([KeySpec::default()]).collect();
    let mut docs = Arguments::default();
    let info = CommandInfo {
        version: &INFO_VERSION,
        summary: docs.text(command.summary),
        complexity: docs.text(command.complexity),
        since: c"0.1.0".as_ptr(),
        history: ptr::null(),
        tips: if command.varies { c"nondeterministic_output".as_ptr() } else { ptr::null() },
        arity: command.arity,
        key_specs: specs.as_ptr(),
        args: docs.parse(command.usage),
    };
    // SAFETY: all that `info` points to is alive, and its arrays end with an empty element.
    succeeded(unsafe { (api().SetCommandInfo)(raw, &info) })
}
