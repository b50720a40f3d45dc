//! `ZRANDMEMBER`.

use crate::internal::methods::*;
use crate::internal::{AnySet, Input, View};
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::Key;
use crate::module::keyspace::settings;
use crate::module::protocol::refusal::{Outcome, Refusal, SYNTAX, refusal};
use crate::{Error, Repeats};

/// The most bytes that a reply with repeats may be expected to take.
const MAX_REPLY: usize = 2 << 30;
/// Covers a pick's framing, its score, and a prefix that the set stores once.
const PICK_OVERHEAD: usize = 256;
const TOO_MANY_PICKS: Refusal = refusal(c"ERR count is too large: the reply could exceed 2 GiB");

pub fn random(call: &Call) -> Outcome {
    let count = call.args.get(2).map(|count| count.integer()).transpose()?;
    if count == Some(i64::MIN) {
        return Err(refusal(
            c"ERR value is out of range, value must between -9223372036854775807 and 9223372036854775807",
        ));
    }
    let picks = count.map_or(1, i64::unsigned_abs) as usize;
    let with_scores = match call.args[2..] {
        [] | [_] => false,
        [_, word] if word.is(b"withscores") => true,
        _ => return Err(SYNTAX),
    };
    if with_scores && picks > i64::MAX as usize / 2 {
        return Err(refusal(c"ERR value is out of range"));
    }
    let repeats = if count.is_some_and(i64::is_negative) { Repeats::Allowed } else { Repeats::Forbidden };
    let request = Picks { picks, repeats, is_array: count.is_some(), with_scores };
    match call.read(Scope::Whole) {
        Err(Refusal::Forward) if repeats == Repeats::Allowed => request.send_from_native(call),
        key => {
            let key = key?;
            request.send(call, key.set().zip(key.view()))
        }
    }
}

struct Picks {
    picks: usize,
    repeats: Repeats,
    is_array: bool,
    with_scores: bool,
}

impl Picks {
    /// Takes a set as it is stored, and as the command sees it.
    fn send(&self, call: &Call, set: Option<(&AnySet, View)>) -> Outcome {
        let Self { picks, repeats, is_array, with_scores } = *self;
        let Some((stored, set)) = set.filter(|_| picks > 0) else {
            if is_array {
                call.ctx.array(0)
            } else {
                call.ctx.null()
            }
            return Ok(());
        };
        self.check_size(stored.memory_usage() / stored.len())?;
        // The array starts at the first pick, after which nothing can fail.
        let (shape, mut unstarted) =
            (call.ctx.shape(with_scores), is_array.then(|| set.sample_len(picks, repeats)));
        Ok(set.sample(picks, repeats, SERVER, |member, key| {
            if let Some(len) = unstarted.take() {
                call.ctx.start_entries(len, shape);
            }
            call.ctx.entry(member, set.score_type().score(key), shape);
            Ok::<(), Error>(())
        })?)
    }

    fn check_size(&self, bytes_a_member: usize) -> Outcome {
        let is_too_large = self.picks > MAX_REPLY / (bytes_a_member + PICK_OVERHEAD);
        if self.repeats == Repeats::Allowed && is_too_large { Err(TOO_MANY_PICKS) } else { Ok(()) }
    }

    /// The native command would build the whole reply first, where no limit on a client's output can stop it. That will
    /// do for a reply that is no larger than the set. Otherwise a copy of the set costs no more than the reply.
    fn send_from_native(&self, call: &Call) -> Outcome {
        let key = Key::inspect(&call.keys, call.args[1]);
        let may_be_refused = self.check_size(0);
        if may_be_refused.is_ok() && self.picks <= Input::len(&key) {
            return Err(Refusal::Forward);
        }
        key.count_hit_or_miss();
        may_be_refused?;
        let copy = settings::empty_set().copy_of(&key)?;
        self.send(call, Some((&copy, copy.view())))
    }
}
