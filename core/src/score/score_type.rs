//! Which fields a set's scores have, and how they sort.

use super::key::MAX_FIELDS;
use crate::error::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// The most bytes in the name of a type, which `float#-float#-float#-float#-seq` has.
pub const LONGEST_TYPE_NAME: usize = 31;
pub(crate) type TypeName = arrayvec::ArrayString<LONGEST_TYPE_NAME>;

/// What orders equal scores before their members do.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Seq {
    /// Nothing does.
    None,
    /// `seq`: the one that was added or updated first is the lowest.
    EarlierFirst,
    /// `-seq`: the one that was added or updated last is the lowest.
    LaterFirst,
}

/// The type of a set's scores, written as fields joined by `#`, such as `int#-float#seq`.
///
/// * There are one to four fields, each `float` or `int`. Any but the first may have a leading `-`, and then sorts
///   descending.
/// * A last `seq` orders equal scores by when each member got its score, earlier first. `-seq` puts later first.
///   It is no part of a score's value.
/// * Remaining ties go by member.
///
/// ```
/// let points_then_time: zset_core::ScoreType = "int#-float#seq".parse()?;
/// assert_eq!(points_then_time.fields(), 2);
/// # Ok::<(), zset_core::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(align(4))]
pub struct ScoreType {
    fields: u8,
    /// These two have a bit for each field.
    ints: u8,
    descending: u8,
    seq: Seq,
}

impl ScoreType {
    /// A plain set's.
    pub const FLOAT: Self = Self::NO_FIELDS.then(false);
    /// One exact integer.
    pub const INT: Self = Self::NO_FIELDS.then(true);
    /// Only to be added to.
    pub(super) const NO_FIELDS: Self = Self { fields: 0, ints: 0, descending: 0, seq: Seq::None };
    /// With one more field, ascending.
    #[inline(always)]
    pub(super) const fn then(self, is_int: bool) -> Self {
        Self { fields: self.fields + 1, ints: self.ints | (is_int as u8) << self.fields, ..self }
    }

    /// So many ascending floats, within the limits.
    #[inline]
    pub(crate) fn floats(count: usize) -> Self {
        Self { fields: count.clamp(1, MAX_FIELDS) as u8, ..Self::NO_FIELDS }
    }

    /// Reads a type in any case.
    pub(crate) fn parse(name: &[u8]) -> Option<Self> {
        let mut parsed = Self::NO_FIELDS;
        for part in name.split(|&byte| byte == b'#') {
            let (is_descending, kind) = part.strip_prefix(b"-").map_or((false, part), |kind| (true, kind));
            let is = |word: &[u8]| kind.eq_ignore_ascii_case(word);
            let is_first = parsed.fields == 0;
            if parsed.has_seq() || is_first && is_descending {
                return None;
            }
            if is(b"seq") && !is_first {
                parsed.seq = if is_descending { Seq::LaterFirst } else { Seq::EarlierFirst };
            } else if (is(b"int") || is(b"float")) && parsed.fields() < MAX_FIELDS {
                parsed.descending |= u8::from(is_descending) << parsed.fields;
                parsed = parsed.then(is(b"int"));
            } else {
                return None;
            }
        }
        Some(parsed)
    }

    /// How many fields a score has. `seq` is not one of them.
    #[inline(always)]
    pub fn fields(self) -> usize {
        usize::from(self.fields)
    }

    #[inline(always)]
    pub(crate) fn is_int(self, field: usize) -> bool {
        self.ints >> field & 1 == 1
    }

    #[inline]
    pub(crate) fn first_int(self) -> Option<usize> {
        (0..self.fields()).find(|&field| self.is_int(field))
    }

    #[inline(always)]
    pub(crate) fn is_descending(self, field: usize) -> bool {
        field > 0 && self.descending >> field & 1 == 1
    }

    #[inline(always)]
    pub(crate) fn seq(self) -> Seq {
        self.seq
    }

    #[inline(always)]
    pub(crate) fn has_seq(self) -> bool {
        self.seq != Seq::None
    }

    /// What a score's value shows of its type: all but how it sorts.
    #[inline(always)]
    pub(crate) fn kinds(self) -> Self {
        Self { descending: 0, seq: Seq::None, ..self }
    }

    /// The kinds of the first `fields` fields.
    #[inline(always)]
    pub(crate) fn first_kinds(self, fields: usize) -> Self {
        Self { fields: fields as u8, ints: self.ints & ((1 << fields) - 1), ..Self::NO_FIELDS }
    }

    /// Whether a double carries a whole score.
    #[inline(always)]
    pub(crate) fn is_one_float(self) -> bool {
        self.kinds() == Self::FLOAT
    }

    /// How many words a key needs.
    #[inline(always)]
    pub(crate) fn words(self) -> usize {
        self.fields() + usize::from(self.has_seq())
    }
}

impl FromStr for ScoreType {
    type Err = Error;

    /// Fails with [`Error::UnknownScoreType`].
    fn from_str(name: &str) -> Result<Self> {
        Self::parse(name.as_bytes()).ok_or(Error::UnknownScoreType)
    }
}

impl fmt::Display for ScoreType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for field in 0..self.fields() {
            f.write_str(if field > 0 { "#" } else { "" })?;
            f.write_str(if self.is_descending(field) { "-" } else { "" })?;
            f.write_str(if self.is_int(field) { "int" } else { "float" })?;
        }
        f.write_str(match self.seq {
            Seq::None => "",
            Seq::EarlierFirst => "#seq",
            Seq::LaterFirst => "#-seq",
        })
    }
}

impl fmt::Debug for ScoreType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl ScoreType {
    /// The name, without allocating.
    pub(crate) fn name(self) -> TypeName {
        let mut name = arrayvec::ArrayString::new();
        fmt::Write::write_fmt(&mut name, format_args!("{self}")).expect("no name is longer");
        name
    }
}
