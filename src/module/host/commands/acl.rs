//! The users of the server's ACL.

use crate::module::host::{Ctx, Locked, OK, Owned, RawUser, Str, api, is_recent_server};
use std::ffi::c_int;
use std::io::{Error, ErrorKind};
use std::rc::Rc;

pub struct User(&'static RawUser);

impl User {
    /// A user that a module has made is not found.
    #[inline]
    pub fn named(name: &Str) -> Option<Rc<Self>> {
        /// The server changes this user's rules in place, and never frees it. Others can go at any time.
        // SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
        static DEFAULT: Locked<Option<Rc<User>>> = unsafe { Locked::new(None) };
        let find = || (api().GetModuleUserFromUserName)(name).map(|raw| Rc::new(Self(raw)));
        if name.bytes() != b"default" {
            return find();
        }
        let mut default = DEFAULT.borrow_mut();
        if default.is_none() {
            *default = find();
        }
        default.clone()
    }

    /// The user's rules as `ACL LIST` has them. The server hands out the very same string until they change.
    ///
    /// An older server is not asked. Redis 7.0 aborts here if a rule named a command of a module that has been unloaded.
    #[inline]
    pub fn rules(&self) -> Option<Owned> {
        let describe = api().GetModuleUserACLString.filter(|_| is_recent_server())?;
        // SAFETY: the server has counted a reference for us.
        Some(unsafe { Owned::adopt(describe(self.0)) })
    }

    /// `None` if the server has no such command. The number of arguments must suit it.
    #[inline]
    pub fn may_run(&self, args: &[&Str], db: impl FnOnce() -> c_int) -> Option<bool> {
        let (argv, argc) = (args.as_ptr(), args.len() as c_int);
        // SAFETY: the pointer and length are those of a slice, and the reason may be null.
        let status = unsafe {
            match api().ACLCheckPermissions {
                Some(check) => check(self.0, argv, argc, db(), std::ptr::null_mut()),
                None => (api().ACLCheckCommandPermissions)(self.0, argv, argc),
            }
        };
        (status == OK || Error::last_os_error().kind() == ErrorKind::PermissionDenied).then_some(status == OK)
    }

    /// Notes in `ACL LOG` that the user was denied a command.
    pub fn log_denial(&self, ctx: &Ctx, command: &str) {
        const DENIED_COMMAND: c_int = 1;
        (api().ACLAddLogEntry)(ctx, self.0, &Owned::new(command.as_bytes()), DENIED_COMMAND);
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
