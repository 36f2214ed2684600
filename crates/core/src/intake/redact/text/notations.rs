//! The notations that join a name to its value in a text. To add one, add a row to [`NOTATIONS`].

use std::ops::Range;

use super::extent::{self, Syntax, is_name_byte, is_name_char, skip, skip_blanks};
use super::site::{Site, Spelling};
use crate::intake::redact::{FILTERED_TEXT, Place};

struct Notation {
    /// What the name must look like.
    name: fn(&Site<'_>) -> bool,
    /// What may join it to its value, after any blanks and in any letter case.
    joints: &'static [&'static str],
    /// The value, given the offset after the joint. `None` if what stands there is no value of this notation.
    value: fn(&Site<'_>, usize) -> Option<Range<usize>>,
}

const ASSIGNMENTS: &[&str] = &["=>", ":=", "="];

/// The first that gives a value counts. In the examples, `pin` is the name and `s` the value.
const NOTATIONS: [Notation; 14] = [
    // <pin>s</pin>
    Notation { name: is_tag, joints: &[">"], value: element_content },
    // pin:s, pin != s and pin:(s OR t), in a reader's search
    Notation { name: is_in_search, joints: &[":", "!=", "=", "<", ">"], value: search_operand },
    // 'pin': 's', "pin" => s and `pin`='s'
    Notation { name: is_quoted, joints: &["=>", ":=", "=", ":"], value: printed_value },
    // s:3:"pin";s:1:"s", as PHP serialises it
    Notation { name: is_quoted, joints: &[";s:"], value: next_quoted },
    // ('pin', 's') and ['--pin', 's']
    Notation { name: starts_pair, joints: &[","], value: in_quotes },
    // pin=s
    Notation { name: is_bare, joints: ASSIGNMENTS, value: assigned_value },
    // Pin: s
    Notation { name: is_bare, joints: &[":"], value: value_after_colon },
    // --pin s
    Notation { name: is_option, joints: &[""], value: option_value },
    // ENV PIN s
    Notation { name: follows_setter, joints: &[""], value: option_value },
    // [pin], above the lines of its section
    Notation { name: |site| site.is_section(), joints: &[""], value: section },
    // PIN 's', pin('s') and pin is "s"
    Notation { name: is_word, joints: &["", "(", "!=", "<>", "->", "like", "is"], value: in_quotes },
    // pin set to 's'
    Notation { name: is_word, joints: &["set to", "changed to", "updated to"], value: in_quotes },
    // pin changed from 's' to 't'
    Notation { name: is_word, joints: &["from", "changed from", "updated from"], value: old_and_new },
    // SET PIN FOR ann = 's'
    Notation { name: |site| follows(site, &["set "]), joints: &["for "], value: after_next_equals },
];

/// The value that belongs to a name.
pub fn value_of(site: &Site<'_>) -> Option<Range<usize>> {
    // A text may be redacted twice, and must not lose the words after its secret for that.
    let is_done = |after: usize| {
        let value = site.source.text[after..].trim_start_matches([' ', '\t']);
        value.strip_prefix(FILTERED_TEXT).is_some_and(|rest| rest.starts_with(' '))
    };
    let notations = NOTATIONS.iter().filter(|notation| (notation.name)(site));
    let joined = notations.flat_map(|notation| {
        notation.joints.iter().filter_map(move |joint| Some((notation, after_joint(site, joint)?)))
    });
    joined
        .take_while(|&(_, after)| !is_done(after))
        .find_map(|(notation, after)| (notation.value)(site, after))
}

/// Where the value starts, if a name is joined to one in the usual ways. This is cheap, and runs for every word.
pub fn start_of_plain_value(site: &Site<'_>) -> Option<usize> {
    let joints: &[&str] = if is_tag(site) { &[">"] } else { &["=>", ":=", "=", ":"] };
    joints.iter().find_map(|joint| after_joint(site, joint)).map(|after| after_wrap(site, after))
}

/// The text of a label's value, which starts here. A path in parts, in brackets or as a YAML list, gets dots.
pub fn label_text(site: &Site<'_>, start: usize) -> String {
    const LABEL_BYTES: usize = 256;
    let text = &site.source.text[..site.source.text.floor_char_boundary(start + LABEL_BYTES)];
    let (Some(rest), bytes) = (text.get(start..), text.as_bytes()) else { return String::new() };
    if let Some(inside) = extent::quoted(bytes, start) {
        return text[inside].into();
    }
    let parts = match rest.bytes().next() {
        _ if is_tag(site) => return rest.split('<').next().unwrap_or_default().into(),
        Some(b'[' | b'(') => start..extent::bracketed(bytes, start),
        Some(b'\r' | b'\n') => extent::block(bytes, start, site.indent(), true),
        // In a log line, `path=/login/password` is a URL's.
        Some(b'/') if site.indent().is_none() => return String::new(),
        _ => return rest.split(|c| !is_name_char(c) && c != '/').next().unwrap_or_default().into(),
    };
    let words = text[parts].split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(".")
}

fn after_joint(site: &Site<'_>, joint: &str) -> Option<usize> {
    let start = skip_blanks(site.source.bytes(), site.after);
    let found = site.source.bytes().get(start..start + joint.len())?;
    found.eq_ignore_ascii_case(joint.as_bytes()).then_some(start + joint.len())
}

/// Skips blanks. After a name in the middle of a line, YAML may wrap that line, and indent the rest.
fn after_wrap(site: &Site<'_>, after: usize) -> usize {
    let bytes = site.source.bytes();
    let start = skip_blanks(bytes, after);
    let is_wrapped = site.indent().is_none() && !is_tag(site) && bytes.get(start) == Some(&b'\n');
    let next = is_wrapped.then(|| skip(bytes, start + 1, extent::is_indent));
    next.filter(|&next| bytes[next - 1] == b' ').unwrap_or(start)
}

fn is_tag(site: &Site<'_>) -> bool {
    site.spelling == Spelling::Tag
}

fn is_quoted(site: &Site<'_>) -> bool {
    site.spelling == Spelling::Quoted
}

fn is_bare(site: &Site<'_>) -> bool {
    site.spelling == Spelling::Bare
}

fn is_in_search(site: &Site<'_>) -> bool {
    site.source.place == Place::Search
}

/// Not an action such as `password.reset`, the end of a sentence or a URL, or the value of another name.
fn is_word(site: &Site<'_>) -> bool {
    is_bare(site) && !site.name().contains('.') && !site.before().ends_with(['/', '='])
}

/// At the start of a line, one dash is that of a list or a diff.
fn is_option(site: &Site<'_>) -> bool {
    site.name().starts_with("--") || (site.name().starts_with('-') && site.indent().is_none())
}

/// The first of a call's arguments or of a pair in a list, or an option. A list by itself is most often one of fields.
fn starts_pair(site: &Site<'_>) -> bool {
    let outside = |bracket| site.before().trim_end().strip_suffix(bracket);
    let is_in_list = |outside: &str| outside.trim_end().ends_with(['[', '(', ',']);
    let is_call = |outside: &str| outside.ends_with(char::is_alphanumeric);
    is_quoted(site)
        && (site.name().starts_with('-')
            || outside('[').is_some_and(is_in_list)
            || outside('(').is_some_and(|outside| is_in_list(outside) || is_call(outside)))
}

fn follows_setter(site: &Site<'_>) -> bool {
    site.before().ends_with("ENV ") || follows(site, &["setenv ", "setx ", "config set ", "configure set "])
}

fn follows(site: &Site<'_>, words: &[&str]) -> bool {
    let before = site.before().as_bytes();
    let ends_with = |words: &&str| {
        before[before.len().saturating_sub(words.len())..].eq_ignore_ascii_case(words.as_bytes())
    };
    is_bare(site) && words.iter().any(ends_with)
}

fn element_content(site: &Site<'_>, start: usize) -> Option<Range<usize>> {
    let (source, rest) = (site.source, &site.source.text[start..]);
    let closing = if source.may_look_ahead() {
        rest.find(&format!("</{}>", site.name_as_written()))
    } else {
        Some(rest.len())
    };
    if closing.is_none() {
        source.spend(rest.len());
    }
    // With no closing tag, the text was cut off, or only has a placeholder, as in `login <password> --force`.
    let is_cut_off = rest.starts_with(|first: char| !first.is_whitespace() && !".,;)\"'".contains(first));
    closing.or(is_cut_off.then_some(rest.len())).map(|length| start..start + length)
}

fn search_operand(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    let bytes = site.source.bytes();
    let operand = skip(bytes, after, |byte| b" \t<>=".contains(&byte));
    extent::quoted(bytes, operand).or_else(|| {
        let (start, end) = (skip_blanks(bytes, after), extent::bracketed(bytes, operand));
        let word = &site.source.text[end..extent::word(bytes, end).end];
        Some(start..end + word.trim_end_matches(')').len())
    })
}

/// In broken JSON, in a language's own printing of a map, or in YAML.
fn printed_value(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    let bytes = site.source.bytes();
    let start = skip(bytes, after_wrap(site, after), |byte| byte.is_ascii_whitespace());
    let is_enclosed = bytes.get(start).is_some_and(|first| b"\"'`\\[{(".contains(first));
    let ends_with_comma = || {
        let line = site.rest().lines().next().unwrap_or_default();
        site.source.spend(line.len());
        line.ends_with(',') && site.source.may_look_ahead()
    };
    let is_yaml = site.indent().is_some() && !is_enclosed && !ends_with_comma();
    Some(if is_yaml { rest_of_block(site, after) } else { extent::literal(bytes, start) })
}

fn assigned_value(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    let (bytes, line) = (site.source.bytes(), site.line);
    let is_spaced = site.rest().starts_with([' ', '\t']);
    let is_comparison =
        bytes.get(after) == Some(&b'=') && (is_spaced || extent::quoted(bytes, after + 1).is_some());
    let after = after + usize::from(is_comparison);
    let start = skip_blanks(bytes, after);
    // In `token= x=1` the value is empty, but in `token = s` it is not.
    if start > after && !is_spaced && extent::starts_with_name(bytes, start) {
        return None;
    }
    let syntax = Syntax {
        in_url: line.in_url,
        in_form: site.before().ends_with('&') && line.word_start == line.start,
    };
    let value = extent::quoted(bytes, start).unwrap_or_else(|| {
        let parameter = extent::parameter(bytes, start, syntax);
        // A line of a file of settings, or one argument of a command, has no other end than its own.
        let stops: &[u8] = if is_spaced { b"\r\n" } else { b"\r\n=" };
        let end =
            site.indent().map_or(parameter.end, |_| skip(bytes, parameter.end, |b| !stops.contains(&b)));
        let is_alone = matches!(site.source.place, Place::Element | Place::Quotes)
            || line.start > 0
            || end < bytes.len();
        if is_spaced || (is_alone && bytes.get(end) != Some(&b'=')) { start..end } else { parameter }
    });
    // A value of just `=` is the padding of base64 text that happens to end in a secret's name.
    (&bytes[value.clone()] != b"=").then_some(value)
}

/// `None` where the colon only joins the parts of a path, an ARN or an action, which hold no secret.
fn value_after_colon(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    let (bytes, before) = (site.source.bytes(), site.before());
    let start = after_wrap(site, after);
    let is_tight = start == after && bytes.get(after).is_some_and(|next| !next.is_ascii_whitespace());
    // As in Windows' `/pin:s`.
    let is_switch = is_tight && before.ends_with(" /");
    let is_in_path = before.ends_with('/') && !is_switch;
    let looks_like_header = site.source.in_headers || bytes[site.start].is_ascii_uppercase();
    if is_in_path
        || (is_tight && (before.ends_with(':') || bytes[after] == b':'))
        || (!looks_like_header && site.source.may_be_action())
    {
        return None;
    }
    Some(match extent::quoted(bytes, start) {
        Some(value) if extent::list_goes_on(bytes, value.end) => start..rest_of_block(site, value.end).end,
        Some(value) => value,
        None if is_switch || (is_tight && site.indent().is_none() && !looks_like_header) => {
            start..extent::word(bytes, extent::bracketed(bytes, start)).end
        }
        None => rest_of_block(site, start),
    })
}

/// The rest of the line, and of the block that the name heads.
fn rest_of_block(site: &Site<'_>, after: usize) -> Range<usize> {
    let bytes = site.source.bytes();
    let start = skip_blanks(bytes, after);
    let has_marks =
        site.indent().is_some() && !bytes[site.line.start..site.line.indent_end].trim_ascii().is_empty();
    extent::block(bytes, start, site.indent(), has_marks || extent::line_end(bytes, start) == start)
}

fn option_value(site: &Site<'_>, start: usize) -> Option<Range<usize>> {
    let bytes = site.source.bytes();
    // A command may go on in the next line.
    let start = if bytes[start..].starts_with(b"\\\n") { skip_blanks(bytes, start + 2) } else { start };
    let has_value = start > site.after && !bytes[start..].starts_with(b"--");
    has_value.then(|| extent::quoted(bytes, start).unwrap_or_else(|| extent::word(bytes, start)))
}

fn section(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    let start = skip(site.source.bytes(), after, |byte| byte.is_ascii_whitespace());
    let length = site.source.text[after..].find("\n[").unwrap_or(site.source.text.len() - after);
    Some(start..(after + length).max(start))
}

/// SQL may put a letter before the quote, as in `E's'`. A quote before a blank more likely closes another text.
fn in_quotes(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    let bytes = site.source.bytes();
    let start = skip(bytes, after, |byte| byte.is_ascii_whitespace() && (is_quoted(site) || byte == b' '));
    let start = start + usize::from(matches!(bytes[start..], [b'E' | b'N' | b'b' | b'u', b'\'', ..]));
    let opening = skip(bytes, start, |byte| byte == b'\\');
    bytes.get(opening + 1).filter(|first| !first.is_ascii_whitespace())?;
    extent::quoted(bytes, start).or_else(|| extent::dollar_quoted(bytes, start))
}

fn old_and_new(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    let old = in_quotes(site, after)?;
    let to = skip(site.source.bytes(), old.end, |byte| !is_name_byte(byte));
    let new = site.source.bytes()[to..].starts_with(b"to ").then(|| in_quotes(site, to + 2)).flatten();
    site.source.spend(old.len());
    new.map(|new| old.start..new.end).or((!site.source.may_look_ahead()).then_some(old))
}

fn next_quoted(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    let bytes = site.source.bytes();
    extent::quoted(bytes, skip(bytes, after, |byte| byte.is_ascii_digit() || byte == b':'))
}

fn after_next_equals(site: &Site<'_>, after: usize) -> Option<Range<usize>> {
    const USER_BYTES: usize = 128;
    let equals = site.source.bytes()[after..].iter().take(USER_BYTES).position(|&byte| byte == b'=')?;
    in_quotes(site, after + equals + 1)
}
