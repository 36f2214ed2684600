//! Names that stand for another. In `{"field": "password", "from": …, "to": …}`, the label `field` gives the name, and
//! `from` and `to` hold the values that belong to it. It is the same in JSON, XML, YAML and log lines.

/// They count with any of [`LABEL_ENDINGS`], as in `fieldName`.
#[rustfmt::skip]
const LABELS: &[&str] = &[
    "name", "key", "field", "attribute", "attr", "property", "prop", "path", "param", "parameter",
    "header", "setting", "column", "variable", "option", "label", "display", "k",
];
const LABEL_ENDINGS: [&str; 5] = ["", "name", "key", "path", "id"];
const KINDS: &[&str] = &["type", "kind"];
/// Labels whose list has a name for each place in a list of values.
const COLUMNS: &[&str] = &["columns", "columnnames", "fields", "fieldnames", "keys", "names"];
/// Beside all that end in `value` or `values`.
#[rustfmt::skip]
const HOLDERS: &[&str] = &[
    "from", "to", "before", "after", "old", "new", "previous", "prev", "current", "original", "was", "now",
    "added", "removed", "fromstring", "tostring", "changedfrom", "changedto", "val", "oldval", "newval",
    "v", "lhs", "rhs", "item", "string", "rows",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MemberRole {
    Label,
    /// A label that more often holds an action, such as `password.reset`. Only the last step of its name counts.
    Kind,
    Columns,
    Holder,
}

impl MemberRole {
    /// It goes by a key's letters, so that `NewValue`, `new_value` and `new-value` are alike. It runs for every key, so
    /// it does not allocate.
    pub fn of(key: &str) -> Option<Self> {
        let mut letters = [0; 32];
        let mut count = 0;
        for byte in key.bytes().filter(|byte| !b"_- .@+".contains(byte)) {
            *letters.get_mut(count)? = byte.to_ascii_lowercase();
            count += 1;
        }
        let letters = &letters[..count];
        let is_among = |words: &[&str], word: &[u8]| words.iter().any(|one| one.as_bytes() == word);
        let mut stems = LABEL_ENDINGS.iter().filter_map(|ending| letters.strip_suffix(ending.as_bytes()));
        if letters.ends_with(b"value") || letters.ends_with(b"values") || is_among(HOLDERS, letters) {
            Some(Self::Holder)
        } else if stems.any(|stem| is_among(LABELS, stem)) {
            Some(Self::Label)
        } else if is_among(KINDS, letters) {
            Some(Self::Kind)
        } else {
            is_among(COLUMNS, letters).then_some(Self::Columns)
        }
    }

    /// The name that a label's text gives, which may be a JSON Pointer. It is empty for any other role.
    pub fn name_in(self, text: &str) -> String {
        match self {
            Self::Label => {
                text.trim().strip_prefix('/').map_or(text.trim().into(), |path| path.replace('/', "."))
            }
            Self::Kind => text.trim().rsplit('.').next().unwrap_or_default().into(),
            Self::Columns | Self::Holder => String::new(),
        }
    }
}
