//! The notations in which a value's name stands elsewhere: in a list of columns, in a header, or in the syntax itself.

use std::ops::Range;

use super::extent::{self, is_name_char, skip, skip_blanks};
use super::site::{Site, Spelling};

type IsSecret<'a> = &'a dyn Fn(&str) -> bool;
type Values = Vec<Range<usize>>;

/// Each is given every word of a text, and looks for the one that starts its notation.
const NOTATIONS: [fn(&Site<'_>, IsSecret<'_>) -> Option<Values>; 5] = [
    // INSERT INTO users (name, pin) VALUES ('ann', 's')
    inserted_rows,
    // name,pin in one line, and ann,s below it
    table_rows,
    // Content-Disposition: form-data; name="pin", and s after the blank line
    form_part,
    // https://ann:s@host, for a rule that covers the name password
    url_password,
    // CREATE USER ann IDENTIFIED BY 's', likewise
    identified_by,
];
/// A longer line or list is not taken for the names of columns.
const HEADING_BYTES: usize = 4096;
/// The headers of a form's part are looked for within this many bytes.
const PART_HEADER_BYTES: usize = 512;

/// `None` unless the word starts one of these notations, and that names a secret.
pub fn named_elsewhere(site: &Site<'_>, is_secret: IsSecret<'_>) -> Option<Values> {
    NOTATIONS.iter().find_map(|notation| notation(site, is_secret))
}

fn only(value: Range<usize>) -> Values {
    vec![value]
}

fn is_keyword(site: &Site<'_>, keyword: &str) -> bool {
    site.spelling == Spelling::Bare && site.name().eq_ignore_ascii_case(keyword)
}

fn inserted_rows(site: &Site<'_>, is_secret: IsSecret<'_>) -> Option<Values> {
    let heading = is_keyword(site, "values").then(|| site.before().trim_end().strip_suffix(')'))??;
    let columns = &heading[heading.rfind(['(', ')'])? + 1..];
    let secret_columns = secret_columns(columns, ',', is_secret)?;
    let bytes = site.source.bytes();
    let skip_spaces = |at| skip(bytes, at, |byte| byte.is_ascii_whitespace());
    let (mut values, mut at) = (Vec::new(), skip_spaces(site.after));
    while bytes.get(at) == Some(&b'(') {
        let end = read_row(bytes, at + 1, b',', b")", &secret_columns, &mut values);
        at = skip(bytes, (end + 1).min(bytes.len()), |byte| byte.is_ascii_whitespace() || byte == b',');
    }
    site.source.spend(at - site.after);
    Some(values)
}

fn table_rows(site: &Site<'_>, is_secret: IsSecret<'_>) -> Option<Values> {
    let (text, bytes) = (site.source.text, site.source.bytes());
    let line = site.indent().map(|_| &text[site.start..])?;
    let after = line.trim_start_matches(|c| is_name_char(c) || ",;\t\" ".contains(c));
    let heading = after.starts_with(['\r', '\n']).then(|| &line[..line.len() - after.len()])?;
    let separator = [',', ';', '\t'].into_iter().find(|&separator| heading.contains(separator))?;
    // Prose has a space after its commas, and a line of a list ends with one.
    let is_heading = !heading.contains(|c| c != separator && ",;\t".contains(c))
        && !heading.contains(", ")
        && !heading.ends_with(separator);
    // A row may have the action `password.reset`, and a heading the path `user.password`.
    let ends_in_secret =
        |name: &str| is_secret(name) && name.rsplit_once('.').is_none_or(|(path, _)| !is_secret(path));
    let secret_columns = secret_columns(is_heading.then_some(heading)?, separator, &ends_in_secret)?;
    let (mut values, mut at) = (Vec::new(), site.start + heading.len());
    loop {
        let row = skip(bytes, at, |byte| b"\r\n".contains(&byte));
        if !text[row..extent::line_end(bytes, row)].contains([separator, '"']) {
            site.source.spend(at - site.start);
            return Some(values);
        }
        at = read_row(bytes, row, separator as u8, b"\r\n", &secret_columns, &mut values);
    }
}

