//! Handlers. A handler is an `async fn` that takes any [`Argument`]s and gives an [`Answer`]:
//!
//! ```text
//! async fn history(log: LogClient, query: HistoryQuery, EventId(event): EventId) -> Result<Response>
//! ```
//!
//! Its arguments are taken from the request in order. It runs only if they leave no query parameter over.

use std::mem;

use edge_audit_core::access::grant::{Grant, needs_admin};
use edge_audit_core::event::Uuid;
use edge_audit_core::json::from_request;
use edge_audit_core::protocols::params::Params;
use edge_audit_core::{Error, Result};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

use super::Call;
use super::access::Caller;
#[cfg(test)]
use super::openapi::Operation;
use crate::log::LogClient;
use crate::platform::Response;
use crate::registry::Registry;

/// What a handler's arguments are taken from.
pub struct Inputs {
    pub call: Call,
    pub caller: Caller,
    /// The query parameters that no argument has taken yet.
    pub params: Params,
    pub ignores_unknown_params: bool,
}

pub trait Argument: Sized {
    async fn take(inputs: &mut Inputs) -> Result<Self>;

    /// What it adds to the OpenAPI document. The route's row itself says who may call, and what the path holds.
    #[cfg(test)]
    fn describe(_: &mut Operation) {}
}

pub trait Answer {
    fn render(self) -> Response;

    #[cfg(test)]
    fn describe(_: &mut Operation) {}
}

impl Answer for Response {
    fn render(self) -> Response {
        self
    }
}

pub trait Handler<Arguments, Output> {
    async fn run(self, inputs: Inputs) -> Result<Response>;

    #[cfg(test)]
    fn describe(operation: &mut Operation);
}

macro_rules! handler_of {
    ($($Type:ident)*) => {
        impl<F, T: Answer, $($Type: Argument),*> Handler<($($Type,)*), T> for F
        where
            F: AsyncFnOnce($($Type),*) -> Result<T>,
        {
            #[allow(non_snake_case, unused_mut, reason = "each argument is named as its type, and there may be none")]
            async fn run(self, mut inputs: Inputs) -> Result<Response> {
                $(let $Type = $Type::take(&mut inputs).await?;)*
                if !inputs.ignores_unknown_params {
                    inputs.params.finish()?;
                }
                Ok(self($($Type),*).await?.render())
            }

            #[cfg(test)]
            fn describe(operation: &mut Operation) {
                $($Type::describe(operation);)*
                T::describe(operation);
            }
        }
    };
}
handler_of!();
handler_of!(A);
handler_of!(A B);
handler_of!(A B C);
handler_of!(A B C D);

impl Argument for Call {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        Ok(inputs.call.clone())
    }
}

/// The whole query string, for another vendor's API, which reads it by that vendor's rules.
impl Argument for Params {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        Ok(mem::take(&mut inputs.params))
    }
}

/// The log of the caller's project or, for the admin token, of the project in the path.
impl Argument for LogClient {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        match mem::replace(&mut inputs.caller, Caller::Anonymous) {
            Caller::Project(log) => Ok(*log),
            Caller::Admin => {
                let ProjectId(id) = ProjectId::take(inputs).await?;
                let project = Registry::open(&inputs.call.env).await?.project(id).await?;
                inputs.call.log_client(Grant::admin(project.address()))
            }
            Caller::Anonymous => Err(Error::internal("the route's access gives no log")),
        }
    }
}

/// Projects and keys, for the admin token alone.
impl Argument for Registry {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        match inputs.caller {
            Caller::Admin => Self::open(&inputs.call.env).await,
            _ => Err(needs_admin()),
        }
    }
}

/// The body, as a JSON object.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned + JsonSchema> Argument for Body<T> {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        from_request(&inputs.call.text().await?).map(Self)
    }

    #[cfg(test)]
    fn describe(operation: &mut Operation) {
        operation.takes::<T>();
    }
}

pub struct IdempotencyKey(pub Option<String>);

impl Argument for IdempotencyKey {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        inputs.call.idempotency_key().map(Self)
    }

    #[cfg(test)]
    fn describe(operation: &mut Operation) {
        operation.takes_idempotency_key();
    }
}

/// The project that the path names.
pub struct ProjectId(pub Uuid);

impl Argument for ProjectId {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        inputs.call.project_argument().parse().map(Self).map_err(|_| Error::not_found("project"))
    }
}

/// `path_argument!(EventId(Uuid) = "id", "event")` is an argument for the path's `:id`. Text that is no `Uuid` gets
/// the same "not found" as an unknown event.
macro_rules! path_argument {
    ($Type:ident($Value:ty) = $name:literal, $what:literal) => {
        pub struct $Type(pub $Value);

        impl $crate::api::handler::Argument for $Type {
            async fn take(inputs: &mut $crate::api::handler::Inputs) -> edge_audit_core::Result<Self> {
                inputs
                    .call
                    .argument($name)
                    .parse()
                    .map(Self)
                    .map_err(|_| edge_audit_core::Error::not_found($what))
            }
        }
    };
}
pub(super) use path_argument;
