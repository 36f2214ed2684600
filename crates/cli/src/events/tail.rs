//! `tail`: the live feed, resumed after every break with no gap and no repeat.

use std::io::ErrorKind::{TimedOut, WouldBlock};
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use clap::Args;
use edge_audit_core::event::Sequence;
use serde::Deserialize;
use tungstenite::client::{ClientRequestBuilder, connect_with_config};
use tungstenite::stream::MaybeTlsStream;
use tungstenite::{Error, Message, WebSocket};

use super::COLUMNS;
use super::selection::Selection;
use crate::collector::{AttemptError, Call, Collector};
use crate::failure::{Exit, Result};
use crate::output::{Output, Rows, remark, warn};

/// After this much silence a ping is sent, and after as much again the connection is taken for dead.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);
// The collector's WebSocket close codes.
const CREDENTIAL_ENDED: u16 = 4401;
const RESUME_AT_ONCE: u16 = 4408;

type Socket = WebSocket<MaybeTlsStream<TcpStream>>;

#[derive(Args)]
pub struct Tail {
    /// Start after this event or sequence [default: now]
    #[arg(long, value_name = "ID|SEQUENCE")]
    after: Option<String>,
    /// End after this many events [default: never]
    #[arg(short = 'n', long, value_parser = clap::value_parser!(u64).range(1..))]
    limit: Option<u64>,
    /// Add each event's facets to its JSON
    #[arg(long)]
    facets: bool,
    #[command(flatten)]
    selection: Selection,
    #[arg(skip)]
    has_connected: bool,
}

/// The position in the log that a message of the feed gives: `after` in the first message, and `sequence` in an
/// event.
#[derive(Deserialize)]
struct FeedPosition {
    after: Option<Sequence>,
    sequence: Option<Sequence>,
    #[serde(default)]
    warnings: Vec<String>,
}

impl Tail {
    pub fn run(mut self, collector: &Collector, output: Output) -> Result<()> {
        let facets = (self.facets || output.is_for_people()).then_some("facets");
        let call = self.selection.narrow(Call::get("/v1/events/live")).with_each("expand", facets);
        let mut rows = output.rows(COLUMNS);
        let mut socket = crate::collector::with_retries(true, || self.connect(collector, &call))?;
        remark("Waiting for events.");
        loop {
            let close_code = self.follow(&mut socket, &mut rows)?;
            match close_code {
                _ if self.limit == Some(0) => return Ok(()),
                Some(CREDENTIAL_ENDED) => {
                    return Err(Exit::Credential
                        .because("The credential expired or was revoked, or its project was deleted."));
                }
                Some(RESUME_AT_ONCE) => {}
                _ => thread::sleep(Duration::from_secs(1)),
            }
            socket = self.reconnect(collector, &call)?;
        }
    }

    /// Retries for as long as the collector is unreachable. It has answered once, so the URL is known to be
    /// right.
    fn reconnect(&self, collector: &Collector, call: &Call) -> Result<Socket> {
        loop {
            match crate::collector::with_retries(true, || self.connect(collector, call)) {
                Err(failure) if failure.exit == Exit::Collector => {
                    remark(failure.and("Trying again.").message)
                }
                result => return result,
            }
            thread::sleep(Duration::from_secs(5));
        }
    }

    fn connect(&self, collector: &Collector, call: &Call) -> Result<Socket, AttemptError> {
        let is_sequence = self.after.as_ref().is_some_and(|after| after.parse::<Sequence>().is_ok());
        let call = call.clone().with_each(if is_sequence { "after" } else { "starting_after" }, &self.after);
        let url = format!("ws{}{}", &collector.url()["http".len()..], call.target());
        let request = ClientRequestBuilder::new(url.parse().map_err(|error| collector.unreachable(error))?)
            .with_header("Authorization", format!("Bearer {}", collector.credential()));
        let (socket, _) = connect_with_config(request, None, 0).map_err(|error| match error {
            Error::Http(answer) => AttemptError::of_answer(
                answer.status().as_u16(),
                answer.headers(),
                answer.body().as_deref().unwrap_or_default(),
            ),
            other => collector.unreachable(other),
        })?;
        let timed = match socket.get_ref() {
            MaybeTlsStream::Plain(stream) => stream.set_read_timeout(Some(IDLE_TIMEOUT)),
            MaybeTlsStream::Rustls(stream) => stream.sock.set_read_timeout(Some(IDLE_TIMEOUT)),
            _ => Ok(()),
        };
        timed.map(|()| socket).map_err(|error| collector.unreachable(error))
    }

    /// Prints events until the limit or the connection's end, and gives the close code if one came.
    fn follow(&mut self, socket: &mut Socket, rows: &mut Rows) -> Result<Option<u16>> {
        let mut pinged = false;
        while self.limit != Some(0) {
            let was_pinged = std::mem::take(&mut pinged);
            match socket.read() {
                Ok(Message::Text(text)) => self.handle_message(&text, rows)?,
                Ok(Message::Close(frame)) => return Ok(frame.map(|frame| frame.code.into())),
                Ok(_) => {}
                Err(Error::Io(error)) if matches!(error.kind(), WouldBlock | TimedOut) && !was_pinged => {
                    pinged = true;
                    let _ = socket.send("ping".into());
                }
                Err(_) => break,
            }
        }
        let _ = socket.close(None);
        Ok(None)
    }

    fn handle_message(&mut self, message: &str, rows: &mut Rows) -> Result<()> {
        let Ok(FeedPosition { after, sequence, warnings }) = serde_json::from_str(message) else {
            return Ok(());
        };
        // Each connection repeats them.
        warn(warnings.iter().filter(|_| !self.has_connected));
        self.has_connected = true;
        if let Some(position) = sequence.or(after) {
            self.after = Some(position.to_string());
        }
        if sequence.is_none() {
            return Ok(());
        }
        self.limit = self.limit.map(|left| left - 1);
        rows.print([message].into_iter())
    }
}
