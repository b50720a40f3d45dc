//! The users of the server's ACL, and which of them a client is.

use super::STATE;
use crate::module::host::{CallFlags, ClientInfo, Ctx, OK, Owned, RawUser, Str, api, quirks};
use std::ffi::c_int;
use std::io::{Error, ErrorKind};
use std::rc::Rc;

impl Ctx {
    /// The name of a connected client's user. A script is no such client, and neither is another module or the
    /// replication link.
    pub fn user_of(&self, client_id: u64) -> Option<Owned> {
        let name = (api().GetClientUserNameById)(self, client_id)?;
        // SAFETY: the server made the string for us.
        Some(unsafe { Owned::adopt(name) })
    }

    pub fn connected_user(&self) -> Option<Owned> {
        self.user_of(self.client_id())
    }

    /// The name of the user that the command runs as. The replication link has none, and neither has most other
    /// modules' `Call`.
    #[inline]
    pub fn current_user(&self) -> Option<Owned> {
        // SAFETY: it is called where the server allows for there being no user, or where there is one. The server
        // makes the string for us.
        let ask = || unsafe { (api().GetCurrentUserName)(self).map(|name| Owned::adopt(name)) };
        if !quirks::crashes_naming_a_missing_user() {
            return ask();
        }
        // A script's client is not found by its id. So ask to run an unknown command as the user: the server says that
        // the command is unknown only if there is a user.
        //
        // PRIVATE BEHAVIOUR: the server looks for the user before the command. Only releases that exist already come
        // this way, never a later one that we don't know.
        let has_user = || {
            self.call(c"zs.no such command", CallFlags::CHECK_ACL, &[]).is_none()
                && std::io::Error::last_os_error().kind() == std::io::ErrorKind::NotFound
        };
        self.connected_user().or_else(|| has_user().then(ask)?)
    }

    /// The connection of a client, if it has one and a user.
    pub fn connection_of(&self, client_id: u64) -> Option<ClientInfo> {
        self.user_of(client_id)?;
        let mut info = ClientInfo::new();
        // SAFETY: the client is connected. Valkey 9.1 crashes here for a running client that is not.
        (unsafe { (api().GetClientInfoById)(&mut info, client_id) } == OK).then_some(info)
    }

    /// The caller's connection.
    pub fn connection(&self) -> Option<ClientInfo> {
        self.connection_of(self.client_id())
    }
}

pub struct User(&'static RawUser);

impl User {
    /// A user that a module has made is not found.
    ///
    /// PRIVATE BEHAVIOUR: the server changes the default user's rules in place and never frees it, so its handle is
    /// kept. Any other user can go at any time. On a server that we don't know, every user is looked up each time.
    #[inline]
    pub fn named(name: &Str) -> Option<Rc<Self>> {
        let find = || (api().GetModuleUserFromUserName)(name).map(|raw| Rc::new(Self(raw)));
        if name.bytes() != b"default" || !quirks::is_known_server() {
            return find();
        }
        let mut default = STATE.default_user.borrow_mut();
        if default.is_none() {
            *default = find();
        }
        default.clone()
    }

    /// The user's rules as `ACL LIST` has them. The string's address is the same until they change, and differs
    /// afterwards for as long as the old string is held. Gives `None` where that cannot be relied on.
    ///
    /// PRIVATE BEHAVIOUR: the server keeps each user's rules as one string, hands out that very string, and drops it
    /// at any change. A server that we don't know is not asked, so there each command is checked afresh.
    #[inline]
    pub fn rules(&self) -> Option<Owned> {
        if !quirks::describes_users_safely() || !quirks::is_known_server() {
            return None;
        }
        let describe = api().GetModuleUserACLString?;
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

    /// Runs `work`, during which calls through `ctx` with [`CallFlags::CHECK_ACL`] are checked against this user.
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
