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
use super::options::{Options, Source};
use super::texts::{Texts, collate};
use crate::Direction;
use crate::internal::Vec;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::keys::strings_and_hashes::LONG_STRING;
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
    // A zero byte after each of two texts leaves their order as it is.
    let compare = |a: &[u8], b: &[u8]| if options.destination.is_some() { a.cmp(b) } else { collate(a, b) };
    if !options.weight.is_key() {
        let mut rows = SERVER.vec(members.len())?;
        rows.extend((0..members.len()).map(|index| (index, index)));
        return choose(rows, members, options, |a, b| compare(members.terminated(a), members.terminated(b)));
    }
    let (rows, copies) = text_rows(members, options, reader)?;
    choose(rows, members, options, |a, b| match (a, b) {
        _ if a == b => Ordering::Equal,
        (Text::Missing, _) => Ordering::Less,
        (_, Text::Missing) => Ordering::Greater,
        (Text::Copied(a), Text::Copied(b)) => compare(copies.terminated(a), copies.terminated(b)),
        _ => {
            let owners =
                [a, b].map(|text| if let Text::Long(at) = text { Some(members.get(at)) } else { None });
            let copy_of = |text| if let Text::Copied(at) = text { copies.terminated(at) } else { b"\0" };
            reader.read_long_again(&options.weight, owners, |[long_a, long_b]| {
                compare(long_a.unwrap_or(copy_of(a)), long_b.unwrap_or(copy_of(b)))
            })
        }
    })
}

fn numeric_rows(members: &Texts, options: &Options, reader: &Reader) -> Outcome<Vec<Row<f64>>> {
    let mut rows = SERVER.vec(members.len())?;
    // Like the server, this reads every weight even after one that is no number.
    for (index, member) in members.iter().enumerate() {
        let read = |text: Option<&[u8]>| text.map_or(Ok(Some(0.0)), numbers::read);
        if let Some(weight) = reader.read(&options.weight, member, read)?? {
            rows.push((weight, index));
        }
    }
    if rows.len() < members.len() {
        return Err(refusal(c"ERR One or more scores can't be converted into double"));
    }
    Ok(rows)
}

/// A weight for `ALPHA` that comes from another key.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Text {
    Missing,
    /// Its index among the copies.
    Copied(usize),
    /// Its member's index. It stays in its key, as the server copies no string either.
    Long(usize),
}

fn text_rows(members: &Texts, options: &Options, reader: &Reader) -> Outcome<(Vec<Row<Text>>, Texts)> {
    let (mut rows, mut copies) = (SERVER.vec(members.len())?, Texts::with_room_for(members.len())?);
    let are_strings = matches!(options.weight, Source::Key { field: None, .. });
    for (index, member) in members.iter().enumerate() {
        let keep = |text: Option<&[u8]>| match text {
            None => Ok(Text::Missing),
            Some(text) if are_strings && text.len() >= LONG_STRING => Ok(Text::Long(index)),
            Some(text) => copies.push(text).map(|()| Text::Copied(copies.len() - 1)),
        };
        rows.push((reader.read(&options.weight, member, keep)??, index));
    }
    Ok((rows, copies))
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
