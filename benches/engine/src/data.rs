//! The members and scores of each shape.

/// Room for a member that Redis can read in place.
const TEXT: usize = 60;
/// Length, capacity and type: the header of one of Redis's short strings.
const HEADER: usize = 3;

#[derive(Clone)]
pub struct Item {
    pub score: f64,
    pub new_score: f64,
    pub set: u32,
    text: [u8; TEXT],
}

impl Item {
    pub fn member(&self) -> &[u8] {
        &self.text[HEADER..][..usize::from(self.text[0])]
    }

    pub fn as_sds(&self) -> *const u8 {
        self.text.as_ptr().wrapping_add(HEADER)
    }
}

pub struct Data {
    pub built: Vec<Item>,
    /// The same, in an unrelated order, with new scores.
    pub shuffled: Vec<Item>,
    pub sets: usize,
    shape: String,
    state: u64,
}

impl Data {
    /// A shape with a slash is a file of `score member` lines.
    pub fn new(shape: &str, count: usize, set_size: usize) -> Self {
        let mut data = Self {
            built: vec![],
            shuffled: vec![],
            sets: 0,
            shape: shape.into(),
            state: 0x9e37_79b9_7f4a_7c15,
        };
        let file = shape.contains('/').then(|| std::fs::read_to_string(shape).expect("the file is readable"));
        let mut lines = file.as_deref().map(str::lines);
        for index in 0..count {
            let (member, score) = match lines.as_mut().map(|lines| lines.next()?.split_once(' ')) {
                Some(Some((_, member))) if member.len() >= TEXT - HEADER => continue,
                Some(Some((score, member))) => (member.to_owned(), score.parse().expect("a score")),
                Some(None) => break,
                None => (data.member(index), data.score(index, 0)),
            };
            let mut text = [0; TEXT];
            text[..HEADER].copy_from_slice(&[member.len() as u8, member.len() as u8, 1]);
            text[HEADER..][..member.len()].copy_from_slice(member.as_bytes());
            data.built.push(Item { score, new_score: 0.0, set: (index / set_size) as u32, text });
        }
        let count = data.built.len();
        (data.sets, data.shuffled) = (count.div_ceil(set_size), data.built.clone());
        for index in (1..count).rev() {
            let other = data.next() as usize % (index + 1);
            data.shuffled.swap(index, other);
        }
        for index in 0..count {
            let score = if file.is_some() { data.built[index].score } else { data.score(count + index, 1) };
            data.shuffled[index].new_score = score;
        }
        data
    }

    fn next(&mut self) -> u64 {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 7;
        self.state ^= self.state << 17;
        self.state
    }

    fn member(&mut self, index: usize) -> String {
        let (a, b) = (self.next(), self.next());
        match &*self.shape {
            "board" => format!("player:{:09}", index * 7919 % 1_000_000_007),
            "queue" => format!("{a:016x}{b:016x}"),
            "lex" => format!("https://site/{:x}", a >> 8),
            // Mostly one length under a long prefix. Now and then neither.
            "breaking" if b % 16 == 0 => format!("{a:x}{}", "-".repeat(b as usize / 16 % 40)),
            "breaking" => format!("a/common/prefix/{a:016x}"),
            _ => format!("{a:016x}"),
        }
    }

    /// The score of the `step`th write, which is in this round of rewriting all members.
    pub fn score(&mut self, step: usize, round: usize) -> f64 {
        let (random, step_score) = (self.next(), step as f64);
        let fraction = (random >> 11) as f64 / (1u64 << 53) as f64;
        match &*self.shape {
            "random" => fraction,
            "board" => (random % 1_000_000) as f64,
            "queue" => 1.79e9 + step_score * 0.0013,
            "lex" | "equal" => round as f64,
            "ascending" => step_score,
            "descending" => -step_score,
            "alternating" => [step_score, -step_score][step % 2],
            // Whole numbers, with a fraction of any width now and then.
            "breaking" => {
                (random % 100_000) as f64
                    + if random >> 60 == 0 { fraction.powi(random as i32 & 7) } else { 0.0 }
            }
            other => panic!("unknown shape {other}"),
        }
    }
}
