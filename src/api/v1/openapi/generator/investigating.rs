//! The routes that count events, and those of alerts.

use serde_json::json;

use super::operation::Access::{ManagerOrAdmin, Reader};
use super::operation::Operation;
use super::parameters::{count, query};

pub fn counting() -> Vec<Operation> {
    let field = || json!({"type": "string", "minLength": 1, "maxLength": 256, "examples": ["actor_id"]});
    vec![
        Reader
            .may("GET /v1/events/count", "getEventCount", "Count events")
            .selects()
            .gives("Count", "The exact number of matches."),
        Reader
            .may("GET /v1/events/aggregate", "aggregateEvents", "Count events by their values")
            .about("Give `by`, `distinct`, or both. Each takes a facet or a path of the payload.")
            .with(query(
                "by",
                json!({"type": "array", "items": field(), "maxItems": 4}),
                "The fields to group by.",
            ))
            .with(query("distinct", field(), "Counts this field's different values in each group."))
            .with(query("limit", count(1000, 10), "The most groups."))
            .selects()
            .gives("Aggregation", "The largest groups. Each count is exact."),
        Reader
            .may("GET /v1/events/histogram", "countEvents", "Count events by time")
            .with(query("buckets", count(500, 60), "The most bars wanted."))
            .with(query(
                "interval",
                json!({"type": "string", "enum": ["day", "week", "month"]}),
                "Makes the bars those of the calendar. A week starts on Monday. `buckets` is then 500 by default.",
            ))
            .with(query("by", field(), "Splits each bar by the values of this facet or path."))
            .with(query("limit", count(20, 5), "With `by`: the most values that get a series of their own."))
            .selects()
            .gives("Histogram", "Bars that cover the dates given, or else the matches."),
    ]
}

pub fn alerts() -> Vec<Operation> {
    let example = json!({
        "name": "Many failed logins", "where": "action:login.failed", "by": "actor_id", "threshold": 5,
        "window_seconds": 300, "url": "https://example.com/alerts",
    });
    vec![
        ManagerOrAdmin
            .may("POST /v1/projects/:id/alerts", "createAlert", "Create an alert")
            .about("It watches the events that arrive from now on. A project may have 500 alerts.")
            .shares("Idempotency-Key")
            .takes("AlertSpec", example)
            .gives("Alert", "The alert. One without a `secret` is given one, in this answer only."),
        ManagerOrAdmin
            .may("GET /v1/projects/:id/alerts", "listAlerts", "List alerts")
            .gives("AlertList", "All of the project's alerts."),
        ManagerOrAdmin
            .may("GET /v1/projects/:id/alerts/:alert", "getAlert", "Get an alert")
            .gives("Alert", "The alert, its firings, and how their delivery stands."),
        ManagerOrAdmin
            .may("DELETE /v1/projects/:id/alerts/:alert", "deleteAlert", "Delete an alert")
            .gives("Deleted", "The alert is gone. Its firings stay in the log."),
        ManagerOrAdmin
            .may("POST /v1/projects/:id/alerts/:alert/pause", "pauseAlert", "Pause an alert")
            .gives("Alert", "The alert. Events that arrive while it is paused never fire it."),
        ManagerOrAdmin
            .may("POST /v1/projects/:id/alerts/:alert/resume", "resumeAlert", "Resume an alert")
            .gives("Alert", "The alert, which watches from now on, and retries its deliveries at once."),
    ]
}
