//! The operations that name a member together with a score that it may have.

use super::{Machine, owned, score};
use crate::support::{model::Conditions, tape::Tape};
use zset_core::Direction::{Ascending, Descending};
use zset_core::Field;

impl Machine {
    /// Often a member with its own score.
    fn position(&self, tape: &mut Tape) -> (Vec<u8>, Vec<Field>) {
        let member = self.member(tape);
        match self.model.score(&member).filter(|_| tape.below(3) > 0) {
            Some(own) => (member, own.fields().collect()),
            None => (member, self.fields(tape)),
        }
    }

    pub(super) fn write_if(&mut self, tape: &mut Tape) {
        let ((member, expected), new) = (self.position(tape), self.fields(tape));
        let matches = self.model.score(&member) == Some(score(&expected));
        if tape.below(3) == 0 {
            assert_eq!(self.set.remove_if(&member, score(&expected)), Ok(matches));
            if matches {
                self.model.remove(&member);
            }
        } else {
            assert_eq!(self.set.add_if(&member, score(&expected), score(&new)), Ok(matches));
            if matches {
                self.model.add(&member, &new, Conditions::default()).unwrap();
            }
        }
        assert_eq!(self.set.rank(&member, Ascending), self.model.rank(&member));
    }

    pub(super) fn page(&mut self, tape: &mut Tape) {
        let (member, fields) = self.position(tape);
        let (count, direction) = (tape.pick(&[0, 1, 9, usize::MAX]), tape.pick(&[Ascending, Descending]));
        let mut expected = self.model.after(&member, &fields, direction == Descending);
        expected.truncate(count);
        self.set.after(&member, score(&fields), count, direction, &mut self.list).unwrap();
        assert!(owned(&self.list) == expected, "the page differs from the model's");
    }
}
