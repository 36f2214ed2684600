//! The ways in which one text is written inside another.

use std::borrow::Cow;

#[derive(Clone, Copy)]
pub enum Escaping {
    Verbatim,
    JsonString,
    /// Between the quotes of a programming language, SQL, YAML or CSV.
    Quoted {
        quote: u8,
        has_backslash_escapes: bool,
    },
    /// A shell's word in parts, such as `'it'"'"'s'`. `open` is the quote of the part that is being read.
    Shell {
        open: Option<u8>,
    },
    /// With this many spaces before each line.
    Indented(usize),
    Percent,
    Xml,
    /// With a terminal's colour codes, which loggers put between a name and its value.
    Coloured,
}

/// An escape's length, and the character that it stands for, if any.
type Escape = (usize, Option<char>);

impl Escaping {
    pub fn decode(mut self, mut encoded: &str) -> String {
        let mut decoded = String::with_capacity(encoded.len());
        while let Some(first) = encoded.chars().next() {
            let (length, character) =
                self.escape(encoded.as_bytes()).unwrap_or((first.len_utf8(), Some(first)));
            decoded.extend(character);
            encoded = &encoded[length..];
        }
        decoded
    }

    /// The length of the first escape or byte, before and after decoding.
    pub fn first_unit(&mut self, encoded: &[u8]) -> (usize, usize) {
        self.escape(encoded)
            .map_or((1, 1), |(length, character)| (length, character.map_or(0, char::len_utf8)))
    }

    pub fn has_escape(mut self, encoded: &[u8]) -> bool {
        (0..encoded.len()).any(|at| self.escape(&encoded[at..]).is_some())
    }

    /// Writes a double quote, which earlier encodings may have escaped.
    pub fn encode(self, quote: Cow<'static, str>) -> Cow<'static, str> {
        match self {
            Self::JsonString | Self::Quoted { quote: b'"', .. } => {
                quote.replace('\\', "\\\\").replace('"', "\\\"").into()
            }
            Self::Percent => quote.replace('%', "%25").replace('\\', "%5C").replace('"', "%22").into(),
            Self::Xml => quote.replace('&', "&amp;").replace('"', "&quot;").into(),
            _ => quote,
        }
    }

    fn escape(&mut self, encoded: &[u8]) -> Option<Escape> {
        match (*self, encoded) {
            (Self::JsonString | Self::Quoted { has_backslash_escapes: true, .. }, [b'\\', rest @ ..]) => {
                after_backslash(rest).map(|(length, character)| (length + 1, character))
            }
            (Self::Quoted { quote, .. }, [first, second, ..]) if [*first, *second] == [quote; 2] => {
                Some((2, Some(quote.into())))
            }
            (Self::Shell { open }, [quote @ (b'"' | b'\''), ..])
                if open.is_none_or(|open| open == *quote) =>
            {
                *self = Self::Shell { open: open.xor(Some(*quote)) };
                Some((1, None))
            }
            (Self::Shell { open }, [b'\\', plain @ (b'"' | b'\'' | b'\\' | b'$' | b'`'), ..])
                if open != Some(b'\'') =>
            {
                Some((2, Some((*plain).into())))
            }
            (Self::Indented(indent), [b'\n', rest @ ..]) => {
                Some((1 + rest.iter().take(indent).take_while(|&&byte| byte == b' ').count(), Some('\n')))
            }
            // Only ASCII is decoded, so the result is always text.
            (Self::Percent, [b'%', rest @ ..]) => Some((3, Some(ascii(rest.get(..2)?)?))),
            (Self::Percent, [b'+', ..]) => Some((1, Some(' '))),
            (Self::Xml, [b'&', rest @ ..]) => entity(rest),
            (Self::Coloured, [0x1b, b'[', rest @ ..]) => {
                let code = rest.iter().take(32).position(|byte| !matches!(byte, b'0'..=b'9' | b';'))?;
                (rest[code] == b'm').then_some((code + 3, None))
            }
            _ => None,
        }
    }
}

fn after_backslash(rest: &[u8]) -> Option<Escape> {
    let character = match *rest.first()? {
        b'u' => {
            let second = rest.get(5..11).and_then(|next| hex(next.strip_prefix(b"\\u")?));
            let character = char::decode_utf16([hex(rest.get(1..5)?)?].into_iter().chain(second)).next();
            let character = character.and_then(Result::ok).unwrap_or(char::REPLACEMENT_CHARACTER);
            return Some((6 * character.len_utf16() - 1, Some(character)));
        }
        b'x' => return Some((3, Some(ascii(rest.get(1..3)?)?))),
        // The line goes on in the next, after its indent.
        b'\n' => return Some((1 + rest[1..].iter().take_while(|&&byte| byte == b' ').count(), None)),
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        plain @ (b'"' | b'\'' | b'`' | b'\\' | b'/' | b'$' | b' ') => plain.into(),
        _ => return None,
    };
    Some((1, Some(character)))
}

fn entity(rest: &[u8]) -> Option<Escape> {
    let name = &rest[..rest.iter().take(9).position(|&byte| byte == b';')?];
    let character = match name {
        b"quot" => '"',
        b"apos" => '\'',
        b"lt" => '<',
        b"gt" => '>',
        b"amp" => '&',
        [b'#', b'x' | b'X', digits @ ..] => ascii(digits)?,
        [b'#', digits @ ..] => char::from_u32(str::from_utf8(digits).ok()?.parse().ok()?)?,
        _ => return None,
    };
    Some((name.len() + 2, Some(character)))
}

fn ascii(hex_digits: &[u8]) -> Option<char> {
    u8::try_from(hex(hex_digits)?).ok().filter(u8::is_ascii).map(char::from)
}

fn hex(digits: &[u8]) -> Option<u16> {
    let digits = str::from_utf8(digits).ok().filter(|digits| !digits.starts_with('+'))?;
    u16::from_str_radix(digits, 16).ok()
}
