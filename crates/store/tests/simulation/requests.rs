//! The requests that the simulation makes, each with the check of its answer against the model.
//!
//! Requests overlap, so an answer may show each event in any state that it had while the request ran. Where
//! nothing else ran, that leaves one right answer.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::rc::Rc;

use edge_audit_core::access::grant::{Address, Grant};
use edge_audit_core::access::restriction::Restriction;
use edge_audit_core::access::secret::Secret;
use edge_audit_core::compliance::hold::HoldTerms;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Position, Sequence, Uuid};
use edge_audit_core::json::to_text;
use edge_audit_core::proof::{CheckpointSigner, Hash, Inclusion, is_consistent};
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::{ErrorKind, Result};
use edge_audit_store::commands::*;
use edge_audit_store::head::tasks::Task;
use edge_audit_store::head::{Head, Submission};
use fastrand::Rng;
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;

use crate::model::Model;
use crate::samples;

/// The log's sizes while a request ran.
pub type Sizes = RangeInclusive<u64>;
/// Says what is wrong with an answer.
pub type Check = Box<dyn FnOnce(&Model, &Sizes) -> Result<Outcome, String>>;
pub type Request = LocalBoxFuture<'static, Result<Check>>;

#[derive(PartialEq)]
pub enum Outcome {
    /// An erasure has told its caller to go on. These logs are so short that only a failed call explains that.
    Unfinished,
    Checked,
    /// These events' erasures have been acknowledged.
    Erased(Vec<Sequence>),
    /// A token with this restriction has been shown these events.
    Shown(Restriction, Vec<Event>),
    /// A background task has ended. It may have got over calls that failed.
    Worked(Task),
}

macro_rules! ensure {
    ($holds:expr, $($why:tt)*) => {
        if !$holds {
            return Err(format!($($why)*));
        }
    };
}
pub(crate) use ensure;

pub fn grant() -> Grant {
    Grant::admin(Address { id: Uuid::from_u128(1), jurisdiction: None, location_hint: None })
}

pub fn signing_key() -> Secret {
    Secret::from_bytes(b"for the simulation")
}

pub fn signer() -> CheckpointSigner {
    CheckpointSigner::new(&signing_key(), grant().project.id)
}

/// For a command that needs no volume.
pub fn ask_at_once<C: Command>(head: &Head, command: C) -> C::Reply {
    ask_as(head, &grant(), command).now_or_never().unwrap().unwrap()
}

pub async fn ask_as<C: Command>(head: &Head, grant: &Grant, command: C) -> Result<C::Reply> {
    let command = command.into();
    let answer = head.run(&head.gate().admit(grant.clone(), &command, true)?, &command, usize::MAX).await?;
    let edge_audit_store::commands::Answer::Json(reply) = answer else { panic!("no reply is too large") };
    Ok(serde_json::from_str(&reply).unwrap())
}

pub fn request<C: Command + 'static>(
    head: &Rc<Head>,
    command: C,
    check: impl FnOnce(Option<C::Reply>, &Model, &Sizes) -> Result<Outcome, String> + 'static,
) -> Request {
    request_as(head, grant(), command, check)
}

pub fn request_as<C: Command + 'static>(
    head: &Rc<Head>,
    grant: Grant,
    command: C,
    check: impl FnOnce(Option<C::Reply>, &Model, &Sizes) -> Result<Outcome, String> + 'static,
) -> Request {
    let head = Rc::clone(head);
    Box::pin(async move {
        let reply = match ask_as(&head, &grant, command).await {
            Err(error) if error.kind == ErrorKind::UnknownId => None,
            reply => Some(reply?),
        };
        Ok(Box::new(move |model: &Model, sizes: &Sizes| check(reply, model, sizes)) as Check)
    })
}

