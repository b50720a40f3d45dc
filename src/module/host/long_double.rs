//! A C `long double`, which Rust has no type for. Only a reply with one gives a RESP3 double with 17 decimals.

pub use layout::LongDouble;

pub const IS_LAYOUT_KNOWN: bool = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));

/// A double's sign, its exponent with the bias of both wide formats, and the 52 bits that follow its leading 1.
/// One that is too small to have that 1 has no digit within 17 decimals, and counts as 0.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", not(target_vendor = "apple"))))]
fn widen(value: f64) -> (u16, Option<u64>) {
    const FRACTION_BITS: u32 = 52;
    const ADDED_BIAS: u16 = 16383 - 1023;
    let sign = u16::from(value.is_sign_negative()) << 15;
    if !value.is_normal() {
        return (sign, None);
    }
    let bits = value.abs().to_bits();
    (sign | ((bits >> FRACTION_BITS) as u16 + ADDED_BIAS), Some(bits % (1 << FRACTION_BITS)))
}

#[cfg(target_arch = "x86_64")]
mod layout {
    /// The x87's 80 bits, which are passed on the stack. So is a struct that is over 16 bytes.
    #[repr(C, align(16))]
    pub struct LongDouble {
        significand: u64,
        sign_and_exponent: u16,
        padding: [u64; 2],
    }

    impl LongDouble {
        pub fn new(value: f64) -> Self {
            let (sign_and_exponent, fraction) = super::widen(value);
            // This format stores the leading 1.
            let significand = fraction.map_or(0, |fraction| 1 << 63 | fraction << 11);
            Self { significand, sign_and_exponent, padding: [0; 2] }
        }
    }
}

#[cfg(all(target_arch = "aarch64", not(target_vendor = "apple")))]
mod layout {
    use std::arch::aarch64::uint64x2_t;

    /// IEEE's 128 bits, which are passed in a vector register.
    #[repr(transparent)]
    pub struct LongDouble(uint64x2_t);

    impl LongDouble {
        pub fn new(value: f64) -> Self {
            let (sign_and_exponent, fraction) = super::widen(value);
            let bits = u128::from(sign_and_exponent) << 112 | u128::from(fraction.unwrap_or(0)) << 60;
            // SAFETY: any 128 bits are such a vector.
            Self(unsafe { std::mem::transmute::<u128, uint64x2_t>(bits) })
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", not(target_vendor = "apple")))))]
mod layout {
    /// On Apple's processors it is just a double.
    #[repr(transparent)]
    pub struct LongDouble(f64);

    impl LongDouble {
        pub fn new(value: f64) -> Self {
            Self(value)
        }
    }
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use super::LongDouble;

    #[test]
    fn a_c_function_gets_the_number_that_was_passed() {
        unsafe extern "C" {
            fn llrintl();
        }
        // SAFETY: this is the function's type.
        let to_integer = unsafe {
            std::mem::transmute::<unsafe extern "C" fn(), extern "C" fn(LongDouble) -> i64>(llrintl)
        };
        for number in [0, 1, -3, (1 << 53) - 1, -(1 << 62) - (1 << 10)] {
            assert_eq!(to_integer(LongDouble::new(number as f64)), number);
        }
    }
}
