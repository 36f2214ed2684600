//! A reply that its caller has no room for.

use edge_audit_core::access::grant::{Grant, Holder};
use edge_audit_store::commands::{Answer, List};
use futures_util::FutureExt;

use crate::scheduler::Simulation;
use crate::{requests, world};

#[test]
fn it_gives_its_size_and_is_not_recorded_as_a_read() {
    let mut simulation = Simulation::new(1, None).unwrap();
    let events = simulation.new_events(3);
    simulation.world.run(events).unwrap();
    let head = &simulation.world.head;
    let mut audited = world::configure(1, None);
    audited.settings.audit_reads = Some(true);
    requests::ask_at_once(head, audited);

    let reader = Grant { holder: Holder::Viewer, ..requests::grant() };
    let list = List { limit: 3, ..List::default() }.into();
    let reader = head.gate().admit(reader, &list, true).unwrap();
    let ask = |most_bytes| head.run(&reader, &list, most_bytes).now_or_never().unwrap().unwrap();
    let size = head.size().unwrap();
    let Answer::TooLarge { bytes } = ask(100) else { panic!("three events fit in 100 bytes") };
    assert_eq!(head.size().unwrap(), size);
    assert!(matches!(ask(bytes), Answer::Json(json) if json.len() == bytes));
    assert_eq!(head.size().unwrap(), size + 1);
}