/// Each payload has a mark of its own. A repeat, by idempotency key or by sender's id, must store none twice.
pub fn append(head: &Rc<Head>, payloads: Vec<String>, idempotency_key: Option<String>) -> Request {
    let head = Rc::clone(head);
    Box::pin(async move {
        let id_field = idempotency_key.is_none().then(|| "mark".to_owned());
        let (command, lines) =
            (Append { idempotency_key, id_field, ..Append::default() }, payloads.join("\n"));
        let grant = head.gate().admit(grant(), &Append::default().into(), true)?;
        let appended =
            head.append(&[Submission { grant: &grant, command: &command, lines: &lines }])?.remove(0)?;
        let stored = head.receipts(appended).await?;
        Ok(Box::new(move |model: &Model, _: &Sizes| {
            ensure!(stored.len() == payloads.len(), "{} ids for {} events", stored.len(), payloads.len());
            for (stored, payload) in stored.iter().zip(&payloads) {
                let (entry, mark) = (&model.entries[stored.sequence as usize], mark_of(payload));
                ensure!(
                    entry.id == stored.id && mark_of(entry.content().unwrap()) == mark,
                    "{mark} got another's id"
                );
                let is_copy = |it: &&edge_audit_store::entry::Entry| {
                    it.subject.is_none() && it.content().is_some_and(|it| it.contains(mark))
                };
                let copies = model.entries[model.floor as usize..].iter().filter(is_copy).count();
                ensure!(copies <= 1 || !model.prunings.is_empty(), "{mark} is stored {copies} times");
            }
            Ok(Outcome::Checked)
        }) as Check)
    })
}

pub fn mark_of(payload: &str) -> &str {
    payload.split("\"mark\":\"").nth(1).and_then(|rest| rest.split('"').next()).unwrap_or_default()
}

pub fn change(head: &Rc<Head>, random: &mut Rng, event: &Event) -> Request {
    let (sequence, change) = (event.sequence, samples::change(random));
    let update = Update { event: Locator::Id(event.id), change, idempotency_key: None };
    request(head, update, move |reply, model, sizes| is_a_state(reply.as_ref(), sequence, model, sizes))
}

pub fn erase(head: &Rc<Head>, event: &Event) -> Request {
    let sequence = event.sequence;
    request(head, Erase { event: Locator::Id(event.id), reason: None }, move |reply, model, _| match reply {
        Some(()) if model.erased.contains_key(&sequence) => Ok(Outcome::Erased(vec![sequence])),
        None if sequence < model.floor => Ok(Outcome::Checked),
        _ => Err(format!("event {sequence} was not erased")),
    })
}

/// The request's own erasures are told from others' by their reason.
pub fn erase_matching(head: &Rc<Head>, selection: Selection, reason: String, dry_run: bool) -> Request {
    let command = EraseMatching { selection: selection.clone(), reason: Some(reason.clone()), dry_run };
    request(head, command, move |reply, model, sizes| {
        let is_own =
            |by: &u64| model.entries[*by as usize].content().unwrap().contains(&format!("\"{reason}\""));
        let erased: Vec<_> =
            model.erased.iter().filter(|(_, by)| is_own(by)).map(|(&event, _)| event).collect();
        let named = || model.events.iter().filter(|(_, history)| history.ever_matched(&selection));
        let left = named().filter(|(_, history)| matches!(history.during(sizes)[..], [Some(_)])).count();
        let reply = reply.unwrap();
        if reply.has_more {
            return Ok(Outcome::Unfinished);
        }
        let (count, shown) = (reply.count as usize, to_text(&selection));
        if dry_run {
            let at_most =
                named().filter(|(_, history)| history.during(sizes).iter().any(Option::is_some)).count();
            ensure!(
                (left..=at_most).contains(&count),
                "a dry run counted {count}, not {left} to {at_most}: {shown}"
            );
        } else {
            ensure!(
                erased.iter().all(|it| model.events[it].ever_matched(&selection)),
                "too much was erased: {shown}"
            );
            ensure!(left == 0 && count == erased.len(), "{count} erased and {left} missed: {shown}");
        }
        Ok(Outcome::Erased(erased))
    })
}

