//! Finding what a `BY` or `GET` pattern gives for a member.

use super::options::Source;
use crate::internal::{TryExtend, Vec};
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{Owned, Str, User, quirks};
use crate::module::keyspace::keys::strings_and_hashes::ForeignValues;
use crate::module::protocol::refusal::{Outcome, refusal};
use std::cell::{OnceCell, RefCell};

pub struct Reader<'a> {
    call: &'a Call<'a>,
    values: OnceCell<ForeignValues<'a>>,
    /// Where each key's name is put together.
    name: RefCell<Vec<u8>>,
}

impl<'a> Reader<'a> {
    pub fn new(call: &'a Call<'a>) -> Self {
        Self { call, values: OnceCell::new(), name: RefCell::new(Vec::new_in(SERVER)) }
    }

    /// Gives `take` the value. There is none in a key that is missing or of another type.
    pub fn read<T>(
        &self,
        source: &Source,
        member: &[u8],
        take: impl FnOnce(Option<&[u8]>) -> T,
    ) -> Outcome<T> {
        let (prefix, suffix, field) = match *source {
            Source::Member => return Ok(take(Some(member))),
            Source::Nothing => return Ok(take(None)),
            Source::Key { prefix, suffix, field } => (prefix, suffix, field),
        };
        let name = self.name_of([prefix, member, suffix])?;
        if !quirks::is_known_server() {
            self.check_access(&name)?;
        }
        let values = self.values();
        Ok(match field {
            None => values.string(&name, take)?,
            Some(field) => {
                take(values.hash_field(&name, &Owned::new(field)).as_deref().map(|value| value.bytes()))
            }
        })
    }

    /// For members whose value was a long string: see [`ForeignValues::long_strings`].
    pub fn read_long_again<T>(
        &self,
        source: &Source,
        members: [Option<&[u8]>; 2],
        take: impl FnOnce([Option<&[u8]>; 2]) -> T,
    ) -> T {
        let Source::Key { prefix, suffix, .. } = *source else { return take([None, None]) };
        // Each name has been put together before, so there is room for it.
        let names = members.map(|member| self.name_of([prefix, member?, suffix]).ok());
        self.values().long_strings(names.each_ref().map(Option::as_deref), take)
    }

    /// Refuses a key that the caller could not give to this command as its source. This is for a server whose answer in
    /// [`permits`](super::native::permits) cannot be relied on.
    #[cold]
    fn check_access(&self, key: &Str) -> Outcome {
        let Call { ctx, has_user, unprefixed_name, .. } = self.call;
        let may_read = || {
            let user = User::named(&*ctx.current_user()?)?;
            user.may_run(&[&Owned::new(unprefixed_name.as_bytes()), key], || ctx.selected_db())
        };
        if has_user.get() && may_read() != Some(true) {
            return Err(refusal(c"NOPERM No permissions to access a key"));
        }
        Ok(())
    }

    fn values(&self) -> &ForeignValues<'a> {
        self.values.get_or_init(|| ForeignValues::new(&self.call.keys))
    }

    fn name_of(&self, parts: [&[u8]; 3]) -> Outcome<Owned> {
        let mut name = self.name.borrow_mut();
        name.clear();
        parts.into_iter().try_for_each(|part| name.try_extend(part))?;
        Ok(Owned::new(&name))
    }
}
