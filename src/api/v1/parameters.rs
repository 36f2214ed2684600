//! Query parameters. Each is declared once, for its handler and for the OpenAPI document:
//!
//! ```text
//! parameters! {
//!     pub struct HistoryQuery {
//!         /// The most items in a page.
//!         limit: usize = Limit { most: 100, default: 100 },
//!     }
//! }
//! ```

use std::ops::RangeInclusive;

use edge_audit_core::event::Uuid;
use edge_audit_core::limits::MAX_SAFE_INTEGER;
use edge_audit_core::protocols::params::Params;
use edge_audit_core::search::selection::Selection;
use edge_audit_core::time::clock::Clock;
use edge_audit_core::{Error, Result};

use crate::platform::now;

/// A struct of query parameters, which a handler can take as an argument. Each field has the [`Reader`] that takes
/// it, and after `=>` any JSON Schema that the reader cannot know.
macro_rules! parameters {
    ($(pub struct $Query:ident {
        $($(#[doc = $doc:literal])* $name:ident: $Type:ty = $reader:expr $(=> $schema:tt)?,)*
    })*) => {$(
        pub struct $Query { $($name: $Type),* }

        impl $crate::api::handler::Argument for $Query {
            async fn take(inputs: &mut $crate::api::handler::Inputs) -> edge_audit_core::Result<Self> {
                use $crate::api::v1::parameters::Reader;
                Ok(Self { $($name: $reader.take(&mut inputs.params, stringify!($name))?),* })
            }
        }

        #[cfg(test)]
        impl $crate::api::openapi::Describe for $Query {
            fn describe(operation: &mut $crate::api::openapi::Operation) {
                $(operation.query(stringify!($name), &[$($doc),*], $reader, &[$(serde_json::json!($schema))?]);)*
            }
        }
    )*};
}
pub(super) use parameters;

/// How a parameter is read.
pub trait Reader {
    type Value;
    fn take(&self, params: &mut Params, name: &str) -> Result<Self::Value>;
}

pub struct Text;

impl Reader for Text {
    type Value = Option<String>;
    fn take(&self, params: &mut Params, name: &str) -> Result<Self::Value> {
        params.take(name)
    }
}

/// Text, through a function that is given the parameter's name too.
pub struct Parsed<T>(pub fn(&str, &str) -> Result<T>);

impl<T> Reader for Parsed<T> {
    type Value = Option<T>;
    fn take(&self, params: &mut Params, name: &str) -> Result<Self::Value> {
        params.take(name)?.map(|text| self.0(name, &text)).transpose()
    }
}

/// As [`Parsed`], for a parameter that may be repeated.
pub struct Repeated<T>(pub fn(&str, &str) -> Result<T>);

impl<T> Reader for Repeated<T> {
    type Value = Vec<T>;
    fn take(&self, params: &mut Params, name: &str) -> Result<Self::Value> {
        params.take_all(name).iter().map(|text| self.0(name, text)).collect()
    }
}

/// `true` or `false`, and false if absent.
pub struct Flag;

impl Reader for Flag {
    type Value = bool;
    fn take(&self, params: &mut Params, name: &str) -> Result<bool> {
        Ok(params.take_bool(name)?.unwrap_or(false))
    }
}

pub struct Number(pub RangeInclusive<u64>);

/// A place in the log, or a size of it.
pub const SEQUENCE: Number = Number(0..=MAX_SAFE_INTEGER);

impl Reader for Number {
    type Value = Option<u64>;
    fn take(&self, params: &mut Params, name: &str) -> Result<Self::Value> {
        params.take_number(name, self.0.clone())
    }
}

/// How many items are wanted, from 1.
pub struct Limit {
    pub most: u64,
    pub default: u64,
}

impl Reader for Limit {
    type Value = usize;
    fn take(&self, params: &mut Params, name: &str) -> Result<usize> {
        Ok(params.take_number(name, 1..=self.most)?.unwrap_or(self.default) as usize)
    }
}

/// One of a few words, as the value that stands beside it.
pub struct Choice<T: 'static>(pub &'static [(&'static str, T)]);

impl<T: Copy> Reader for Choice<T> {
    type Value = Option<T>;
    fn take(&self, params: &mut Params, name: &str) -> Result<Self::Value> {
        params.take_choice(name, self.0)
    }
}

/// As [`Choice`], with the first as the default.
pub struct ChoiceOrFirst<T: 'static>(pub &'static [(&'static str, T)]);

impl<T: Copy> Reader for ChoiceOrFirst<T> {
    type Value = T;
    fn take(&self, params: &mut Params, name: &str) -> Result<T> {
        Ok(params.take_choice(name, self.0)?.unwrap_or(self.0[0].1))
    }
}

/// All the parameters that select events.
pub struct Selecting;

pub struct Selected {
    pub selection: Selection,
    /// The time and the zone by which it was read.
    pub clock: Clock,
}

impl Reader for Selecting {
    type Value = Selected;
    fn take(&self, params: &mut Params, _: &str) -> Result<Selected> {
        let clock = Clock::take(params, now())?;
        Ok(Selected { selection: Selection::take(params, &clock)?, clock })
    }
}

/// Whatever parameters are left, for a handler that needs a selection as it was typed. It must refuse any others.
pub struct SelectingAsTyped;

impl Reader for SelectingAsTyped {
    type Value = Params;
    fn take(&self, params: &mut Params, _: &str) -> Result<Params> {
        Ok(std::mem::take(params))
    }
}

/// The id at which a page starts or ends.
pub fn cursor_id(name: &str, text: &str) -> Result<Uuid> {
    text.parse().map_err(|_| {
        Error::invalid(name, format!("{name} is not a known id. Take one from a page of this list."))
    })
}
