//! Tells when a query most likely does not mean what was typed.
//!
//! Whatever is not one of our few operators is text to find. So the syntax of another search language is no
//! error, and would silently find nothing.

use std::net::IpAddr;

use super::parse::{Token, tokens};
use crate::error::excerpt;

/// One warning for each distinct piece of advice, naming the first term that called for it.
pub fn for_query(source: &str, found_nothing: bool) -> Vec<String> {
    let tokens: Vec<_> = tokens(source).collect();
    let is_alone = tokens.len() == 1;
    let is_term_at = |at: Option<usize>| at.and_then(|at| tokens.get(at)).is_some_and(|token| !token.is_or());
    let mut causes: Vec<(&str, &str)> = Vec::new();
    for (index, token) in tokens.iter().enumerate().filter(|(_, token)| !token.quoted) {
        let is_between_terms = is_term_at(index.checked_sub(1)) && is_term_at(Some(index + 1));
        let advice = advice_on_operator(&token.text, is_between_terms, is_alone)
            .or_else(|| advice_on_punctuation(token))
            .or_else(|| advice_on_value(token))
            .or_else(|| found_nothing.then(|| advice_if_nothing_found(token, is_alone)).flatten());
        if let Some(advice) = advice.filter(|advice| causes.iter().all(|(_, given)| given != advice)) {
            causes.push((&token.text, advice));
        }
    }
    let sentence = |(term, advice)| format!("{} was searched for as text. {advice}", excerpt(term));
    causes.into_iter().map(sentence).collect()
}

const AND: &str = "AND is not an operator: every term must match anyway, so leave it out.";
const OR: &str = "To find either of two terms, write OR in capitals between them.";
const NOT: &str = "NOT is not an operator: to leave a term out, put - before it, as in -term.";
const COMPARISON: &str = "A query has no comparisons or ranges. For times, use start_date and end_date.";

fn advice_on_operator(text: &str, is_between: bool, is_alone: bool) -> Option<&'static str> {
    match text {
        _ if is_alone => None,
        "AND" | "&&" => Some(AND),
        "NOT" | "!" => Some(NOT),
        "||" | "|" => Some(OR),
        "OR" if !is_between => Some("OR needs a term on each side."),
        "-" => Some("To leave a term out, put - right before it, with no space."),
        "TO" | "<" | ">" | "<=" | ">=" if is_between => Some(COMPARISON),
        "=" | "==" | "!=" | ":" if is_between => Some("To match a field, write name:value with no spaces."),
        _ => None,
    }
}

fn advice_on_punctuation(token: &Token) -> Option<&'static str> {
    const CURLY: [char; 9] = ['“', '”', '„', '‟', '«', '»', '‘', '‚', '＂'];
    let opens = |marks: &[char]| token.text.starts_with(marks) || value_of(token).starts_with(marks);
    let is_prefixed = |marks: &[char]| {
        token.text.strip_prefix(marks).is_some_and(|rest| rest.starts_with(char::is_alphabetic))
    };
    if opens(&CURLY) || token.text.ends_with(CURLY) {
        Some("Curly quotes do not make a phrase: use straight ones, as in \"login failed\".")
    } else if opens(&['\'', '`']) {
        Some("Single quotes do not make a phrase: use double ones, as in \"login failed\".")
    } else if opens(&['"']) {
        Some("Its quote is never closed.")
    } else if opens(&['(']) || token.text.starts_with("NOT(") {
        Some("Parentheses do not group: write a OR b, or action:a OR action:b, without them.")
    } else if is_prefixed(&['!', '–', '—', '−']) || token.text.contains("!=") {
        Some("To leave a term out, put a plain - before it, as in -action:login.")
    } else if is_prefixed(&['+']) {
        Some("Every term must match anyway, so leave the + out.")
    } else {
        None
    }
}

