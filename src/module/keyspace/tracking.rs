//! Keeping a client's own writes from its cache's invalidations, also when the server's command makes them for us.
//!
//! For `CLIENT TRACKING … BCAST NOLOOP`, the server notes which client last changed a key, and tells all the others. A
//! command that we run has a client of its own. So we signal the key once more in the caller's name. That fails a
//! `WATCH`, so it is done only if the command has changed something.

use super::key::{Key, Mode};
use super::owner::Keys;
use crate::module::host::{Ctx, Locked, Str};

/// The questions below take longer than most commands, so they are not asked until a client may care.
static MAY_HAVE_NOLOOP_CLIENTS: Locked<bool> = Locked::new(false);

pub fn expect_noloop_clients() {
    MAY_HAVE_NOLOOP_CLIENTS.replace(true);
}

/// Runs `write`, which runs one of the server's commands. Also says whether its keys are to be given to [`claim`].
#[inline]
pub fn run_for_caller<T>(ctx: &Ctx, write: impl FnOnce() -> T) -> (T, bool) {
    let may_care = *MAY_HAVE_NOLOOP_CLIENTS.borrow() && ctx.connection().is_some_and(|it| it.is_tracking());
    let changes_before = may_care.then(|| count_of_changes(ctx));
    let result = write();
    (result, changes_before.is_some_and(|before| count_of_changes(ctx) != before))
}

fn count_of_changes(ctx: &Ctx) -> usize {
    let [changes] = ctx.info(c"persistence", [c"rdb_changes_since_last_save"]);
    changes
}

/// Makes the caller the last client that has changed the key.
pub fn claim(keys: &Keys, name: &Str) {
    Key::open(keys, name, Mode::Quiet).give_back_as_modified();
}
