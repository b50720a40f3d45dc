//! How the servers differ in routing a command, checking its user, and waking a blocked client.

use super::server::server;
use crate::module::host::functions::api;

/// This is a node of a cluster, and it is not safe here to have the server call a command to ask where its keys are.
/// The server's I/O threads make that call too, and race with its main thread. And while Redis migrates a slot
/// atomically, it makes the call for each command that it replicates. The end of the call starts replicating again,
/// until the stack is full.
///
/// * Servers: clusters of Redis from 7.4, and of Valkey from 8.0.
/// * Test: `test_atomic_migration.py::test_commands_with_numkeys_run_while_a_slot_moves`
#[inline]
pub fn asks_for_keys_unsafely() -> bool {
    server().is_cluster() && (server().is_redis([7, 4, 0]..) || server().is_valkey([8, 0, 0]..))
}

/// Asking for the name of the user that a command runs as crashes the server if there is no such user. There is none
/// for the link from a primary, or for most commands that another module runs.
///
/// * Servers: Redis before 8.2, and Valkey before 9.1.
/// * Test: `test_takeover.py::test_another_modules_call_without_a_user_is_served`
#[inline]
pub fn crashes_naming_a_missing_user() -> bool {
    server().is_redis(..[8, 2, 0]) || server().is_valkey(..[9, 1, 0])
}

/// The server can be asked for a user's rules as one string. Earlier ones are not asked: Redis 7.0 aborts if one of the
/// rules named a command of a module that has been unloaded since.
///
/// * Servers: Redis from 8.2, and Valkey from 9.1.
/// * Test: `test_quirks.py::test_a_user_whose_rules_name_an_unloaded_command_is_served`
#[inline]
pub fn describes_users_safely() -> bool {
    server().is_redis([8, 2, 0]..) || server().is_valkey([9, 1, 0]..)
}

/// The server has a function that says whether a command comes from a primary, from a slot's source or from the AOF.
/// The others show that only in the context's flags, which take longer to get.
///
/// * Servers: Valkey from 8.1.
/// * Test: `test_takeover.py::test_replica_and_aof_get_the_same_data_and_types_whatever_their_setting`
#[inline]
pub fn tells_whom_it_must_obey() -> bool {
    api().MustObeyClient.is_some()
}

/// The server runs one of its own blocked commands again from the start when it wakes the client. So the command meets
/// the ACL, the cluster and the limits as those are by then, and ours must too. Such a server can also make those checks
/// for a module without running the command.
///
/// * Servers: Redis from 7.2, and Valkey.
/// * Test: `test_waiter_states.py::test_a_woken_client_meets_the_checks_that_a_native_one_does`
#[inline]
pub fn checks_woken_commands_again() -> bool {
    !server().is_redis(..[7, 2, 0])
}

/// The server counts a use of the key, for eviction by frequency, before it calls a blocked client back.
///
/// * Servers: Redis 7.0.
/// * Test: `test_forwarding.py::test_a_woken_client_leaves_what_a_native_one_does`
#[inline]
pub fn counts_a_use_before_waking() -> bool {
    server().is_redis(..[7, 2, 0])
}

/// For a client with `CLIENT NO-TOUCH`, the server may ask at each look-up of a key which command is running. In a
/// blocked client's callback none is, and the server follows a null pointer. Redis 8.2 does. Nothing tells a module that
/// a client is in that mode.
///
/// * Servers: all that have the mode and are not known to check the pointer: Redis from 7.2, and Valkey before 9.1.
/// * Test: `test_waiter_states.py::test_a_client_with_no_touch_is_served`
#[inline]
pub fn may_crash_on_look_up_outside_a_command() -> bool {
    server().is_redis([7, 2, 0]..) || server().is_valkey(..[9, 1, 0])
}

/// The server counts a blocking command twice in `INFO commandstats` if the callback for a ready key says that the
/// client has been served. It counts once if the module unblocks the client instead.
///
/// * Servers: Valkey from 8.1.
/// * Test: `test_quirks.py::test_a_woken_command_counts_as_one_call`
#[inline]
pub fn counts_a_served_callback_twice() -> bool {
    server().is_valkey([8, 1, 0]..)
}