/// The hold's reason is its `where`, so that the model can tell from the log what is held.
pub fn place_hold(head: &Rc<Head>, condition: String) -> Request {
    let terms = HoldTerms { parameters: vec![("where".into(), condition.clone())], reason: condition };
    request(head, PlaceHold { terms, idempotency_key: None }, |_, _, _| Ok(Outcome::Checked))
}

pub fn get(head: &Rc<Head>, event: &Event) -> Request {
    let (sequence, get) =
        (event.sequence, Get { event: Locator::Id(event.id), within: Vec::new(), with_version: false });
    request(head, get, move |reply, model, sizes| {
        is_a_state(reply.map(|it| it.event).as_ref(), sequence, model, sizes)
    })
}

fn is_a_state(
    shown: Option<&Event>,
    sequence: Sequence,
    model: &Model,
    sizes: &Sizes,
) -> Result<Outcome, String> {
    ensure!(
        model.events[&sequence].during(sizes).contains(&shown),
        "event {sequence} was never so then: {shown:?}"
    );
    Ok(Outcome::Checked)
}

pub fn list(head: &Rc<Head>, random: &mut Rng, selection: Selection, past: Position) -> Request {
    let order =
        random.choice([Order::Newest, Order::Oldest, Order::Arrival, Order::Facet(Facet::Action)]).unwrap();
    let past = (random.bool() && !matches!(order, Order::Facet(_))).then_some(past);
    let (cursor, limit) = (past.map(Cursor::Past), random.choice([1, 5, 30, 1000]).unwrap());
    let list =
        List { selection: selection.clone(), order, cursor, limit, with_total: true, ..List::default() };
    request(head, list, move |page, model, sizes| {
        let page = page.unwrap();
        let (certain, possible) = model.matches(&selection, sizes);
        let (total, shown) = (page.total.unwrap() as usize, to_text(&(&selection, order, past)));
        ensure!(
            (certain.len()..=possible).contains(&total),
            "a total of {total}, not {} to {possible}: {shown}",
            certain.len()
        );
        ensure!(!page.has_more || page.items.len() == limit, "a short page has more: {shown}");
        let events: Vec<_> = page.items.into_iter().map(|found| found.event).collect();
        events
            .iter()
            .try_for_each(|event| is_a_state(Some(event), event.sequence, model, sizes).map(drop))?;
        check_page(&events, page.has_more, &selection, (order, past), &certain)
            .map_err(|why| format!("{why}: {shown}"))
    })
}

/// A page is in order, holds only matches, and leaves out no event that matched throughout.
fn check_page(
    events: &[Event],
    has_more: bool,
    selection: &Selection,
    (order, past): (Order, Option<Position>),
    certain: &[&Event],
) -> Result<Outcome, String> {
    let key = |position: Position, facet: Option<String>| {
        let (time, sequence) = (position.timestamp, position.sequence as i128);
        let nanos = i128::from(time.seconds()) * 1_000_000_000 + i128::from(time.nanos());
        match order {
            Order::Newest => (None, -nanos, -sequence),
            Order::Oldest => (None, nanos, sequence),
            Order::Arrival => (None, 0, sequence),
            Order::Facet(_) => {
                (facet.map(|text| text.chars().take(256).collect::<String>()), nanos, sequence)
            }
        }
    };
    let key_of = |event: &Event| key(event.position(), event.facet(Facet::Action).map(Into::into));
    let (start, keys) = (past.map(|past| key(past, None)), events.iter().map(key_of).collect::<Vec<_>>());
    ensure!(start.iter().chain(&keys).is_sorted_by(|one, next| one < next), "the page is out of order");
    ensure!(events.iter().all(|event| selection.matches(event)), "the page has an event that does not match");
    let shown: BTreeSet<_> = events.iter().map(|event| event.sequence).collect();
    ensure!(shown.len() == events.len(), "the page has an event twice");
    let is_due =
        |event: &&&Event| Some(key_of(event)) > start && (!has_more || Some(&key_of(event)) < keys.last());
    let missed = certain.iter().filter(is_due).find(|event| !shown.contains(&event.sequence));
    ensure!(missed.is_none(), "the page lacks {missed:?}");
    Ok(Outcome::Checked)
}

