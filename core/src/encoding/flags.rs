//! Two facts about a store, which share a byte to keep a set's header within 64 bytes.

#[derive(Clone, Copy)]
pub(super) struct Flags(u8);

impl Flags {
    const PACKED: u8 = 1;
    const CHANGED: u8 = 2;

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

    #[inline]
    fn set(&mut self, flag: u8, is_on: bool) {
        self.0 = if is_on { self.0 | flag } else { self.0 & !flag };
    }
}
