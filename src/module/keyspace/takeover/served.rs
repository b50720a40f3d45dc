//! The names on which takeover serves unprefixed commands.
//!
//! | A name | For how long |
//! |---|---|
//! | Matches the pattern | Until the setting changes |
//! | Is [`followed`]: one of our sets has left the pattern for it | As long as that set lives |
//! | Is [`expected`]: a command that may bring a set to it has passed the filter | Until that command runs |
//!
//! A name holds for all databases. A command on a key that is not ours is passed on to the server, so serving a name
//! needlessly does little harm: the ACL rules of those who use it must then allow the `zs.` commands too. For a name that
//! is only expected, not even that is needed.

use super::{expected, followed};
use crate::module::host::Str;
use crate::module::keyspace::settings;

/// Whether unprefixed commands work on a set of ours that has this name now.
#[inline]
pub fn is_served(name: &Str) -> bool {
    settings::is_taken_over(name) || followed::has(name.bytes())
}

/// For the filter, which may see a command long before it runs.
pub fn may_be_served(name: &Str) -> bool {
    is_served(name) || expected::has(name)
}
