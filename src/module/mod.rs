//! The Redis and Valkey module: parse a command, call the set, reply.
//!
//! Imports point down this table only, which `tests/layers/` checks.
//!
//! | Layer | Its job |
//! |---|---|
//! | [`dispatch`] | Loading, the command table, routing, the takeover filter, and the callbacks of blocked clients |
//! | [`commands`] | The handlers: parse, open, call the set, reply |
//! | [`keyspace`] | Keys, the data type, settings, the clock, expiry, waiters, and what follows a change |
//! | [`protocol`] | Arguments, replies and refusals |
//! | [`host`] | The server's API, made safe |

mod commands;
mod dispatch;
mod host;
mod keyspace;
mod protocol;
