//! What passes between the Worker and an object: a line of JSON, and after it any payloads, one a line.

use edge_audit_core::access::grant::Grant;
use edge_audit_core::json::to_text;
use edge_audit_core::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::commands::{Answer, AnyCommand};
use crate::platform::{Message, Reply, Response, Stub};

#[derive(Serialize, Deserialize)]
pub struct Envelope {
    pub grant: Grant,
    pub command: AnyCommand,
    /// A further page for a request that the rate limit has already counted.
    #[serde(default)]
    pub continues: bool,
}

/// An answer's first line. The reply itself, if there is one, is the second.
#[derive(Default, Serialize, Deserialize)]
pub struct ReplyHeader {
    pub error: Option<Error>,
    /// The project's `allowed_origins`, so that CORS costs no call of its own.
    pub origins: Option<Vec<String>>,
    /// The size of a reply that was left out, because its caller had no room for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs_bytes: Option<usize>,
    /// In place of a reply, for a call with a [ticket](super::ticket).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub progress: Option<TicketStatus>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum TicketStatus {
    Working,
    /// The head has nothing under that ticket, as after a restart.
    Lost,
}

impl ReplyHeader {
    /// An answer's first line, and the reply that follows it.
    pub fn split(mut answer: String) -> Result<(Self, String)> {
        let end = answer.find('\n').unwrap_or(answer.len());
        let header = read(&answer[..end])?;
        answer.drain(..end);
        Ok((header, answer))
    }

    /// An object's whole answer.
    pub fn response(outcome: Result<Answer>, origins: Option<Vec<String>>) -> Response {
        let (mut reply, error, needs_bytes) = match outcome {
            Ok(Answer::Json(reply)) => (reply, None, None),
            Ok(Answer::TooLarge { bytes }) => (String::new(), None, Some(bytes)),
            Err(error) => (String::new(), Some(error), None),
        };
        let header = to_text(&Self { error, origins, needs_bytes, progress: None }) + "\n";
        reply.reserve_exact(header.len());
        reply.insert_str(0, &header);
        Response::plain(reply)
    }

    pub fn unfinished(progress: TicketStatus) -> Response {
        Response::plain(to_text(&Self { progress: Some(progress), ..Self::default() }))
    }
}

/// Gives the answer's header and its reply.
pub async fn call(stub: &Stub, message: &Message, repeatable: bool) -> Result<(ReplyHeader, String)> {
    match stub.send(message, repeatable).await? {
        Reply::Text(answer) => ReplyHeader::split(answer),
        Reply::Socket(_) => Err(Error::internal("the object gave a socket unasked")),
    }
}

/// During a deploy, the Worker and the object can be of different versions. That passes in a moment, so a
/// message that cannot be read is a reason to retry.
pub fn read<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json)
        .map_err(|_| Error::unavailable("the Worker and the object do not understand each other"))
}
