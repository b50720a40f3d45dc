//! Filling and emptying the server's own sorted sets, which the API can do only member by member.

use super::key_mut::KeyMut;
use crate::internal::methods::*;
use crate::internal::{AnySet, Input, Part};
use crate::module::host::{Owned, Str, announces_new_keys};
use crate::module::keyspace::keys::key::Kind;
use crate::module::keyspace::keys::value;
use crate::{Direction, Error, Query, Result, ZSet};

impl KeyMut<'_> {
    /// Gives the key a native copy of a set that is not empty, in place of any value and TTL that it has.
    pub fn install_native(&mut self, set: &ZSet) {
        self.delete();
        // The server looks for a member's place from the lowest one on, and in a listpack parses each score on the way.
        let from_the_top =
            set.span(&Query::first(usize::MAX, Direction::Descending)).expect("ranks are always valid");
        set.view().for_each(&from_the_top, |member, score| self.add_native(member, score));
    }

    /// For a key that is missing or a native sorted set.
    pub(in crate::module::keyspace) fn add_native(&mut self, member: &[u8], score: f64) {
        self.handle_to_change().add_to_native_set(&Owned::new(member), score);
    }

    /// For a native sorted set. The key goes with its last member.
    pub(in crate::module::keyspace) fn remove_native(&mut self, member: &Str) {
        self.handle_to_change().remove_from_native_set(member);
    }

    /// Like `replace`, with a native copy of a set that is not empty.
    pub fn replace_with_native(&mut self, set: &ZSet) -> Result<()> {
        self.overwrite(|key| {
            if key.kind() == Kind::NativeSorted && announces_new_keys() {
                key.refill_native(set);
            } else {
                key.install_native(set);
            }
            Ok(())
        })
    }

    /// Gives a native sorted set these members in place of its own. It is never empty, which would delete the key.
    fn refill_native(&mut self, set: &ZSet) {
        for _ in 1..Input::len(&**self) {
            self.remove_native(&self.first_native_member());
        }
        // A member that is in both must go and come too: the server would leave a score of -0 in place of 0, and Redis
        // 8.6 counts a new score as a new member in its statistics. So a third one keeps the key alive in between.
        let last_old_member = self.first_native_member();
        let is_unused = |name: &String| name.as_bytes() != last_old_member.bytes() && set.get(name).is_none();
        let placeholder =
            (0usize..).map(|number| number.to_string()).find(is_unused).expect("a set is finite");
        self.add_native(placeholder.as_bytes(), 0.0);
        self.remove_native(&last_old_member);
        let mut placeholder = Some(Owned::new(placeholder.as_bytes()));
        set.for_each(|member, score| {
            self.add_native(member, score);
            if let Some(placeholder) = placeholder.take() {
                self.remove_native(&placeholder);
            }
        });
    }

    fn first_native_member(&self) -> Owned {
        let mut first = None;
        let _ = self.each_native(Part::first(1, Direction::Ascending), |member, _| {
            first = Some(Owned::new(member));
            Ok::<(), Error>(())
        });
        first.expect("a native set has a member")
    }

    /// Puts one of our sets in place of a native set with the same members, for which nobody can be waiting. About
    /// `needed_bytes` of the native set are freed at once, and the rest of a large one in the background.
    pub(in crate::module::keyspace) fn install_over_native(
        &mut self,
        set: AnySet,
        needed_bytes: usize,
    ) -> Result<()> {
        const LEAST_BYTES_AN_ENTRY: usize = 40;
        let value = value::into_value(set, None)?;
        // Deleting the key would not do, as the server's settings can send that to the background too.
        value.as_raw().with_set(|set| {
            let (mut members, mut freed) = (set.iter(), 0);
            while freed < needed_bytes
                && let Some((member, _)) = members.next()
            {
                self.remove_native(&Owned::new(&member));
                freed += member.len() + LEAST_BYTES_AN_ENTRY;
            }
        });
        self.unlink();
        self.install_value(value);
        Ok(())
    }
}
