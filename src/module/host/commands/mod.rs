//! The part of the API that is about commands: ours, the server's, and the clients that send them.

pub(super) mod acl;
pub(super) mod blocking;
pub(super) mod filter;
pub(super) mod registration;
mod replies;
pub(super) mod server_commands;

use super::{Ctx, Locked};
use acl::User;
use std::rc::Rc;

/// What this folder keeps between calls. Each part is borrowed by itself, as a command that we run calls our filter.
struct State {
    /// See [`Ctx::detached`].
    detached_context: Locked<Option<&'static Ctx>>,
    /// True from when this module asks for a command until a filter has seen that command.
    is_own_call: Locked<bool>,
    /// See [`User::named`].
    default_user: Locked<Option<Rc<User>>>,
}

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static STATE: State = unsafe {
    State {
        detached_context: Locked::new(None),
        is_own_call: Locked::new(false),
        default_user: Locked::new(None),
    }
};
