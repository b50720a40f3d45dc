//! Sending the caller one part of a reply. An array or a map is followed by its elements.

use crate::module::host::Ctx;
use crate::module::host::functions::api;
use crate::module::host::long_double::{IS_LAYOUT_KNOWN, LongDouble};
use std::ffi::{CStr, c_long};

impl Ctx {
    pub fn error(&self, message: &CStr) {
        (api().ReplyWithError)(self, message.into());
    }

    pub fn status(&self, text: &CStr) {
        (api().ReplyWithSimpleString)(self, text.into());
    }

    #[inline]
    pub fn integer(&self, value: i64) {
        (api().ReplyWithLongLong)(self, value);
    }

    #[inline]
    pub fn size(&self, value: usize) {
        self.integer(value as i64);
    }

    #[inline]
    pub fn double(&self, value: f64) {
        (api().ReplyWithDouble)(self, value);
    }

    #[inline]
    pub fn bulk(&self, bytes: &[u8]) {
        // SAFETY: the pointer and length are those of a slice.
        unsafe { (api().ReplyWithStringBuffer)(self, bytes.as_ptr(), bytes.len()) };
    }

    #[inline]
    pub fn array(&self, len: usize) {
        (api().ReplyWithArray)(self, len as c_long);
    }

    pub fn map(&self, len: usize) {
        (api().ReplyWithMap)(self, len as c_long);
    }

    pub fn null(&self) {
        (api().ReplyWithNull)(self);
    }

    pub fn null_array(&self) {
        (api().ReplyWithNullArray)(self);
    }

    /// As the server prints a `long double`: with 17 decimals, less the zeros at the end. `value` is finite.
    /// On a processor whose format is not known here, it is printed as a double.
    pub fn long_double(&self, value: f64) {
        if IS_LAYOUT_KNOWN {
            (api().ReplyWithLongDouble)(self, LongDouble::new(value));
        } else {
            (api().ReplyWithDouble)(self, value);
        }
    }
}
