//! `send`: one event, as the bytes that were given.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use clap::Args;
use edge_audit_core::intake::body::{self, Batch};
use edge_audit_core::limits::REQUEST_BYTES;
use encoding_rs::Encoding;

use crate::collector::{Call, Collector};
use crate::failure::{Exit, Failure, Result};
use crate::output::Output;
use crate::source::{Source, decode, parse_encoding};

#[derive(Args)]
#[command(after_long_help = "\
Examples:
  edge-audit send '{\"action\": \"deploy.finished\", \"actor_id\": \"ci\"}'
  edge-audit send --file event.json --idempotency-key deploy-1234")]
pub struct Send {
    /// A JSON object [default: standard input]
    #[arg(value_name = "JSON")]
    event: Option<String>,
    /// Read the event from this file, which may be gzipped
    #[arg(long, conflicts_with = "event")]
    file: Option<PathBuf>,
    /// The encoding of input that is neither UTF-8 nor UTF-16, as in windows-1252
    #[arg(long, value_name = "NAME", value_parser = parse_encoding, conflicts_with = "event")]
    encoding: Option<&'static Encoding>,
    /// With the same key, the event is stored once however often it is sent [default: a random one]
    #[arg(long, value_name = "KEY")]
    idempotency_key: Option<String>,
}

impl Send {
    pub fn run(self, collector: &Collector, output: Output) -> Result<()> {
        let text = self.text()?;
        if text.len() > REQUEST_BYTES {
            return Err(Exit::Refused.because(body::too_large().message));
        }
        let event = Batch::one(&text).map_err(|error| {
            let in_our_terms = error.message.replace("this route", "send").replace("The body", "The input");
            Exit::Refused
                .because(in_our_terms.replace("Post it to /v1/events/batch", "Use `edge-audit import`"))
        })?;
        let call = Call::post("/v1/events").body(event.chunks().concat().into());
        let call = match self.idempotency_key {
            Some(key) => call.idempotency_key(key),
            None => call.creating()?,
        };
        output.object(&collector.text(&call)?)
    }

    fn text(&self) -> Result<String> {
        let (name, bytes): (_, Box<dyn Read>) = match (self.event.as_deref(), &self.file) {
            (Some(event), _) if event != "-" => return Ok(event.into()),
            (_, Some(path)) => {
                let file = File::open(path).map_err(|error| Failure::file(path.display(), error))?;
                (path.display().to_string(), Box::new(file))
            }
            _ => ("standard input".into(), Box::new(io::stdin())),
        };
        let mut text = Vec::new();
        decode(bytes, self.encoding)
            .and_then(|decoded| decoded.take(REQUEST_BYTES as u64 + 1).read_to_end(&mut text))
            .map_err(|error| Source::failure(&name, &error))?;
        // Only the limit can have cut a character, and then the text is refused for its length.
        Ok(String::from_utf8_lossy(&text).into_owned())
    }
}
