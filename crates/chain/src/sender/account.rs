//! One account's queue of transactions, and the task that sends them in bursts.
//!
//! That task only gets a burst mined. Each caller then waits for its own confirmations, so they hold
//! up nobody else.

use std::cmp::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy::primitives::{B256, U64};
use blindrank_protocol::{Identity, SendQueue};
use futures_util::future::join_all;
use serde_json::json;
use tokio::sync::oneshot;

use super::Sent;
use super::fees::Market;
use super::flight::{Flight, Patience};
use super::journal::{Note, Trail};
use super::landing::Landing;
use super::simulate::{Call, estimate};
use crate::error::Error;
use crate::node::{Block, Node};

/// How often a transaction is made anew, after failing on chain or losing its nonce to another.
const ATTEMPTS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Routine,
    Answer,
    Report,
}

#[derive(Clone)]
pub(crate) struct Order {
    pub(super) call: Call,
    pub(super) purpose: Purpose,
    pub(super) least_gas: u64,
    /// Where its transactions are noted, if a crash must not lead to a second one.
    pub(super) note: Option<Note>,
    /// The id of what it creates, which the [`Sent`] gives back.
    pub(super) creates: B256,
}

impl Order {
    pub(crate) fn routine(call: Call) -> Order {
        Order { call, purpose: Purpose::Routine, least_gas: 0, note: None, creates: B256::ZERO }
    }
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
            match (flight.landing().await?, &order.note) {
                (Landing::Succeeded(sent), note) => {
                    note.iter().for_each(Note::mark_paid);
                    return Ok(sent);
                }
                (Landing::Void, Some(note)) => note.discard()?,
                (Landing::Void, None) => {}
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

    /// By the block's number, since "latest" may be answered by a node that is behind.
    async fn mined_nonces(&self, head: &Block) -> Result<u64, Error> {
        self.node.nonce(self.identity.address(), json!(U64::from(head.number))).await
    }

    /// The first nonce that is not mined, after giving any pending transaction its chance.
    async fn free_nonce(&self) -> Result<(u64, Market), Error> {
        let mut head = self.node.latest().await?;
        let patience = Patience::from(head.number);
        loop {
            let mined = self.mined_nonces(&head).await?;
            if self.node.nonce(self.identity.address(), json!("pending")).await? <= mined
                || patience.is_spent(head.number)
                || patience.is_past_deadline()
            {
                return Ok((mined, Market::read(&self.node, head).await?));
            }
            self.node.pause().await;
            head = self.node.head().await?;
        }
    }

    /// The flight of one order. It takes `nonce`, unless an earlier run's note has it under a spent one.
    async fn flight(
        &self,
        order: Order,
        nonce: u64,
        gas: Result<u64, Error>,
        market: &Market,
    ) -> Result<Flight, Error> {
        let noted = order.note.as_ref().map(Note::read).transpose()?.flatten();
        let trail = noted.unwrap_or_else(|| Trail::new(nonce, market.head.number));
        let mut flight = Flight::new(&self.node, &self.identity, order, trail, &market.head);
        match flight.trail.nonce.cmp(&nonce) {
            Ordering::Less => {}
            Ordering::Equal => flight.launch(gas?, market).await?,
            // The noted transaction could still be mined, after any with this nonce.
            Ordering::Greater => return Err(Error::Stuck(flight.hash())),
        }
        Ok(flight)
    }

    /// Hands the node each order that it would take, at consecutive nonces. The others get their error.
    async fn launch(&self, burst: Vec<(Order, Reply)>) -> Vec<(Flight, Reply)> {
        let (mut nonce, market) = match self.free_nonce().await {
            Ok(start) => start,
            Err(error) => {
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
            match self.flight(order, nonce, gas, &market).await {
                Ok(flight) => {
                    nonce += u64::from(flight.trail.nonce == nonce);
                    flights.push((flight, reply));
                }
                Err(error) => drop(reply.send(Err(error))),
            }
        }
        flights
    }

    /// Raises the flights' fees until their nonces are mined, and gives each back to its caller.
    async fn see_mined(&self, mut flights: Vec<(Flight, Reply)>) {
        let mut looked_at = None;
        while !flights.is_empty() {
            // A local chain has mined them by now.
            let head =
                if looked_at.is_none() { self.node.latest().await } else { self.node.head().await }
                    .ok();
            if let Some(head) = head.filter(|head| looked_at != Some(head.hash))
                && let Ok(mined) = self.mined_nonces(&head).await
            {
                looked_at = Some(head.hash);
                flights
                    .extract_if(.., |(flight, _)| flight.trail.nonce < mined)
                    .for_each(give_back);
            }
            let Some((first, _)) = flights.first() else { return };
            let stuck_at = head.filter(|head| first.is_passed_by(head));
            // An answer takes the nonce of a transaction that lingers, which then waits its turn again.
            let gives_way =
                stuck_at.is_some() && !first.is_answer() && self.desk().queue.has_answers();
            if gives_way || first.launched.is_past_deadline() {
                return flights.into_iter().for_each(give_back);
            }
            if let Some(head) = stuck_at
                && let Ok(market) = Market::read(&self.node, head).await
            {
                raise(&mut flights, &market).await;
            }
            self.node.pause().await;
        }
    }
}

fn give_back((flight, reply): (Flight, Reply)) {
    drop(reply.send(Ok(flight)));
}

/// Raises each flight's fee, up to the first that the node refuses for good. Those after it are given
/// back, since they cannot be mined until the next burst takes its nonce.
async fn raise(flights: &mut Vec<(Flight, Reply)>, market: &Market) {
    for index in 0..flights.len() {
        if let Err(error) = flights[index].0.raise(market).await {
            let (_, reply) = flights.remove(index);
            drop(reply.send(Err(error)));
            return flights.drain(index..).for_each(give_back);
        }
    }
}
