//! What a context says of the server and the caller, and what it replicates.

use super::{ClientInfo, Ctx, Locked, OK, Owned, Str, api};
use std::ffi::{CStr, c_int};

/// A fact about the caller or the server.
#[derive(Clone, Copy)]
pub enum Flag {
    Script = 1,
    Transaction = 1 << 1,
    Replica = 1 << 3,
    Cluster = 1 << 5,
    /// There is a `maxmemory`, and this is not a replica that ignores it.
    HasMemoryLimit = 1 << 8,
    Evicts = 1 << 9,
    OutOfMemory = 1 << 10,
    Replicated = 1 << 12,
    Loading = 1 << 13,
    DenyBlocking = 1 << 21,
    Resp3 = 1 << 22,
    LoadingInBackground = 1 << 23,
}

#[derive(Clone, Copy)]
pub struct Flags(c_int);

impl Flags {
    /// Without the facts about a caller, for a callback that has no context.
    pub fn of_server() -> Self {
        Self((api().GetContextFlags)(None))
    }

    pub fn has(self, flag: Flag) -> bool {
        self.0 & flag as c_int != 0
    }

    pub fn is_loading(self) -> bool {
        self.has(Flag::Loading) || self.has(Flag::LoadingInBackground)
    }

    pub fn is_in_transaction_or_script(self) -> bool {
        self.has(Flag::Transaction) || self.has(Flag::Script)
    }
}

impl Ctx {
    pub fn flags(&self) -> Flags {
        Flags((api().GetContextFlags)(Some(self)))
    }

    pub fn has(&self, flag: Flag) -> bool {
        self.flags().has(flag)
    }

    /// Whether the command comes from a primary, a slot's source or the AOF, where it has been decided already.
    pub fn must_obey(&self) -> bool {
        api()
            .MustObeyClient
            .map_or_else(|| self.has(Flag::Replicated) || self.has(Flag::Loading), |ask| ask(self) != 0)
    }

    /// The name of a connected client's user. A script is no such client, and neither is another module or the
    /// replication link.
    pub fn user_of(&self, client_id: u64) -> Option<Owned> {
        let name = (api().GetClientUserNameById)(self, client_id)?;
        // SAFETY: the server made the string for us.
        Some(unsafe { Owned::adopt(name) })
    }

    pub fn connected_user(&self) -> Option<Owned> {
        self.user_of((api().GetClientId)(self))
    }

    /// The caller's connection, if it has one and a user.
    pub fn connection(&self) -> Option<ClientInfo> {
        self.connected_user()?;
        let mut info = ClientInfo::new();
        // SAFETY: the client is connected. Valkey 9.1 crashes here for a running client that is not.
        (unsafe { (api().GetClientInfoById)(&mut info, (api().GetClientId)(self)) } == OK).then_some(info)
    }

    /// A context with `db` selected that belongs to no client, and outlives the replies that are made with it.
    ///
    /// The server can make one for a blocked client too, but that leaves the client's id on an object that scripts
    /// and other modules then use.
    pub fn stand_in(&self, db: c_int) -> &'static Ctx {
        static CONTEXT: Locked<Option<&'static Ctx>> = Locked::new(None);
        let context = *CONTEXT.borrow_mut().get_or_insert_with(|| (api().GetDetachedThreadSafeContext)(self));
        (api().SelectDb)(context, db);
        context
    }

    fn count_of_clients(&self, field: &CStr) -> i64 {
        let info = (api().GetServerInfo)(self, c"clients".into());
        let count = (api().ServerInfoGetFieldSigned)(info, field.into(), None);
        // SAFETY: the data is ours, and is not used again.
        unsafe { (api().FreeServerInfo)(self, info) };
        count
    }

    /// False while the server starts.
    pub fn has_clients(&self) -> bool {
        self.count_of_clients(c"connected_clients") > 0
    }

    pub fn has_tracking_clients(&self) -> bool {
        self.count_of_clients(c"tracking_clients") > 0
    }

    /// Sends a command to the replicas and the AOF.
    pub fn replicate(&self, command: &CStr, args: &[&Str]) {
        // SAFETY: "v" takes an array of strings and its length.
        unsafe { (api().Replicate)(self, command.into(), c"v".into(), args.as_ptr(), args.len()) };
    }

    /// Sends the running command to the replicas and the AOF.
    pub fn replicate_verbatim(&self) {
        (api().ReplicateVerbatim)(self);
    }
}
