//! The ways to open a key, which differ in their side effects.
//!
//! A client's read has four: eviction counts it as a use, it is a hit or a miss in the statistics, a missing key sends
//! the event `keymiss`, and a key whose TTL has passed is deleted. Each mode leaves some of them out.

use crate::module::host::{Ctx, Flag, quirks};

const READ: isize = 1;
const WRITE: isize = 2;
/// Eviction does not count it as a use. This is the only option that Redis 7.0 has, and it ignores the others.
const NO_TOUCH: isize = 1 << 16;
const NO_KEYMISS_EVENT: isize = 1 << 17;
const NO_STATISTICS: isize = 1 << 18;
/// A key whose TTL has passed looks missing, but is not deleted.
const NO_EXPIRY: isize = 1 << 19;
const NO_EFFECTS: isize = NO_TOUCH | NO_KEYMISS_EVENT | NO_STATISTICS | NO_EXPIRY;
const SHOW_EXPIRED: isize = 1 << 21;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// As a client's read.
    Read = READ,
    /// As a client's write, which counts no hit or miss and sends no `keymiss`.
    Write = READ | WRITE,
    /// Like `Write`, but it is no use of the key either.
    Quiet = READ | WRITE | NO_TOUCH,
    /// A read without any effect.
    Inspect = READ | NO_EFFECTS,
    /// Like `Inspect`, and it finds a key whose TTL has passed. See [`quirks::can_open_expired_keys`].
    EvenIfExpired = READ | NO_EFFECTS | SHOW_EXPIRED,
    /// This and the next together have the effects of one `Read`.
    ReadWithoutEvents = READ | NO_KEYMISS_EVENT | NO_EXPIRY,
    ReadUncounted = READ | NO_TOUCH | NO_STATISTICS,
    /// This has the effects of one `Read` once the hit or the miss has been counted too.
    ReadWithoutStatistics = READ | NO_KEYMISS_EVENT | NO_STATISTICS,
    /// The same for Redis 7.0, which counts every read but no write.
    ReadAsIfWriting = READ | WRITE | NO_STATISTICS,
}

/// Whether a reader may open a key for writing, in order to have no hit or miss counted. On a replica that can delete a
/// key whose TTL has passed, which only the primary may decide. A read-only replica never deletes it, so there we do it
/// if the server has no better mode.
#[inline]
fn may_read_as_if_writing(ctx: &Ctx) -> bool {
    let flags = ctx.flags();
    !flags.has(Flag::Replica) || flags.has(Flag::ReadOnly) && !quirks::opens_keys_without_effects()
}

impl Mode {
    /// A read that counts as a use of the key, but leaves it to us to count the hit or the miss.
    #[inline]
    pub fn read_without_statistics(ctx: &Ctx) -> Self {
        if !quirks::opens_keys_without_effects() && may_read_as_if_writing(ctx) {
            Self::ReadAsIfWriting
        } else {
            Self::ReadWithoutStatistics
        }
    }

    /// For looking at a key on nobody's behalf.
    pub fn unnoticed(ctx: &Ctx) -> Self {
        if may_read_as_if_writing(ctx) { Self::Quiet } else { Self::Inspect }
    }

    /// The same, but cheaper where the server has `Inspect`.
    pub fn unnoticed_reading(ctx: &Ctx) -> Self {
        if quirks::opens_keys_without_effects() { Self::Inspect } else { Self::unnoticed(ctx) }
    }

    /// Whether a read in this mode has yet to be counted as a hit or a miss.
    #[inline]
    pub fn leaves_statistics_to_us(self) -> bool {
        match self {
            Self::Quiet | Self::ReadAsIfWriting => true,
            Self::Inspect | Self::ReadWithoutStatistics => quirks::opens_keys_without_effects(),
            _ => false,
        }
    }
}
