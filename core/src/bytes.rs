//! Comparing and copying short byte strings in a few words, where a call to `memcmp` or `memcpy` would cost
//! more than the work.

use std::mem::MaybeUninit;

#[inline(always)]
fn ends<const N: usize>(bytes: &[u8]) -> Option<([u8; N], [u8; N])> {
    Some((*bytes.first_chunk()?, *bytes.last_chunk()?))
}

#[inline(always)]
pub(crate) fn equal(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len()
        && match a.len() {
            0 => true,
            len @ 1..4 => (a[0] == b[0]) & (a[len / 2] == b[len / 2]) & (a[len - 1] == b[len - 1]),
            4..8 => ends::<4>(a) == ends(b),
            8..=16 => ends::<8>(a) == ends(b),
            17..=32 => ends::<16>(a) == ends(b),
            _ => a == b,
        }
}

#[inline(always)]
pub(crate) fn strip_prefix<'a>(bytes: &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    bytes.split_at_checked(prefix.len()).and_then(|(head, tail)| equal(head, prefix).then_some(tail))
}

#[inline(always)]
pub(crate) fn strip_suffix<'a>(bytes: &'a [u8], suffix: &[u8]) -> Option<&'a [u8]> {
    let (rest, end) = bytes.split_at(bytes.len().checked_sub(suffix.len())?);
    equal(end, suffix).then_some(rest)
}

/// Moves the first `count` bytes behind the others.
#[inline(always)]
pub(crate) fn rotate_left(bytes: &mut [u8], count: usize) {
    let len = bytes.len();
    if count == 0 || count == len {
    } else if count == 1 {
        let first = bytes[0];
        bytes.copy_within(1.., 0);
        bytes[len - 1] = first;
    } else if count == len - 1 {
        let last = bytes[len - 1];
        bytes.copy_within(..len - 1, 1);
        bytes[0] = last;
    } else {
        bytes.rotate_left(count);
    }
}

/// Copies `from` to the start of `to`.
#[inline(always)]
pub(crate) fn copy(to: &mut [u8], from: &[u8]) {
    // SAFETY: the two types have one layout, and only initialised bytes are written.
    initialise(unsafe { &mut *(std::ptr::from_mut(to) as *mut [MaybeUninit<u8>]) }, from);
}

/// Copies `from` to the start of `to`.
#[inline(always)]
pub(crate) fn initialise(to: &mut [MaybeUninit<u8>], from: &[u8]) {
    #[inline(always)]
    fn copy_ends<const N: usize>(to: &mut [MaybeUninit<u8>], from: &[u8]) {
        to[..N].write_copy_of_slice(&from[..N]);
        to[from.len() - N..].write_copy_of_slice(&from[from.len() - N..]);
    }
    let to = &mut to[..from.len()];
    match from.len() {
        8..=16 => copy_ends::<8>(to, from),
        17..=32 => copy_ends::<16>(to, from),
        33..=64 => copy_ends::<32>(to, from),
        4..8 => copy_ends::<4>(to, from),
        2..4 => copy_ends::<2>(to, from),
        1 => copy_ends::<1>(to, from),
        0 => {}
        _ => _ = to.write_copy_of_slice(from),
    }
}

/// Fills `to`, of at most 8 bytes, from the top of `word`. It is the opposite of [`head`].
#[inline(always)]
pub(crate) fn write_head(to: &mut [u8], word: u64) {
    let len = to.len();
    if len >= 4 {
        to[..4].copy_from_slice(&((word >> 32) as u32).to_be_bytes());
        to[len - 4..].copy_from_slice(&((word >> (64 - 8 * len)) as u32).to_be_bytes());
    } else if len > 0 {
        for at in [0, len / 2, len - 1] {
            to[at] = (word >> (56 - 8 * at)) as u8;
        }
    }
}

/// The first 16 bytes, padded with zeros, as two words of which each has its first byte lowest. It reads no byte
/// past the end.
#[inline(always)]
pub(crate) fn padded_words(bytes: &[u8]) -> [u64; 2] {
    let len = bytes.len().min(16);
    match ends(&bytes[..len]) {
        // The last word overlaps the first, by all of it at a length of 8.
        Some((first, last)) => {
            let rest = u64::from_le_bytes(last).unbounded_shr(8 * (16 - len as u32));
            [u64::from_le_bytes(first), rest]
        }
        None => [head(bytes).swap_bytes(), 0],
    }
}

/// The first 8 bytes, padded with zeros, as a number that sorts like them.
#[inline(always)]
pub(crate) fn head(bytes: &[u8]) -> u64 {
    if let Some(&word) = bytes.first_chunk() {
        u64::from_be_bytes(word)
    } else if let Some((first, last)) = ends(bytes) {
        u64::from(u32::from_be_bytes(first)) << 32
            | u64::from(u32::from_be_bytes(last)) << (64 - 8 * bytes.len())
    } else {
        // A fold would be shorter, but the compiler does not always inline one.
        match *bytes {
            [a, b, c] => u64::from_be_bytes([a, b, c, 0, 0, 0, 0, 0]),
            [a, b] => u64::from_be_bytes([a, b, 0, 0, 0, 0, 0, 0]),
            [a] => u64::from(a) << 56,
            _ => 0,
        }
    }
}

#[inline]
pub(crate) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let len = a.len().min(b.len());
    if equal(&a[..len], &b[..len]) { len } else { a.iter().zip(b).take_while(|(x, y)| x == y).count() }
}

#[inline]
pub(crate) fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let len = a.len().min(b.len());
    let (a, b) = (&a[a.len() - len..], &b[b.len() - len..]);
    if equal(a, b) { len } else { a.iter().zip(b).rev().take_while(|(x, y)| x == y).count() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_gives_what_the_slice_methods_do() {
        for len in 0..40 {
            let (bytes, mut copied): (Vec<u8>, _) = ((200..200 + len as u8).collect(), [0; 48]);
            copy(&mut copied, &bytes);
            assert!(copied[..len] == bytes && copied[len] == 0 && equal(&bytes, &copied[..len]));
            assert_eq!(head(&bytes).to_be_bytes(), copied[..8]);
            assert_eq!(padded_words(&bytes).map(u64::to_le_bytes).as_flattened(), &copied[..16]);
            let mut start = vec![0; len.min(8)];
            write_head(&mut start, head(&bytes));
            assert_eq!(start, bytes[..len.min(8)]);
            for at in 0..len {
                let mut other = bytes.clone();
                other[at] = 0;
                assert!(!equal(&bytes, &other) && common_prefix(&bytes, &other) == at);
                assert_eq!(common_suffix(&bytes, &other), len - 1 - at);
                assert_eq!(strip_suffix(&bytes, &bytes[at..]), Some(&bytes[..at]));
                assert_eq!(strip_suffix(&bytes, &other[at..]), None);
                let mut rotated = bytes.clone();
                rotate_left(&mut rotated, at);
                assert_eq!(rotated, [&bytes[at..], &bytes[..at]].concat());
            }
        }
    }
}
