//! Where the servers' own commands give different replies, which ours have to match.

use super::server::{Server, server};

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

/// `OBJECT ENCODING` calls a sorted set that is no listpack a `btree`, and not a `skiplist`. A server cannot be asked for
/// that word without making such a set.
///
/// * Servers: Redis from 8.12, and Valkey from 9.2.
/// * Test: `replies.rs::redis_says_btree_from_8_12_and_valkey_from_9_2`
#[inline]
pub fn keeps_large_sets_in_btrees() -> bool {
    has_btrees(server())
}

fn has_btrees(server: &Server) -> bool {
    server.is_redis([8, 12, 0]..) || server.is_valkey([9, 2, 0]..)
}

/// What `SORT` takes for a number.
#[derive(Clone, Copy)]
pub enum SortNumbers {
    /// What C's `strtod` reads, up to a zero byte. Too large or too small a number is an error.
    C,
    /// A decimal number of any size, or nothing, up to a zero byte.
    Decimal,
    /// What `ZADD` takes for a score.
    Score,
    /// What `ZADD` takes for a score, up to a zero byte.
    ScoreBeforeZeroByte,
}

/// All servers agree on ordinary decimal numbers as weights for `SORT`. They differ on the rest, such as an empty
/// string, which is 0 to most and an error to some.
///
/// * Servers: `Decimal` for Redis from 8.0, `Score` from 8.8, and `ScoreBeforeZeroByte` for Valkey from 9.1. The earlier
///   ones have `C`.
/// * Test: `test_sort.py::test_odd_numbers_are_read_as_the_server_reads_them`
pub fn sort_numbers() -> SortNumbers {
    if server().is_valkey([9, 1, 0]..) {
        SortNumbers::ScoreBeforeZeroByte
    } else if server().is_redis([8, 8, 0]..) {
        SortNumbers::Score
    } else if server().is_redis([8, 0, 0]..) {
        SortNumbers::Decimal
    } else {
        SortNumbers::C
    }
}

#[cfg(test)]
mod tests {
    use super::{Server, has_btrees};

    #[test]
    fn redis_says_btree_from_8_12_and_valkey_from_9_2() {
        assert!(!has_btrees(&Server::redis([8, 10, 3])) && has_btrees(&Server::redis([8, 12, 0])));
        assert!(!has_btrees(&Server::valkey([9, 1, 2])) && has_btrees(&Server::valkey([9, 2, 0])));
    }
}
