//! Going through a set a few members at a time, while it changes.

use crate::error::{Error, Result};
use crate::score::ScoreValue;
use crate::set::list::Filler;
use crate::set::storage::{Storage, on_store};
use crate::set::{TypedList, TypedSet, glob};

impl<S: ScoreValue> TypedSet<S> {
    /// Looks at about `count` members from `cursor` on, and copies to `out` those that match the glob `pattern`.
    /// Start with cursor 0, and go on with the result until it is 0 again.
    ///
    /// A member that is in the set throughout is returned at least once, whatever is written between calls. A
    /// packed set is returned whole. A cursor means nothing in another process. O(count) a call.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let mut list = List::new();
    /// assert_eq!(set.scan(0, Some(b"[ab]"), 10, &mut list)?, 0);
    /// assert_eq!(list.iter().map(|(member, _)| member).collect::<Vec<_>>(), [b"a", b"b"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn scan(
        &self,
        cursor: u64,
        pattern: Option<&[u8]>,
        count: usize,
        out: &mut TypedList<S>,
    ) -> Result<u64> {
        out.fill(self.score_type(), 0, |list| self.storage.scan(cursor, pattern, count, list))
    }
}

impl Storage {
    fn scan(&self, cursor: u64, pattern: Option<&[u8]>, count: usize, list: &mut Filler) -> Result<u64> {
        if count == 0 {
            return Err(Error::InvalidArgument);
        }
        let mut copied = Ok(());
        let next = on_store!(self, store => store.scan(cursor, count, &mut |member, key| {
            if copied.is_ok() && pattern.is_none_or(|pattern| glob::matches(pattern, member)) {
                copied = list.push(member, key.resize());
            }
        }));
        copied.map(|()| next)
    }
}
