//! Reading the arguments of a search. The set is already open, because the native command reports an unknown member
//! before any error in a later argument.

use super::args::{self, Unit};
use super::dialect::Dialect;
use super::position_of;
use crate::internal::Vec;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::Str;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::keys::key::{Key, Kind};
use crate::module::protocol::refusal::{Outcome, SYNTAX, refusal};
use crate::{Direction, GeoArea, GeoQuery, Position};

/// How a command says where to look. Each has a form that only reads, and one that can store.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    /// `key longitude latitude radius unit`
    Radius,
    /// `key member radius unit`
    RadiusByMember,
    /// `[destination] key`, and then options such as `FROMMEMBER` and `BYBOX`.
    Search,
}

impl Syntax {
    pub fn source<'a>(self, call: &Call<'a>) -> &'a Str {
        call.args[if self == Self::Search && call.writes { 2 } else { 1 }]
    }
}

#[derive(Clone, Copy)]
enum Center {
    Given(Position),
    /// There is none if the key is missing.
    OfMember(Option<Position>),
}

/// Lengths are in metres.
enum Shape {
    Circle(f64),
    Box([f64; 2]),
    Polygon(Vec<Position>),
}

/// What the reply has beside each member.
#[derive(Clone, Copy, Default)]
pub struct Details {
    pub distance: bool,
    pub score: bool,
    pub position: bool,
}

impl Details {
    pub fn count(self) -> usize {
        usize::from(self.distance) + usize::from(self.score) + usize::from(self.position)
    }
}

pub struct Request<'a> {
    center: Option<Center>,
    shape: Option<Shape>,
    order: Option<Direction>,
    count: Option<usize>,
    takes_any: bool,
    pub dialect: Dialect,
    pub unit: Unit,
    pub details: Details,
    pub destination: Option<&'a Str>,
    pub stores_distances: bool,
}

impl<'a> Request<'a> {
    pub fn read(call: &Call<'a>, syntax: Syntax, source: &Key) -> Outcome<Self> {
        let mut request = Self {
            center: None,
            shape: None,
            order: None,
            count: None,
            takes_any: false,
            dialect: Dialect::of(call),
            unit: Unit::METRE,
            details: Details::default(),
            destination: None,
            stores_distances: false,
        };
        let mut rest = request.read_fixed_arguments(call, syntax, source)?;
        while let Some(word) = rest.split_off_first() {
            let word = word.keyword();
            let taken = match request.read_common_option(word.get(), rest)? {
                Some(taken) => taken,
                None if syntax == Syntax::Search => {
                    request.read_search_option(call, word.get(), rest, source)?
                }
                None => request.read_radius_option(call, word.get(), rest)?,
            };
            rest = &rest[taken..];
        }
        request.check(call, syntax)?;
        Ok(request)
    }

