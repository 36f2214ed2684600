//! Fetches the next page while the last one is worked on.

use std::sync::mpsc::{IntoIter, sync_channel};
use std::thread;

/// Runs `fetch` on another thread until it gives `None` or an error, and hands `work` the outcomes in order.
///
/// It stays one page ahead. If `work` ends early, that page is waited for and dropped.
pub fn read_ahead<T: Send, E: Send, R>(
    mut fetch: impl FnMut() -> Result<Option<T>, E> + Send,
    work: impl FnOnce(IntoIter<Result<T, E>>) -> R,
) -> R {
    let (sender, receiver) = sync_channel(0);
    thread::scope(|scope| {
        scope.spawn(move || {
            while let Some(outcome) = fetch().transpose() {
                let has_failed = outcome.is_err();
                if sender.send(outcome).is_err() || has_failed {
                    break;
                }
            }
        });
        work(receiver.into_iter())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_fetched_after_an_error() {
        let mut outcomes = [Ok(Some(1)), Ok(Some(2)), Err("lost"), Ok(Some(3))].into_iter();
        assert_eq!(read_ahead(|| outcomes.next().unwrap(), Vec::from_iter), [Ok(1), Ok(2), Err("lost")]);
    }

    #[test]
    fn work_that_ends_early_wastes_one_page() {
        let mut pages = 0..;
        read_ahead(|| Ok::<_, ()>(pages.next()), |fetched| fetched.take(5).count());
        assert_eq!(pages.next(), Some(6));
    }
}
