//! Couriers send a head's requests to other hosts.
//!
//! An object may wait for the headers of only six answers, and further requests queue unsent. A few receivers that hang
//! would so hold up every other, and the head's calls to its volumes too. A courier is a further object, with six of its
//! own and no storage. It gives the head its headers at once, and the outcome later, as the body.

use std::cell::RefCell;

use edge_audit_core::access::grant::Address;
use edge_audit_core::json::to_text;
use edge_audit_core::protocols::http::{self, Answer, Attempt};
use edge_audit_core::{Error, Result};
use edge_audit_store::head::follower::outcome::TIMEOUT_SECONDS;
use futures_util::stream;

use crate::log::wire;
use crate::platform::{self, Env, Message, Outbound, Reply, Request, Response, Stub};

/// Half of a courier's connections. The rest are for what a head that has since restarted may have left there.
const REQUESTS_PER_COURIER: u8 = 3;
/// The courier keeps the receiver's time limit, so this one passes only if the courier itself hangs.
const TIMEOUT_MILLIS: u32 = (TIMEOUT_SECONDS + 5) * 1000;
/// Twice the largest file of a sink or of a backup.
const MAX_BODY_BYTES: usize = 16 << 20;

/// A head's couriers: by number, how many requests each has under way.
#[derive(Default)]
pub struct Couriers(RefCell<Vec<u8>>);

impl Couriers {
    pub async fn send(&self, env: &Env, project: &Address, request: http::Request) -> Answer {
        let number = self.acquire();
        let outcome = call(env, project, number, request).await;
        self.0.borrow_mut()[number] -= 1;
        outcome.unwrap_or_else(|error| {
            if error.cause.as_deref() == Some(Stub::LATE) {
                return Answer::bare(Attempt::TimedOut);
            }
            platform::report(&error, &[("task", "courier"), ("project", &project.id.to_string())]);
            Answer::bare(Attempt::Unreachable)
        })
    }

    /// The lowest that has room, since each courier is billed for as long as it waits.
    fn acquire(&self) -> usize {
        let mut loads = self.0.borrow_mut();
        let number = loads.iter().position(|&load| load < REQUESTS_PER_COURIER).unwrap_or_else(|| {
            loads.push(0);
            loads.len() - 1
        });
        loads[number] += 1;
        number
    }
}

/// A call is a line of JSON, and after it the request's body.
async fn call(env: &Env, project: &Address, number: usize, request: http::Request) -> Result<Answer> {
    let http::Request { method, url, headers, body, reads_answer } = request;
    let headers = headers.into_iter().map(|(name, value)| (name.into(), value)).collect();
    let line = to_text(&Outbound { method: method.into(), url, headers, reads_answer }) + "\n";
    let message = Message::of_bytes(&[line.into_bytes(), body].concat());
    match Stub::of_courier(env, project, number, TIMEOUT_MILLIS)?.send(&message, false).await? {
        Reply::Text(outcome) => wire::read::<Result<Answer>>(&outcome)?,
        Reply::Socket(_) => Err(Error::internal("a courier gave a socket")),
    }
}

/// The object as a courier.
pub async fn serve(request: Request) -> Response {
    let call = read_call(request).await;
    let outcome = async {
        let answer: Result<_> = match call {
            Ok((outbound, body)) => Ok(platform::send(outbound, body).await),
            Err(error) => Err(error),
        };
        Ok(to_text(&answer).into_bytes())
    };
    Response::stream("application/json", stream::once(outcome))
}

async fn read_call(request: Request) -> Result<(Outbound, Vec<u8>)> {
    let mut bytes = request.body(MAX_BODY_BYTES).await?;
    let end = bytes.iter().position(|&byte| byte == b'\n').map_or(0, |at| at + 1);
    let outbound = wire::read(&String::from_utf8_lossy(&bytes[..end]))?;
    bytes.drain(..end);
    Ok((outbound, bytes))
}
