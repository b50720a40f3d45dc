//! Changing a set: adds, batches, conditional writes, queues and deadlines.

pub(super) mod add;
pub(super) mod batch;
mod changes;
mod conditional;
pub(super) mod expiry;
mod purge;
mod queue;
