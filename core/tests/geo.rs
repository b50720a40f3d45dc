//! Positions and searches, against a model that tests every member and measures by another formula.
//!
//! That the results are the servers' own, in order and to the last bit, is shown in `tests/server/commands/test_geo.py`.

mod support;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::sync::atomic::Ordering::Relaxed;
use support::ledger::Ledger;
use support::{Entry, all_options, owned, seed};
use zset_core::{Direction, Error, GeoArea, GeoQuery, List, Options, Position, ZSet};

const EARTH_RADIUS: f64 = 6372797.560856;
const MOST_LATITUDE: f64 = 85.05112878;
/// The two formulas agree far more closely than this many metres.
const MARGIN: f64 = 1e-4;

fn at(longitude: f64, latitude: f64) -> Position {
    Position::new(longitude, latitude).unwrap()
}

/// From the straight line through the earth.
fn model_distance(from: Position, to: Position) -> f64 {
    let direction = |position: Position| {
        let (longitude, latitude) = (position.longitude().to_radians(), position.latitude().to_radians());
        [latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()]
    };
    let squares = direction(from).into_iter().zip(direction(to)).map(|(a, b)| (a - b) * (a - b));
    2.0 * EARTH_RADIUS * (squares.sum::<f64>().sqrt() / 2.0).asin()
}

/// Halves the map 52 times, by longitude and by latitude in turn.
fn model_score(position: Position) -> f64 {
    let mut axes =
        [(position.longitude(), -180.0, 180.0), (position.latitude(), -MOST_LATITUDE, MOST_LATITUDE)];
    (0..52).fold(0.0, |score, bit| {
        let (degrees, low, high) = &mut axes[bit % 2];
        let middle = (*low + *high) / 2.0;
        let is_upper = *degrees >= middle;
        *(if is_upper { low } else { high }) = middle;
        2.0 * score + f64::from(u8::from(is_upper))
    })
}

/// By how many times the sides wind round the position.
fn model_polygon_has(corners: &[Position], position: Position) -> bool {
    let offset = |to: &Position| (to.longitude() - position.longitude(), to.latitude() - position.latitude());
    let sides = corners.iter().map(offset).zip(corners.iter().cycle().skip(1).map(offset));
    let angle: f64 = sides.map(|((x, y), (u, v))| f64::atan2(x * v - y * u, x * u + y * v)).sum();
    (angle / std::f64::consts::TAU).round() % 2.0 != 0.0
}

fn model_has(area: GeoArea, position: Position) -> bool {
    match area {
        GeoArea::Circle { center, radius } => model_distance(center, position) <= radius,
        GeoArea::Box { center, width, height } => {
            let corner = at(center.longitude(), position.latitude());
            model_distance(center, corner) <= height / 2.0 && model_distance(corner, position) <= width / 2.0
        }
        GeoArea::Polygon(corners) => model_polygon_has(corners, position),
        _ => unreachable!(),
    }
}

fn search(set: &ZSet, query: GeoQuery) -> Vec<Entry> {
    let mut list = List::new();
    set.geo_search(&query, &mut list).unwrap();
    owned(&list)
}

fn by_member(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by(|a, b| a.0.cmp(&b.0));
    entries
}

/// Members that are scattered round one spot.
struct Town {
    rng: SmallRng,
    middle: Position,
    degrees: f64,
    set: ZSet,
}

impl Town {
    fn new(options: &Options, round: u64) -> Self {
        let mut rng = SmallRng::seed_from_u64(seed() << 32 | round);
        let longitude = [rng.random_range(-180.0..180.0), 0.0, 180.0][round as usize % 3];
        let middle = at(longitude, rng.random_range(-75.0..75.0));
        let degrees = 10f64.powf(rng.random_range(-4.0..0.5));
        let mut town = Self { rng, middle, degrees, set: ZSet::with_options(options).unwrap() };
        for number in 0..400 {
            let score = town.spot().score();
            town.set.insert(format!("m{number}"), score).unwrap();
        }
        town
    }

