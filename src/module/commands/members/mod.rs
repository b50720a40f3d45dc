//! Commands that add, read or remove single members.

pub mod zadd;
pub mod zaddex;
pub mod zaddif_zremif;
pub mod zcard_info;
pub mod zexpire_zttl_zpersist;
pub mod zrandmember;
pub mod zrank_ztierank;
pub mod zrem;
pub mod zscan_zdeadlines;
pub mod zscore;
