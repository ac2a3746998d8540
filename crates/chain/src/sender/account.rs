//! One account's queue of transactions, and the task that sends them in bursts.
//!
//! That task only gets a burst mined. Each caller then waits for its own confirmations, so they hold
//! up nobody else.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy::primitives::B256;
use blindrank_protocol::{Identity, SendQueue};
use futures_util::future::join_all;
use serde_json::json;
use tokio::sync::oneshot;

use super::Sent;
use super::flight::{Flight, Landing, Market, Patience};
use super::simulate::{Call, estimate};
use crate::error::Error;
use crate::node::Node;

/// How often a transaction is made anew, after failing on chain or losing its nonce to another.
const ATTEMPTS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Routine,
    Answer,
    Report,
}

#[derive(Clone)]
pub(crate) struct Order {
    pub(crate) call: Call,
    pub(crate) purpose: Purpose,
}

type Reply = oneshot::Sender<Result<Flight, Error>>;

#[derive(Default)]
struct Desk {
    queue: SendQueue<(Order, Reply)>,
    /// Whether a task is working through the queue.
    manned: bool,
}

/// Frees the desk however its task ends, so that the next order starts another.
struct Shift(Option<Account>);

impl Drop for Shift {
    fn drop(&mut self) {
        if let Some(account) = self.0.take() {
            *account.desk() = Desk::default();
        }
    }
}

#[derive(Clone)]
pub(crate) struct Account {
    node: Node,
    identity: Identity,
    desk: Arc<Mutex<Desk>>,
}

impl Account {
    pub(crate) fn new(node: Node, identity: Identity) -> Account {
        Account { node, identity, desk: Arc::default() }
    }

    pub(crate) fn identity(&self) -> &Identity {
        &self.identity
    }

    fn desk(&self) -> MutexGuard<'_, Desk> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sends a transaction in its turn, and waits until it is confirmed.
    pub(crate) async fn send(&self, order: Order) -> Result<Sent, Error> {
        let mut last = B256::ZERO;
        for _ in 0..ATTEMPTS {
            // If an earlier attempt failed because the state had moved, this one's estimate says why.
            let mut flight =
                self.enqueue(order.clone()).await.map_err(|_| Error::Stuck(last))??;
            last = flight.hash();
            if let Landing::Succeeded(sent) = flight.landing().await? {
                return Ok(sent);
            }
        }
        Err(Error::Failed(last))
    }

    fn enqueue(&self, order: Order) -> oneshot::Receiver<Result<Flight, Error>> {
        let (reply, replied) = oneshot::channel();
        let mut desk = self.desk();
        match order.purpose {
            Purpose::Answer => desk.queue.push_answer((order, reply)),
            Purpose::Routine | Purpose::Report => desk.queue.push((order, reply)),
        }
        let was_manned = std::mem::replace(&mut desk.manned, true);
        drop(desk);
        if !was_manned {
            tokio::spawn(self.clone().work(Shift(Some(self.clone()))));
        }
        replied
    }

    async fn work(self, mut shift: Shift) {
        while let Some(burst) = self.next_burst() {
            let flights = self.launch(burst).await;
            self.see_mined(flights).await;
        }
        shift.0 = None;
    }

    fn next_burst(&self) -> Option<Vec<(Order, Reply)>> {
        let mut desk = self.desk();
        let burst = desk.queue.next_burst();
        desk.manned = !burst.is_empty();
        desk.manned.then_some(burst)
    }

    /// The first nonce that is not mined, after giving any pending transaction its chance.
    async fn free_nonce(&self) -> Result<u64, Error> {
        let own = self.identity.address();
        let patience = Patience::from(self.node.latest().await?.number);
        loop {
            let mined = self.node.nonce(own, json!("latest")).await?;
            if self.node.nonce(own, json!("pending")).await? <= mined
                || patience.is_spent(self.node.latest().await?.number)
                || patience.is_past_deadline()
            {
                return Ok(mined);
            }
            self.node.pause().await;
        }
    }

    /// Hands the node each order that it would take, at consecutive nonces. The others get their error.
    async fn launch(&self, burst: Vec<(Order, Reply)>) -> Vec<(Flight, Reply)> {
        let start = async { Ok((self.free_nonce().await?, Market::read(&self.node).await?)) };
        let (mut nonce, market) = match start.await {
            Ok(start) => start,
            Err::<_, Error>(error) => {
                burst.into_iter().for_each(|(_, reply)| drop(reply.send(Err(error.clone()))));
                return Vec::new();
            }
        };
        let estimates = join_all(burst.iter().map(|(order, _)| estimate(&self.node, &order.call)));
        let mut flights = Vec::new();
        for (gas, (order, reply)) in estimates.await.into_iter().zip(burst) {
            if reply.is_closed() {
                continue;
            }
            let launched = async {
                Flight::launch(&self.node, &self.identity, order, nonce, gas?, &market).await
            };
            match launched.await {
                Ok(flight) => {
                    flights.push((flight, reply));
                    nonce += 1;
                }
                Err(error) => drop(reply.send(Err(error))),
            }
        }
        flights
    }

    /// Raises the flights' fees until their nonces are mined, and gives each back to its caller.
    async fn see_mined(&self, mut flights: Vec<(Flight, Reply)>) {
        let give_back = |(flight, reply): (Flight, Reply)| drop(reply.send(Ok(flight)));
        while !flights.is_empty() {
            if let Ok(mined) = self.node.nonce(self.identity.address(), json!("latest")).await {
                flights.extract_if(.., |(flight, _)| flight.nonce() < mined).for_each(give_back);
            }
            let Some((first, _)) = flights.first() else { return };
            let head = self.node.latest().await;
            let stuck = head.is_ok_and(|head| first.is_passed_by(&head));
            // An answer takes the nonce of a transaction that lingers, which then waits its turn again.
            let gives_way = stuck && !first.is_answer() && self.desk().queue.has_answers();
            if gives_way || first.is_past_deadline() {
                return flights.into_iter().for_each(give_back);
            }
            if stuck && let Ok(market) = Market::read(&self.node).await {
                for (flight, _) in &mut flights {
                    flight.raise(&market).await;
                }
            }
            self.node.pause().await;
        }
    }
}
