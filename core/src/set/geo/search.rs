//! Finding the members in an area.

use super::area::GeoArea;
use super::distance::{Origin, SameMeridian};
use super::position::Position;
use super::{cover, partial_sort};
use crate::alloc::{Alloc, TryGrow, Vec};
use crate::encoding::Direction;
use crate::error::{Error, Result};
use crate::score::{ScoreKey, ScoreType, ScoreValue, word_to_float};
use crate::set::{Input, List, Part, Stop, TypedList, View, ZSet};
use std::ops::Bound;

/// An area, and which of the members in it to give.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct GeoQuery<'a> {
    area: GeoArea<'a>,
    order: Option<Direction>,
    limit: usize,
    stop_after: usize,
    gives_distances: bool,
    same_meridian: SameMeridian,
}

impl<'a> GeoQuery<'a> {
    /// All members in the area with their scores, in the order in which Redis finds them.
    pub fn new(area: GeoArea<'a>) -> Self {
        Self {
            area,
            order: None,
            limit: usize::MAX,
            stop_after: usize::MAX,
            gives_distances: false,
            same_meridian: SameMeridian::Exactly,
        }
    }

    /// Sorts by the distance from the area's center. `Ascending` gives the nearest first.
    pub fn sorted(self, direction: Direction) -> Self {
        Self { order: Some(direction), ..self }
    }

    /// Gives at most this many, as Redis's `COUNT`. They are the nearest, unless the order is `Descending`.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit, order: self.order.or(Some(Direction::Ascending)), ..self }
    }

    /// Stops looking once it has found this many, as Redis's `COUNT … ANY`. They need not be the nearest.
    pub fn stop_after(self, stop_after: usize) -> Self {
        Self { stop_after, ..self }
    }

    /// Gives each member's distance in metres in place of its score.
    pub fn distances(self) -> Self {
        Self { gives_distances: true, ..self }
    }

    pub(crate) fn same_meridian(self, same_meridian: SameMeridian) -> Self {
        Self { same_meridian, ..self }
    }

    /// For a position that is in the area, gives the distance that its [`Match`] has.
    #[inline]
    fn test(&self, center: &Origin, position: Position) -> Option<f64> {
        if self.gives_distances || self.order.is_some() {
            self.area.distance_if_inside(center, position)
        } else {
            self.area.contains(center, position).then_some(f64::NAN)
        }
    }
}

/// The result of a search.
pub struct Matches {
    /// In the order in which they were found.
    entries: List,
    /// In the order of the result.
    hits: Vec<Hit>,
}

#[derive(Clone, Copy)]
struct Hit {
    distance: f64,
    /// Its place among the entries.
    index: usize,
}

/// A member that a search has found.
#[derive(Clone, Copy)]
pub struct Match<'a> {
    /// The member.
    pub member: &'a [u8],
    /// Its score, which encodes its position.
    pub score: f64,
    /// In metres. It is NaN unless the query sorts or asks for distances.
    pub distance: f64,
}

impl Matches {
    /// The result of a search that finds nothing.
    pub fn none(alloc: Alloc) -> Self {
        Self { entries: List::with_allocator(alloc.0), hits: Vec::new_in(alloc) }
    }

    /// The matches, in the order in which they are to be given.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Match<'_>> + Clone {
        self.hits.iter().map(|&Hit { distance, index }| {
            let (member, score) = self.entries.get(index).expect("each hit has an entry");
            Match { member, score, distance }
        })
    }

    fn sort(&mut self, direction: Direction, limit: usize) {
        let sign = if direction == Direction::Ascending { 1.0 } else { -1.0 };
        let key = move |hit: &Hit| sign * hit.distance;
        if limit < self.hits.len() {
            partial_sort::sort_first(&mut self.hits, limit, key);
            self.hits.truncate(limit);
        } else {
            // Equal distances stay in their order, which a stable sort would take memory for.
            self.hits.sort_unstable_by(|a, b| key(a).total_cmp(&key(b)).then(a.index.cmp(&b.index)));
        }
    }
}

