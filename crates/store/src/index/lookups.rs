//! The steps of a plan that test the values of a facet or a path.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::expression::Test;
use fixedbitset::FixedBitSet;
use ipnet::IpNet;
use tantivy::postings::TermInfo;

use super::evaluate::{Evaluator, Matches};
use super::failed;
use super::keys::{self, Namespace, PathHasher};
use super::plan::{self, ValueTest};
use super::segment::PathTerms;
use crate::value_keys::{self, NULL};

/// What a value that passes costs of the budget, besides its postings. It is low enough that a comparison is never
/// refused, even if every event has a value of its own.
const WORK_TO_OPEN_A_VALUE: u64 = 12;

impl Evaluator<'_> {
    pub(super) fn path_hash(&self, path: &str) -> u64 {
        PathHasher::root(self.key).step(path).finish()
    }

    pub(super) fn path_terms(&self, hash: u64) -> Result<Rc<PathTerms>> {
        self.segment.path_terms(hash, || {
            let own = Namespace::Path(hash).starting_with("");
            let own = self.segment.keys.terms().range().ge(own.start).lt(own.end).limit(1);
            let has_own = own.into_stream().map_err(failed)?.advance();
            Ok(PathTerms { has_own, facets: self.facets_at(hash)? })
        })
    }

    fn facets_at(&self, path_hash: u64) -> Result<BTreeMap<Facet, FixedBitSet>> {
        let mut facets = BTreeMap::new();
        let keys = &self.segment.keys;
        let layouts = keys::FACET_PATHS.to_vec()..[keys::FACET_PATHS, &[0xff]].concat();
        self.visit_terms(keys, layouts, &mut |term, info| {
            keys::facets_at(term, path_hash).try_for_each(|facet| {
                self.add_documents(keys, info, facets.entry(facet).or_insert_with(|| self.none()))
            })
        })?;
        Ok(facets)
    }

    /// Visits the key of each value in a namespace.
    pub(super) fn visit_values(
        &self,
        namespace: Namespace,
        visit: &mut dyn FnMut(&[u8], &TermInfo) -> Result<()>,
    ) -> Result<()> {
        let prefix = namespace.prefix().len();
        self.visit_terms(&self.segment.keys, namespace.starting_with(""), &mut |term, info| {
            visit(&term[prefix..], info)
        })
    }

    pub(super) fn path(&self, path: &str, test: &ValueTest) -> Result<Matches> {
        let hash = self.path_hash(path);
        let terms = self.path_terms(hash)?;
        let mut found = match terms.has_own {
            true => self.values(Namespace::Path(hash), test)?,
            false => Matches::exactly(self.none()),
        };
        // A search treats JSON's null as the text `null`.
        let takes_null = match test {
            ValueTest::Exactly(text) | ValueTest::Folded(text) => text == "null",
            ValueTest::Passes(test) => *test != Test::Exists && test.passes("null"),
        };
        if takes_null {
            found.or(&Matches::exactly(self.with_key(&Namespace::Path(hash).term_of(&[NULL]))?));
        }
        for (&facet, documents) in &terms.facets {
            let mut as_facet = self.values(Namespace::Facet(facet), test)?;
            as_facet.and(&Matches::exactly(documents.clone()));
            found.or(&as_facet);
        }
        found.possible.union_with(&self.segment.partly_indexed);
        Ok(found)
    }

    pub(super) fn values(&self, namespace: Namespace, test: &ValueTest) -> Result<Matches> {
        let found = match test {
            ValueTest::Exactly(text) => self.with_key(&namespace.term(self.key, text))?,
            ValueTest::Folded(folded) => {
                let (term, other_spellings) = namespace.spellings(self.key, folded);
                &self.with_key(&term)? | &self.with_terms(&self.segment.keys, other_spellings, |_| true)?
            }
            ValueTest::Passes(Test::Exists) => self.scan_values(namespace, "", |value| value != [NULL])?,
            ValueTest::Passes(Test::Fits(pattern)) if pattern.is_empty() => {
                self.scan_values(namespace, "", |value| !matches!(value, [NULL | value_keys::OBJECT]))?
            }
            ValueTest::Passes(test) => return self.passing(namespace, test),
        };
        Ok(Matches::exactly(found))
    }

    /// Every address in the `ip` facet has a term in its usual spelling: the facet's own, or one beside it.
    pub(super) fn network(&self, network: &IpNet) -> Result<FixedBitSet> {
        let is_inside = |value: &[u8]| {
            let text = str::from_utf8(value).unwrap_or_default();
            text.parse::<IpAddr>().is_ok_and(|address| network.contains(&address.to_canonical()))
        };
        let start = shared_start(network);
        Ok(&self.scan_values(Namespace::Facet(Facet::Ip), &start, is_inside)?
            | &self.scan_values(Namespace::OtherSpelling, &start, is_inside)?)
    }

    fn passing(&self, namespace: Namespace, test: &Test) -> Result<Matches> {
        let start = match test {
            Test::Fits(pattern) => pattern.first_piece(),
            Test::ZeroPadded(start) => start,
            _ => "",
        };
        let passes = |value: &[u8]| value_keys::folded_text(value).is_some_and(|text| test.passes(text));
        let mut found = Matches::exactly(self.scan_values(namespace, start, passes)?);
        // Numbers and times are always kept as text. For other tests, a value that is known by its hash may pass too.
        if matches!(test, Test::Fits(_) | Test::Network(_)) {
            let mut too_long = self.with_terms(&self.segment.keys, namespace.hashed_values(), |_| true)?;
            too_long.intersect_with(&self.remaining.borrow());
            if let (Test::Fits(pattern), false) = (test, too_long.is_clear()) {
                too_long.intersect_with(&self.run(&plan::text(pattern))?.possible);
            }
            found.possible.union_with(&too_long);
        }
        Ok(found)
    }

    /// The documents with a wanted value, among those whose keys start so.
    fn scan_values(
        &self,
        namespace: Namespace,
        start: &str,
        is_wanted: impl Fn(&[u8]) -> bool,
    ) -> Result<FixedBitSet> {
        let mut documents = self.none();
        let mut postings = self.segment.key_postings();
        let prefix = namespace.prefix().len();
        self.visit_terms(&self.segment.keys, namespace.starting_with(start), &mut |term, info| {
            if !is_wanted(&term[prefix..]) {
                return Ok(());
            }
            self.budget.spend_on_index(WORK_TO_OPEN_A_VALUE + u64::from(info.doc_freq))?;
            postings.visit_documents(info, |document| documents.insert(document as usize))
        })?;
        Ok(documents)
    }
}

/// What the usual spelling of every address in a network starts with.
fn shared_start(network: &IpNet) -> String {
    match network {
        IpNet::V4(network) => {
            let whole = usize::from(network.prefix_len() / 8).min(3);
            network.network().octets()[..whole].iter().map(|octet| format!("{octet}.")).collect()
        }
        IpNet::V6(network) => match network.network().segments()[0] {
            first if first != 0 && network.prefix_len() >= 16 => format!("{first:x}:"),
            _ => String::new(),
        },
    }
}
