use super::Admission::{Granted, Queued, Refused};
use super::*;

const MIB: usize = 1 << 20;

fn nth(number: u64) -> QueuePlace {
    QueuePlace { number, tenant: None }
}

fn of_tenant(tenant: u64, number: u64) -> QueuePlace {
    QueuePlace { number, tenant: Some(tenant) }
}

#[test]
fn a_request_waits_for_room_and_later_ones_cannot_take_it() {
    let mut pool = Pool::new(20 * MIB);
    assert_eq!(pool.take(nth(1), 10 * MIB, 0), Granted);
    assert_eq!(pool.take(nth(2), 16 * MIB, 0), Queued);
    assert_eq!(pool.take(nth(3), 5 * MIB, 0), Queued);
    pool.give_back(nth(1), 10 * MIB);
    assert_eq!(pool.take(nth(3), 5 * MIB, 0), Queued);
    assert_eq!(pool.take(nth(2), 16 * MIB, 0), Granted);
}

#[test]
fn small_requests_pass_a_full_pool_and_are_bounded_too() {
    let mut pool = Pool::new(20 * MIB);
    assert_eq!((pool.take(nth(1), 20 * MIB, 0), pool.take(nth(2), MIB, 0)), (Granted, Queued));
    let admitted = (3..100).take_while(|&number| pool.take(nth(number), MIB / 8, 0) == Granted).count();
    assert_eq!(admitted * MIB / 8, HEADROOM_BYTES);
}

#[test]
fn holders_that_all_wait_for_more_go_on_one_at_a_time() {
    let mut pool = Pool::new(8 * MIB);
    let mut both_take = |bytes| [1, 2].map(|number| pool.take(nth(number), bytes, 0));
    assert_eq!(both_take(4 * MIB), [Granted, Granted]);
    assert_eq!(both_take(MIB), [Queued, Queued]);
    assert_eq!(both_take(MIB), [Granted, Queued]);
}

#[test]
fn a_request_larger_than_the_pool_is_admitted_alone() {
    let mut pool = Pool::new(8 * MIB);
    assert_eq!([1, 2].map(|number| pool.take(nth(number), 24 * MIB, 0)), [Granted, Queued]);
}

#[test]
fn the_queue_is_bounded() {
    let mut pool = Pool::new(MIB);
    let queued = (0..200).filter(|&number| pool.take(nth(number), MIB, 0) == Queued);
    assert_eq!(queued.count(), MAX_WAITING);
    assert_eq!([1, 200].map(|number| pool.take(nth(number), MIB, 0)), [Queued, Refused]);
}

#[test]
fn one_tenant_gets_half_of_the_room_and_half_of_the_queue() {
    let mut pool = Pool::new(20 * MIB);
    let flood: Vec<_> = (0..200).map(|number| pool.take(of_tenant(1, number), 4 * MIB, 0)).collect();
    let count = |admission| flood.iter().filter(|outcome| **outcome == admission).count();
    assert_eq!((count(Granted), count(Queued)), (2, MAX_WAITING / 2));
    assert_eq!([of_tenant(2, 200), nth(201)].map(|other| pool.take(other, 4 * MIB, 0)), [Granted, Granted]);
}

#[test]
fn the_place_and_the_room_of_an_abandoned_request_expire() {
    let mut pool = Pool::new(4 * MIB);
    assert_eq!((pool.take(nth(1), 2 * MIB, 0), pool.take(nth(2), 4 * MIB, 0)), (Granted, Queued));
    assert_eq!([PLACE_MILLIS - 1, PLACE_MILLIS].map(|now| pool.take(nth(3), MIB, now)), [Queued, Granted]);
    assert_eq!([HOLD_MILLIS - 1, HOLD_MILLIS].map(|now| pool.take(nth(4), 2 * MIB, now)), [Queued, Granted]);
}

#[test]
fn spare_room_leaves_half_of_the_pool_and_none_is_given_while_others_wait() {
    let mut pool = Pool::new(20 * MIB);
    (0..100).for_each(|number| pool.charge(nth(number), pool.spare(), 0));
    assert_eq!(pool.take(nth(100), 10 * MIB, 0), Granted);

    let mut pool = Pool::new(20 * MIB);
    assert_eq!((pool.take(nth(1), MIB, 0), pool.take(nth(2), 20 * MIB, 0)), (Granted, Queued));
    assert_eq!(pool.spare(), 0);
    pool.leave_queue(nth(2));
    assert_ne!(pool.spare(), 0);
}