/// Searches a set whose score type is `float`, in memory from `alloc`.
pub fn search(set: &impl Input, query: &GeoQuery, alloc: Alloc) -> Result<Matches> {
    const USUAL_MATCHES: usize = 32;
    const USUAL_MEMBER_LEN: usize = 32;
    query.area.check()?;
    if set.score_type().is_some_and(|score_type| score_type != ScoreType::FLOAT) {
        return Err(Error::WrongScoreType);
    }
    let mut matches = Matches::none(alloc);
    let Matches { entries, hits } = &mut matches;
    entries.fill(ScoreType::FLOAT, 0, |entries| {
        each_in_area(set, query, |found| {
            // Growing from nothing would take a small search more time than its distances do.
            if hits.is_empty() {
                hits.try_grow(USUAL_MATCHES)?;
                entries.reserve(USUAL_MATCHES, USUAL_MATCHES * USUAL_MEMBER_LEN)?;
            }
            hits.try_push(Hit { distance: found.distance, index: hits.len() })?;
            entries.push_float(found.member, found.score)
        })
    })?;
    if let Some(direction) = query.order {
        matches.sort(direction, query.limit);
    }
    Ok(matches)
}

fn each_in_area(
    set: &impl Input,
    query: &GeoQuery,
    mut visit: impl FnMut(Match) -> Result<()>,
) -> Result<()> {
    let center = Origin::new(query.area.center(), query.same_meridian);
    let mut wanted = query.stop_after;
    for cell in cover::cells_to_read(&query.area, &center) {
        if wanted == 0 {
            break;
        }
        // Walking until a score is too high is cheaper than looking for the range's end first.
        let scores = cell.scores();
        let from_the_cell_on = Part { min: Bound::Included(scores.start.into()), ..Part::ALL };
        let walked = set.each(from_the_cell_on, |member, key: ScoreKey<1>| {
            let score = word_to_float(key.first());
            if score >= scores.end {
                return Err(Stop::Enough);
            }
            if let Some(distance) = query.test(&center, Position::from_any_score(score)) {
                visit(Match { member, score, distance })?;
                wanted -= 1;
            }
            if wanted == 0 { Err(Stop::Enough) } else { Ok(()) }
        });
        if let Err(Stop::Failed(error)) = walked {
            return Err(error);
        }
    }
    Ok(())
}

impl ZSet {
    /// Copies to `out` the members in an area, of a set whose scores are those of [`Position`]s. The result is that of
    /// Redis's `GEOSEARCH`. O(log n + m log m), where m counts the members in and around the area.
    ///
    /// Fails with [`InvalidArgument`](Error::InvalidArgument) for a length that is negative or NaN, and for a polygon
    /// with fewer than three corners. Its working memory comes from the allocator of `out`.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut cities = ZSet::new();
    /// cities.insert("Palermo", Position::new(13.361389, 38.115556)?.score())?;
    /// cities.insert("Catania", Position::new(15.087269, 37.502669)?.score())?;
    ///
    /// let area = GeoArea::Circle { center: Position::new(15.0, 37.0)?, radius: 200_000.0 };
    /// let mut nearest = List::new();
    /// cities.geo_search(&GeoQuery::new(area).limit(1).distances(), &mut nearest)?;
    /// assert_eq!(nearest.get(0).map(|(city, metres)| (city, metres.round())), Some((&b"Catania"[..], 56_441.0)));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn geo_search(&self, query: &GeoQuery, out: &mut List) -> Result<()> {
        self.view().geo_search(query, out)
    }
}

impl View<'_> {
    /// `S` must carry a float.
    pub fn geo_search<S: ScoreValue>(&self, query: &GeoQuery, out: &mut TypedList<S>) -> Result<()> {
        out.clear();
        let matches = search(self, query, out.alloc())?;
        out.fill(ScoreType::FLOAT, matches.hits.len(), |out| {
            matches.iter().try_for_each(|found| {
                out.push_float(found.member, if query.gives_distances { found.distance } else { found.score })
            })
        })
    }
}
