//! An address in a pattern. A search finds `noor@a.example` in `al.noor@a.example`, since a dot ends a word. An erasure
//! must not, because that is another person.

use crate::search::address::parse_address;
use crate::search::text::joins;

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
            None if word.contains('@') => Self { before: &['.', '_', '-', '+', '\''], after: &['.', '-'] },
            // In a URL, a `+` is a space.
            None if word.contains("%40") => Self { before: &['.', '_', '-', '\''], after: &['.', '-'] },
            None => Self::default(),
        }
    }

    /// Whether the address that starts `rest` goes on into the text that stands before it.
    pub fn extends_into_start(self, before: &str, rest: &str) -> bool {
        let ends_with_mark = |mark| self.before.contains(&mark) && before.ends_with(mark);
        if ends_with_mark('\'') && is_in_quotes(before, rest) {
            return false;
        }
        ends_with_mark('_') || continues_address(before.chars().rev(), self.before)
    }

    pub fn extends_into_end(self, after: &str) -> bool {
        continues_address(after.chars(), self.after)
    }
}

/// `outwards` starts beside the address. Two marks may stand together, as in `a--b` or `1::2`. Three are an ellipsis
/// or a rule.
fn continues_address(outwards: impl Iterator<Item = char> + Clone, marks: &[char]) -> bool {
    let mark_count @ 1..=2 = outwards.clone().take(3).take_while(|near| marks.contains(near)).count() else {
        return false;
    };
    let word: String = outwards.skip(mark_count).take(5).take_while(|&near| joins(near)).collect();
    let is_group = |length, radix| word.len() <= length && word.chars().all(|digit| digit.is_digit(radix));
    // In `src:2001:db8::1` and `from.10.0.0.1`, a word only stands beside the address.
    !word.is_empty()
        && match marks {
            [':'] => is_group(4, 16),
            ['.'] => is_group(3, 10),
            _ => true,
        }
}

/// Whether the apostrophe that ends `before` opens a text, as in SQL's `N'noor@a.example'`. It does not in
/// `o'noor@a.example`, in quotes or not.
fn is_in_quotes(before: &str, rest: &str) -> bool {
    const ADDRESS_CHARS: usize = 320;
    let is_in_address = |character: char| joins(character) || "._-+@%".contains(character);
    let mut after = rest.chars().take(ADDRESS_CHARS).skip_while(|&next| is_in_address(next));
    let mut earlier =
        before.chars().rev().skip(1).take(ADDRESS_CHARS).skip_while(|&last| is_in_address(last));
    after.next() == Some('\'') && !after.next().is_some_and(joins) && earlier.next() != Some('\'')
}
