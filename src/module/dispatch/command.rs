//! What there is to know of a command. The [table](super::table) has one of these for each.

use crate::module::commands::call::Call;
use crate::module::host::Str;
use crate::module::host::key_access::Access;
use crate::module::protocol::refusal::Outcome;
use Keys::{AllButLast, AllFrom, At, CountedAt, Found};
use std::ops::Range;

pub struct Command {
    /// Without the `zs.`.
    pub name: &'static str,
    /// With the name. If negative, the least number.
    pub arity: i32,
    /// The ACL categories follow from these.
    pub flags: &'static str,
    /// Whether the first of them is `write`.
    pub writes: bool,
    pub keys: &'static [(Keys, Access)],
    /// Whether where its keys are depends on its arguments, as with `numkeys`.
    pub has_movable_keys: bool,
    pub handler: fn(&Call) -> Outcome,
    pub usage: &'static str,
    pub summary: &'static str,
    pub complexity: &'static str,
    /// Whether equal sets can give different replies.
    pub varies: bool,
    pub names: Names,
    /// Its ACL categories, beside those that follow from the flags.
    pub group: &'static str,
}

/// How a command is reached.
#[derive(Clone, Copy)]
pub enum Names {
    /// With `zs.`, and under takeover without, if one of its keys matches.
    Both,
    /// With `zs.`, and under takeover without, if the arguments pass this test and the user loses nothing by it.
    BothIf(fn(&[&Str]) -> bool),
    OnlyPrefixed,
    /// Under takeover, if the arguments pass this test. It is the server's command, and clients cannot send ours.
    OnlyUnprefixed(fn(&[&Str]) -> bool),
    /// By the filter alone, which packs another command into it.
    Carrier,
}

/// Where keys are among the arguments.
#[derive(Clone, Copy)]
pub enum Keys {
    At(usize),
    AllButLast,
    AllFrom(usize),
    /// After their number, which is here.
    CountedAt(usize),
    /// One, or none, that follows an option.
    Found(fn(&[&Str]) -> Option<usize>),
}

impl Keys {
    /// None if their number is wrong.
    #[inline]
    pub fn positions(self, args: &[&Str]) -> Range<usize> {
        let positions = match self {
            At(index) => index..index + 1,
            AllButLast => 1..args.len() - 1,
            AllFrom(index) => index..args.len(),
            CountedAt(index) => {
                index + 1..index + 1 + args.get(index).and_then(|n| n.count().ok()).unwrap_or(0)
            }
            Found(find) => find(args).map_or(0..0, |index| index..index + 1),
        };
        if positions.end <= args.len() { positions } else { 0..0 }
    }
}

pub const fn command(
    name: &'static str,
    arity: i32,
    flags: &'static str,
    keys: &'static [(Keys, Access)],
    handler: fn(&Call) -> Outcome,
) -> Command {
    let has_movable_keys = matches!(keys, [.., (CountedAt(_) | Found(_), _)]);
    Command {
        name,
        arity,
        flags,
        writes: matches!(flags.as_bytes(), [b'w', ..]),
        keys,
        has_movable_keys,
        handler,
        usage: "",
        summary: "",
        complexity: "",
        varies: false,
        names: Names::Both,
        group: "sortedset",
    }
}

impl Command {
    pub fn has_flag(&self, flag: &str) -> bool {
        self.flags.split(' ').any(|word| word == flag)
    }

    /// Whether takeover serves it without the `zs.`.
    pub const fn has_unprefixed_name(&self) -> bool {
        matches!(self.names, Names::Both | Names::BothIf(_) | Names::OnlyUnprefixed(_))
    }

    /// Whether it takes so many arguments, with its name.
    #[inline]
    pub fn takes(&self, count: usize) -> bool {
        let arity = self.arity.unsigned_abs() as usize;
        count == arity || self.arity < 0 && count > arity
    }

    /// The name to which it may bring a set from another, if it is that kind of command.
    pub fn new_name_in<'a>(&self, args: &[&'a Str]) -> Option<&'a Str> {
        matches!(self.name, "rename" | "renamenx" | "copy").then(|| args[2])
    }

    pub fn keys_in(&self, args: &[&Str]) -> impl Iterator<Item = (usize, Access)> {
        self.keys.iter().flat_map(move |&(keys, access)| keys.positions(args).map(move |at| (at, access)))
    }

    pub const fn docs(self, usage: &'static str, summary: &'static str, complexity: &'static str) -> Self {
        Self { usage, summary, complexity, ..self }
    }

    pub const fn only_prefixed(self) -> Self {
        Self { names: Names::OnlyPrefixed, ..self }
    }

    pub const fn unprefixed_if(self, test: fn(&[&Str]) -> bool) -> Self {
        Self { names: Names::BothIf(test), ..self }
    }

    pub const fn only_unprefixed(self, test: fn(&[&Str]) -> bool) -> Self {
        Self { names: Names::OnlyUnprefixed(test), ..self.for_takeover() }
    }

    /// It carries a command that the filter has packed.
    pub const fn carrier(self) -> Self {
        Self { names: Names::Carrier, ..self.for_takeover() }
    }

    const fn for_takeover(self) -> Self {
        Self { summary: "Is for takeover's own use.", ..self }
    }

    pub const fn group(self, group: &'static str) -> Self {
        Self { group, ..self }
    }

    pub const fn varies(self) -> Self {
        Self { varies: true, ..self }
    }
}
