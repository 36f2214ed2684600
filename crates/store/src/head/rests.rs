//! Puts background work off: after a failure, and so that later work can share one run. The rests are stored, so
//! they outlast a hibernation.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::json::to_text;

use super::env::Env;
use super::sequencer::Sequencer;
use crate::params;
use crate::sql::Memo;

/// By the name of the work, from when and until when it rests, in milliseconds since 1970. The names are stored, so
/// they do not change.
type Periods = BTreeMap<String, Range<i64>>;

pub struct Rests {
    env: Rc<Env>,
    sequencer: Rc<Sequencer>,
    stored: Memo<Periods>,
    /// Those that storage has refused.
    unsaved: RefCell<Periods>,
}

impl Rests {
    pub fn new(env: Rc<Env>, sequencer: Rc<Sequencer>) -> Self {
        Self { stored: Memo::default(), unsaved: RefCell::default(), env, sequencer }
    }

    /// When the named work may next run, or 0. A rest that a wrong clock has put in the future does not count.
    pub fn end_of(&self, name: &str) -> Result<i64> {
        let now = self.env.now_millis();
        let end = |periods: &Periods| {
            periods.get(name).filter(|rest| rest.contains(&now)).map_or(0, |rest| rest.end)
        };
        Ok(end(&*self.stored()?).max(end(&self.unsaved.borrow())))
    }

    /// It cannot fail, because it follows failures.
    pub fn begin(&self, name: &str, millis: i64) {
        let now = self.env.now_millis();
        let add = |periods: &mut Periods| {
            periods.retain(|_, rest| rest.contains(&now));
            periods.insert(name.into(), now..now + millis);
        };
        // The storage of a head that was deleted may by now be that of a restored log.
        if self.sequencer.check_exists().and_then(|()| self.update(add)).is_err() {
            add(&mut self.unsaved.borrow_mut());
        }
    }

    pub fn end(&self, name: &str) -> Result<()> {
        self.unsaved.borrow_mut().remove(name);
        self.update(|periods| periods.retain(|other, _| other != name))
    }

    fn stored(&self) -> Result<Rc<Periods>> {
        self.stored.get(&self.env.sql, || {
            let json = self.env.sql.column::<String>("SELECT record FROM rests", &[])?.pop();
            Ok(json.and_then(|json| serde_json::from_str(&json).ok()).unwrap_or_default())
        })
    }

    fn update(&self, change: impl FnOnce(&mut Periods)) -> Result<()> {
        let mut periods = Periods::clone(&*self.stored()?);
        change(&mut periods);
        self.env.sql.run("UPDATE rests SET record = ?", params![&to_text(&periods)])?;
        self.stored.set(&self.env.sql, periods);
        Ok(())
    }
}
