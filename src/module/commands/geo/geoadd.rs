//! GEOADD, which is ZADD with positions in place of scores.

use super::{args, check_score_type};
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{Owned, Str};
use crate::module::keyspace::changes::replication::Replication;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::{Outcome, SYNTAX};
use crate::{AddFlags, BatchCounts, Score, ScoreType};
use arrayvec::ArrayVec;

#[derive(Default)]
struct Options {
    flags: AddFlags,
    count_changed: bool,
}

/// Reads them off the front of `rest`.
fn options(rest: &mut &[&Str]) -> Options {
    let mut options = Options::default();
    while let [word, after @ ..] = *rest {
        match word.keyword().get() {
            b"nx" => options.flags = options.flags | AddFlags::NX,
            b"xx" => options.flags = options.flags | AddFlags::XX,
            b"ch" => options.count_changed = true,
            _ => break,
        }
        *rest = after;
    }
    options
}

pub fn add(call: &Call) -> Outcome {
    let mut rest = &call.args[2..];
    let Options { flags, count_changed } = options(&mut rest);
    let (triples @ [_, ..], []) = rest.as_chunks() else { return Err(SYNTAX) };
    flags.check().map_err(|_| SYNTAX)?;
    let (mut members, mut scores) = (SERVER.vec(triples.len())?, SERVER.vec(triples.len())?);
    for &[longitude, latitude, member] in triples {
        scores.push(args::position(longitude, latitude)?.score());
        members.push(member);
    }

    let mut key = call.write(Scope::Members(&members))?;
    check_score_type(&key)?;
    let entries = members.iter().zip(&scores).map(|(member, &score)| (member.bytes(), Score::from(score)));
    let mut counts = BatchCounts::default();
    let result = key.update(ScoreType::FLOAT, |set| set.add_batch(entries, flags, &mut counts))?;
    // If memory ran out, replicas get the part that was done.
    key.close(c"zadd", |replication| replicate(replication, flags, &scores, &members[..counts.processed]));
    result?;
    call.ctx.size(counts.added + if count_changed { counts.updated } else { 0 });
    Ok(())
}

/// Replicas get the scores, so they do not have to compute the same ones, or even to have this command.
fn replicate(replication: &Replication, flags: AddFlags, scores: &[f64], members: &[&Str]) {
    const BATCH: usize = 64;
    let condition =
        [(AddFlags::NX, b"NX"), (AddFlags::XX, b"XX")].into_iter().find(|(flag, _)| flags.has(*flag));
    let condition = condition.map(|(_, word)| Owned::new(word));
    for (scores, members) in scores.chunks(BATCH).zip(members.chunks(BATCH)) {
        let scores: ArrayVec<_, BATCH> = scores.iter().map(|&score| Owned::integer(score as i64)).collect();
        let pairs = scores.iter().zip(members).flat_map(|(score, &member)| [&**score, member]);
        let args: ArrayVec<_, { 1 + 2 * BATCH }> = condition.as_deref().into_iter().chain(pairs).collect();
        replication.send(c"ZS.ZADD", &args);
    }
}
