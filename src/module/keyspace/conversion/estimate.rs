//! What `ZS.ESTIMATE` says of a set without measuring it.

use super::footprint::Sample;
use super::native_size::native_bytes;
use crate::Result;
use crate::module::host::Ctx;

/// What a sorted set would take in either form.
#[derive(Default)]
pub struct Estimate {
    /// It errs on the high side, as it decides whether there is room.
    pub native_bytes: usize,
    pub our_bytes: usize,
    /// Those of the members alone.
    pub member_bytes: usize,
    /// Whether the scores could all be places from `GEOADD`.
    pub may_be_geo: bool,
}

/// For the set that the sample is of.
pub fn estimate(ctx: &Ctx, sample: &Sample) -> Result<Estimate> {
    let totals = &sample.totals;
    Ok(Estimate {
        native_bytes: native_bytes(ctx, totals.len, totals.member_bytes, totals.longest),
        our_bytes: sample.requested_as_ours()?,
        member_bytes: totals.member_bytes,
        may_be_geo: totals.may_be_geo,
    })
}
