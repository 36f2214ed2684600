//! One object's SQLite database, behind a trait that the Worker and the native tests each implement.
//!
//! On Cloudflare every bound number arrives as a REAL. Write `CAST(? AS INTEGER)` where SQL computes with one,
//! and bind one past 2^53 as text.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use edge_audit_core::{Error, Result};
use serde::de::DeserializeOwned;

pub trait Database {
    /// Runs a statement that gives no rows.
    fn run(&self, query: &str, params: &[Param<'_>]) -> Result<()>;
    /// Every row, as a JSON array of arrays. A blob must go through `hex()`.
    fn rows_as_json(&self, query: &str, params: &[Param<'_>]) -> Result<String>;
    /// The blob in the first column of every row.
    fn blobs(&self, query: &str, params: &[Param<'_>]) -> Result<Vec<Vec<u8>>>;
    fn size_bytes(&self) -> Result<u64>;
    /// Keeps all of the work's writes if it succeeds, and none if it fails. Transactions may nest.
    fn transaction(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()>;
}

/// zstd, which a runtime has natively. It is several times as fast as any compression in wasm.
pub trait Zstd {
    /// Gives one frame, with a checksum.
    fn compress(&self, bytes: &[u8]) -> Result<Vec<u8>>;
    /// None unless the frame is sound, and holds exactly this many bytes.
    fn decompress(&self, frame: &[u8], bytes: usize) -> Option<Vec<u8>>;
}

/// A value to bind.
#[derive(Clone, Copy)]
pub enum Param<'a> {
    Null,
    Number(f64),
    Text(&'a str),
    Bytes(&'a [u8]),
}

#[macro_export]
macro_rules! params {
    ($($value:expr),* $(,)?) => { &[$($crate::sql::Param::from($value)),*] };
}

macro_rules! number_params {
    ($($number:ty),*) => {
        $(impl From<$number> for Param<'_> {
            fn from(number: $number) -> Self {
                Self::Number(number as f64)
            }
        })*
    };
}
number_params!(u8, u32, u64, i64, usize);

impl From<bool> for Param<'_> {
    fn from(flag: bool) -> Self {
        u8::from(flag).into()
    }
}

impl<'a, T: AsRef<str> + ?Sized> From<&'a T> for Param<'a> {
    fn from(text: &'a T) -> Self {
        Self::Text(text.as_ref())
    }
}

impl<T: Into<Self>> From<Option<T>> for Param<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

#[derive(Clone)]
pub struct Sql {
    database: Rc<dyn Database>,
    /// For what is stored in it.
    pub(crate) zstd: &'static dyn Zstd,
    epoch: Rc<Cell<Epoch>>,
}

/// A cache generation. It is unique to one open database, and changes with every rollback. Everything that is
/// cached from a database is keyed by its epoch, so a rollback also discards whatever the transaction changed in
/// memory.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Epoch(u64);

impl Epoch {
    fn new() -> Self {
        thread_local!(static LAST: Cell<u64> = const { Cell::new(0) });
        LAST.set(LAST.get() + 1);
        Self(LAST.get())
    }
}

impl Sql {
    pub fn new(database: Rc<dyn Database>, zstd: &'static dyn Zstd) -> Self {
        Self { database, zstd, epoch: Rc::new(Cell::new(Epoch::new())) }
    }

    pub(crate) fn epoch(&self) -> Epoch {
        self.epoch.get()
    }

    pub fn run(&self, query: &str, params: &[Param<'_>]) -> Result<()> {
        self.database.run(query, params)
    }

    /// Every row, each read as a tuple, or as a struct with its fields in the columns' order.
    pub fn rows<T: DeserializeOwned>(&self, query: &str, params: &[Param<'_>]) -> Result<Vec<T>> {
        parse_rows(&self.database.rows_as_json(query, params)?)
    }

    pub fn row<T: DeserializeOwned>(&self, query: &str, params: &[Param<'_>]) -> Result<Option<T>> {
        Ok(self.rows(query, params)?.pop())
    }

    /// The one column of every row.
    pub fn column<T: DeserializeOwned>(&self, query: &str, params: &[Param<'_>]) -> Result<Vec<T>> {
        Ok(self.rows::<(T,)>(query, params)?.into_iter().map(|(value,)| value).collect())
    }

    /// The one number that a query gives; 0 for no row or NULL.
    pub fn count(&self, query: &str, params: &[Param<'_>]) -> Result<u64> {
        Ok(self.column::<Option<u64>>(query, params)?.pop().flatten().unwrap_or(0))
    }

    pub fn blobs(&self, query: &str, params: &[Param<'_>]) -> Result<Vec<Vec<u8>>> {
        self.database.blobs(query, params)
    }

    pub fn blob(&self, query: &str, params: &[Param<'_>]) -> Result<Option<Vec<u8>>> {
        Ok(self.blobs(query, params)?.pop())
    }

    pub fn size_bytes(&self) -> Result<u64> {
        self.database.size_bytes()
    }

    /// Does all of the work or none of it, in storage and in every [`Memo`].
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let mut work = Some(work);
        let mut result = None;
        let committed = self.database.transaction(&mut || {
            result = work.take().map(|work| work()).transpose()?;
            Ok(())
        });
        committed.inspect_err(|_| self.epoch.set(Epoch::new()))?;
        result.ok_or_else(|| Error::internal("the transaction did not run"))
    }
}

/// The error gives a position, never the text, which may hold a payload.
pub fn parse_rows<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| {
        let expected = std::any::type_name::<T>();
        Error::internal(format!("stored rows are not {expected}, at byte {}", error.column()))
    })
}

/// A copy in memory of something stored. It is read on first use, and again after a rollback.
pub(crate) struct Memo<T>(RefCell<Option<(Epoch, Rc<T>)>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(RefCell::new(None))
    }
}

impl<T> Memo<T> {
    pub fn get(&self, sql: &Sql, load: impl FnOnce() -> Result<T>) -> Result<Rc<T>> {
        if let Some((_, value)) = self.0.borrow().as_ref().filter(|(epoch, _)| *epoch == sql.epoch()) {
            return Ok(Rc::clone(value));
        }
        Ok(self.set(sql, load()?))
    }

    pub fn set(&self, sql: &Sql, value: T) -> Rc<T> {
        let value = Rc::new(value);
        self.0.replace(Some((sql.epoch(), Rc::clone(&value))));
        value
    }

    pub fn clear(&self) {
        self.0.take();
    }
}

impl<T: Clone> Memo<T> {
    /// Keeps the copy in step with a write, if there is a copy.
    pub fn update(&self, change: impl FnOnce(&mut T)) {
        if let Some((_, value)) = self.0.borrow_mut().as_mut() {
            change(Rc::make_mut(value));
        }
    }
}
