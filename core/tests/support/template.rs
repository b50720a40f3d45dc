//! Families of IDs, each made from a number, with members that nearly belong among them.

use super::tape::{Tape, seeded_bytes};

pub struct Template {
    prefix: Vec<u8>,
    /// A constant, or `None` for a digit.
    columns: Vec<Option<u8>>,
    suffix: Vec<u8>,
    alphabet: &'static [u8],
    /// How many columns a member may lack at its end.
    most_missing: usize,
    /// One member in this many is odd.
    odd_one_in: usize,
}

impl Template {
    pub fn numbered(number: usize) -> Self {
        let bytes = seeded_bytes(number as u64, 1024);
        let tape = &mut Tape(&bytes);
        let mut affix = || {
            let len = tape.pick(&[0, 0, 0, 1, 5, 15, 16, 17, 60, 115]);
            (0..len).map(|_| tape.pick(b"x:/-0a9Fg\0\xff")).collect::<Vec<u8>>()
        };
        let (prefix, suffix) = (affix(), affix());
        // Around the sizes of a vector, and of the longest ID that is packed.
        let width = tape.pick(&[3, 4, 7, 9, 15, 16, 17, 19, 31, 32, 33, 36, 48, 64, 127, 128, 129]);
        let constant_one_in = tape.pick(&[2, 5, 64, 64]);
        let columns = (0..width)
            .map(|column| {
                (column > 2 && tape.below(constant_one_in) == 0).then(|| tape.pick(b"--.:4a\0\x80"))
            })
            .collect();
        let alphabet =
            tape.pick(&[&b"0123456789"[..], b"0123456789abcdef", b"0123456789ABCDEF", b"01f", b"ghxyz"]);
        let most_missing = tape.pick(&[0, 0, 0, 1, 3, 15, 16]).min(width);
        Self { prefix, columns, suffix, alphabet, most_missing, odd_one_in: tape.pick(&[3, 8, 60, 1 << 20]) }
    }

    pub fn member(&self, tape: &mut Tape) -> Vec<u8> {
        let len = self.columns.len() - tape.below(self.most_missing + 1);
        // Some members agree in all but their last digits, so that their first words do not order them.
        let zeros = tape.pick(&[0, 0, len.saturating_sub(2)]);
        let mut digits = seeded_bytes(tape.below(1 << 24) as u64, len);
        digits[..zeros].fill(0);
        let middle =
            self.columns.iter().zip(digits).map(|(column, digit)| {
                column.unwrap_or(self.alphabet[usize::from(digit) % self.alphabet.len()])
            });
        let mut member = [&self.prefix[..], &middle.collect::<Vec<_>>(), &self.suffix].concat();
        if tape.below(self.odd_one_in) == 0 {
            spoil(&mut member, tape);
        }
        member
    }
}

fn spoil(member: &mut Vec<u8>, tape: &mut Tape) {
    let at = tape.below(member.len() + 1);
    // The neighbours of the digits in ASCII, and bytes that have a digit's low bits.
    let byte = tape.pick(b"/:@G`gaA0\0\x01\xb1\xff");
    match tape.below(7) {
        0 => member.truncate(at),
        1 => member.insert(at, byte),
        2 => member.push(byte),
        3 => member.make_ascii_uppercase(),
        4 => member.resize(tape.pick(&[249, 250, 251, 254, 255, 256, 600, 20_000]), byte),
        _ => member.iter_mut().skip(at).take(1).for_each(|old| *old = byte),
    }
}
