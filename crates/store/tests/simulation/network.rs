//! The head's surroundings: a clock, seeded random bytes, and volumes behind a network that the test drives.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use edge_audit_core::access::grant::Address;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use edge_audit_store::runtime::Runtime;
use edge_audit_store::volume::Volume;
use edge_audit_store::volume::protocol::Call;
use futures_channel::oneshot;
use futures_util::future::LocalBoxFuture;

use crate::database::Storage;

/// A segment of about thirty events, so that a volume has several, whole and not.
const SEGMENT_BYTES: u64 = 8000;

/// The request in the head that made a call.
#[derive(Default)]
pub struct Caller {
    /// The log's size when the request began.
    pub size: u64,
    pub had_a_failed_call: Cell<bool>,
}

pub struct Message {
    pub volume: u64,
    pub bytes: Vec<u8>,
    pub caller: Rc<Caller>,
    /// None for a copy, and once the head has given up waiting.
    pub reply_to: Option<oneshot::Sender<Result<String>>>,
}

impl Message {
    pub fn call(&self) -> Call {
        Call::decode(&self.bytes).unwrap().0
    }

    /// Tells the head that the call failed. The message itself may still arrive.
    pub fn fail(&mut self) {
        if let Some(reply_to) = self.reply_to.take() {
            self.caller.had_a_failed_call.set(true);
            let _ = reply_to.send(Err(Error::unavailable("the network failed")));
        }
    }
}

pub struct Node {
    pub storage: Rc<Storage>,
    /// Its memory.
    pub volume: Option<Volume>,
}

pub struct Network {
    pub now_millis: Cell<i64>,
    pub calls: RefCell<Vec<Message>>,
    /// Answers on their way back.
    pub answers: RefCell<Vec<(Message, Result<String>)>>,
    pub nodes: RefCell<BTreeMap<u64, Node>>,
    /// Whose turn it is to run.
    pub caller: RefCell<Rc<Caller>>,
    random: RefCell<fastrand::Rng>,
}

impl Network {
    pub fn new(seed: u64) -> Rc<Self> {
        let (calls, answers, nodes, caller) = Default::default();
        let (now_millis, random) =
            (Cell::new(1_800_000_000_000), RefCell::new(fastrand::Rng::with_seed(seed)));
        Rc::new(Self { now_millis, calls, answers, nodes, caller, random })
    }

    pub fn storage(&self, volume: u64) -> Rc<Storage> {
        let mut nodes = self.nodes.borrow_mut();
        Rc::clone(
            &nodes.entry(volume).or_insert_with(|| Node { storage: Storage::new(), volume: None }).storage,
        )
    }

    pub fn kill_volume(&self, volume: u64) {
        self.nodes.borrow_mut().entry(volume).and_modify(|node| node.volume = None);
    }

    /// Runs a call on its volume, as the Worker's host does.
    pub fn serve(&self, volume: u64, bytes: &[u8]) -> Result<String> {
        let (storage, (call, blocks)) = (self.storage(volume), Call::decode(bytes)?);
        let is_last = matches!(call, Call::Destroy);
        let mut nodes = self.nodes.borrow_mut();
        let memory = &mut nodes.get_mut(&volume).unwrap().volume;
        let reply =
            memory.get_or_insert_with(|| Volume::new(storage.open(), SEGMENT_BYTES)).serve(call, &blocks)?;
        if is_last {
            storage.delete_all();
            *memory = None;
        }
        Ok(reply)
    }
}

impl Runtime for Network {
    fn now(&self) -> Timestamp {
        Timestamp::from_millis(self.now_millis.get())
    }

    fn fill_random(&self, bytes: &mut [u8]) -> Result<()> {
        self.random.borrow_mut().fill(bytes);
        Ok(())
    }

    fn call_volume(
        &self,
        _: &Address,
        volume: u64,
        bytes: Vec<u8>,
    ) -> LocalBoxFuture<'static, Result<String>> {
        let (reply_to, reply) = oneshot::channel();
        let caller = Rc::clone(&self.caller.borrow());
        self.calls.borrow_mut().push(Message { volume, bytes, caller, reply_to: Some(reply_to) });
        Box::pin(async { reply.await.expect("every call is answered or failed") })
    }
}
