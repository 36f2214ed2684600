//! The row of terms for one event.

use super::{BIG, BLOCK_BITS, Hashed, Indexer, LATE, cut, push_block};
use crate::event::{Sequence, Uuid};
use crate::facet::{Facet, Facets};
use crate::json::{Document, Kind, Value};
use crate::text::{fold, words};

/// A bound value may hold 2 MB, and `[0,0,…]` yields six bytes of terms for each of its own.
const ROW_BYTES: usize = 512 << 10;

impl Indexer {
    /// Letters, digits, `_` and spaces: nothing that JSON or the tokenizer would treat specially.
    pub fn terms(
        &self,
        id: Uuid,
        sequence: Sequence,
        late: bool,
        payload: &Document<'_>,
        facets: &Facets,
    ) -> String {
        let mut row = String::with_capacity((payload.text().len() * 2 + 160).min(ROW_BYTES));
        push_id(id, &mut row);
        for bits in BLOCK_BITS {
            row.push(' ');
            push_block(bits, sequence, &mut row);
        }
        if late {
            row.extend([" ", LATE]);
        }
        for (facet, text) in Facet::textual().filter_map(|it| Some((it, facets.text(it, payload.text())?))) {
            row.push(' ');
            self.push_hashed(Hashed::Facet(facet), &text, &mut row);
            let folded = fold(&text);
            if folded != text {
                row.push(' ');
                self.push_hashed(Hashed::FoldedFacet(facet), &folded, &mut row);
            }
        }
        let mut work = Work { row, facets, path: String::with_capacity(64), hashed_bytes: 0 };
        if self.push_value(payload.root(), &mut work).is_none() {
            work.row.extend([" ", BIG]);
        }
        work.row
    }

    /// What is left of an erased event: enough to find it by id.
    pub fn tombstone(id: Uuid) -> String {
        let mut row = String::new();
        push_id(id, &mut row);
        row
    }

    /// Finds the rows whose id starts as this one does. The id leads each row, so no payload can pose as one.
    pub fn id_expression(id: Uuid) -> String {
        format!("^\"{:08x}\"", id.as_fields().0)
    }

    /// Gives `None` once the row is full. The path is empty at the top, and ends with a dot below it.
    fn push_value(&self, value: Value<'_>, work: &mut Work<'_>) -> Option<()> {
        match value.kind() {
            Kind::Array => value.elements().try_for_each(|element| self.push_value(element, work)),
            Kind::Object => value.members().try_for_each(|(key, member)| {
                let length = work.path.len();
                work.path.push_str(&key);
                work.path.push('.');
                self.push_value(member, work)?;
                work.path.truncate(length);
                Some(())
            }),
            _ => {
                let text = value.scalar()?;
                let folded = fold(&text);
                for word in words(&folded) {
                    work.make_room()?;
                    work.row.push_str(cut(word));
                }
                // Either term also keeps a phrase from running on into the next value.
                work.hashed_bytes += work.path.len();
                work.make_room()?;
                let path = work.path.strip_suffix('.').unwrap_or_default();
                if work.facets.starting_at(value.span().start).any(|facet| facet.is_default_at(path)) {
                    // The facet's own term finds it.
                    // Rare terms are what an index spends its time and room on.
                    work.row.push('_');
                } else {
                    self.push_hashed(Hashed::Path(path), &folded, &mut work.row);
                }
                Some(())
            }
        }
    }
}

struct Work<'a> {
    row: String,
    facets: &'a Facets,
    path: String,
    /// A long key over a long array would be hashed once for each element.
    hashed_bytes: usize,
}

impl Work<'_> {
    fn make_room(&mut self) -> Option<()> {
        (self.row.len() < ROW_BYTES && self.hashed_bytes < 16 * ROW_BYTES).then(|| self.row.push(' '))
    }
}

fn push_id(id: Uuid, row: &mut String) {
    let mut buffer = Uuid::encode_buffer();
    let text = id.hyphenated().encode_lower(&mut buffer);
    row.push_str(&text[..8]);
    for group in [9..13, 14..18, 19..23, 24..36] {
        row.push(' ');
        row.push_str(&text[group]);
    }
}