/// A later page of an export that began when the log had this size.
pub fn export(head: &Rc<Head>, selection: Selection, size: u64, past: Position) -> Request {
    let resume = Some(Resume { size, past });
    let export = Export {
        selection: selection.clone(),
        order: Order::Oldest,
        format: "ndjson".into(),
        resume,
        request_id: None,
        packed: true,
    };
    request(head, export, move |page, model, sizes| {
        let (mut page, (mut then, _)) = (page.unwrap(), model.matches(&selection, &(size..=size)));
        let events = page.take_events().unwrap();
        let is_live =
            |event: &Event, size: u64| model.events[&event.sequence].during(&(size..=size))[0].is_some();
        let is_right = |event: &Event| then.contains(&event) && is_live(event, *sizes.start());
        ensure!(
            events.iter().all(is_right),
            "an export as of {size} shows another state: {}",
            to_text(&selection)
        );
        then.retain(|event| is_live(event, *sizes.end()));
        check_page(&events, page.resume.is_some(), &selection, (Order::Oldest, Some(past)), &then)
    })
}

pub fn histogram(head: &Rc<Head>, selection: Selection) -> Request {
    request(
        head,
        CountByTime { selection: selection.clone(), most_bars: 7, ..CountByTime::default() },
        move |histogram, model, sizes| {
            let histogram = histogram.unwrap();
            let all = histogram.counts.iter().sum::<u64>() as usize;
            ensure!(
                all >= model.matches(&selection, sizes).0.len(),
                "the bars lack events: {}",
                to_text(&selection)
            );
            for (start, end, count) in histogram.bars() {
                let from = selection.from.max(Some(start));
                let bar = Selection {
                    from,
                    to: Some(end.previous().min(*selection.times().end())),
                    ..selection.clone()
                };
                let (certain, possible) = model.matches(&bar, sizes);
                ensure!(
                    (certain.len()..=possible).contains(&(count as usize)),
                    "a bar of {count}: {}",
                    to_text(&bar)
                );
            }
            Ok(Outcome::Checked)
        },
    )
}

pub fn catalogue(head: &Rc<Head>) -> Request {
    request(head, GetCatalogue, |kinds, model, sizes| {
        let kinds = kinds.unwrap();
        for event in model.matches(&Selection::default(), sizes).0 {
            let (Some(kind), action) = (event.facet(Facet::TargetType), event.facet(Facet::Action)) else {
                continue;
            };
            let actions = kinds.iter().find(|(name, _)| *name == kind).map(|(_, actions)| actions);
            ensure!(
                actions.is_some_and(|all| action.iter().all(|it| all.iter().any(|listed| listed == it))),
                "{kind} lacks {action:?}"
            );
        }
        for (kind, actions) in kinds {
            for action in actions {
                let pair = [(Facet::TargetType, kind.clone()), (Facet::Action, action)];
                let pair = Selection::of(pair.map(|(facet, value)| Condition::Facet(facet, value)).into());
                ensure!(model.matches(&pair, sizes).1 > 0, "no event has {}", to_text(&pair));
            }
        }
        Ok(Outcome::Checked)
    })
}

pub fn history(head: &Rc<Head>, event: &Event) -> Request {
    let sequence = event.sequence;
    request(head, GetHistory { event: event.id, after: None, limit: 100 }, move |history, model, sizes| {
        let Some(history) = history else { return is_a_state(None, sequence, model, sizes) };
        let shown: Vec<_> = history.states.iter().map(|it| (it.sequence, it.payload.as_ref())).collect();
        let states = model.events[&sequence].states.iter();
        let states: Vec<_> =
            states.map(|(made_by, state)| (*made_by, state.as_ref().map(|it| &it.payload))).collect();
        let is_right = |size: u64| match &states[..states.partition_point(|(made_by, _)| *made_by < size)] {
            [.., erasure @ (_, None)] => shown == [*erasure],
            so_far => shown == so_far,
        };
        ensure!(sizes.clone().any(is_right), "event {sequence} has the history {shown:?}");
        Ok(Outcome::Checked)
    })
}

