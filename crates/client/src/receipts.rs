//! Checks one worker's receipts. It answers a group of messages at once, and signatures cost less side by side.

use std::sync::{Mutex, MutexGuard, PoisonError};

use blindrank_protocol::{B256, Receipt, Survey};
use tokio::sync::oneshot;

type Waiting = Vec<(Receipt, oneshot::Sender<bool>)>;

pub(crate) struct ReceiptDesk<'a> {
    survey: &'a Survey,
    seat: u8,
    waiting: Mutex<Waiting>,
}

impl<'a> ReceiptDesk<'a> {
    pub(crate) fn new(survey: &'a Survey, seat: u8) -> ReceiptDesk<'a> {
        ReceiptDesk { survey, seat, waiting: Mutex::default() }
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the worker has signed `receipt`, and for the message with this hash.
    pub(crate) async fn is_genuine(&self, receipt: Receipt, message: B256) -> bool {
        let (tell, verdict) = oneshot::channel();
        self.waiting().push((receipt, tell));
        // The others that have arrived join in. Whichever is back first checks them all.
        tokio::task::yield_now().await;
        let (receipts, askers): (Vec<_>, Vec<_>) = self.waiting().drain(..).unzip();
        let verdicts = Receipt::are_from(&receipts, self.survey, self.seat);
        for (asker, is_signed) in askers.into_iter().zip(verdicts) {
            let _ = asker.send(is_signed);
        }
        verdict.await == Ok(true) && receipt.message == message
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier, mpsc};
    use std::time::Duration;

    use blindrank_sim::{Committee, Setup, Simulation};
    use futures_util::future::join_all;

    use super::*;

    #[tokio::test]
    async fn each_of_many_receipts_gets_its_own_verdict() {
        let sim = Simulation::new(Committee::elgamal(), &Setup::new(3, &[1, 2]));
        let desk = ReceiptDesk::new(&sim.survey, 0);
        // Who signs, for which message, and which one was sent.
        let cases =
            (0..21).map(|at| (usize::from(at % 4 == 1), at, if at % 5 == 2 { 99 } else { at }));
        for count in [1, 21] {
            let cases = cases.clone().take(count);
            let verdicts = cases.clone().map(|(seat, signed, sent)| {
                let signer = &sim.committee.identities[seat];
                let receipt = Receipt::new(&sim.survey, signer, B256::repeat_byte(signed));
                desk.is_genuine(receipt, B256::repeat_byte(sent))
            });
            let expected = cases.map(|(seat, signed, sent)| seat == 0 && signed == sent);
            assert_eq!(join_all(verdicts).await, expected.collect::<Vec<_>>());
        }
    }

    /// One task serves the links to all workers, so while it waits for the provers' threads, none is served.
    #[tokio::test]
    async fn a_burst_of_receipts_does_not_wait_for_the_provers() {
        let sim = Simulation::new(Committee::elgamal(), &Setup::new(3, &[1, 2]));
        let desk = ReceiptDesk::new(&sim.survey, 0);
        let receipt = Receipt::new(&sim.survey, &sim.committee.identities[0], B256::ZERO);
        for count in [99, 100, 192] {
            // As if every thread were proving, until the receipts are checked or five seconds are up.
            let all_busy = Arc::new(Barrier::new(rayon::current_num_threads() + 1));
            let (checked, news) = mpsc::channel::<()>();
            let (busy, news) = (all_busy.clone(), Mutex::new(Some(news)));
            rayon::spawn_broadcast(move |_| {
                busy.wait();
                let mut news = news.lock().unwrap();
                news.take().map(|news| news.recv_timeout(Duration::from_secs(5)));
            });
            all_busy.wait();
            let verdicts = join_all((0..count).map(|_| desk.is_genuine(receipt, B256::ZERO))).await;
            assert_eq!(verdicts, vec![true; count]);
            assert!(checked.send(()).is_ok(), "{count} receipts waited for the provers");
        }
    }
}
