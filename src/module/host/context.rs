//! What a context says of the server and the caller, and what it replicates.

use super::{Ctx, Str, api};
use std::ffi::{CStr, c_int};

/// A fact about the caller or the server.
#[derive(Clone, Copy)]
pub enum Flag {
    Script = 1,
    Transaction = 1 << 1,
    Replica = 1 << 3,
    /// It is a replica that takes no writes from clients.
    ReadOnly = 1 << 4,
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

    #[inline]
    pub fn client_id(&self) -> u64 {
        (api().GetClientId)(self)
    }

    /// Some numbers from one section of `INFO`.
    pub fn info<const N: usize>(&self, section: &CStr, fields: [&CStr; N]) -> [usize; N] {
        let info = (api().GetServerInfo)(self, section.into());
        let numbers = fields.map(|field| (api().ServerInfoGetFieldSigned)(info, field.into(), None) as usize);
        // SAFETY: the data is ours, and is not used again.
        unsafe { (api().FreeServerInfo)(self, info) };
        numbers
    }

    /// One field of one section of `INFO`, if the server has it.
    pub(super) fn info_text(&self, section: &CStr, field: &CStr) -> Option<Vec<u8>> {
        let info = (api().GetServerInfo)(self, section.into());
        let text = (api().ServerInfoGetFieldC)(info, field.into()).map(|text| text.bytes().to_vec());
        // SAFETY: the data is ours, and is not used again.
        unsafe { (api().FreeServerInfo)(self, info) };
        text
    }

    /// False while the server starts.
    pub fn has_clients(&self) -> bool {
        self.info(c"clients", [c"connected_clients"]) != [0]
    }

    pub fn has_tracking_clients(&self) -> bool {
        self.info(c"clients", [c"tracking_clients"]) != [0]
    }

    pub fn warn(&self, message: &str) {
        // SAFETY: the format takes a length and that many bytes.
        unsafe {
            (api().Log)(self, c"warning".into(), c"%.*s".into(), message.len() as c_int, message.as_ptr())
        };
    }

    /// `CLIENT PAUSE`, a failover, a shutdown and the end of a slot's migration all stop replication by a pause.
    pub fn is_paused(&self) -> bool {
        (api().AvoidReplicaTraffic)() != 0
    }

    /// Sends a command, whose first argument is `key`, to the replicas and the AOF.
    pub fn replicate(&self, command: &CStr, key: &Str, args: &[&Str]) {
        // SAFETY: "s" takes a string, and "v" an array of them and its length.
        unsafe { (api().Replicate)(self, command.into(), c"sv".into(), key, args.as_ptr(), args.len()) };
    }

    /// Sends the running command to the replicas and the AOF.
    pub fn replicate_verbatim(&self) {
        (api().ReplicateVerbatim)(self);
    }
}