    /// Gives the arguments that follow them.
    fn read_fixed_arguments(
        &mut self,
        call: &Call<'a>,
        syntax: Syntax,
        source: &Key,
    ) -> Outcome<&'a [&'a Str]> {
        let args = call.args;
        match syntax {
            Syntax::Radius => {
                self.center = Some(Center::Given(args::position(args[2], args[3])?));
                self.read_radius(args[4], args[5])?;
                Ok(&args[6..])
            }
            // The native command then does not even check the radius.
            Syntax::RadiusByMember if source.kind() == Kind::Missing => Ok(&args[5..]),
            Syntax::RadiusByMember => {
                self.read_member(args[2], source)?;
                self.read_radius(args[3], args[4])?;
                Ok(&args[5..])
            }
            Syntax::Search if call.writes => {
                self.destination = Some(args[1]);
                Ok(&args[3..])
            }
            Syntax::Search => Ok(&args[2..]),
        }
    }

    /// Says how many of the arguments after `word` belong to it, if it is such an option.
    fn read_common_option(&mut self, word: &[u8], after: &[&Str]) -> Outcome<Option<usize>> {
        match (word, after) {
            (b"withdist", _) => self.details.distance = true,
            (b"withhash", _) => self.details.score = true,
            (b"withcoord", _) => self.details.position = true,
            (b"asc", _) => self.order = Some(Direction::Ascending),
            (b"desc", _) => self.order = Some(Direction::Descending),
            (b"any", _) => self.takes_any = true,
            (b"count", [count, ..]) => {
                let count = usize::try_from(count.integer()?).ok().filter(|&count| count > 0);
                self.count = Some(count.ok_or(refusal(c"ERR COUNT must be > 0"))?);
                return Ok(Some(1));
            }
            _ => return Ok(None),
        }
        Ok(Some(0))
    }

    /// Says how many of the arguments after `word` belong to it.
    fn read_radius_option(&mut self, call: &Call, word: &[u8], after: &[&'a Str]) -> Outcome<usize> {
        match (word, after) {
            (b"store" | b"storedist", &[destination, ..]) if call.writes => {
                (self.destination, self.stores_distances) = (Some(destination), word == b"storedist");
                Ok(1)
            }
            _ => Err(SYNTAX),
        }
    }

    /// The same for GEOSEARCH. An option may be given again, but no other kind of center or shape may follow it.
    fn read_search_option(
        &mut self,
        call: &Call,
        word: &[u8],
        after: &[&Str],
        source: &Key,
    ) -> Outcome<usize> {
        let takes_center = !matches!(self.shape, Some(Shape::Polygon(_)));
        match (word, after, self.center, &self.shape) {
            (b"storedist", ..) if call.writes => {
                self.stores_distances = true;
                Ok(0)
            }
            (b"frommember", [member, ..], None | Some(Center::OfMember(_)), _) if takes_center => {
                self.read_member(member, source)?;
                Ok(1)
            }
            (b"fromlonlat", [longitude, latitude, ..], None | Some(Center::Given(_)), _) if takes_center => {
                self.center = Some(Center::Given(args::position(longitude, latitude)?));
                Ok(2)
            }
            (b"byradius", [radius, unit, ..], _, None | Some(Shape::Circle(_))) => {
                self.read_radius(radius, unit)?;
                Ok(2)
            }
            (b"bybox", [width, height, unit, ..], _, None | Some(Shape::Box(_))) => {
                let (sides, unit) = args::width_and_height(width, height, unit)?;
                (self.shape, self.unit) = (Some(Shape::Box(sides)), unit);
                Ok(3)
            }
            (b"bypolygon", [count, numbers @ ..], None, None | Some(Shape::Polygon(_)))
                if !numbers.is_empty() =>
            {
                let corners = read_corners(count, numbers)?;
                let taken = 1 + 2 * corners.len();
                self.shape = Some(Shape::Polygon(corners));
                Ok(taken)
            }
            _ => Err(SYNTAX),
        }
    }

    fn read_member(&mut self, member: &Str, source: &Key) -> Outcome {
        let position = position_of(source, member);
        if position.is_none() && source.kind() != Kind::Missing {
            return Err(self.dialect.no_such_member(member));
        }
        self.center = Some(Center::OfMember(position));
        Ok(())
    }

    fn read_radius(&mut self, radius: &Str, unit: &Str) -> Outcome {
        let (radius, unit) = args::radius(radius, unit)?;
        (self.shape, self.unit) = (Some(Shape::Circle(radius)), unit);
        Ok(())
    }

    /// Whether the options go together.
    fn check(&self, call: &Call, syntax: Syntax) -> Outcome {
        let is_search = syntax == Syntax::Search;
        if self.destination.is_some() && self.details.count() > 0 {
            let what = if is_search { "GEOSEARCHSTORE" } else { "STORE option in GEORADIUS" };
            return Err(format!(
                "ERR {what} is not compatible with WITHDIST, WITHHASH and WITHCOORD options"
            )
            .into());
        }
        let lacks = |options| {
            format!("ERR exactly one of {options} can be specified for {}", call.name_as_sent()).into()
        };
        if is_search && self.center.is_none() && !matches!(self.shape, Some(Shape::Polygon(_))) {
            return Err(lacks("FROMMEMBER or FROMLONLAT"));
        }
        if is_search && self.shape.is_none() {
            return Err(lacks(self.dialect.names_of_shapes()));
        }
        if self.takes_any && self.count.is_none() {
            return Err(refusal(c"ERR the ANY argument requires COUNT argument"));
        }
        Ok(())
    }

    /// `None` if it looks around a member of a missing key.
    pub fn query(&self) -> Option<GeoQuery<'_>> {
        let center = match self.center {
            Some(Center::Given(position) | Center::OfMember(Some(position))) => Some(position),
            _ => None,
        };
        let area = match *self.shape.as_ref()? {
            Shape::Circle(radius) => GeoArea::Circle { center: center?, radius },
            Shape::Box([width, height]) => GeoArea::Box { center: center?, width, height },
            Shape::Polygon(ref corners) => GeoArea::Polygon(corners),
        };
        let query = GeoQuery::new(area).same_meridian(self.dialect.same_meridian());
        let query = if self.details.distance || self.stores_distances { query.distances() } else { query };
        let query = self.order.map_or(query, |order| query.sorted(order));
        Some(match self.count {
            None => query,
            Some(count) if self.takes_any => query.stop_after(count),
            Some(count) => query.limit(count),
        })
    }
}

/// `numbers` are all the arguments after the count.
fn read_corners(count: &Str, numbers: &[&Str]) -> Outcome<Vec<Position>> {
    let count = count.integer().ok().and_then(|count| i32::try_from(count).ok());
    let count = count.ok_or(refusal(c"ERR invalid number of vertices"))?;
    let pairs = numbers.as_chunks().0.get(..count.max(0) as usize).filter(|pairs| pairs.len() >= 3);
    let pairs = pairs.ok_or(refusal(c"ERR GEOSEARCH BYPOLYGON must have at least 3 vertices"))?;
    let mut corners = SERVER.vec(pairs.len())?;
    for [longitude, latitude] in pairs {
        corners.push(args::position(longitude, latitude)?);
    }
    Ok(corners)
}
