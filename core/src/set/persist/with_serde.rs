//! `Serialize` and `Deserialize`. A binary format gets the bytes of a dump, and one that people read gets this:
//!
//! ```json
//! {"scores": "float", "entries": [["ada", 31.0], [[255, 0], "inf"]], "deadlines": [["ada", 1700000000]]}
//! ```

use crate::error::Error;
use crate::score::{Field, Score, ScoreType, ScoreValue, Seq};
use crate::set::{AddFlags, AnySet, Options, Outcome, TypedSet};
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};
use std::fmt;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Readable {
    scores: String,
    /// In the set's order.
    entries: Vec<(ReadableMember, ReadableScore)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    deadlines: Vec<(ReadableMember, u64)>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "a member is a string or an array of bytes")]
enum ReadableMember {
    Text(String),
    Bytes(Vec<u8>),
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "a score is a number or an array of numbers")]
enum ReadableScore {
    One(Number),
    Several(Vec<Number>),
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Number {
    Int(i64),
    Float(f64),
    /// JSON has no such numbers.
    Infinity(String),
}

impl ReadableMember {
    fn new(member: &[u8]) -> Self {
        String::from_utf8(member.to_vec()).map_or_else(|error| Self::Bytes(error.into_bytes()), Self::Text)
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }
}

impl Number {
    fn new(field: Field) -> Self {
        match field {
            Field::Int(int) => Self::Int(int),
            Field::Float(float) if float.is_finite() => Self::Float(float),
            Field::Float(infinity) => Self::Infinity(infinity.to_string()),
        }
    }

    fn field(&self, is_int: bool) -> Result<Field, String> {
        match self {
            Self::Int(int) => Ok(if is_int { Field::Int(*int) } else { Field::Float(*int as f64) }),
            Self::Float(float) => Ok(Field::Float(*float)),
            Self::Infinity(text) if text == "inf" => Ok(Field::Float(f64::INFINITY)),
            Self::Infinity(text) if text == "-inf" => Ok(Field::Float(f64::NEG_INFINITY)),
            Self::Infinity(text) => Err(format!("{text:?} is not a number")),
        }
    }
}

impl ReadableScore {
    fn new(score: Score) -> Self {
        match score.fields().len() {
            1 => Self::One(Number::new(score.field(0))),
            _ => Self::Several(score.fields().map(Number::new).collect()),
        }
    }

    fn score(&self, score_type: ScoreType) -> Result<Score, Box<dyn std::error::Error>> {
        let numbers = match self {
            Self::One(number) => std::slice::from_ref(number),
            Self::Several(numbers) => numbers,
        };
        if numbers.len() != score_type.fields() {
            return Err(Error::WrongScoreType.into());
        }
        let fields = numbers.iter().enumerate().map(|(index, number)| number.field(score_type.is_int(index)));
        Ok(Score::new(&fields.collect::<Result<Vec<_>, _>>()?)?)
    }
}

impl Readable {
    fn new(set: &AnySet) -> Self {
        let (mut entries, mut deadlines) = (Vec::new(), Vec::new());
        for (member, score) in set {
            entries.push((ReadableMember::new(&member), ReadableScore::new(score)));
            deadlines.extend(set.deadline(&member).map(|deadline| (ReadableMember::new(&member), deadline)));
        }
        Self { scores: set.score_type().to_string(), entries, deadlines }
    }

    fn into_set(mut self) -> Result<AnySet, Box<dyn std::error::Error>> {
        let score_type: ScoreType = self.scores.parse()?;
        let mut set = AnySet::with_type(score_type, &Options::new())?;
        // Equal scores must arrive in the order in which they once did.
        if score_type.seq() == Seq::LaterFirst {
            self.entries.reverse();
        }
        for (member, score) in &self.entries {
            if set.insert(member.bytes(), score.score(score_type)?)?.is_some() {
                return Err(format!("the member {} comes twice", member.bytes().escape_ascii()).into());
            }
        }
        for (member, deadline) in &self.deadlines {
            if set.expire(member.bytes(), *deadline, AddFlags::NX)? != Some(Outcome::Added) {
                return Err(
                    format!("{} has two deadlines, or is no member", member.bytes().escape_ascii()).into()
                );
            }
        }
        Ok(set)
    }
}

/// The score type, the entries and the deadlines. It takes memory for a copy of them.
impl<S: ScoreValue> Serialize for TypedSet<S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        if serializer.is_human_readable() {
            return Readable::new(self.erased()).serialize(serializer);
        }
        let mut dump = Vec::new();
        self.dump(&mut dump).map_err(ser::Error::custom)?;
        serializer.serialize_bytes(&dump)
    }
}

struct DumpVisitor;

impl Visitor<'_> for DumpVisitor {
    type Value = AnySet;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the bytes of a sorted set's dump")
    }

    fn visit_bytes<E: de::Error>(self, mut dump: &[u8]) -> Result<AnySet, E> {
        let set = AnySet::restore(&mut dump, &Options::new()).map_err(E::custom)?;
        if dump.is_empty() { Ok(set) } else { Err(E::custom(Error::Corrupt)) }
    }
}

/// The set gets the default options. `serde_json` reads floats exactly only with its feature `float_roundtrip`.
impl<'de, S: ScoreValue> Deserialize<'de> for TypedSet<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let set = if deserializer.is_human_readable() {
            Readable::deserialize(deserializer)?.into_set().map_err(de::Error::custom)?
        } else {
            deserializer.deserialize_byte_buf(DumpVisitor)?
        };
        set.into_typed().map_err(de::Error::custom)
    }
}
