//! An address in a pattern. A search finds `noor@a.example` in `al.noor@a.example`, since a dot ends a word. An erasure
//! must not, because that is another person.

use crate::address::parse_address;
use crate::text::joins;

/// The punctuation that would make an address longer, if it stood at one of the pattern's ends with a letter or a
/// digit beyond it. It is empty for an end that is no address.
#[derive(Clone, Copy, Default)]
pub struct AddressEnds {
    pub before: &'static [char],
    pub after: &'static [char],
}

impl AddressEnds {
    /// `text` is a pattern, with its stars.
    pub fn of(text: &str) -> Self {
        let (first, last) = (text.split_whitespace().next(), text.split_whitespace().next_back());
        let before =
            first.filter(|word| word.starts_with(joins)).map(Self::of_word).unwrap_or_default().before;
        let after = last.filter(|word| word.ends_with(joins)).map(Self::of_word).unwrap_or_default().after;
        Self { before, after }
    }

    fn of_word(word: &str) -> Self {
        match parse_address(word) {
            Some(_) if word.matches(':').count() > 1 => Self { before: &[':'], after: &[':'] },
            Some(_) => Self { before: &['.'], after: &['.'] },
            None if word.contains('@') || word.contains("%40") => {
                Self { before: &['.', '_', '-', '+', '\''], after: &['.', '-'] }
            }
            None => Self::default(),
        }
    }

    /// Whether the address goes on into the text that stands before it.
    pub fn extends_into_start(self, before: &str) -> bool {
        let mut backwards = before.chars().rev();
        Self::goes_on(&mut backwards, self.before) || (self.before.contains(&'_') && before.ends_with('_'))
    }

    pub fn extends_into_end(self, after: &str) -> bool {
        Self::goes_on(&mut after.chars(), self.after)
    }

    /// `outwards` starts beside the address. Two marks may stand together, as in `a--b` or `1::2`. Three are an
    /// ellipsis or a rule.
    fn goes_on(outwards: &mut dyn Iterator<Item = char>, marks: &[char]) -> bool {
        if marks.is_empty() {
            return false;
        }
        let mut near = outwards.take(3).enumerate().skip_while(|(_, character)| marks.contains(character));
        let Some((1.., first)) = near.next() else { return false };
        // In `ip:2001:db8::1` and `from.10.0.0.1`, a word only stands beside the address.
        match marks {
            [':'] => first.is_ascii_hexdigit(),
            ['.'] => first.is_ascii_digit(),
            _ => joins(first),
        }
    }
}
