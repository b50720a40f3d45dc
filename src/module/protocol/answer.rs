//! The reply of a command that can block, as a value. A waiter may be served where it cannot be replied to.

use super::reply::Shape;
use crate::Field;
use crate::module::host::{Ctx, Owned, Reply};
use crate::set::AnyList;
use std::borrow::Cow;
use std::ffi::CStr;

pub enum Answer {
    /// The client has it already.
    Sent,
    Nothing,
    /// An array of [member, score] pairs.
    Pairs(AnyList),
    /// An array of [member, score, the score with this as its first field].
    Leases(AnyList, Field),
    /// The key's name, and an array of pairs.
    KeyAndPairs(Owned, AnyList),
    /// The key's name, a member and its score.
    KeyAndEntry(Owned, AnyList),
    Native(Reply),
    Error(Cow<'static, CStr>),
}

impl Answer {
    pub fn send(self, ctx: &Ctx) {
        let send_entries = |list: &AnyList, shape| {
            for (member, score) in list.iter() {
                ctx.entry(member, score, shape);
            }
        };
        match self {
            Self::Sent => {}
            Self::Nothing => ctx.null_array(),
            Self::Pairs(list) => {
                ctx.array(list.len());
                send_entries(&list, Shape::Pairs);
            }
            Self::Leases(list, until) => {
                ctx.array(list.len());
                for (member, score) in list.iter() {
                    ctx.array(3);
                    ctx.entry(member, score, Shape::Flat);
                    ctx.score(score.with_first(until));
                }
            }
            Self::KeyAndPairs(key, list) => {
                ctx.array(2);
                ctx.bulk(key.bytes());
                Self::Pairs(list).send(ctx);
            }
            Self::KeyAndEntry(key, list) => {
                ctx.array(3);
                ctx.bulk(key.bytes());
                send_entries(&list, Shape::Flat);
            }
            Self::Native(reply) => reply.send(ctx),
            Self::Error(message) => ctx.error(&message),
        }
    }
}
