//! Which database a context's keys are in, and which of them this node may touch.

use crate::module::host::{Ctx, Flag, OK, Str, api};
use std::ffi::c_int;

impl Ctx {
    #[inline]
    pub fn selected_db(&self) -> c_int {
        (api().GetSelectedDb)(self)
    }

    /// Says whether there is such a database.
    pub fn select_db(&self, db: c_int) -> bool {
        (api().SelectDb)(self, db) == OK
    }

    /// Whether the key is in a slot that is still arriving from another node, or is not this node's at all. `None` on a
    /// server without the function for that, which came with atomic slot migration in Redis 8.4.
    pub fn is_slot_closed_to_us(&self, key: &Str) -> Option<bool> {
        let (can_access, slot_of) = api().ClusterCanAccessKeysInSlot.zip(api().ClusterKeySlot)?;
        Some(self.has(Flag::Cluster) && can_access(slot_of(key) as c_int) == 0)
    }
}
