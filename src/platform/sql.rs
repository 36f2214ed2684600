//! The object's SQLite database.
//!
//! Every bound number arrives as a REAL. Write `CAST(? AS INTEGER)` where SQL computes with one, and bind one
//! past 2^53 as text. Blobs come out through `hex()`.

use edge_audit_core::{Error, Result};
use js_sys::{Array, Uint8Array};
use serde::de::DeserializeOwned;
use wasm_bindgen::prelude::*;

use super::js::{self, Thrown};

#[wasm_bindgen]
extern "C" {
    #[derive(Clone)]
    pub(super) type Storage;
    #[wasm_bindgen(method, getter)]
    fn sql(this: &Storage) -> Database;
    #[wasm_bindgen(method, catch, js_name = transactionSync)]
    fn transaction(this: &Storage, work: &mut dyn FnMut() -> Thrown<()>) -> Thrown<()>;

    #[derive(Clone)]
    type Database;
    #[wasm_bindgen(method, catch, variadic)]
    fn exec(this: &Database, query: &str, params: &Array) -> Thrown<Cursor>;
    #[wasm_bindgen(method, getter, catch, js_name = databaseSize)]
    fn size(this: &Database) -> Thrown<f64>;

    type Cursor;
    #[wasm_bindgen(method, catch)]
    fn raw(this: &Cursor) -> Thrown<Cursor>;
    #[wasm_bindgen(method, catch, js_name = toArray)]
    fn to_array(this: &Cursor) -> Thrown<JsValue>;
}

/// A value to bind, in SQLite or D1.
#[derive(Clone, Copy)]
pub enum Param<'a> {
    Null,
    Number(f64),
    Text(&'a str),
    Bytes(&'a [u8]),
}

macro_rules! params {
    ($($value:expr),* $(,)?) => { &[$($crate::platform::Param::from($value)),*] };
}
pub(crate) use params;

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

pub(super) fn to_array(params: &[Param<'_>]) -> Array {
    let to_js = |param: &Param<'_>| match *param {
        Param::Null => JsValue::NULL,
        Param::Number(number) => number.into(),
        Param::Text(text) => text.into(),
        Param::Bytes(bytes) => Uint8Array::new_from_slice(bytes).into(),
    };
    params.iter().map(to_js).collect()
}

#[derive(Clone)]
pub struct Sql {
    storage: Storage,
    database: Database,
}

impl Sql {
    pub(super) fn new(storage: Storage) -> Self {
        Self { database: storage.sql(), storage }
    }

    /// Runs a statement that gives no rows.
    pub fn run(&self, query: &str, params: &[Param<'_>]) -> Result<()> {
        self.database.exec(query, &to_array(params)).map(drop).map_err(js::internal)
    }

    /// Every row, each read as a tuple, or as a struct with its fields in the columns' order.
    pub fn rows<T: DeserializeOwned>(&self, query: &str, params: &[Param<'_>]) -> Result<Vec<T>> {
        js::from_json(&self.json(query, params)?)
    }

    pub fn row<T: DeserializeOwned>(&self, query: &str, params: &[Param<'_>]) -> Result<Option<T>> {
        Ok(self.rows(query, params)?.pop())
    }

    /// The one number that a query gives; 0 for no row or NULL.
    pub fn count(&self, query: &str, params: &[Param<'_>]) -> Result<u64> {
        Ok(self.row(query, params)?.and_then(|(count,): (Option<u64>,)| count).unwrap_or(0))
    }

    pub fn size_bytes(&self) -> Result<u64> {
        self.database.size().map(|bytes| bytes as u64).map_err(js::internal)
    }

    /// Does all of the work's writes or none. The runtime rolls back only if its callback throws.
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (mut work, mut outcome) = (Some(work), None);
        let committed = self.storage.transaction(&mut || {
            outcome = work.take().map(|work| work());
            if matches!(outcome, Some(Ok(_))) {
                Ok(())
            } else {
                Err(js_sys::Error::new("rolled back").into())
            }
        });
        match (outcome, committed) {
            (Some(Err(error)), _) => Err(error),
            (_, Err(thrown)) => Err(js::internal(thrown)),
            (outcome, Ok(())) => {
                outcome.unwrap_or_else(|| Err(Error::internal("the transaction did not run")))
            }
        }
    }

    /// Reads the cursor to its end: one left open can fail the commit.
    fn json(&self, query: &str, params: &[Param<'_>]) -> Result<String> {
        let rows = self.database.exec(query, &to_array(params)).and_then(|cursor| cursor.raw()?.to_array());
        js::to_json(&rows.map_err(js::internal)?)
    }
}
