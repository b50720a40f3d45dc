//! Reading a weight as a number.
//!
//! The servers differ on odd numbers, and an application may rely on what its server does. So this does the same.

use crate::Result;
use crate::internal::TryExtend;
use crate::module::host::Owned;
use crate::module::host::memory::SERVER;
use crate::module::host::quirks::{self, SortNumbers};
use std::num::FpCategory;

/// `None` if the server's `SORT` would refuse the text. It is never NaN.
pub fn read(text: &[u8]) -> Result<Option<f64>> {
    if let Some(number) = decimal(text).filter(|number| number.is_normal()) {
        return Ok(Some(number));
    }
    let before_zero_byte = text.split(|&byte| byte == 0).next().unwrap_or_default();
    let number = match quirks::sort_numbers() {
        SortNumbers::C => c_double(before_zero_byte)?,
        SortNumbers::Decimal if before_zero_byte.is_empty() => Some(0.0),
        SortNumbers::Decimal => decimal(before_zero_byte),
        SortNumbers::Score => score(text),
        SortNumbers::ScoreBeforeZeroByte => score(before_zero_byte),
    };
    Ok(number.filter(|number| !number.is_nan()))
}

fn decimal(text: &[u8]) -> Option<f64> {
    std::str::from_utf8(text).ok()?.parse().ok()
}

fn score(text: &[u8]) -> Option<f64> {
    Owned::new(text).to_double()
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
