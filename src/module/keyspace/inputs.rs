//! The inputs of a union, an intersection or a difference: the only keys that are ever open together.
//!
//! Each name has one handle, however often it is given, and nothing is changed while any is open. There are two cases:
//!
//! * Mostly no name is repeated, and no key needs preparing. They are then simply opened in turn.
//! * Otherwise each is first opened alone, which counts its use and prepares it: expired members are removed, and a key
//!   that is being handed over is adopted. Other modules may act on the events from that. Only then are all opened.

use super::expired::Expired;
use super::expiry::{self, Scope};
use super::handover;
use super::key::{Key, Kind, Mode};
use super::owner::Keys;
use super::unscored::UnscoredSet;
use crate::alloc::Vec;
use crate::hash::{Hash, Member};
use crate::module::host::Str;
use crate::module::host::memory::SERVER;
use crate::module::protocol::refusal::{Outcome, WRONG_TYPE};
use crate::score::ScoreKey;
use crate::set::{Input, Part, Stop, View};
use crate::{Result, ScoreType};
use std::collections::BTreeMap;

/// One slot for each name, in the command's order.
pub struct Inputs<'a>(Vec<Slot<'a>>);

enum Slot<'a> {
    First(Operand<'a>),
    /// The name was given before, in this slot.
    Repeat(usize),
}

pub struct Operand<'a>(Source<'a>);

enum Source<'a> {
    Missing,
    /// Ours or native.
    Sorted(Key<'a>),
    Unscored(UnscoredSet<'a>),
}

/// What was found under a name when it was opened alone.
#[derive(Clone, Copy)]
enum Found<'a> {
    Nothing,
    Set { hidden: Option<Expired<'a>> },
}

fn found_in<'a>(key: &Key<'a>) -> Outcome<Found<'a>> {
    match key.kind() {
        Kind::Other => Err(WRONG_TYPE),
        Kind::Missing => Ok(Found::Nothing),
        _ => Ok(Found::Set { hidden: key.hidden() }),
    }
}

/// It may say yes for names that only share a hash.
fn may_repeat(names: &[&Str]) -> Result<bool> {
    let mut hashes = SERVER.vec(names.len())?;
    hashes.extend(names.iter().map(|name| Hash::of(name.bytes()).0));
    hashes.sort_unstable();
    Ok(hashes.windows(2).any(|pair| pair[0] == pair[1]))
}

