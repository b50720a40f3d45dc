//! Removing or hiding the members whose deadlines have passed.

pub(super) mod background;
mod on_access;
mod removal;
mod stale_names;

pub use on_access::{Scope, before_use, has_only_expired, hide, may_have_expired};
pub use removal::remove_already_expired;
