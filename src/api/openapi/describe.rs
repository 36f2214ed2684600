//! What each type in a handler's signature says about its operation.

use edge_audit_core::Result;
use edge_audit_core::limits::IDEMPOTENCY_KEY_CHARS;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::json;
use std::borrow::Cow;

use super::Operation;
use super::parameters::parameter;
use crate::api::Call;
use crate::api::doors::cloudevents::OrCloudEvents;
use crate::api::handler::{Body, IdempotencyKey, ProjectId};
use crate::api::v1::resource::Id;
use crate::api::v1::shapes::{Deleted, ListOf, Named, Object};
use crate::log::LogClient;
use crate::platform::Response;
use crate::registry::Registry;

pub trait Describe {
    fn describe(_: &mut Operation) {}
}

pub trait DescribeHandler<Arguments> {
    fn describe(operation: &mut Operation);
}

macro_rules! handlers_of {
    ($(($($Type:ident)*))*) => {$(
        impl<F, T: Describe, $($Type: Describe),*> DescribeHandler<(T, $($Type),*)> for F
        where
            F: AsyncFnOnce($($Type),*) -> Result<T>,
        {
            fn describe(operation: &mut Operation) {
                $($Type::describe(operation);)*
                T::describe(operation);
            }
        }
    )*};
}
handlers_of!(() (A) (A B) (A B C) (A B C D));

// The row itself says who may call, and what the path holds.
impl Describe for Call {}
impl Describe for LogClient {}
impl Describe for Registry {}
impl Describe for ProjectId {}
impl<R> Describe for Id<R> {}
impl Describe for Response {}

impl<T: Describe> Describe for OrCloudEvents<T> {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
    }
}

impl<T: JsonSchema> Describe for Body<T> {
    fn describe(operation: &mut Operation) {
        operation.takes::<T>();
    }
}

impl Describe for IdempotencyKey {
    fn describe(operation: &mut Operation) {
        let about = "A repeat with the same key gives the first answer again, and creates nothing. The same key with \
            another body is 422.";
        let schema = json!({"type": "string", "minLength": 1, "maxLength": IDEMPOTENCY_KEY_CHARS});
        operation.parameter(parameter("header", "Idempotency-Key", about, schema));
    }
}

impl<T: Object + JsonSchema> Describe for T {
    fn describe(operation: &mut Operation) {
        operation.json::<Named<T>>();
    }
}

impl<T: JsonSchema> Describe for ListOf<T> {
    fn describe(operation: &mut Operation) {
        operation.json::<Self>();
    }
}

impl Describe for Deleted {
    fn describe(operation: &mut Operation) {
        operation.json::<Self>();
    }
}

impl<T: Object + JsonSchema> JsonSchema for Named<T> {
    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = T::json_schema(generator).to_value();
        schema["properties"]["object"] = json!({"type": "string", "const": T::NAME});
        schema["required"].as_array_mut().expect("an object has some member").insert(0, "object".into());
        schema.try_into().unwrap()
    }
}
