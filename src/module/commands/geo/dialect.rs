//! Where the servers' geo commands differ, and how positions and distances are replied.
//!
//! A plain command answers as its host would. A `ZS.` command answers as Redis does, but prints coordinates as its host.

use super::args::Unit;
use crate::Position;
use crate::module::commands::call::Call;
use crate::module::host::{Ctx, Str, api};
use crate::module::protocol::args::before_nul;
use crate::module::protocol::refusal::{Refusal, refusal};
use crate::set::geo::SameMeridian;
use std::ffi::CString;
use std::sync::OnceLock;

#[derive(Clone, Copy)]
pub struct Dialect {
    /// Redis from 8.0 prints a coordinate like any other double. The others give it 17 decimals.
    has_short_coordinates: bool,
    /// Valkey 9 brought `BYPOLYGON`, and with that other errors and another rule for distances.
    is_valkey_9: bool,
}

impl Dialect {
    pub fn of(call: &Call) -> Self {
        static HOST: OnceLock<Dialect> = OnceLock::new();
        let host = *HOST.get_or_init(|| {
            let valkey_version = call.ctx.valkey_version();
            Self {
                has_short_coordinates: valkey_version.is_none() && (api().GetServerVersion)() >= 0x08_00_00,
                is_valkey_9: valkey_version >= Some([9, 0, 0]),
            }
        });
        Self { is_valkey_9: host.is_valkey_9 && call.plain, ..host }
    }

    pub fn same_meridian(self) -> SameMeridian {
        if self.is_valkey_9 { SameMeridian::WithinNanometres } else { SameMeridian::Exactly }
    }

    pub fn no_such_member(self, member: &Str) -> Refusal {
        if !self.is_valkey_9 {
            return refusal(c"ERR could not decode requested zset member");
        }
        let message = [b"ERR member ", before_nul(member.bytes()), b" does not exist"].concat();
        Refusal::Error(CString::new(message).expect("it has no zero byte").into())
    }

    pub fn names_of_shapes(self) -> &'static str {
        if self.is_valkey_9 { "BYRADIUS, BYBOX and BYPOLYGON" } else { "BYRADIUS and BYBOX" }
    }

    pub fn reply_with_position(self, ctx: &Ctx, position: Position) {
        ctx.array(2);
        for degrees in [position.longitude(), position.latitude()] {
            if self.has_short_coordinates { ctx.double(degrees) } else { ctx.long_double(degrees) }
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
