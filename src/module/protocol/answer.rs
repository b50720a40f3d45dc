//! The reply of a command that can block, as a value. A waiter may be served where it cannot be replied to.

use super::reply::Shape;
use crate::Score;
use crate::internal::AnyList;
use crate::module::host::{Ctx, Owned, Reply};
use std::borrow::Cow;
use std::ffi::CStr;

pub enum Answer {
    /// The client has it already.
    Sent,
    Nothing,
    /// An array of [member, score] pairs.
    Pairs(AnyList),
    /// An array of [member, score, new score].
    Leases(AnyList, Vec<Score>),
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
            Self::Leases(list, new_scores) => {
                ctx.array(list.len());
                for ((member, score), new_score) in list.iter().zip(new_scores) {
                    ctx.array(3);
                    ctx.entry(member, score, Shape::Flat);
                    ctx.score(new_score);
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
