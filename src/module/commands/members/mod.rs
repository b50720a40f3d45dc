//! Commands that add, read or remove single members.

pub mod zadd;
pub mod zaddif_zremif;
pub mod zexpire_zttl_zpersist;
pub mod zrandmember;
pub mod zscore;
