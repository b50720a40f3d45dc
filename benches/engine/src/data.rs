//! The members and scores of each shape.

/// Length, capacity and type: the header of one of Redis's short strings.
const HEADER: usize = 3;

#[derive(Clone)]
pub struct Item {
    pub score: f64,
    pub new_score: f64,
    pub set: u32,
    /// With a header before it and a zero byte after it, so that Redis can read it in place if it has under 256 bytes.
    pub member: &'static [u8],
}

pub struct Data {
    pub built: Vec<Item>,
    /// The same, in an unrelated order, with new scores.
    pub shuffled: Vec<Item>,
    pub sets: usize,
    shape: String,
    /// A number that some shapes take, as in `text-140`.
    size: usize,
    state: u64,
}

/// Keeps members side by side for good, so that reading them in turn costs no side a cache miss.
#[derive(Default)]
struct Arena(&'static mut [u8]);

impl Arena {
    fn keep(&mut self, member: &[u8]) -> &'static [u8] {
        // The header is wrong for a longer member, so those are not for Redis.
        let len = u8::try_from(member.len()).unwrap_or(0);
        if self.0.len() <= HEADER + member.len() {
            self.0 = vec![0; 1 << 20].leak();
        }
        let room = self.0.split_off_mut(..=HEADER + member.len()).expect("there is room");
        room[..HEADER].copy_from_slice(&[len, len, 1]);
        room[HEADER..][..member.len()].copy_from_slice(member);
        &room[HEADER..][..member.len()]
    }
}

impl Data {
    /// A shape with a slash is a file of `score member` lines.
    pub fn new(shape: &str, count: usize, set_size: usize) -> Self {
        let file = shape.contains('/').then(|| std::fs::read_to_string(shape).expect("the file is readable"));
        let (shape, size) = shape.split_once('-').unwrap_or((shape, ""));
        let (shape, size) = (shape.into(), size.parse().unwrap_or(0));
        let mut data =
            Self { built: vec![], shuffled: vec![], sets: 0, shape, size, state: 0x9e37_79b9_7f4a_7c15 };
        let (mut lines, mut arena) = (file.as_deref().map(str::lines), Arena::default());
        for index in 0..count {
            let (member, score) = match lines.as_mut().map(|lines| lines.next()?.split_once(' ')) {
                Some(Some((score, member))) => (member.to_owned(), score.parse().expect("a score")),
                Some(None) => break,
                None => (data.member(index), data.score(index, 0)),
            };
            let member = arena.keep(member.as_bytes());
            data.built.push(Item { score, new_score: 0.0, set: (index / set_size) as u32, member });
        }
        let count = data.built.len();
        (data.sets, data.shuffled) = (count.div_ceil(set_size), data.built.clone());
        for index in (1..count).rev() {
            let other = data.next() as usize % (index + 1);
            data.shuffled.swap(index, other);
        }
        for index in 0..count {
            let score = if file.is_some() { data.built[index].score } else { data.score(count + index, 1) };
            let item = &mut data.shuffled[index];
            (item.new_score, item.member) = (score, arena.keep(item.member));
        }
        data
    }

    /// Replaces `built` with the members that come in this lap of a long run.
    pub fn renew(&mut self, lap: usize) {
        let (len, mut arena) = (self.built.len(), Arena::default());
        for index in 0..len {
            let (member, score) = (self.member(lap * len + index), self.score(lap * len + index, lap));
            self.built[index] =
                Item { score, new_score: score, set: 0, member: arena.keep(member.as_bytes()) };
        }
    }

    pub fn next(&mut self) -> u64 {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 7;
        self.state ^= self.state << 17;
        self.state
    }

    fn letters(&mut self, len: usize) -> String {
        (0..len).map(|_| char::from(b'a' + (self.next() % 26) as u8)).collect()
    }

    fn member(&mut self, index: usize) -> String {
        let (a, b) = (self.next(), self.next());
        match &*self.shape {
            "board" => format!("player:{:09}", index * 7919 % 1_000_000_007),
            "queue" => format!("{a:016x}{b:016x}"),
            "lex" => format!("https://site/{:x}", a >> 8),
            "uuid" => {
                let (first, version, variant) = (a >> 32, a & 0xfff | 0x4000, b >> 50 | 0x8000);
                format!(
                    "{first:08x}-{:04x}-{version:04x}-{variant:04x}-{:012x}",
                    a >> 16 & 0xffff,
                    b << 16 >> 16
                )
            }
            "sha1" => format!("{a:016x}{b:016x}{:08x}", self.next() >> 32),
            // The multiplier is coprime to the modulus, so no ID comes twice.
            "decimal" => (index * 387_420_489 % 1_000_000_000).to_string(),
            "email" => {
                let domain =
                    ["example.com", "example.org", "mail.example.net", "post.example"][a as usize % 4];
                let (first, last) =
                    (self.letters(3 + (a >> 8) as usize % 6), self.letters(4 + b as usize % 7));
                format!("{first}.{last}{}@{domain}", index % 1000)
            }
            "json" => {
                let (task, user) = (self.letters(6 + a as usize % 12), self.letters(5 + b as usize % 9));
                let (id, tries, note) = (a >> 16, b >> 60, self.letters(30));
                format!(
                    r#"{{"task":"{task}","id":"{id:012x}","args":["{user}",{index}],"tries":{tries},"note":"{note}"}}"#
                )
            }
            "text" => self.letters(self.size),
            "shared" => format!("{}{}", "p".repeat(self.size), self.letters(12)),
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
            "board" | "decimal" | "email" => (random % 1_000_000) as f64,
            "queue" | "json" | "text" => 1.79e9 + step_score * 0.0013,
            // Unix milliseconds, some 100 writes a second.
            "uuid" | "sha1" => 1.79e12 + step_score * 10.0 + (random % 10) as f64,
            "lex" | "equal" | "shared" => round as f64,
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
