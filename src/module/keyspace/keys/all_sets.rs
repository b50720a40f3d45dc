//! Finding sets of ours by looking at every key. That is only for the end of loading, which has read them all anyway.

use super::owner::Keys;
use crate::internal::AnySet;
use crate::module::host::{Ctx, Str};

/// Visits the name of each set that is wanted, with its database selected.
pub fn for_each(ctx: &Ctx, is_wanted: fn(&AnySet) -> bool, mut visit: impl FnMut(&Keys, &Str)) {
    let mut db = 0;
    while ctx.select_db(db) {
        for name in ctx.find_our_keys(&|value| value.with_set(is_wanted)) {
            visit(&Keys::new(ctx), &name);
        }
        db += 1;
    }
}
