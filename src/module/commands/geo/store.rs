//! Storing the result of a search.

use super::search_args::{Request, Syntax};
use crate::internal::geo::Matches;
use crate::module::commands::call::Call;
use crate::module::host::Str;
use crate::module::keyspace::keys::value;
use crate::module::protocol::refusal::{Outcome, refusal};
use crate::{AddFlags, BatchCounts, Score};

/// Where the `STORE` or `STOREDIST` key of a `GEORADIUS` or `GEORADIUSBYMEMBER` is. Of several, the last counts.
pub fn radius_destination(args: &[&Str]) -> Option<usize> {
    let (mut at, mut destination) = (FIRST_OPTION, None);
    while at + 1 < args.len() {
        if matches!(args[at].keyword().get(), b"store" | b"storedist") {
            at += 1;
            destination = Some(at);
        }
        at += 1;
    }
    destination
}

/// That of `GEORADIUSBYMEMBER`. `GEORADIUS` has its unit there.
const FIRST_OPTION: usize = 5;

/// The key that the command would write, if it has one.
pub(super) fn destination<'a>(call: &Call<'a>, syntax: Syntax) -> Option<&'a Str> {
    let position = match syntax {
        _ if !call.writes => None,
        Syntax::Search => Some(1),
        Syntax::Radius | Syntax::RadiusByMember => radius_destination(call.args),
    };
    position.map(|at| call.args[at])
}

/// A key spec finds the key after the first `STORE`, and the ACL checks only that one. So a later `STORE` could write
/// where the user may not. The server's own commands allow that, and an unprefixed command is no different.
fn check_key_spec_finds_destination(call: &Call) -> Outcome {
    let Some(at) = radius_destination(call.args).filter(|_| !call.is_unprefixed) else { return Ok(()) };
    let keyword = call.args[at - 1].keyword();
    if call.args[FIRST_OPTION..at - 1].iter().any(|earlier| earlier.is(keyword.get())) {
        return Err(refusal(c"ERR STORE and STOREDIST can each be given only once"));
    }
    Ok(())
}

pub(super) fn store(
    call: &Call,
    syntax: Syntax,
    request: &Request,
    destination: &Str,
    matches: Matches,
) -> Outcome {
    if syntax != Syntax::Search {
        check_key_spec_finds_destination(call)?;
    }
    let entries = matches.iter().map(|found| {
        let score =
            if request.stores_distances { request.unit.count_in(found.distance) } else { found.score };
        (found.member, Score::from(score))
    });
    let mut set = value::empty_set();
    set.add_batch(entries, AddFlags::NONE, &mut BatchCounts::default())?;
    drop(matches);
    let event = if syntax == Syntax::Search { c"geosearchstore" } else { c"georadiusstore" };
    // Another machine's sines may differ in the last bit, and so may its distances and even its members.
    call.store_and_replicate_members(destination, set, event)
}
