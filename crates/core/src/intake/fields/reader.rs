//! Reads a payload's time, its sender's id and its facets, by a project's [`Fields`].

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Fields, ID, TIMESTAMP, id_at};
use crate::event::facet::{Facet, Facets};
use crate::event::targets::add_targets;
use crate::intake::vendor::{Form, Preset, Shape, plain_name};
use crate::json::{Document, Kind, Value};
use crate::time::Timestamp;
use crate::time::reader::{TimeReader, time_in};

/// [`Fields`] combined with presets and default paths, ready to read payloads.
pub struct FieldReader {
    fields: Fields,
    preset: Option<Preset>,
    id_field: Option<String>,
    /// The shapes that an event is read by if it has their marks, in place of its preset's usual one.
    other_shapes: Vec<&'static Shape>,
    usual: Rc<Paths>,
    /// Made when the first event of a form arrives. The vendor table bounds their number.
    by_form: RefCell<Vec<Rc<Paths>>>,
}

impl FieldReader {
    pub fn new(fields: &Fields) -> Self {
        Self::for_request(fields, None, None)
    }

    /// Combines the project's `fields` with the `preset` and `id_field` of one request.
    ///
    /// The project's own paths take precedence over the request's preset. For the time and the tenant, so does the
    /// project's preset. `id_field` replaces every other path of the id, and an empty one leaves none.
    pub fn for_request(fields: &Fields, preset: Option<Preset>, id_field: Option<&str>) -> Self {
        let presets = preset.into_iter().chain(fields.preset.filter(|&own| Some(own) != preset));
        Self {
            fields: fields.clone(),
            preset,
            id_field: id_field.map(str::to_owned),
            other_shapes: presets.flat_map(Preset::other_shapes).collect(),
            usual: Rc::new(Paths::new(fields, Form::new(fields.preset, preset, None), id_field)),
            by_form: RefCell::default(),
        }
    }

    pub fn paths_for(&self, payload: Value<'_>) -> Rc<Paths> {
        let shape = self.other_shapes.iter().copied().find(|shape| shape.fits(payload));
        let form = shape.map_or(self.usual.form, |_| Form::new(self.fields.preset, self.preset, shape));
        let form = form.with_enclosed(payload);
        if form == self.usual.form {
            return Rc::clone(&self.usual);
        }
        let mut by_form = self.by_form.borrow_mut();
        if let Some(paths) = by_form.iter().find(|paths| paths.form == form) {
            return Rc::clone(paths);
        }
        let paths = Rc::new(Paths::new(&self.fields, form, self.id_field.as_deref()));
        by_form.push(Rc::clone(&paths));
        paths
    }

    pub fn time_paths(&self) -> &[String] {
        self.usual.time_paths()
    }

    pub fn facets(&self, payload: &Document<'_>) -> Facets {
        self.paths_for(payload.root()).facets(payload.root())
    }
}

/// Where the events of one form keep each field, best first.
pub struct Paths {
    form: Form,
    /// The project's, and then those that only the request's preset brings.
    time: Vec<String>,
    project_time_count: usize,
    id: Vec<String>,
    /// Whether the paths of the id were named, rather than brought by a preset.
    id_is_named: bool,
    facets: Vec<FacetPaths>,
}

struct FacetPaths {
    facet: Facet,
    paths: Vec<FacetPath>,
    /// How many of them are the project's own, which no vendor rules out.
    own_count: usize,
}

struct FacetPath {
    path: String,
    prefix_hash: u8,
    /// Its [`plain_name`], if a column's heading may stand for it.
    heading: Option<String>,
}

impl Paths {
    fn new(fields: &Fields, form: Form, id_field: Option<&str>) -> Self {
        let Form { project, request, .. } = form;
        let times = |shape: Option<&Shape>| -> Vec<String> {
            shape.into_iter().flat_map(Shape::time_paths).map(str::to_owned).collect()
        };
        let mut time: Vec<_> = fields.own(TIMESTAMP).chain(times(project)).collect();
        let project_time_count = time.len();
        let added: Vec<_> = times(request).into_iter().filter(|path| !time.contains(path)).collect();
        time.extend(added);
        time.extend(form.enclosed_paths(Shape::time_paths));

        let own_id = fields.paths.get(ID);
        let brings_id = own_id.is_none() && fields.preset_brings_id;
        let vendors = request.into_iter().chain(project.filter(|_| brings_id)).flat_map(Shape::id_paths);
        let enclosed = form.enclosed_paths(Shape::id_paths).filter(|_| request.is_some() || brings_id);
        let id = match id_field {
            Some("") => Vec::new(),
            Some(path) => vec![path.to_owned()],
            None => fields.own(ID).chain(vendors.map(str::to_owned)).chain(enclosed).collect(),
        };
        let id_is_named = !id.is_empty() && (id_field.is_some() || own_id.is_some_and(|own| !own.is_empty()));
        let facets = Facet::ALL.map(|facet| FacetPaths::new(facet, fields, form)).into();
        Self { form, time, project_time_count, id, id_is_named, facets }
    }

