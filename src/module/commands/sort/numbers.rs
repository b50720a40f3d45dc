//! Reading a weight as a number.
//!
//! All servers agree on ordinary decimal numbers. They differ on the rest, such as an empty string, which is 0 to most
//! and an error to some. An application may rely on what its server does, so this does the same.

use crate::Result;
use crate::internal::TryExtend;
use crate::module::host::memory::SERVER;
use crate::module::host::{Ctx, OK, Owned, api};
use std::num::FpCategory;
use std::sync::OnceLock;

#[derive(Clone, Copy)]
enum Syntax {
    /// Redis 7, and Valkey before 9.1: C's `strtod`, up to a zero byte. Too large or too small a number is an error.
    C,
    /// Redis from 8.0 to 8.6: a decimal number of any size or nothing, up to a zero byte.
    Decimal,
    /// Redis from 8.8: as for a score of `ZADD`.
    Score,
    /// Valkey from 9.1: as for a score, up to a zero byte.
    ScoreBeforeZeroByte,
}

fn syntax_of_server(ctx: &Ctx) -> Syntax {
    static SYNTAX: OnceLock<Syntax> = OnceLock::new();
    *SYNTAX.get_or_init(|| match (ctx.valkey_version(), (api().GetServerVersion)()) {
        (Some(version), _) if version >= [9, 1, 0] => Syntax::ScoreBeforeZeroByte,
        (None, 0x08_08_00..) => Syntax::Score,
        (None, 0x08_00_00..) => Syntax::Decimal,
        _ => Syntax::C,
    })
}

/// `None` if the server's `SORT` would refuse the text. It is never NaN.
pub fn read(ctx: &Ctx, text: &[u8]) -> Result<Option<f64>> {
    if let Some(number) = decimal(text).filter(|number| number.is_normal()) {
        return Ok(Some(number));
    }
    let before_zero_byte = text.split(|&byte| byte == 0).next().unwrap_or_default();
    let number = match syntax_of_server(ctx) {
        Syntax::C => c_double(before_zero_byte)?,
        Syntax::Decimal if before_zero_byte.is_empty() => Some(0.0),
        Syntax::Decimal => decimal(before_zero_byte),
        Syntax::Score => score(text),
        Syntax::ScoreBeforeZeroByte => score(before_zero_byte),
    };
    Ok(number.filter(|number| !number.is_nan()))
}

fn decimal(text: &[u8]) -> Option<f64> {
    std::str::from_utf8(text).ok()?.parse().ok()
}

fn score(text: &[u8]) -> Option<f64> {
    let mut number = 0.0;
    ((api().StringToDouble)(&Owned::new(text), &mut number) == OK).then_some(number)
}

fn c_double(text: &[u8]) -> Result<Option<f64>> {
    let mut terminated = SERVER.vec(text.len() + 1)?;
    terminated.try_extend(text)?;
    terminated.push(0);
    let mut end = std::ptr::null_mut();
    // SAFETY: the text ends in a zero byte, and `strtod` points `end` into it.
    let (number, is_whole) = unsafe { (libc::strtod(terminated.as_ptr().cast(), &mut end), *end == 0) };
    Ok((is_whole && !is_out_of_range(text, number)).then_some(number))
}

/// Whether `strtod` has rounded the text to infinity, to zero, or to a number with fewer bits than the others have.
fn is_out_of_range(text: &[u8], number: f64) -> bool {
    let is_hexadecimal = text.iter().any(|byte| byte.eq_ignore_ascii_case(&b'x'));
    let exponent_mark = if is_hexadecimal { b'p' } else { b'e' };
    let mut before_exponent = text.iter().take_while(|byte| !byte.eq_ignore_ascii_case(&exponent_mark));
    match number.classify() {
        FpCategory::Infinite => text.iter().any(u8::is_ascii_digit),
        FpCategory::Zero => before_exponent.any(|&byte| byte.is_ascii_hexdigit() && byte != b'0'),
        // Only hexadecimal digits give such a number exactly.
        FpCategory::Subnormal => !is_hexadecimal,
        FpCategory::Normal | FpCategory::Nan => false,
    }
}
