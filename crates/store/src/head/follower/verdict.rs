//! What follows from one attempt to deliver. The rules are those of Standard Webhooks.

use edge_audit_core::protocols::http::{Attempt, retry_delay_seconds};
use edge_audit_core::time::Timestamp;

use super::sinks::spec::SinkKind;

/// How long a receiver has to answer. Standard Webhooks recommends 15 to 30 seconds.
pub const TIMEOUT_SECONDS: u32 = 30;

/// What the sink does next. Each `error` is the sink's `last_error`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Delivered,
    Retry {
        at: Timestamp,
        error: String,
    },
    /// The sink keeps its place, and sends nothing until someone resumes it.
    Pause {
        error: String,
    },
}

impl Verdict {
    /// `earlier_failures` is the number of consecutive failures before this attempt.
    pub fn of(attempt: &Attempt, kind: SinkKind, earlier_failures: u32, now: Timestamp) -> Self {
        let error = match attempt {
            Attempt::Answered { status: 200..=299, .. } => return Self::Delivered,
            Attempt::Answered { status: 410, .. } if kind == SinkKind::Webhook => {
                let error = "The receiver answered 410 Gone, so delivery was paused. Resume it to try again.";
                return Self::Pause { error: error.into() };
            }
            Attempt::Answered { status, .. } => explain(*status, kind),
            Attempt::TimedOut => {
                format!("The receiver timed out: it did not answer within {TIMEOUT_SECONDS} seconds.")
            }
            Attempt::Unreachable => "The receiver could not be reached.".into(),
        };
        let backoff_seconds = retry_delay_seconds(earlier_failures.saturating_add(1));
        let wait_seconds = attempt.seconds_asked(now).max(backoff_seconds);
        Self::Retry { at: now.plus_seconds(wait_seconds), error }
    }
}

fn explain(status: u16, kind: SinkKind) -> String {
    // 526 is Cloudflare's own status, given in place of an answer.
    const UNTRUSTED: &str = "The request failed with 526: the receiver's TLS certificate is not trusted.";
    const ADVICE: &str =
        "Install one from a public certificate authority, for the host name in the sink's URL.";
    match (status, kind) {
        (526, SinkKind::Splunk) => {
            format!("{UNTRUSTED} Splunk's default certificate is self-signed. {ADVICE}")
        }
        (526, _) => format!("{UNTRUSTED} It may be self-signed or expired. {ADVICE}"),
        (300..=399, _) => format!("The receiver answered {status}, and redirects are not followed."),
        _ => format!("The receiver answered {status}."),
    }
}
