//! Where the servers' own commands give different replies, which ours have to match.

use super::server::server;

/// The server prints a coordinate like any other double. The others give it 17 decimals.
///
/// * Servers: Redis from 8.0.
/// * Test: `test_geo.py::test_plain_commands_answer_as_the_host_does`
#[inline]
pub fn prints_short_coordinates() -> bool {
    server().is_redis([8, 0, 0]..)
}

/// The geo commands have `BYPOLYGON`. With it came other error messages, and another rule for the distance between
/// two points on nearly the same meridian.
///
/// * Servers: Valkey from 9.0.
/// * Test: `test_geo.py::test_wrong_commands_get_the_hosts_first_error`
#[inline]
pub fn has_geo_polygons() -> bool {
    server().is_valkey([9, 0, 0]..)
}
