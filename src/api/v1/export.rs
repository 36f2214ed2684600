//! A file of events, streamed. Each page is fetched only when the reader has taken the one before.

use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::export::{BROKEN_OFF, Format};
use edge_audit_core::selection::Selection;
use futures_util::{StreamExt, stream};

use super::reading::{take_expand, take_order};
use crate::api::Call;
use crate::log::LogClient;
use crate::log::commands::{Export, READ, Resume};
use crate::platform::{Response, now, report, sleep};

const LAST_LINE_MILLIS: u32 = 250;

struct File {
    log: LogClient,
    command: Export,
    format: Format,
    with_facets: bool,
    request_id: String,
}

pub async fn export(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let params = &mut call.params;
    let format = params
        .take_choice("format", &[("csv", Format::Csv), ("ndjson", Format::Ndjson)])?
        .unwrap_or(Format::Ndjson);
    let (selection, order, with_facets) =
        (Selection::take(params)?, take_order(params)?, take_expand(params)?);
    call.finish_params()?;
    let command = Export { selection, order, format: format.extension().into(), resume: None };
    let file = Rc::new(File { log, command, format, with_facets, request_id: call.id.clone() });

    // The first page is read before the status is sent, so that it can still be a refusal.
    let (lines, resume) = file.page(None).await?;
    let start = stream::iter([format.head().into_bytes(), lines].map(Ok));
    let rest = stream::unfold(resume, move |resume| Rc::clone(&file).go_on(resume)).flat_map(stream::iter);
    let rest = rest.then(|chunk| async {
        // An error drops what is still queued, so the line that tells of it is first given time to leave.
        if chunk.is_err() {
            sleep(LAST_LINE_MILLIS).await;
        }
        chunk
    });
    let chunks =
        start.chain(rest).filter(|chunk| std::future::ready(!chunk.as_ref().is_ok_and(Vec::is_empty)));
    let name = format!("events-{}Z.{}", now().to_the_second().replace([':', '-'], ""), format.extension());
    Ok(Response::stream(format.content_type(), chunks)
        .header("content-disposition", format!("attachment; filename=\"{name}\"")))
}

impl File {
    async fn page(&self, resume: Option<Resume>) -> Result<(Vec<u8>, Option<Resume>)> {
        let page = self.log.ask(Export { resume, ..self.command.clone() }).await?;
        let events: Vec<_> = page.items.into_iter().map(|found| found.event).collect();
        Ok((self.format.lines(&events, self.with_facets)?, page.resume))
    }

    /// The next chunks, and where to go on after them.
    async fn go_on(self: Rc<Self>, resume: Option<Resume>) -> Option<(Vec<Result<Vec<u8>>>, Option<Resume>)> {
        Some(match self.page(Some(resume?)).await {
            Ok((lines, resume)) => (vec![Ok(lines)], resume),
            Err(error) => {
                report(&error, &[("request_id", &self.request_id), ("task", "export")]);
                (vec![Ok(BROKEN_OFF.into()), Err(error)], None)
            }
        })
    }
}
