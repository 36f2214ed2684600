//! Query parameters. Each is declared once, for its handler and for the OpenAPI document:
//!
//! ```text
//! parameters! {
//!     pub struct HistoryQuery {
//!         /// The most items in a page.
//!         limit: usize = limit(100, 100),
//!     }
//! }
//! ```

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
                Ok(Self { $($name: ($reader.take)(&mut inputs.params, stringify!($name))?),* })
            }

            #[cfg(test)]
            fn describe(operation: &mut $crate::api::openapi::Operation) {
                $(operation.query(stringify!($name), &[$($doc),*], &[$reader.schema $(, serde_json::json!($schema))?]);)*
            }
        }
    )*};
}
pub(super) use parameters;

/// How a parameter is taken, given its name, and the JSON Schema of what that accepts.
pub struct Reader<F> {
    pub take: F,
    #[cfg(test)]
    pub schema: serde_json::Value,
}

/// Each row is a function that gives a [`Reader`]. The schema is compiled only for the generator.
macro_rules! readers {
    ($(
        $(#[$doc:meta])*
        $function:ident $(<$T:ident: $Bound:path>)? ($($argument:ident: $Type:ty),*) -> $Value:ty =
            $take:expr, $schema:tt;
    )*) => {$(
        $(#[$doc])*
        pub fn $function$(<$T: $Bound>)?($($argument: $Type),*) -> Reader<impl Fn(&mut Params, &str) -> Result<$Value>> {
            Reader { #[cfg(test)] schema: serde_json::json!($schema), take: $take }
        }
    )*};
}

type Choices<T> = &'static [(&'static str, T)];

readers! {
    text() -> Option<String> = Params::take, {"type": "string"};
    /// Text, through a function that is given the parameter's name too.
    parsed<T: Sized>(parse: fn(&str, &str) -> Result<T>) -> Option<T> =
        move |params: &mut Params, name: &str| params.take(name)?.map(|text| parse(name, &text)).transpose(),
        {"type": "string"};
    /// As [`parsed`], for a parameter that may be repeated.
    repeated<T: Sized>(parse: fn(&str, &str) -> Result<T>) -> Vec<T> =
        move |params: &mut Params, name: &str| params.take_all(name).iter().map(|text| parse(name, text)).collect(),
        {"type": "array"};
    optional_flag() -> Option<bool> = Params::take_bool, {"type": "boolean"};
    flag() -> bool =
        |params: &mut Params, name: &str| Ok(params.take_bool(name)?.unwrap_or(false)),
        {"type": "boolean", "default": false};
    number(least: u64, most: u64) -> Option<u64> =
        move |params: &mut Params, name: &str| params.take_number(name, least..=most),
        {"type": "integer", "minimum": least, "maximum": most};
    /// A place in the log, or a size of it.
    sequence() -> Option<u64> = number(0, MAX_SAFE_INTEGER).take, (number(0, MAX_SAFE_INTEGER).schema);
    /// How many items are wanted, from 1.
    limit(default: u64, most: u64) -> usize =
        move |params: &mut Params, name: &str| Ok(params.take_number(name, 1..=most)?.unwrap_or(default) as usize),
        {"type": "integer", "minimum": 1, "maximum": most, "default": default};
    /// One of a few words, as the value that stands beside it.
    choice<T: Copy>(choices: Choices<T>) -> Option<T> =
        move |params: &mut Params, name: &str| params.take_choice(name, choices),
        {"type": "string", "enum": choices.iter().map(|it| it.0).collect::<Vec<_>>()};
    /// As [`choice`], with the first as the default.
    choice_or_first<T: Copy>(choices: Choices<T>) -> T =
        move |params: &mut Params, name: &str| Ok(params.take_choice(name, choices)?.unwrap_or(choices[0].1)),
        {"type": "string", "enum": choice(choices).schema["enum"], "default": choices[0].0};
    /// All the parameters that select events.
    selecting() -> Selected = Selected::take, {};
    /// Whatever parameters are left, for a handler that needs a selection as it was typed. It must refuse any others.
    selecting_as_typed() -> Params = |params: &mut Params, _: &str| Ok(std::mem::take(params)), {};
}

pub struct Selected {
    pub selection: Selection,
    /// The time and the zone by which it was read.
    pub clock: Clock,
}

impl Selected {
    fn take(params: &mut Params, _: &str) -> Result<Self> {
        let clock = Clock::take(params, now())?;
        Ok(Self { selection: Selection::take(params, &clock)?, clock })
    }
}

/// The id at which a page starts or ends.
pub fn cursor_id(name: &str, text: &str) -> Result<Uuid> {
    text.parse().map_err(|_| {
        Error::invalid(name, format!("{name} is not a known id. Take one from a page of this list."))
    })
}
