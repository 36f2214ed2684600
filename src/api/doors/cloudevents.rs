//! CloudEvents. They come to the native routes for events, and get those routes' answers.

use edge_audit_core::Result;
use edge_audit_core::intake::vendor::Preset;
use edge_audit_core::protocols::door::cloudevents::{self, Mode};

use crate::api::{Argument, Call, Inputs};
use crate::log::LogClient;
use crate::log::commands::{OnRefusal, Stored};

/// A native route's own argument, unless the request is of CloudEvents. As at every door, its query is then ignored.
pub enum OrCloudEvents<T> {
    Native(T),
    CloudEvents(Mode),
}

impl<T: Argument> Argument for OrCloudEvents<T> {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        let call = &inputs.call;
        match Mode::of(call.header("content-type").as_deref(), call.header("ce-specversion").is_some()) {
            Some(mode) => {
                inputs.ignores_unknown_params = true;
                Ok(Self::CloudEvents(mode))
            }
            None => T::take(inputs).await.map(Self::Native),
        }
    }

    #[cfg(test)]
    fn describe(operation: &mut crate::api::openapi::Operation) {
        T::describe(operation);
    }
}

pub async fn receive(call: &Call, log: &LogClient, mode: Mode) -> Result<Vec<Stored>> {
    let on_refusal = if mode == Mode::Batch { OnRefusal::Keep } else { OnRefusal::Fail };
    let command = super::command(call, Preset::Cloudevents, on_refusal)?;
    let mut records = match mode {
        Mode::Binary => cloudevents::read_binary(
            &call.headers_under("ce-"),
            call.header("content-type").as_deref(),
            call.header("content-encoding").as_deref(),
            call.raw_body().await?,
        )?,
        Mode::Structured => cloudevents::read_structured(&call.lossy_text().await?)?,
        Mode::Batch => cloudevents::read_batch(&call.lossy_text().await?)?,
    };
    let (problems, _) = records.take_problems();
    let mut stored = super::append(log, command, records).await?;
    for problem in problems {
        if let Some(item) = stored.get_mut(problem.index) {
            item.warnings.insert(0, problem.message);
        }
    }
    Ok(stored)
}
