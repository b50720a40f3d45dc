//! Going through a set a few members at a time, while it changes.

use super::{List, ZSet, glob};
use crate::error::{Error, Result};

impl ZSet {
    /// Looks at about `count` members from `cursor` on, and copies to `out` those that match the glob `pattern`.
    /// Start with cursor 0, and go on with the result until it is 0 again.
    ///
    /// A member that is in the set throughout is returned at least once, whatever is written between calls. A
    /// packed set is returned whole. A cursor means nothing in another process. O(count) a call.
    pub fn scan(&self, cursor: u64, pattern: Option<&[u8]>, count: usize, out: &mut List) -> Result<u64> {
        out.fill(0, |list| {
            if count == 0 {
                return Err(Error::InvalidArgument);
            }
            let mut copied = Ok(());
            let next = self.store.scan(cursor, count, &mut |member, key| {
                if copied.is_ok() && pattern.is_none_or(|pattern| glob::matches(pattern, member)) {
                    copied = list.push(member, key.score());
                }
            });
            copied.map(|()| next)
        })
    }
}
