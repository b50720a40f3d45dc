//! The part of the API that is about commands: ours, the server's, and the clients that send them.

pub(super) mod acl;
pub(super) mod blocking;
pub(super) mod filter;
pub(super) mod registration;
mod replies;
pub(super) mod server_commands;
