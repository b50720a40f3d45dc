//! Where the servers' geo commands differ, and how positions and distances are replied.
//!
//! An unprefixed command answers as its host would. A `ZS.` command answers as Redis does, but prints coordinates as its host.

use super::args::Unit;
use crate::Position;
use crate::internal::geo::SameMeridian;
use crate::module::commands::call::Call;
use crate::module::host::{Ctx, Str, quirks};
use crate::module::protocol::args::before_nul;
use crate::module::protocol::refusal::{Refusal, refusal};
use std::ffi::CString;

#[derive(Clone, Copy)]
pub struct Dialect {
    /// Whether the errors and the rule for distances are those that came with [`quirks::has_geo_polygons`].
    follows_valkey_9: bool,
}

impl Dialect {
    pub fn of(call: &Call) -> Self {
        Self { follows_valkey_9: call.is_unprefixed && quirks::has_geo_polygons() }
    }

    pub fn same_meridian(self) -> SameMeridian {
        if self.follows_valkey_9 { SameMeridian::WithinNanometres } else { SameMeridian::Exactly }
    }

    pub fn no_such_member(self, member: &Str) -> Refusal {
        if !self.follows_valkey_9 {
            return refusal(c"ERR could not decode requested zset member");
        }
        let message = [b"ERR member ", before_nul(member.bytes()), b" does not exist"].concat();
        Refusal::Error(CString::new(message).expect("it has no zero byte").into())
    }

    pub fn names_of_shapes(self) -> &'static str {
        if self.follows_valkey_9 { "BYRADIUS, BYBOX and BYPOLYGON" } else { "BYRADIUS and BYBOX" }
    }

    pub fn reply_with_position(self, ctx: &Ctx, position: Position) {
        ctx.array(2);
        for degrees in [position.longitude(), position.latitude()] {
            if quirks::prints_short_coordinates() { ctx.double(degrees) } else { ctx.long_double(degrees) }
        }
    }
}

/// As a string with four decimals.
pub fn reply_with_distance(ctx: &Ctx, metres: f64, unit: Unit) {
    const DECIMALS: usize = 4;
    // The servers round this product, and not the exact number as `format!` would.
    let mut digits_left = (unit.count_in(metres) * 1e4).round_ties_even() as u64;
    let mut text = [b'.'; 24];
    let (point, mut start) = (text.len() - 1 - DECIMALS, text.len());
    while digits_left > 0 || start >= point {
        start -= 1;
        if start != point {
            text[start] = b'0' + (digits_left % 10) as u8;
            digits_left /= 10;
        }
    }
    ctx.bulk(&text[start..]);
}
