//! From the server to a handler. Nothing here knows how a command works.

mod load;
mod register;
mod routing;
mod run;
mod syntax;
mod table;
mod takeover;
