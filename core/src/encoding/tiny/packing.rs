//! How a set stores its tails, which are what follows the prefix in each member.

use super::{LONGEST, uuid};

/// Room for any tail that is packed.
pub(super) type PackedRoom = [u8; LONGEST.div_ceil(2)];

/// Fills up the last byte of an odd number of decimal digits.
const NO_DIGIT: u8 = 15;

/// The lowest bit is set for UUIDs, whose tails all have one length.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Packing {
    /// As they are.
    Text = 0,
    /// As the 16 bytes of a [`uuid`].
    Uuid = 1,
    /// As decimal digits, two to a byte. A native set stores such members as integers.
    Decimal = 2,
    /// As the 16 bytes of a UUID whose letters are upper-case.
    UpperUuid = 3,
    /// As an even number of lower-case hexadecimal digits, two to a byte.
    Hex = 4,
}

impl Packing {
    #[inline(always)]
    pub fn from_bits(bits: u8) -> Self {
        match bits {
            0 => Self::Text,
            1 => Self::Uuid,
            2 => Self::Decimal,
            3 => Self::UpperUuid,
            _ => Self::Hex,
        }
    }

    /// The packing for a member that ends in a UUID. Without letters, one counts as lower-case.
    pub fn for_uuid_in(member: &[u8]) -> Option<Self> {
        let text = &member[member.len().checked_sub(uuid::TEXT_LEN)?..];
        [Self::Uuid, Self::UpperUuid].into_iter().find(|packing| packing.pack(text, &mut [0; _]).is_some())
    }

    /// Passes `read` the tail for `text`, or `None` if this packing has none for it.
    #[inline(always)]
    pub fn with_tail<T>(self, text: &[u8], read: impl FnOnce(Option<&[u8]>) -> T) -> T {
        let mut room;
        read(if self == Self::Text {
            Some(text)
        } else {
            room = [0; _];
            self.pack(text, &mut room)
        })
    }

    #[inline(never)]
    fn pack<'a>(self, text: &'a [u8], room: &'a mut PackedRoom) -> Option<&'a [u8]> {
        let len = match self {
            Self::Text => return Some(text),
            Self::Uuid | Self::UpperUuid => {
                let packed =
                    if self == Self::Uuid { uuid::pack(text) } else { uuid::pack(&swap_case(text)?) };
                room[..uuid::PACKED_LEN].copy_from_slice(&packed?);
                uuid::PACKED_LEN
            }
            Self::Decimal if text.iter().all(u8::is_ascii_digit) => pack_digits(text, room)?,
            Self::Hex if text.len().is_multiple_of(2) && hex_digits_at_end(text) == text.len() => {
                pack_digits(text, room)?
            }
            Self::Decimal | Self::Hex => return None,
        };
        Some(&room[..len])
    }

    /// The length of the text that a tail stands for.
    #[inline]
    pub fn text_len(self, tail: &[u8]) -> usize {
        match self {
            Self::Text => tail.len(),
            Self::Uuid | Self::UpperUuid => uuid::TEXT_LEN,
            Self::Decimal => {
                2 * tail.len() - usize::from(tail.last().is_some_and(|last| last & 15 == NO_DIGIT))
            }
            Self::Hex => 2 * tail.len(),
        }
    }

    /// Writes the text that a tail stands for at the start of `room`, and says how long it is.
    #[inline(never)]
    pub fn unpack(self, tail: &[u8], room: &mut [u8]) -> usize {
        let text = &mut room[..self.text_len(tail)];
        match self {
            Self::Text => text.copy_from_slice(tail),
            Self::Uuid | Self::UpperUuid => {
                uuid::unpack(
                    tail.try_into().expect("it is a UUID"),
                    text.try_into().expect("it has that length"),
                );
                if self == Self::UpperUuid {
                    text.make_ascii_uppercase();
                }
            }
            Self::Decimal | Self::Hex => {
                let (pairs, last) = text.as_chunks_mut();
                for (pair, byte) in pairs.iter_mut().zip(tail) {
                    *pair = [byte >> 4, byte & 15].map(uuid::digit);
                }
                if let ([last], [.., byte]) = (last, tail) {
                    *last = uuid::digit(byte >> 4);
                }
            }
        }
        text.len()
    }
}

/// `None` unless `text` has the length of a UUID.
fn swap_case(text: &[u8]) -> Option<[u8; uuid::TEXT_LEN]> {
    let text = <[u8; uuid::TEXT_LEN]>::try_from(text).ok()?;
    Some(text.map(|byte| if byte.is_ascii_alphabetic() { byte ^ 0x20 } else { byte }))
}

/// Says how many bytes it has filled, or gives `None` if there are too many digits for any member of a tiny set.
fn pack_digits(digits: &[u8], room: &mut PackedRoom) -> Option<usize> {
    let (packed, (pairs, last)) = (room.get_mut(..digits.len().div_ceil(2))?, digits.as_chunks());
    for (byte, &[high, low]) in packed.iter_mut().zip(pairs) {
        *byte = uuid::value(high) << 4 | uuid::value(low);
    }
    if let &[last] = last {
        packed[pairs.len()] = uuid::value(last) << 4 | NO_DIGIT;
    }
    Some(packed.len())
}

/// How many lower-case hexadecimal digits `text` ends in.
pub(super) fn hex_digits_at_end(text: &[u8]) -> usize {
    text.iter().rev().take_while(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f')).count()
}
