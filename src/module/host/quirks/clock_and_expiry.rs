//! How the servers differ in their clocks, and in the states in which nothing may expire.

use super::server::server;
use crate::module::host::functions::api;

/// The server tells a module the time that it has cached for the running command. Without that there is only the wall
/// clock, which moves on during a transaction or a script.
///
/// * Servers: Redis from 7.2, and Valkey.
/// * Test: `test_expiry_states.py::test_time_stands_still_in_a_transaction`
#[inline]
pub fn has_cached_clock() -> bool {
    api().CachedMicroseconds.is_some()
}

/// The server has the setting `import-mode`, in which a primary leaves all expiry to the source that is filling it.
///
/// * Servers: Valkey from 8.1.
/// * Test: `test_expiry_states.py::test_in_import_mode_members_are_hidden_but_not_removed_and_not_hidden_from_the_importer`
#[inline]
pub fn has_import_mode() -> bool {
    server().is_valkey([8, 1, 0]..)
}

/// The server migrates slots atomically with `CLUSTER MIGRATESLOTS`. It does so only if every module has the option for
/// that, and it has an event for it. Redis uses the numbers of both for other things.
///
/// * Servers: Valkey from 9.0.
/// * Test: `test_expiry_states.py::test_a_slots_new_owner_expires_nothing_until_it_owns_it`
pub fn has_cluster_migrateslots() -> bool {
    server().is_valkey([9, 0, 0]..)
}
