//! Test choices read from bytes, which come from a seed, from proptest or from a fuzzer.

use super::template::Template;
use rand::{Rng, SeedableRng, rngs::SmallRng};

pub struct Tape<'a>(pub &'a [u8]);

pub fn seeded_bytes(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    SmallRng::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// The kinds of member and of score. The last of each is a mix of the others. Each kind of member past those is a
/// [`Template`].
pub const MEMBER_KINDS: usize = 8;
pub const SCORE_KINDS: usize = 7;
/// A kind of member that a dictionary has much to learn from, with some of every other kind among it.
pub const TEXT: usize = usize::MAX / 2;

impl Tape<'_> {
    /// A number below `bound`, and 0 once the tape has run out.
    pub fn below(&mut self, bound: usize) -> usize {
        let (bytes, rest) = self.0.split_at(self.0.len().min(if bound <= 64 { 1 } else { 4 }));
        self.0 = rest;
        bytes.iter().fold(0, |n, &byte| n << 8 | usize::from(byte)) % bound
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn member(&mut self, kind: usize) -> Vec<u8> {
        if kind == TEXT {
            return self.text();
        }
        if kind >= MEMBER_KINDS {
            return Template::numbered(kind).member(self);
        }
        let kind = if kind == MEMBER_KINDS - 1 { self.below(kind) } else { kind };
        let n = self.below(1 << 20);
        match kind {
            0 => format!("player:{n:09}").into_bytes(),
            1 => format!("{:x}", n >> (n % 13)).into_bytes(),
            // Prefixes of each other, from the empty member on.
            2 => (0..n % 17).map(|bit| b"ab"[n >> (bit + 3) & 1]).collect(),
            3 => (0..n % 11).map(|i| [0, 0xff, 0x80, 1][n >> (2 * i) & 3]).collect(),
            // Alike for longer than a separator's head.
            4 => format!("https://example.org/a/long/shared/path/{n}").into_bytes(),
            // On both sides of the longest member that a leaf holds itself.
            5 => format!("{n:x>width$}", width = 246 + n % 8).into_bytes(),
            _ => {
                format!("{n:-<width$}", width = [64, 65, 8, 8, 8, 300, 9, 8][n % 8] + n % 997 / 996 * 60_000)
                    .into_bytes()
            }
        }
    }

    fn text(&mut self) -> Vec<u8> {
        const WORDS: [&str; 8] =
            ["{\"class\":\"", "Invoice", "Job\",", "@example.org", "/", "é", "\0", "the quick brown fox "];
        let n = self.below(1 << 20);
        // Around the longest member that a leaf holds itself, and the longest that is coded.
        let len = self.pick(&[0, 9, 20, 20, 40, 40, 40, 90, 90, 160, 160, 247, 247, 600, 1500, 1997]) + n % 7;
        let noise = seeded_bytes(n as u64, len);
        match self.below(16) {
            0 => self.member(MEMBER_KINDS - 1),
            1 => noise,
            _ => {
                let word = |&byte: &u8| match byte % 16 {
                    0 => format!("{:x}", n * usize::from(byte)),
                    _ => WORDS[usize::from(byte) % WORDS.len()].to_owned(),
                };
                noise.iter().flat_map(|byte| word(byte).into_bytes()).take(len).collect()
            }
        }
    }

    pub fn score(&mut self, kind: usize) -> f64 {
        const INF: f64 = f64::INFINITY;
        match if kind == SCORE_KINDS - 1 { self.below(kind) } else { kind } {
            0 => 0.0,
            1 => self.below(4) as f64 - 2.0,
            2 => self.below(100_000) as f64 - 50_000.0,
            3 => 1.79e9 + self.below(1 << 30) as f64 * 0.0013,
            4 => self.pick(&[INF, -INF, 5e-324, -5e-324, 2e-308, -0.0, 0.0, f64::MAX, f64::MIN, 0.1]),
            _ => Some(f64::from_bits((self.below(1 << 32) << 32 | self.below(1 << 32)) as u64))
                .filter(|score| !score.is_nan())
                .unwrap_or(1.0),
        }
    }
}
