//! Every command, described once. Arity, flags and key specs are those of the native command.

use crate::AddFlags;
use crate::Direction::{Ascending, Descending};
use crate::module::commands::algebra::Operation::{Difference, Intersection, Union};
use crate::module::commands::call::Call;
use crate::module::commands::deadlines::TimeFormat;
use crate::module::commands::{
    add, algebra, board, convert, deadlines, due, members, moves, pops, ranges, sampling,
};
use crate::module::host::Str;
use crate::module::protocol::refusal::Outcome;
use crate::module::protocol::scores::By;
use Keys::{AllButLast, At, CountedAt};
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
    /// Whether it has a `numkeys`.
    pub counts_keys: bool,
    pub handler: fn(&Call) -> Outcome,
    pub usage: &'static str,
    pub summary: &'static str,
    pub complexity: &'static str,
    /// Whether equal sets can give different replies.
    pub varies: bool,
    /// Whether some server has it without the `zs.`, and so whether takeover serves that name.
    pub is_native: bool,
}

/// Where keys are among the arguments.
#[derive(Clone, Copy)]
pub enum Keys {
    At(usize),
    AllButLast,
    /// After their number, which is here.
    CountedAt(usize),
}

impl Keys {
    /// None if their number is wrong.
    pub fn positions<'a>(self, count: usize, arg: impl Fn(usize) -> Option<&'a Str>) -> Range<usize> {
        let positions = match self {
            At(index) => index..index + 1,
            AllButLast => 1..count - 1,
            CountedAt(index) => index + 1..index + 1 + arg(index).and_then(|n| n.count().ok()).unwrap_or(0),
        };
        if positions.end <= count { positions } else { 0..0 }
    }
}

/// The server's flags for what a command does to a key.
type Access = u64;
const RO: Access = 1;
const RW: Access = 1 << 1;
const OW: Access = 1 << 2;
const ACCESS: Access = 1 << 4;
const UPDATE: Access = 1 << 5;
const DELETE: Access = 1 << 7;
const TAKE: Access = RW | ACCESS | DELETE;

const READS_ONE: &[(Keys, Access)] = &[(At(1), RO | ACCESS)];
const MOVES: &[(Keys, Access)] = &[(At(1), TAKE), (At(2), RW | UPDATE)];
const DESTINATION: (Keys, Access) = (At(1), OW | UPDATE);

const READ: &str = "readonly";
const READ_FAST: &str = "readonly fast";
const WRITE: &str = "write";
const WRITE_FAST: &str = "write fast";
const GROW: &str = "write deny-oom";
const GROW_FAST: &str = "write deny-oom fast";

const fn command(
    name: &'static str,
    arity: i32,
    flags: &'static str,
    keys: &'static [(Keys, Access)],
    handler: fn(&Call) -> Outcome,
) -> Command {
    let counts_keys = matches!(keys, [.., (CountedAt(_), _)]);
    Command {
        name,
        arity,
        flags,
        writes: matches!(flags.as_bytes(), [b'w', ..]),
        keys,
        counts_keys,
        handler,
        usage: "",
        summary: "",
        complexity: "",
        varies: false,
        is_native: true,
    }
}

impl Command {
    pub fn has_flag(&self, flag: &str) -> bool {
        self.flags.split(' ').any(|word| word == flag)
    }

    /// Its place in [`COMMANDS`].
    #[inline]
    pub fn row(&self) -> usize {
        COMMANDS.element_offset(self).expect("it is in the table")
    }

    pub fn keys_in(&self, args: &[&Str]) -> impl Iterator<Item = (usize, Access)> {
        let arg = |at| args.get(at).copied();
        self.keys
            .iter()
            .flat_map(move |&(keys, access)| keys.positions(args.len(), arg).map(move |at| (at, access)))
    }

    const fn docs(self, usage: &'static str, summary: &'static str, complexity: &'static str) -> Self {
        Self { usage, summary, complexity, ..self }
    }

    const fn only_ours(self) -> Self {
        Self { is_native: false, ..self }
    }

    const fn varies(self) -> Self {
        Self { varies: true, ..self }
    }
}

