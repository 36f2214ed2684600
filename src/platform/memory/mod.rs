//! Bounds the bodies and answers that one isolate holds.
//!
//! All of an isolate's requests share 128 MB with the wasm. So a request claims room before it reads anything large.
//! It waits a few seconds for that, and is then refused with 503. Bodies and answers have separate pools, so that
//! readers do not keep writers out. The functions here act for whichever request is running.

mod claim;
mod pool;

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::pin::pin;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::limits::{EVENT_BYTES, PAGE_BYTES};

pub use self::claim::{Claim, Content, Requester, Role};
pub use self::pool::SMALL_BYTES as SMALL_BODY_BYTES;

/// An answer up to this size needs no claim: the runtime sends it on without waiting for its reader.
pub const SMALL_ANSWER_BYTES: usize = 128 << 10;
/// A page ends with the event that fills it.
const FULL_PAGE_BYTES: usize = PAGE_BYTES + EVENT_BYTES;
/// What a request takes besides its body, so that tiny ones are bounded too.
const MIN_BODY_BYTES: usize = 4 << 10;

thread_local!(static RUNNING: RefCell<Option<Rc<Account>>> = const { RefCell::new(None) });

/// What one request holds until it ends.
struct Account {
    requester: Cell<Requester>,
    body: RefCell<Claim>,
    answers: RefCell<Claim>,
    is_write: Cell<bool>,
}

impl Account {
    fn open(requester: Requester) -> Rc<Self> {
        let [body, answers] =
            [Content::Body, Content::Answer].map(|content| Claim::empty(requester, content).into());
        Rc::new(Self { requester: requester.into(), body, answers, is_write: false.into() })
    }

    /// Outside a request, this is an object's background work. That holds a claim only for the length of one call.
    fn running() -> Rc<Self> {
        RUNNING.with_borrow(Clone::clone).unwrap_or_else(|| Self::open(Requester::background()))
    }
}

/// Runs one request, or one step of it. Whatever that claims, however deep inside, is counted as the requester's.
pub async fn accounted<T>(requester: Requester, work: impl Future<Output = T>) -> T {
    on_account(Account::open(requester), work).await
}

/// For work that the running request starts, and that may outlive it. What the request holds stays held until then.
pub fn for_running_request<T>(work: impl Future<Output = T>) -> impl Future<Output = T> {
    on_account(Account::running(), work)
}

async fn on_account<T>(account: Rc<Account>, work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    poll_fn(|context| {
        let outer = RUNNING.replace(Some(Rc::clone(&account)));
        let progress = work.as_mut().poll(context);
        RUNNING.set(outer);
        progress
    })
    .await
}

pub fn requester() -> Requester {
    Account::running().requester.get()
}

/// From now on, the request shares half of a pool with the others that name the same tenant.
pub fn act_for_tenant(tenant: &impl Hash) {
    let (mut hasher, mut requester) = (DefaultHasher::new(), requester());
    tenant.hash(&mut hasher);
    requester.ticket.tenant = Some(hasher.finish());
    Account::running().requester.set(requester);
}

/// An empty claim.
pub fn claim(content: Content) -> Claim {
    Claim::empty(requester(), content)
}

/// Counts an answer that waits for its reader. A write's receipts count as its body did, so a writer who does not
/// take them is held back like one who sends too much.
pub fn claim_download(bytes: usize) -> Claim {
    let mut claim = claim(if Account::running().is_write.get() { Content::Body } else { Content::Answer });
    claim.resize(bytes);
    claim
}

/// Counts the body as this long, until the request ends.
pub fn keep_body(bytes: usize) {
    Account::running().body.borrow_mut().resize(bytes.max(MIN_BODY_BYTES));
}

/// Waits until the body has room to grow to this size.
pub async fn make_room_for_body(bytes: usize) -> Result<()> {
    let held = Account::running().body.borrow().bytes();
    if bytes > held.max(SMALL_BODY_BYTES) {
        let mut more = claim(Content::Body);
        more.grow(bytes - held).await?;
        keep_body(bytes);
    }
    Ok(())
}

/// Counts payloads in place of the body that they were made of. Unpacking or translating may have made them larger.
/// They are in wasm memory by then, so they cannot wait for room.
pub fn keep_payloads(bytes: usize) -> Result<()> {
    let (account, bytes) = (Account::running(), bytes.max(MIN_BODY_BYTES));
    account.is_write.set(true);
    let mut body = account.body.borrow_mut();
    let growth = bytes.saturating_sub(body.bytes());
    if growth > 0 {
        body.grow_at_once(growth)?;
    }
    body.resize(bytes);
    Ok(())
}

/// Counts an answer that has been read, until the request ends. A request that reads several keeps no more of them
/// than one page.
pub fn keep_answer(bytes: usize) {
    if bytes > SMALL_ANSWER_BYTES {
        let account = Account::running();
        let mut answers = account.answers.borrow_mut();
        let kept = (answers.bytes() + bytes).min(bytes.max(FULL_PAGE_BYTES));
        answers.resize(kept);
    }
}