impl<'a> Inputs<'a> {
    /// `prepare` does to a key what the command would do if that were its only one.
    pub fn open(
        keys: &'a Keys<'a>,
        names: &[&'a Str],
        prepare: impl Fn(Key<'a>) -> Outcome<Key<'a>>,
    ) -> Outcome<Self> {
        // This fails if the owner has a key open already.
        drop(keys.lend());
        let mut slots = SERVER.vec(names.len())?;
        let mut unprepared = None;
        if !may_repeat(names)? {
            for name in names {
                // SAFETY: the names differ, and a key is prepared only after the others have been closed.
                let key = unsafe { Key::open_beside_others(keys, name, Mode::Read) };
                if expiry::may_have_expired(&key) || handover::is_to_be_adopted(&key) {
                    unprepared = Some(key);
                    break;
                }
                // SAFETY: the names differ.
                slots.push(Slot::First(unsafe { Operand::new(key) }?));
            }
            if unprepared.is_none() {
                return Ok(Self(slots));
            }
        }

        let mut found = SERVER.vec(names.len())?;
        found.extend(slots.drain(..).map(|slot| match slot {
            Slot::First(Operand(Source::Missing)) => Found::Nothing,
            _ => Found::Set { hidden: None },
        }));
        for name in &names[found.len()..] {
            let key = unprepared.take().unwrap_or_else(|| Key::open(keys, name, Mode::Read));
            found.push(found_in(&prepare(key)?)?);
        }
        Self::open_prepared(keys, names, &found, slots)
    }

    /// No key is open, and `slots` is empty with room for all.
    fn open_prepared(
        keys: &'a Keys<'a>,
        names: &[&'a Str],
        found: &[Found<'a>],
        mut slots: Vec<Slot<'a>>,
    ) -> Outcome<Self> {
        let (mode, mut first_slots) = (Mode::unnoticed(keys.ctx), BTreeMap::new());
        for (index, (name, &found)) in names.iter().zip(found).enumerate() {
            let Found::Set { hidden } = found else {
                slots.push(Slot::First(Operand(Source::Missing)));
                continue;
            };
            let first = *first_slots.entry(name.bytes()).or_insert(index);
            if first < index {
                slots.push(Slot::Repeat(first));
                continue;
            }
            // SAFETY: this is the name's first slot, and an operand only reads.
            let mut key = unsafe { Key::open_beside_others(keys, name, mode) };
            if let Some(expired) = hidden {
                expiry::hide(&mut key, expired, Scope::Whole)?;
            }
            // SAFETY: later slots with this name open nothing.
            slots.push(Slot::First(unsafe { Operand::new(key) }?));
        }
        Ok(Self(slots))
    }

    pub fn in_order(&self) -> Result<Vec<&Operand<'a>>> {
        let mut operands = SERVER.vec(self.0.len())?;
        for slot in self.0.iter() {
            operands.push(match *slot {
                Slot::First(ref operand) => operand,
                Slot::Repeat(first) => operands[first],
            });
        }
        Ok(operands)
    }
}

impl<'a> Operand<'a> {
    /// # Safety
    /// While this lives, no other handle is opened on the key's name.
    unsafe fn new(key: Key<'a>) -> Outcome<Self> {
        Ok(Self(match key.kind() {
            Kind::Missing => Source::Missing,
            Kind::Ours | Kind::NativeSorted => Source::Sorted(key),
            // SAFETY: the caller's promise.
            Kind::PlainSet => Source::Unscored(unsafe { UnscoredSet::new(key) }),
            Kind::Other => return Err(WRONG_TYPE),
        }))
    }

    pub fn is_missing(&self) -> bool {
        matches!(self.0, Source::Missing)
    }

    fn sorted(&self) -> Option<&Key<'a>> {
        if let Source::Sorted(key) = &self.0 { Some(key) } else { None }
    }
}

impl Input for &Operand<'_> {
    fn len(&self) -> usize {
        match &self.0 {
            Source::Missing => 0,
            Source::Sorted(key) => Input::len(key),
            Source::Unscored(set) => set.len,
        }
    }

    fn score_type(&self) -> Option<ScoreType> {
        self.sorted()?.score_type()
    }

    fn as_view(&self) -> Option<View<'_>> {
        self.sorted()?.view()
    }

    fn each<const N: usize>(
        &self,
        part: Part,
        visit: impl FnMut(&[u8], ScoreKey<N>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        match &self.0 {
            Source::Missing => Ok(()),
            Source::Sorted(key) => key.each(part, visit),
            Source::Unscored(set) => set.members()?.view().each(part, visit),
        }
    }

    fn look_up<const N: usize>(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) -> Result<()> {
        match &self.0 {
            Source::Missing => Ok(()),
            Source::Sorted(key) => key.look_up(members, keys),
            Source::Unscored(set) => set.look_up(members, keys),
        }
    }

    fn look_up_cost(&self) -> usize {
        const LONGEST_LIKELY_LISTPACK: usize = 1024;
        const LISTPACK_ENTRIES_FOR_A_LOOK_UP: usize = 6;
        // The API does not tell a listpack, which the server searches from its start. So any short key counts as one.
        let len = Input::len(self);
        let search = if len <= LONGEST_LIKELY_LISTPACK { len / LISTPACK_ENTRIES_FOR_A_LOOK_UP } else { 0 };
        match &self.0 {
            Source::Sorted(key) if key.kind() == Kind::NativeSorted => 2 + search,
            Source::Unscored(_) => 3 + search,
            _ => 1,
        }
    }
}