#[rustfmt::skip]
pub static COMMANDS: &[Command] = &[
    command("zadd", -4, GROW_FAST, &[(At(1), RW | UPDATE)], |call| add::add(call, AddFlags::NONE))
        .docs("key [NX|XX] [GT|LT] [CH] [INCR] <score member>...",
            "Adds members or sets their scores.", "O(log N) for each member"),
    command("zincrby", 4, GROW_FAST, &[(At(1), RW | ACCESS | UPDATE)], |call| add::add(call, AddFlags::INCR))
        .docs("key increment member",
            "Adds to a member's score.", "O(log N)"),
    command("zrem", -3, WRITE_FAST, &[(At(1), RW | DELETE)], members::remove)
        .docs("key member...",
            "Removes members.", "O(log N) for each member"),
    command("zcard", 2, READ_FAST, &[(At(1), RO)], members::card)
        .docs("key",
            "Counts all members.", "O(1)"),
    command("zscore", 3, READ_FAST, READS_ONE, members::score)
        .docs("key member",
            "Gives a member's score.", "O(1)"),
    command("zmscore", -3, READ_FAST, READS_ONE, members::scores)
        .docs("key member...",
            "Gives several members' scores.", "O(1) for each member"),
    command("zrank", -3, READ_FAST, READS_ONE, |call| members::rank(call, Ascending))
        .docs("key member [WITHSCORE]",
            "Gives a member's rank from the lowest score.", "O(log N)"),
    command("zrevrank", -3, READ_FAST, READS_ONE, |call| members::rank(call, Descending))
        .docs("key member [WITHSCORE]",
            "Gives a member's rank from the highest score.", "O(log N)"),
    command("info", 2, READ_FAST, &[(At(1), RO)], members::info)
        .docs("key",
            "Gives a set's encoding, members, bytes and score type.", "O(1)").only_ours(),
    command("zcount", 4, READ_FAST, READS_ONE, |call| ranges::count(call, By::Score))
        .docs("key min max",
            "Counts the members between two scores.", "O(log N)"),
    command("zlexcount", 4, READ_FAST, READS_ONE, |call| ranges::count(call, By::Lex))
        .docs("key min max",
            "Counts the members between two strings.", "O(log N)"),
    command("zrange", -4, READ, READS_ONE, |call| ranges::range(call, None))
        .docs("key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES] [XX]",
            "Gives a range of members.", "O(log N + M)"),
    command("zrevrange", -4, READ, READS_ONE, |call| ranges::range(call, Some((By::Rank, Descending))))
        .docs("key start stop [WITHSCORES] [XX]",
            "Gives a range by rank, from the highest score.", "O(log N + M)"),
    command("zrangebyscore", -4, READ, READS_ONE, |call| ranges::range(call, Some((By::Score, Ascending))))
        .docs("key min max [WITHSCORES] [LIMIT offset count] [XX]",
            "Gives the members between two scores.", "O(log N + M)"),
    command("zrevrangebyscore", -4, READ, READS_ONE, |call| ranges::range(call, Some((By::Score, Descending))))
        .docs("key max min [WITHSCORES] [LIMIT offset count] [XX]",
            "Gives the members between two scores, from the highest.", "O(log N + M)"),
    command("zrangebylex", -4, READ, READS_ONE, |call| ranges::range(call, Some((By::Lex, Ascending))))
        .docs("key min max [LIMIT offset count] [XX]",
            "Gives the members between two strings.", "O(log N + M)"),
    command("zrevrangebylex", -4, READ, READS_ONE, |call| ranges::range(call, Some((By::Lex, Descending))))
        .docs("key max min [LIMIT offset count] [XX]",
            "Gives the members between two strings, from the last.", "O(log N + M)"),
    command("zrangestore", -5, GROW, &[DESTINATION, (At(2), RO | ACCESS)], ranges::store)
        .docs("destination source min max [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
            "Stores a range of members.", "O(log N + M)"),
    command("zremrangebyrank", 4, WRITE, &[(At(1), RW | DELETE)], |call| ranges::remove(call, By::Rank))
        .docs("key start stop",
            "Removes the members between two ranks.", "O(log N + M)"),
    command("zremrangebyscore", 4, WRITE, &[(At(1), RW | DELETE)], |call| ranges::remove(call, By::Score))
        .docs("key min max",
            "Removes the members between two scores.", "O(log N + M)"),
    command("zremrangebylex", 4, WRITE, &[(At(1), RW | DELETE)], |call| ranges::remove(call, By::Lex))
        .docs("key min max",
            "Removes the members between two strings.", "O(log N + M)"),
    command("zpopmin", -2, WRITE_FAST, &[(At(1), TAKE)], |call| pops::pop(call, Ascending))
        .docs("key [count]",
            "Pops the lowest members.", "O(log N + M)"),
    command("zpopmax", -2, WRITE_FAST, &[(At(1), TAKE)], |call| pops::pop(call, Descending))
        .docs("key [count]",
            "Pops the highest members.", "O(log N + M)"),
    command("bzpopmin", -3, "write fast blocking", &[(AllButLast, TAKE)], |call| pops::pop_or_wait(call, Ascending))
        .docs("key... timeout",
            "Pops the lowest member of the first set that has one, or waits.", "O(log N)"),
    command("bzpopmax", -3, "write fast blocking", &[(AllButLast, TAKE)], |call| pops::pop_or_wait(call, Descending))
        .docs("key... timeout",
            "Pops the highest member of the first set that has one, or waits.", "O(log N)"),
    command("zmpop", -4, WRITE, &[(CountedAt(1), TAKE)], |call| pops::pop_many(call, None))
        .docs("numkeys key... <MIN|MAX> [COUNT count]",
            "Pops from the first set that has members.", "O(log N + M)"),
    command("bzmpop", -5, "write blocking", &[(CountedAt(2), TAKE)], |call| pops::pop_many(call, Some(call.args[1])))
        .docs("timeout numkeys key... <MIN|MAX> [COUNT count]",
            "Pops from the first set that has members, or waits.", "O(log N + M)"),
    command("zmove", -4, GROW, MOVES, moves::by_range)
        .docs("source destination <MIN|MAX|BYSCORE min max> [COUNT count]",
            "Moves members from one end or a range of scores to another set.", "O(log N) for each member"),
    command("bzmove", -5, "write deny-oom blocking", MOVES, moves::by_range_or_wait)
        .docs("source destination <MIN|MAX> timeout [COUNT count]",
            "Moves members from one end to another set, or waits.", "O(log N) for each member"),
    command("zmovemember", -6, GROW, MOVES, moves::by_name)
        .docs("source destination [NX|XX] MEMBERS nummembers member...",
            "Moves named members to another set.", "O(log N) for each member"),
    command("zunion", -3, READ, &[(CountedAt(1), RO | ACCESS)], |call| algebra::reply(call, Union))
        .docs("numkeys key... [WEIGHTS weight...] [AGGREGATE <SUM|MIN|MAX|COUNT>] [WITHSCORES]",
            "Gives the members of any of the sets.", "O(N + M log M)"),
    command("zinter", -3, READ, &[(CountedAt(1), RO | ACCESS)], |call| algebra::reply(call, Intersection))
        .docs("numkeys key... [WEIGHTS weight...] [AGGREGATE <SUM|MIN|MAX|COUNT>] [WITHSCORES]",
            "Gives the members of all of the sets.", "O(smallest * K + M log M)"),
    command("zdiff", -3, READ, &[(CountedAt(1), RO | ACCESS)], |call| algebra::reply(call, Difference))
        .docs("numkeys key... [WITHSCORES]",
            "Gives the members of only the first set.", "O(N + M log M)"),
    command("zunionstore", -4, GROW, &[DESTINATION, (CountedAt(2), RO | ACCESS)], |call| algebra::store(call, Union))
        .docs("destination numkeys key... [WEIGHTS weight...] [AGGREGATE <SUM|MIN|MAX|COUNT>]",
            "Stores the members of any of the sets.", "O(N + M log M)"),
    command("zinterstore", -4, GROW, &[DESTINATION, (CountedAt(2), RO | ACCESS)], |call| algebra::store(call, Intersection))
        .docs("destination numkeys key... [WEIGHTS weight...] [AGGREGATE <SUM|MIN|MAX|COUNT>]",
            "Stores the members of all of the sets.", "O(smallest * K + M log M)"),
    command("zdiffstore", -4, GROW, &[DESTINATION, (CountedAt(2), RO | ACCESS)], |call| algebra::store(call, Difference))
        .docs("destination numkeys key...",
            "Stores the members of only the first set.", "O(N + M log M)"),
    command("zintercard", -3, READ, &[(CountedAt(1), RO | ACCESS)], algebra::count)
        .docs("numkeys key... [LIMIT limit]",
            "Counts the members of all of the sets.", "O(smallest * K)"),
    command("zrandmember", -2, READ, READS_ONE, sampling::random)
        .docs("key [count [WITHSCORES]]",
            "Gives random members.", "O(log N) for each member").varies(),
    command("zscan", -3, READ, READS_ONE, sampling::scan)
        .docs("key cursor [MATCH pattern] [COUNT count] [NOSCORES]",
            "Goes through the members a few at a time.", "O(count)").varies(),
    command("type", 2, READ_FAST, &[(At(1), RO)], convert::type_name)
        .docs("key",
            "Gives a key's type, which is zset for our sets too.", "O(1)"),
    command("adopt", 2, WRITE, &[(At(1), RW | UPDATE)], convert::adopt)
        .docs("key",
            "Converts a native sorted set to ours.", "O(N)").only_ours(),
    command("release", 2, GROW, &[(At(1), RW | UPDATE)], convert::release)
        .docs("key",
            "Converts one of our sets to a native one.", "O(N log N)").only_ours(),
    command("zexpire", -6, WRITE_FAST, &[(At(1), RW | UPDATE)], |call| deadlines::expire(call, TimeFormat::EX))
        .docs("key seconds [NX|XX|GT|LT] MEMBERS nummembers member...",
            "Has members expire after some seconds.", "O(log N) for each member").only_ours(),
    command("zpexpire", -6, WRITE_FAST, &[(At(1), RW | UPDATE)], |call| deadlines::expire(call, TimeFormat::PX))
        .docs("key milliseconds [NX|XX|GT|LT] MEMBERS nummembers member...",
            "Has members expire after some milliseconds.", "O(log N) for each member").only_ours(),
    command("zexpireat", -6, WRITE_FAST, &[(At(1), RW | UPDATE)], |call| deadlines::expire(call, TimeFormat::EXAT))
        .docs("key unix-seconds [NX|XX|GT|LT] MEMBERS nummembers member...",
            "Has members expire at a time in seconds.", "O(log N) for each member").only_ours(),
    command("zpexpireat", -6, WRITE_FAST, &[(At(1), RW | UPDATE)], |call| deadlines::expire(call, TimeFormat::PXAT))
        .docs("key unix-milliseconds [NX|XX|GT|LT] MEMBERS nummembers member...",
            "Has members expire at a time in milliseconds.", "O(log N) for each member").only_ours(),
    command("zttl", -5, READ_FAST, READS_ONE, |call| deadlines::time_left(call, TimeFormat::EX))
        .docs("key MEMBERS nummembers member...",
            "Gives the seconds that members have left.", "O(1) for each member").varies().only_ours(),
    command("zpttl", -5, READ_FAST, READS_ONE, |call| deadlines::time_left(call, TimeFormat::PX))
        .docs("key MEMBERS nummembers member...",
            "Gives the milliseconds that members have left.", "O(1) for each member").varies().only_ours(),
    command("zexpiretime", -5, READ_FAST, READS_ONE, |call| deadlines::time_left(call, TimeFormat::EXAT))
        .docs("key MEMBERS nummembers member...",
            "Gives members' deadlines in Unix seconds.", "O(1) for each member").only_ours(),
    command("zpexpiretime", -5, READ_FAST, READS_ONE, |call| deadlines::time_left(call, TimeFormat::PXAT))
        .docs("key MEMBERS nummembers member...",
            "Gives members' deadlines in Unix milliseconds.", "O(1) for each member").only_ours(),
    command("zpersist", -5, WRITE_FAST, &[(At(1), RW | UPDATE)], deadlines::persist)
        .docs("key MEMBERS nummembers member...",
            "Takes members' deadlines away.", "O(log N) for each member").only_ours(),
    command("zaddex", -4, GROW, &[(At(1), RW | UPDATE)], add::add_ex)
        .docs("key [NX|XX] [GT|LT] [CH] [INCR] [SCORES type] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds] [TOP count|BOTTOM count] <score member>...",
            "Adds members with a score type or a deadline, then caps the set.", "O(log N) for each member").only_ours(),
    command("zpopdue", -2, WRITE, &[(At(1), TAKE)], due::pop)
        .docs("key [COUNT count] [LEASE milliseconds]",
            "Pops or leases the members whose time has come.", "O(log N) for each member").only_ours(),
    command("bzpopdue", -3, "write blocking", &[(At(1), TAKE)], due::pop_or_wait)
        .docs("key timeout [COUNT count] [LEASE milliseconds]",
            "Pops or leases the members whose time has come, or waits.", "O(log N) for each member").only_ours(),
    command("ztierank", -4, READ, READS_ONE, board::tie_rank)
        .docs("key member <MIN|MAX|DENSE> [REV]",
            "Gives the rank that equal scores share.", "O(log N), or O(rank) with DENSE").only_ours(),
    command("zaround", -5, READ, READS_ONE, board::around)
        .docs("key member before after [REV]",
            "Gives a member with its neighbours.", "O(log N + M)").only_ours(),
    command("zstats", -4, READ, READS_ONE, board::stats)
        .docs("key start stop [BYSCORE]",
            "Gives the count, sum, min, max and mean of a range's scores.", "O(log N + M)").only_ours(),
];