fn advice_on_value(token: &Token) -> Option<&'static str> {
    let value = value_of(token);
    let is_field = value.len() < token.text.len();
    let bound = value.trim_start_matches(['<', '>', '=', '[', '{']);
    let is_compared = is_field && value.starts_with(['<', '>', '[', '{']);
    if is_network(&token.text) || is_network(value) {
        Some("A CIDR range is not expanded: use a wildcard, as ip:10.* does.")
    } else if is_date(&token.text) || (is_date(bound) && (is_compared || names_a_time(token))) {
        Some("A query does not look at an event's time: to select by day, use start_date and end_date.")
    } else if (is_compared && bound.starts_with(|c: char| c.is_ascii_digit())) || is_comparison(&token.text) {
        Some(COMPARISON)
    } else {
        None
    }
}

fn advice_if_nothing_found(token: &Token, is_alone: bool) -> Option<&'static str> {
    let text = token.text.as_str();
    let value = value_of(token);
    let is_wrapped_in = |mark| value.len() > 2 && value.starts_with(mark) && value.ends_with(mark);
    match text.to_ascii_lowercase().as_str() {
        "and" if !is_alone => Some(AND),
        "or" if !is_alone && text != "OR" => Some(OR),
        "not" if !is_alone => Some(NOT),
        _ if text.ends_with(':') && !is_alone => Some("To match a field, write name:value with no spaces."),
        _ if text.split_once('=').is_some_and(|(name, value)| is_name(name) && !value.is_empty()) => {
            Some("To match a field, write name:value, with a colon.")
        }
        _ if value.contains('|') || (value != text && value.contains(',')) => Some(OR),
        _ if is_wrapped_in('/') || is_wrapped_in('%') || value.starts_with('^') || value.ends_with('~') => {
            Some("The only wildcard is *. There are no regular expressions or fuzzy matches.")
        }
        _ => None,
    }
}

/// The value of a `name:value`, or else the whole term.
fn value_of(token: &Token) -> &str {
    let field = token.colon.map(|colon| (&token.text[..colon], &token.text[colon + 1..]));
    field.filter(|(name, _)| is_name(name)).map_or(&token.text, |(_, value)| value)
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '@' || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || "@_-.".contains(c))
}

/// Whether the field is one that other tools have for an event's own time. Any other may be the payload's.
fn names_a_time(token: &Token) -> bool {
    const NAMES: &str = "timestamp @timestamp time date day on since until before after from to start_date \
                         end_date received_at created";
    token
        .colon
        .is_some_and(|colon| NAMES.split(' ').any(|name| name.eq_ignore_ascii_case(&token.text[..colon])))
}

/// As in `status>=400`.
fn is_comparison(text: &str) -> bool {
    text.split_once(['<', '>']).is_some_and(|(name, bound)| {
        is_name(name) && bound.trim_start_matches('=').starts_with(|c: char| c.is_ascii_digit())
    })
}

fn is_network(text: &str) -> bool {
    text.split_once('/').is_some_and(|(address, bits)| {
        address.parse::<IpAddr>().is_ok() && bits.parse::<u8>().is_ok_and(|bits| bits <= 128)
    })
}

/// A day with its year first or last, or a month as in `2024-03`. A time, a star or a range may follow.
fn is_date(text: &str) -> bool {
    let date = text.split(['T', '*']).next().and_then(|date| date.split("..").next()).unwrap_or_default();
    let parts: Vec<_> = date.trim_end_matches('-').split(['-', '/', '.']).collect();
    let is_within = |part: &str, most: u16| {
        part.len() <= 2 && part.parse().is_ok_and(|number| (1..=most).contains(&number))
    };
    let is_year =
        |part: &str| part.len() == 4 && part.parse().is_ok_and(|year: u16| (1970..2100).contains(&year));
    match parts[..] {
        [year, month] => is_year(year) && month.len() == 2 && is_within(month, 12) && date.contains('-'),
        [year, month, day] if is_year(year) => is_within(month, 12) && is_within(day, 31),
        [one, other, year] => is_year(year) && is_within(one, 31) && is_within(other, 31),
        _ => false,
    }
}
