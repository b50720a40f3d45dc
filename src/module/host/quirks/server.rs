//! Which server this is. It is worked out once, while the module loads.

use crate::module::host::functions::api;
use crate::module::host::{Ctx, Flag};
use std::fmt;
use std::ops::RangeBounds;
use std::sync::OnceLock;

/// Major, minor and patch.
pub(super) type Version = [u8; 3];

/// The oldest and the newest release series that the tests run on, as major and minor. `docs/module.md` names
/// them too.
const KNOWN_REDIS: [[u8; 2]; 2] = [[7, 0], [8, 8]];
const KNOWN_VALKEY: [[u8; 2]; 2] = [[7, 2], [9, 1]];

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
enum Product {
    /// Also any fork that is not Valkey.
    Redis,
    Valkey,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Server {
    product: Product,
    version: Version,
    is_known: bool,
    /// A server cannot change this while it runs.
    is_cluster: bool,
}

static SERVER: OnceLock<Server> = OnceLock::new();

#[inline(always)]
pub(super) fn server() -> &'static Server {
    SERVER.get().expect("the module has loaded")
}

/// Call before anything asks for a quirk.
pub fn identify_server(ctx: &Ctx) {
    // Every Valkey tells `GetServerVersion` that it is Redis 7.2.4, and gives its own version only in `INFO`.
    let mut server = match ctx.info_text(c"server", c"valkey_version") {
        Some(text) => Server::valkey(parse_version(&text).unwrap_or([u8::MAX; 3])),
        None => {
            let [_, major, minor, patch] = (api().GetServerVersion)().to_be_bytes();
            Server::redis([major, minor, patch])
        }
    };
    server.is_cluster = ctx.has(Flag::Cluster);
    // This lets the tests reach the fallbacks. A release build does not have it.
    if cfg!(debug_assertions) && std::env::var_os("ZSET_TEST_UNKNOWN_SERVER").is_some() {
        server.is_known = false;
    }
    if !server.is_known {
        ctx.warn(&format!(
            "this build does not know {server}, so it relies less on that server's private behaviour. \
             Some commands may be slower, and the module's manual (docs/module.md) lists what else differs"
        ));
    }
    SERVER.get_or_init(|| server);
}

/// Whether this server is of a release series whose private behaviour we know. A later series is not, and neither
/// is a release candidate of Redis or a development build.
#[inline]
pub fn is_known_server() -> bool {
    server().is_known
}

fn parse_version(text: &[u8]) -> Option<Version> {
    let mut parts = std::str::from_utf8(text).ok()?.split('.').map(|part| part.parse().ok());
    Some([parts.next()??, parts.next()??, parts.next()??])
}

impl Server {
    pub(super) fn redis(version: Version) -> Self {
        // Redis gives its releases even minor numbers. An odd one is a release candidate, or a fork's.
        let is_known = is_between(KNOWN_REDIS, version) && version[1].is_multiple_of(2);
        Self { product: Product::Redis, version, is_known, is_cluster: false }
    }

    pub(super) fn valkey(version: Version) -> Self {
        Self {
            product: Product::Valkey,
            version,
            is_known: is_between(KNOWN_VALKEY, version),
            is_cluster: false,
        }
    }

    #[inline(always)]
    pub(super) fn is_cluster(&self) -> bool {
        self.is_cluster
    }

    /// Whether it is Redis, with a version in the range. For example, `is_redis([8, 2, 0]..)`.
    #[inline(always)]
    pub(super) fn is_redis(&self, versions: impl RangeBounds<Version>) -> bool {
        self.product == Product::Redis && self.is_among(versions)
    }

    /// Whether it is Valkey, with a version in the range. For any version, `is_valkey(..)`.
    #[inline(always)]
    pub(super) fn is_valkey(&self, versions: impl RangeBounds<Version>) -> bool {
        self.product == Product::Valkey && self.is_among(versions)
    }

    /// Compares versions as single numbers, which takes one instruction for a constant bound.
    #[inline(always)]
    fn is_among(&self, versions: impl RangeBounds<Version>) -> bool {
        let number = |&[major, minor, patch]: &Version| u32::from_be_bytes([0, major, minor, patch]);
        (versions.start_bound().map(number), versions.end_bound().map(number))
            .contains(&number(&self.version))
    }
}

fn is_between([oldest, newest]: [[u8; 2]; 2], [major, minor, _]: Version) -> bool {
    (oldest..=newest).contains(&[major, minor])
}

impl fmt::Display for Server {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [major, minor, patch] = self.version;
        write!(out, "{:?} {major}.{minor}.{patch}", self.product)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_releases_up_to_the_newest_tested_series_are_known() {
        for version in [[7, 0, 12], [7, 4, 7], [8, 2, 0], [8, 8, 9]] {
            assert!(Server::redis(version).is_known, "{version:?}");
        }
        for version in [[7, 3, 0], [8, 7, 240], [8, 10, 0], [9, 0, 0], [255, 255, 255]] {
            assert!(!Server::redis(version).is_known, "{version:?}");
        }
        for version in [[7, 2, 5], [8, 1, 0], [9, 1, 7]] {
            assert!(Server::valkey(version).is_known, "{version:?}");
        }
        for version in [[9, 2, 0], [10, 0, 0], [255, 255, 255]] {
            assert!(!Server::valkey(version).is_known, "{version:?}");
        }
    }

    #[test]
    fn a_range_of_versions_is_for_one_product() {
        let valkey = Server::valkey([9, 1, 0]);
        assert!(valkey.is_valkey(..) && valkey.is_valkey([9, 1, 0]..) && valkey.is_valkey(..[9, 1, 1]));
        assert!(!valkey.is_valkey(..[9, 1, 0]) && !valkey.is_valkey([9, 1, 1]..) && !valkey.is_redis(..));
    }

    #[test]
    fn a_version_is_three_numbers() {
        let versions = [&b"9.1.0"[..], b"255.255.255", b"9.1", b"9.1.x"].map(parse_version);
        assert_eq!(versions, [Some([9, 1, 0]), Some([255; 3]), None, None]);
    }
}
