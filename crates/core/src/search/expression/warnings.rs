//! Tells when a valid `where` may not mean what was typed.

use super::lexer::Literal;
use crate::error::excerpt;

const FOREIGN_OPERATORS: &str =
    "THEN FOLLOWED BEFORE AFTER WITHIN NEAR XOR LIKE CONTAINS MATCHES BETWEEN IS WHERE BY";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Warnings {
    always: Vec<String>,
    /// About values such as `/admin/`, which are as likely to be plain text as another tool's syntax.
    /// Each piece of advice is kept with the first value that called for it.
    if_nothing_found: Vec<(String, &'static str)>,
}

impl Warnings {
    pub fn add(&mut self, warning: String) {
        if !self.always.contains(&warning) {
            self.always.push(warning);
        }
    }

    /// Notes a value that looks like syntax which other tools have and `where` has not. `following` is the source
    /// text after the value.
    pub fn check_value(&mut self, value: &Literal, following: &str) {
        let text = value.text();
        if let Some(meant) = windows_path(value, &text) {
            let (typed, meant) = (excerpt(&value.source), excerpt(&meant));
            self.add(format!(
                "In {typed}, a backslash was read as making the next character plain text. To find each backslash \
                 itself, write {meant}"
            ));
        }
        if value.is_quoted {
            return;
        }
        if let Some(advice) = advice_on_value(&text, following)
            && self.if_nothing_found.iter().all(|(_, given)| *given != advice)
        {
            self.if_nothing_found.push((text, advice));
        }
    }

    pub fn to_show(&self, found_nothing: bool) -> Vec<String> {
        let doubts = self.if_nothing_found.iter().filter(|_| found_nothing);
        let doubts =
            doubts.map(|(text, advice)| format!("{} was searched for as text. {advice}", excerpt(text)));
        self.always.iter().cloned().chain(doubts).collect()
    }
}

/// The value with its backslashes doubled, if it looks like `C:\temp\*` and has lost one of them as an escape.
fn windows_path(value: &Literal, text: &str) -> Option<String> {
    let typed = &value.source;
    let has_lost_one = text.matches('\\').count() < typed.matches('\\').count();
    let unpaired = typed.replace(r"\\", "");
    let has_plain_one = unpaired.split('\\').skip(1).any(|after| after.starts_with(char::is_alphanumeric));
    // As in `C:\*` and `CORP\*`. In quotes, that is how a program writes a star.
    let ends_in_folder = !value.is_quoted && unpaired.ends_with(r"\*") && unpaired.len() > 2;
    (has_lost_one && (has_plain_one || ends_in_folder)).then(|| typed.replace('\\', r"\\"))
}

fn advice_on_value(text: &str, following: &str) -> Option<&'static str> {
    let is_wrapped_in = |mark| text.len() > 2 && text.starts_with(mark) && text.ends_with(mark);
    let is_between_digits = |(low, high): (&str, &str)| {
        low.ends_with(|c: char| c.is_ascii_digit()) && high.starts_with(|c: char| c.is_ascii_digit())
    };
    // Lucene's fuzzy matches and boosts: `roam~`, `roam~2`, `roam^4`.
    let has_modifier = text.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').ends_with(['~', '^']);
    let is_list_operator = text.eq_ignore_ascii_case("in") && following.starts_with(['(', '[']);
    if is_list_operator || text.contains([',', '|']) {
        Some("For one of several values, write field:(a OR b).")
    } else if text.split_once("..").is_some_and(is_between_digits) {
        Some("For a range, write field:[10 TO 20].")
    } else if is_wrapped_in('/') || is_wrapped_in('%') || text.contains('?') || has_modifier {
        Some("The only wildcard is *. There are no regular expressions, fuzzy matches or boosts.")
    } else if FOREIGN_OPERATORS.split(' ').any(|operator| operator == text) {
        Some("The only operators are AND, OR and NOT, and a condition is about one event at a time.")
    } else {
        None
    }
}
