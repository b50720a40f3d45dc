//! Putting members in the order of their weights.
//!
//! | Weights | A missing one | Equal ones |
//! |---|---|---|
//! | Numbers | Is 0 | Go by the members' bytes |
//! | Text, with `ALPHA` | Comes first | Are in no particular order on the server. Here they go by the members' bytes too |
//!
//! Text is compared in the server's locale, but byte by byte for a `STORE`. `DESC` reverses all of it.

use super::look_up::Reader;
use super::numbers;
use super::options::Options;
use super::texts::Texts;
use crate::Direction;
use crate::alloc::Vec;
use crate::module::host::memory::SERVER;
use crate::module::protocol::refusal::{Outcome, refusal};
use std::cmp::Ordering;

/// A member's weight, and its index among the members.
type Row<Weight> = (Weight, usize);

/// The indexes of the members that `LIMIT` leaves, in order.
pub fn sort_and_limit(members: &Texts, options: &Options, reader: &Reader) -> Outcome<Vec<usize>> {
    if !options.is_alpha {
        let compare = |a: f64, b: f64| a.partial_cmp(&b).expect("no weight is NaN");
        return choose(numeric_rows(members, options, reader)?, members, options, compare);
    }
    let compare = |texts: &Texts, a: usize, b: usize| match options.destination {
        Some(_) => texts.get(a).cmp(texts.get(b)),
        None => texts.collate(a, b),
    };
    if !options.weight.is_key() {
        let mut rows = SERVER.vec(members.len())?;
        rows.extend((0..members.len()).map(|index| (index, index)));
        return choose(rows, members, options, |a, b| compare(members, a, b));
    }
    let (rows, weights) = text_rows(members, options, reader)?;
    choose(rows, members, options, |a, b| match (a, b) {
        (Some(a), Some(b)) => compare(&weights, a, b),
        _ => a.is_some().cmp(&b.is_some()),
    })
}

fn numeric_rows(members: &Texts, options: &Options, reader: &Reader) -> Outcome<Vec<Row<f64>>> {
    let mut rows = SERVER.vec(members.len())?;
    // Like the server, this reads every weight even after one that is no number.
    for (index, member) in members.iter().enumerate() {
        let read = |text: Option<&[u8]>| text.map_or(Ok(Some(0.0)), |text| numbers::read(reader.ctx(), text));
        if let Some(weight) = reader.read(&options.weight, member, read)?? {
            rows.push((weight, index));
        }
    }
    if rows.len() < members.len() {
        return Err(refusal(c"ERR One or more scores can't be converted into double"));
    }
    Ok(rows)
}

/// Each weight that is not missing is an index into the texts.
fn text_rows(
    members: &Texts,
    options: &Options,
    reader: &Reader,
) -> Outcome<(Vec<Row<Option<usize>>>, Texts)> {
    let (mut rows, mut weights) = (SERVER.vec(members.len())?, Texts::with_room_for(members.len())?);
    for (index, member) in members.iter().enumerate() {
        let place = weights.len();
        let pushed = reader.read(&options.weight, member, |text| text.map(|text| weights.push(text)))?;
        rows.push((pushed.transpose()?.map(|()| place), index));
    }
    Ok((rows, weights))
}

/// Sorts only the rows that `LIMIT` leaves, after it has moved the others to either side of them.
fn choose<Weight: Copy>(
    mut rows: Vec<Row<Weight>>,
    members: &Texts,
    options: &Options,
    compare_weights: impl Fn(Weight, Weight) -> Ordering,
) -> Outcome<Vec<usize>> {
    let compare = |a: &Row<Weight>, b: &Row<Weight>| {
        let ascending = compare_weights(a.0, b.0).then_with(|| members.get(a.1).cmp(members.get(b.1)));
        if options.direction == Direction::Ascending { ascending } else { ascending.reverse() }
    };
    let start = options.offset.min(rows.len());
    let end = start.saturating_add(options.count).min(rows.len());
    if end < rows.len() {
        rows.select_nth_unstable_by(end, compare);
    }
    if 0 < start && start < end {
        rows[..end].select_nth_unstable_by(start, compare);
    }
    rows[start..end].sort_unstable_by(compare);

    let mut indexes = SERVER.vec(end - start)?;
    indexes.extend(rows[start..end].iter().map(|&(_, index)| index));
    Ok(indexes)
}