    /// The time at the first of the project's paths that holds one, and that path.
    pub fn project_time(&self, payload: Value<'_>) -> Option<(Timestamp, &str)> {
        let mut paths = self.time[..self.project_time_count].iter();
        paths.find_map(|path| Some((self.form.find(payload, path, time_in)?, path.as_str())))
    }

    /// The time by the request's preset. A `timestamp` goes before it, since that is how an import states a time.
    pub fn request_time(&self, payload: Value<'_>) -> Option<Timestamp> {
        self.time[self.project_time_count..].iter().find_map(|path| self.form.find(payload, path, time_in))
    }

    /// The time that an import would read without its options: at any of the paths, or else under a likely name in a
    /// vendor's event. This comes last, since an import that had options has stated its reading in `timestamp`.
    pub fn written_time(&self, payload: Value<'_>) -> Option<Timestamp> {
        let vendor = self.form.vendor_of(payload);
        let reader = TimeReader { order: vendor.and_then(|(shape, _)| shape.date_order), zone: None };
        let at_path =
            self.time.iter().find_map(|path| self.form.find(payload, path, |value| reader.time_in(value)));
        at_path.or_else(|| reader.named_time(vendor?.1))
    }

    /// The member by which two events with one id are compared, if that is not the whole payload.
    pub fn compared_by(&self) -> Option<&'static str> {
        self.form.compared_by()
    }

    pub fn time_paths(&self) -> &[String] {
        &self.time
    }

    pub fn sender_id(&self, payload: Value<'_>) -> Option<String> {
        self.id.iter().find_map(|path| id_at(payload, path))
    }

    pub fn named_id_paths(&self) -> Option<&[String]> {
        self.id_is_named.then_some(&self.id)
    }

    pub fn facets(&self, root: Value<'_>) -> Facets {
        // A cheap filter, since most paths are absent from most payloads: a path is looked up only if some
        // top-level key has the same hash of its first two bytes.
        let mut has_key_with_prefix = [false; 256];
        for (key, _) in root.members() {
            has_key_with_prefix[usize::from(prefix_hash(&key))] = true;
        }
        let mut headings: Option<BTreeMap<String, Value<'_>>> = None;
        let mut facets = Facets::default();
        let mut type_path = None;
        let mut id_path = None;
        for FacetPaths { facet, paths, own_count } in &self.facets {
            let mut pick = |value: Value<'_>| match facet {
                Facet::Changes => (value.kind() != Kind::Null).then(|| value.span()),
                _ => value.find_flat(&mut |item| item.holds_text().then(|| item.span())),
            };
            let found =
                paths.iter().enumerate().find_map(|(index, FacetPath { path, prefix_hash, heading })| {
                    let exact = if has_key_with_prefix[usize::from(*prefix_hash)] {
                        root.find(path, &mut pick)
                    } else {
                        None
                    };
                    let span = exact.or_else(|| {
                        let heading = heading.as_ref()?;
                        let all = || root.members().map(|(key, value)| (plain_name(&key), value)).collect();
                        pick(*headings.get_or_insert_with(all).get(heading)?)
                    })?;
                    (index < *own_count || !self.form.rules_out(root, *facet, path))
                        .then_some((span, path.as_str()))
                });
            let Some((span, path)) = found else { continue };
            facets.set(*facet, span);
            match facet {
                Facet::TargetType => type_path = Some(path),
                Facet::TargetId => id_path = Some(path),
                _ => {}
            }
        }
        // Only an array can hold several targets, and most payloads have none.
        if memchr::memchr(b'[', root.raw().as_bytes()).is_some() {
            add_targets(root, type_path, id_path, &mut facets);
        }
        facets
    }
}

impl FacetPaths {
    fn new(facet: Facet, fields: &Fields, form: Form) -> Self {
        let mut paths: Vec<_> = fields.own(facet.name()).map(|path| (path, None)).collect();
        let own_count = paths.len();
        // A project that names its own tenant paths gets no fallback. Otherwise an event without that field would
        // be shown to whichever tenant has the id in a default path such as `group_id`.
        if facet != Facet::Tenant || own_count == 0 {
            paths.extend(form.facet_paths(facet));
        }
        let hashed =
            |(path, heading): (String, _)| FacetPath { prefix_hash: prefix_hash(&path), path, heading };
        Self { facet, paths: paths.into_iter().map(hashed).collect(), own_count }
    }
}

/// A hash of the first two bytes of a path's first step.
fn prefix_hash(path: &str) -> u8 {
    let first_two = path.bytes().take_while(|&byte| byte != b'.').take(2);
    first_two.fold(0, |mixed: u8, byte| mixed.wrapping_mul(31).wrapping_add(byte))
}