/// Which of a heading's columns are secrets, if any is.
fn secret_columns(heading: &str, separator: char, is_secret: IsSecret<'_>) -> Option<Vec<bool>> {
    let names = (heading.len() <= HEADING_BYTES).then(|| heading.split(separator))?;
    let secret: Vec<_> = names.map(|name| is_secret(name.trim_matches(|c| !is_name_char(c)))).collect();
    secret.contains(&true).then_some(secret)
}

/// Adds the cells of a row's secret columns to `values`, and gives the row's end.
fn read_row(
    bytes: &[u8],
    mut at: usize,
    separator: u8,
    ends: &[u8],
    is_secret: &[bool],
    values: &mut Values,
) -> usize {
    for column in 0.. {
        let start =
            skip(bytes, at, |byte| byte.is_ascii_whitespace() && byte != separator && !ends.contains(&byte));
        let is_sql = ends == b")";
        let may_be_quoted = is_sql || bytes.get(start) == Some(&b'"');
        let inside = may_be_quoted.then(|| extent::in_quotes(bytes, start, is_sql)).flatten();
        at = inside.as_ref().map_or(start, |inside| (inside.end + 1).min(bytes.len()));
        while let Some(byte) = bytes.get(at).filter(|&&byte| byte != separator && !ends.contains(&byte)) {
            // A cell of SQL may be a call, such as `hash('a, b')`.
            at = if *byte == b'(' && is_sql { extent::bracketed(bytes, at) } else { at + 1 };
        }
        values.extend(
            (is_secret.get(column) == Some(&true))
                .then(|| inside.filter(|it| it.end + 1 >= at).unwrap_or(start..at)),
        );
        if bytes.get(at) != Some(&separator) {
            break;
        }
        at += 1;
    }
    at
}

fn form_part(site: &Site<'_>, is_secret: IsSecret<'_>) -> Option<Values> {
    let rest = is_keyword(site, "form-data").then(|| site.rest().strip_prefix("; name=\""))??;
    let headers = &rest[..rest.floor_char_boundary(PART_HEADER_BYTES)];
    is_secret(headers.split('"').next()?).then_some(())?;
    let blank_lines =
        ["\r\n\r\n", "\n\n"].into_iter().filter_map(|blank| Some(headers.find(blank)? + blank.len()));
    let content = &rest[blank_lines.min()?..];
    let start = site.source.text.len() - content.len();
    let length =
        content.find("\n--").map_or(content.len(), |end| content[..end].trim_end_matches('\r').len());
    site.source.spend(length);
    Some(only(start..start + length))
}

fn url_password(site: &Site<'_>, is_secret: IsSecret<'_>) -> Option<Values> {
    let rest = site.rest().strip_prefix("://")?;
    let authority = rest.split(|c: char| c.is_whitespace() || "/?#\"<>".contains(c)).next()?;
    let (user, password) = authority.rsplit_once('@')?.0.split_once(':')?;
    let start = site.source.text.len() - rest.len() + user.len() + 1;
    is_secret("password").then(|| only(start..start + password.len()))
}

fn identified_by(site: &Site<'_>, is_secret: IsSecret<'_>) -> Option<Values> {
    (is_keyword(site, "identified") && is_secret("password")).then_some(())?;
    let bytes = site.source.bytes();
    let next_word = |word: &Range<usize>| Some(extent::word(bytes, skip_blanks(bytes, word.end)));
    // MySQL may name a plugin first: `IDENTIFIED WITH caching_sha2_password BY`.
    let mut words = std::iter::successors(Some(site.start..site.end), next_word).skip(1).take(3);
    let start = skip_blanks(bytes, words.find(|word| bytes[word.clone()].eq_ignore_ascii_case(b"by"))?.end);
    // Oracle needs no quotes, and neither does prose.
    let unquoted = || (site.name() == "IDENTIFIED").then(|| extent::word(bytes, start));
    let value = extent::quoted(bytes, start).or_else(unquoted)?;
    site.source.spend(value.len());
    Some(only(value))
}