    fn spot(&mut self) -> Position {
        let [east, north] = [(); 2].map(|()| self.rng.random_range(-self.degrees..self.degrees));
        at((self.middle.longitude() + east + 540.0) % 360.0 - 180.0, self.middle.latitude() + north)
    }

    fn metres(&mut self) -> f64 {
        self.rng.random_range(0.0..self.degrees.to_radians() * EARTH_RADIUS)
    }

    fn model_search(&self, area: GeoArea) -> Vec<Entry> {
        let inside =
            self.set.iter().filter(|(_, score)| model_has(area, Position::from_score(*score).unwrap()));
        by_member(inside.map(|(member, score)| (member.to_vec(), score)).collect())
    }
}

#[test]
fn a_score_is_the_geohash_of_a_position_and_leads_back_to_it() {
    let mut rng = SmallRng::seed_from_u64(seed());
    for _ in 0..10_000 {
        let position = at(rng.random_range(-180.0..180.0), rng.random_range(-MOST_LATITUDE..MOST_LATITUDE));
        assert_eq!(position.score(), model_score(position));
        let back = Position::from_score(position.score()).unwrap();
        assert!(model_distance(position, back) < 0.34 && back.score() == position.score());
    }
    for edge in [at(180.0, MOST_LATITUDE), at(-180.0, -MOST_LATITUDE), at(180.0, 0.0), at(0.0, MOST_LATITUDE)]
    {
        assert!(model_distance(edge, Position::from_score(edge.score()).unwrap()) < 0.34);
    }
}

#[test]
fn a_distance_is_that_over_a_sphere() {
    let mut rng = SmallRng::seed_from_u64(seed());
    for _ in 0..10_000 {
        let [from, to] = [(); 2].map(|()| at(rng.random_range(-180.0..180.0), rng.random_range(-85.0..85.0)));
        for to in [to, at(from.longitude(), to.latitude())] {
            assert!((from.distance(to) - model_distance(from, to)).abs() < MARGIN, "{from:?} {to:?}");
        }
        let opposite = at(from.longitude() - 180f64.copysign(from.longitude()), -from.latitude());
        assert!((from.distance(opposite) - std::f64::consts::PI * EARTH_RADIUS).abs() < 1.0);
    }
}

#[test]
fn a_search_finds_exactly_the_members_in_its_area() {
    let mut partly_filled = [0; 3];
    for (round, options) in (0..150).zip(all_options().iter().cycle()) {
        let mut town = Town::new(options, round);
        for corner_count in 3..9 {
            let corners: Vec<_> = (0..corner_count).map(|_| town.spot()).collect();
            let areas = [
                GeoArea::Circle { center: town.spot(), radius: town.metres() },
                GeoArea::Box { center: town.spot(), width: town.metres(), height: town.metres() },
                GeoArea::Polygon(&corners),
            ];
            // A polygon does not cross the date line.
            let is_on_date_line = town.middle.longitude().abs() + town.degrees > 180.0;
            for (kind, area) in areas.into_iter().enumerate().take(if is_on_date_line { 2 } else { 3 }) {
                let expected = town.model_search(area);
                assert_eq!(by_member(search(&town.set, GeoQuery::new(area))), expected, "{area:?}");
                partly_filled[kind] += usize::from((1..town.set.len()).contains(&expected.len()));
            }
        }
    }
    assert!(partly_filled.iter().all(|&count| count > 400), "{partly_filled:?}");
}

