//! The ways in which the servers differ. Nothing outside this folder knows a server's name or version.
//!
//! # Flags
//!
//! Each quirk is a function without arguments, named for what the server does. It is cheap enough for any path. Its
//! comment says what the server does and why that matters, and ends with two lines:
//!
//! ```text
//! /// * Servers: Redis from 8.0.
//! /// * Test: `test_geo.py::test_zs_commands_answer_as_redis_does`
//! ```
//!
//! `tests/test_layout.py` checks that each flag has both, and that its test exists.
//!
//! A flag compares versions, through [`server::server`]. Only when the quirk is that a function of the API is missing
//! does the flag ask for that function. It never infers a version from an unrelated one.
//!
//! # Private behaviour
//!
//! Code that relies on something which the module API does not promise has a comment that starts with
//! `PRIVATE BEHAVIOUR:`. The comment says what is relied on, and what happens on a server that we don't know. Such
//! code checks the behaviour itself, or asks [`is_known_server`], or says why a server that differs comes to no harm.
//! It must not crash there, lose data or get round the ACL. `docs/module.md` lists what a user notices.
//!
//! In a build with debug assertions, the environment variable `ZSET_TEST_UNKNOWN_SERVER` makes any server an unknown
//! one. The flags still follow its version.

mod clients;
mod clock_and_expiry;
mod keys;
mod replies;
mod server;

pub use clients::*;
pub use clock_and_expiry::*;
pub use keys::*;
pub use replies::*;
pub use server::{identify_server, is_known_server};