pub fn prove(head: &Rc<Head>, event: &Event) -> Request {
    let sequence = event.sequence;
    request(
        head,
        Prove { event: event.id, entry: None, size: None, cosigned: false },
        move |proof, model, sizes| {
            let Some(proof) = proof else { return is_a_state(None, sequence, model, sizes) };
            check_proof(&proof, sequence, model, sizes)
        },
    )
}

pub fn prove_events(head: &Rc<Head>, sequences: BTreeSet<Sequence>) -> Request {
    let command = ProveEvents { sequences: sequences.iter().copied().collect(), size: None };
    request(head, command, move |page, model, sizes| {
        let Some(page) = page else { return is_a_state(None, *sequences.first().unwrap(), model, sizes) };
        ensure!(page.has_more == (page.proofs.len() < sequences.len()), "the proofs end early");
        for (proof, sequence) in page.proofs.iter().zip(sequences) {
            check_proof(proof, sequence, model, sizes)?;
        }
        Ok(Outcome::Checked)
    })
}

fn check_proof(
    proof: &Inclusion,
    sequence: Sequence,
    model: &Model,
    sizes: &Sizes,
) -> Result<Outcome, String> {
    let (leaf, checkpoint) = proof.verify(&signer().verifier_key()).map_err(|error| error.message)?;
    let entry = &model.entries[sequence as usize];
    ensure!(
        leaf == entry.leaf() && model.root(checkpoint.size) == Some(checkpoint.root),
        "a proof of another log"
    );
    ensure!(
        proof.content.is_none() || !model.is_erased(entry, *sizes.start()),
        "a proof shows erased content"
    );
    Ok(Outcome::Checked)
}

/// From the size of a checkpoint that was given out, which stays provable whatever is pruned.
pub fn prove_growth(head: &Rc<Head>, from: u64) -> Request {
    request(head, ProveGrowth { from, to: None }, move |hashes, model, sizes| {
        let hashes: Vec<_> = hashes.unwrap().iter().map(|hash| Hash::parse_hash(hash).unwrap()).collect();
        let tree = |size| (size, model.root(size).unwrap());
        ensure!(
            sizes.clone().any(|to| is_consistent(&hashes, tree(from), tree(to))),
            "no growth from {from} is shown"
        );
        Ok(Outcome::Checked)
    })
}

pub fn entries(head: &Rc<Head>, after: Option<Sequence>) -> Request {
    request(
        head,
        ListEntries { after, limit: 150, packed: after.is_some_and(|after| after % 2 == 0) },
        move |page, model, sizes| {
            let page = page.unwrap();
            let first =
                after.map_or(0, |after| after + 1).max(page.pruned.as_ref().map_or(0, |pruned| pruned.size));
            ensure!(page.has_more || first + page.count as u64 >= *sizes.start(), "the entries end early");
            let entries: Vec<ListedEntry> =
                serde_json::from_str(&format!("[{}]", page.into_items())).unwrap();
            for (shown, entry) in entries.iter().zip(&model.entries[first as usize..]) {
                ensure!(
                    shown.leaf == entry.leaf().to_string(),
                    "entry {} is not in its place",
                    entry.sequence
                );
                let is_right = match &shown.content {
                    Some(content) => {
                        Some(content.as_str()) == entry.content() && !model.is_erased(entry, *sizes.start())
                    }
                    None => model.is_erased(entry, *sizes.end()),
                };
                ensure!(is_right, "entry {} has the content {:?}", entry.sequence, shown.content);
            }
            Ok(Outcome::Checked)
        },
    )
}