#[test]
fn a_search_sorts_and_cuts_its_result_by_distance() {
    for (round, options) in (0..60).zip(all_options().iter().cycle()) {
        let mut town = Town::new(options, round);
        let center = town.spot();
        let area = GeoArea::Circle { center, radius: 2.0 * town.metres() };
        let distance_of = |member: &[u8]| {
            model_distance(center, Position::from_score(town.set.score(member).unwrap()).unwrap())
        };
        let mut distances: Vec<_> =
            town.model_search(area).iter().map(|(member, _)| distance_of(member)).collect();
        distances.sort_by(f64::total_cmp);
        let check = |query: GeoQuery, expected: Vec<&f64>| {
            let found = search(&town.set, query.distances());
            assert_eq!(found.len(), expected.len());
            for ((member, distance), expected) in found.iter().zip(expected) {
                assert!(
                    (distance - expected).abs() < MARGIN && (distance - distance_of(member)).abs() < MARGIN
                );
            }
        };
        let all = GeoQuery::new(area);
        check(all.sorted(Direction::Ascending), distances.iter().collect());
        for count in [0, 1, 10, 100, 1000] {
            check(all.limit(count), distances.iter().take(count).collect());
            check(
                all.limit(count).sorted(Direction::Descending),
                distances.iter().rev().take(count).collect(),
            );
            let first_found: Vec<_> = search(&town.set, all).into_iter().take(count).collect();
            assert_eq!(search(&town.set, all.stop_after(count)), first_found);
        }
    }
}

#[test]
fn an_endless_area_has_every_position_and_an_empty_one_its_center() {
    let town = Town::new(&Options::new(), 0);
    let (member, score) = town.set.first().unwrap();
    let center = Position::from_score(score).unwrap();
    let endless = GeoArea::Circle { center, radius: f64::INFINITY };
    assert_eq!(search(&town.set, GeoQuery::new(endless)).len(), town.set.len());
    let found = search(&town.set, GeoQuery::new(GeoArea::Box { center, width: 0.0, height: 0.0 }));
    assert!(found.contains(&(member.to_vec(), score)) && found.iter().all(|entry| entry.1 == score));
}

#[test]
fn bad_positions_scores_and_areas_are_refused() {
    for (longitude, latitude) in [(180.1, 0.0), (-180.1, 0.0), (0.0, 85.06), (0.0, -90.0), (f64::NAN, 0.0)] {
        assert_eq!(Position::new(longitude, latitude), Err(Error::InvalidArgument));
    }
    for score in [-1.0, 2e16, f64::INFINITY, f64::NAN] {
        assert_eq!(Position::from_score(score), Err(Error::InvalidArgument));
    }
    let (center, mut list) = (at(1.0, 2.0), List::new());
    let set = ZSet::from([("a", center.score())]);
    for area in [
        GeoArea::Circle { center, radius: -1.0 },
        GeoArea::Circle { center, radius: f64::NAN },
        GeoArea::Box { center, width: 1.0, height: f64::NAN },
        GeoArea::Box { center, width: -1.0, height: 1.0 },
        GeoArea::Polygon(&[center, center]),
        GeoArea::Polygon(&[]),
    ] {
        set.geo_search(&GeoQuery::new(GeoArea::Circle { center, radius: 1.0 }), &mut list).unwrap();
        assert_eq!(list.len(), 1);
        assert_eq!(set.geo_search(&GeoQuery::new(area), &mut list), Err(Error::InvalidArgument));
        assert!(list.is_empty());
    }
}

#[test]
fn a_search_without_memory_fails_cleanly_at_every_allocation() {
    let town = Town::new(&Options::new(), 0);
    let query = GeoQuery::new(GeoArea::Circle { center: town.middle, radius: f64::INFINITY }).limit(300);
    for first_failure in 0.. {
        let ledger = Ledger { failing: first_failure..usize::MAX, ..Ledger::default() };
        let mut list = List::with_allocator(ledger.allocator());
        let result = town.set.geo_search(&query, &mut list);
        assert_eq!(
            (result, list.len()),
            if result.is_ok() { (Ok(()), 300) } else { (Err(Error::OutOfMemory), 0) }
        );
        drop(list);
        assert_eq!(ledger.live(), 0);
        if result.is_ok() {
            assert!(first_failure > 10 && ledger.calls.load(Relaxed) == first_failure);
            break;
        }
    }
}
