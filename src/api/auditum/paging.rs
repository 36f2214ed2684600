//! Page sizes and page tokens. A token holds a position in the list, and a checksum that ties it to its
//! filters.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use edge_audit_core::access::secret::Secret;
use edge_audit_core::json::{ObjectWriter, array, quote, to_text};
use edge_audit_core::protocols::params::Params;
use edge_audit_core::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::protojson::take;
use crate::api::translation::whole_number;

const CHECKSUM_BYTES: usize = 9;

pub struct Paging {
    pub size: usize,
    token: Option<String>,
    /// The list's filters, used as the checksum's key so that a token fails with other filters. This only
    /// catches mistakes. It need not be secret, because a position grants no access.
    filters: Secret,
}

impl Paging {
    pub fn take(params: &mut Params, filters: &impl Serialize) -> Result<Self> {
        let wrong = || Error::invalid("page_size", "page_size must be a whole number, 0 or more.");
        let size = match take(params, "page_size")? {
            Some(text) => whole_number(&text).ok_or_else(wrong)?,
            None => 0,
        };
        Ok(Self {
            size: if size == 0 { 10 } else { size.min(100) as usize },
            token: take(params, "page_token")?,
            filters: Secret::from_bytes(to_text(filters).as_bytes()),
        })
    }

    /// Where the page before this one ended.
    pub fn position<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        let read = |token: &String| {
            let bytes = BASE64.decode(token).ok()?;
            let (checksum, position) = bytes.split_at_checked(CHECKSUM_BYTES)?;
            serde_json::from_slice(position).ok().filter(|_| checksum == self.checksum(position))
        };
        let message =
            "page_token is not from this list. Pass it whole, with the filters of the call that gave it.";
        self.token
            .as_ref()
            .map(|token| read(token).ok_or_else(|| Error::invalid("page_token", message)))
            .transpose()
    }

    /// A page, and the token of the next if there is a position to go on from.
    pub fn page(&self, name: &str, items: &[String], next: Option<impl Serialize>) -> ObjectWriter {
        let token = next.map(|position| {
            let position = to_text(&position).into_bytes();
            quote(&BASE64.encode([self.checksum(&position), position].concat()))
        });
        ObjectWriter::default()
            .maybe(name, (!items.is_empty()).then(|| array(items)))
            .maybe("next_page_token", token)
    }

    fn checksum(&self, position: &[u8]) -> Vec<u8> {
        self.filters.sign(&[position])[..CHECKSUM_BYTES].to_vec()
    }
}
