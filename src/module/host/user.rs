//! The users of the server's ACL.

use super::{Ctx, RawUser, Str, api};

pub struct User(&'static RawUser);

impl User {
    /// A user that a module has made is not found.
    pub fn named(name: &Str) -> Option<Self> {
        (api().GetModuleUserFromUserName)(name).map(Self)
    }

    pub fn raw(&self) -> &RawUser {
        self.0
    }

    /// Runs `work`, during which calls through `ctx` with the flag "C" are checked against this user.
    pub fn lend<T>(&self, ctx: &Ctx, work: impl FnOnce() -> T) -> T {
        struct Lent<'a>(&'a Ctx);
        impl Drop for Lent<'_> {
            fn drop(&mut self) {
                // SAFETY: a context may be without a user.
                api().SetContextUser.inspect(|set_user| unsafe { set_user(self.0, None) });
            }
        }
        let _lent = Lent(ctx);
        // SAFETY: the context forgets the user before this returns.
        api().SetContextUser.inspect(|set_user| unsafe { set_user(ctx, Some(self.0)) });
        work()
    }
}

impl Drop for User {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is not used again. The user itself stays.
        unsafe { (api().FreeModuleUser)(self.0) };
    }
}
