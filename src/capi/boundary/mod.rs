//! What every C function needs in order to cross the boundary: pointers, statuses and scores.

pub(super) mod fields;
pub(super) mod pointers;
pub(super) mod status;
