//! The options of `SORT`. They come in any order, and any of them may be repeated.

use crate::internal::{TryGrow, Vec};
use crate::module::host::Str;
use crate::module::host::memory::SERVER;
use crate::{Direction, Result};

pub struct Options<'a> {
    /// Whether any `BY` has no `*`, as in `BY nosort`. A later `BY` does not undo that.
    pub keeps_order: bool,
    /// What each member is sorted by.
    pub weight: Source<'a>,
    /// Whether weights are compared as text, and not as numbers.
    pub is_alpha: bool,
    pub direction: Direction,
    pub offset: usize,
    pub count: usize,
    /// What is given for each member: one value for each `GET`, or else the member.
    pub outputs: Vec<Source<'a>>,
    pub destination: Option<&'a Str>,
    /// Whether there is a `GET`, or a `BY` with a `*`. ACL rules and clusters restrict those.
    pub needs_permission: bool,
}

/// Where a value for a member comes from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// `GET #`.
    Member,
    /// A pattern without a `*`.
    Nothing,
    /// `prefix*suffix` names a string, and `prefix*suffix->field` a field of a hash.
    Key { prefix: &'a [u8], suffix: &'a [u8], field: Option<&'a [u8]> },
}

impl<'a> Source<'a> {
    fn of(pattern: &'a [u8]) -> Self {
        // The server looks for the marks only up to a zero byte, though the name and the field go on past it.
        let searched = pattern.split(|&byte| byte == 0).next().unwrap_or_default();
        let Some(star) = searched.iter().position(|&byte| byte == b'*') else {
            return if searched == b"#" { Self::Member } else { Self::Nothing };
        };
        let (prefix, rest, searched) = (&pattern[..star], &pattern[star + 1..], &searched[star + 1..]);
        // An arrow with nothing after it is a part of the name.
        match searched.windows(3).position(|bytes| bytes.starts_with(b"->")) {
            Some(arrow) => Self::Key { prefix, suffix: &rest[..arrow], field: Some(&rest[arrow + 2..]) },
            None => Self::Key { prefix, suffix: rest, field: None },
        }
    }

    pub fn is_key(self) -> bool {
        matches!(self, Self::Key { .. })
    }
}

/// Each option among a command's arguments: the place of its keyword, and the arguments that belong to it.
pub fn each_option<'a>(args: &'a [&'a Str]) -> impl Iterator<Item = (usize, &'a [&'a Str])> {
    let mut next = 2;
    std::iter::from_fn(move || {
        let at = next;
        next += match args.get(at)?.keyword().get() {
            b"limit" => 3,
            b"by" | b"get" | b"store" => 2,
            _ => 1,
        };
        Some((at, &args[at + 1..next.min(args.len())]))
    })
}

/// Where the `STORE` key of a `SORT` is.
pub fn destination(args: &[&Str]) -> Option<usize> {
    let stores = each_option(args).filter(|&(at, values)| args[at].is(b"store") && !values.is_empty());
    stores.last().map(|(at, _)| at + 1)
}

impl<'a> Options<'a> {
    /// `None` if they are malformed.
    pub fn read(args: &'a [&'a Str], may_store: bool) -> Result<Option<Self>> {
        let mut options = Self {
            keeps_order: false,
            weight: Source::Member,
            is_alpha: false,
            direction: Direction::Ascending,
            offset: 0,
            count: usize::MAX,
            outputs: SERVER.vec(1)?,
            destination: None,
            needs_permission: false,
        };
        for (at, values) in each_option(args) {
            match (args[at].keyword().get(), values) {
                (b"asc", []) => options.direction = Direction::Ascending,
                (b"desc", []) => options.direction = Direction::Descending,
                (b"alpha", []) => options.is_alpha = true,
                (b"limit", [offset, count]) => {
                    let (Ok(offset), Ok(count)) = (offset.integer(), count.integer()) else {
                        return Ok(None);
                    };
                    // Unlike in ZRANGE, a negative offset skips nothing.
                    options.offset = usize::try_from(offset).unwrap_or(0);
                    options.count = usize::try_from(count).unwrap_or(usize::MAX);
                }
                (b"by", [pattern]) => {
                    options.weight = Source::of(pattern.bytes());
                    options.keeps_order |= !options.weight.is_key();
                    options.needs_permission |= options.weight.is_key();
                }
                (b"get", [pattern]) => {
                    options.outputs.try_push(Source::of(pattern.bytes()))?;
                    options.needs_permission = true;
                }
                (b"store", [name]) if may_store => options.destination = Some(name),
                _ => return Ok(None),
            }
        }
        if options.outputs.is_empty() {
            options.outputs.push(Source::Member);
        }
        Ok(Some(options))
    }
}
