//! Some facts about a store, which share a byte to keep a set's header within 64 bytes.

#[derive(Clone, Copy)]
pub(super) struct Flags(u8);

impl Flags {
    const PACKED: u8 = 1;
    const CHANGED: u8 = 2;
    const HAD_LONG_MEMBER: u8 = 4;

    /// A new store counts as changed. So putting one in the place of another cannot go unnoticed.
    pub fn new(is_packed: bool) -> Self {
        Self(Self::CHANGED | if is_packed { Self::PACKED } else { 0 })
    }

    /// Whether users are told that the set is packed.
    #[inline]
    pub fn is_packed(self) -> bool {
        self.0 & Self::PACKED != 0
    }

    #[inline]
    pub fn set_packed(&mut self, is_packed: bool) {
        self.set(Self::PACKED, is_packed);
    }

    /// Whether a member, a score or a deadline has been written since this was last turned off.
    #[inline]
    pub fn is_changed(self) -> bool {
        self.0 & Self::CHANGED != 0
    }

    #[inline]
    pub fn set_changed(&mut self, is_changed: bool) {
        self.set(Self::CHANGED, is_changed);
    }

    /// Whether a member has come that was too long for the tiny form. The store then keeps out of that form until it is
    /// emptied, or it would convert each time such a member came and went.
    #[inline]
    pub fn had_long_member(self) -> bool {
        self.0 & Self::HAD_LONG_MEMBER != 0
    }

    pub fn note_long_member(&mut self) {
        self.set(Self::HAD_LONG_MEMBER, true);
    }

    #[inline]
    fn set(&mut self, flag: u8, is_on: bool) {
        self.0 = if is_on { self.0 | flag } else { self.0 & !flag };
    }
}
