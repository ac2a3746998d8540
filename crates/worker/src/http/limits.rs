//! What each caller is using, against the limits.
//!
//! A worker that its peers cannot reach loses its seat, so a few strangers must not be able to take all
//! there is. When a resource runs out, whoever has the most of it gives way to whoever has less.

use std::collections::{BTreeMap, HashMap};
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use tokio::sync::Notify;

use crate::daemon::lock;
use crate::settings::Limits;

/// One address may use one part in this many of the connections and the memory.
const SHARES: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Resource {
    Connections,
    Memory,
}

/// What one [`Hold`] stands for, and the way to end its connection.
struct Loan {
    amount: usize,
    hang_up: Arc<Notify>,
}

/// One address's use of one resource.
#[derive(Default)]
struct Usage {
    total: usize,
    /// The oldest first.
    loans: BTreeMap<u64, Loan>,
}

struct Account {
    usage: [Usage; 2],
    /// Requests that may be made at once. It refills at the rate, up to one second's worth.
    allowance: f64,
    counted_at: Instant,
}

#[derive(Default)]
struct Books {
    used: [usize; 2],
    accounts: HashMap<IpAddr, Account>,
    loans_made: u64,
}

impl Books {
    /// Ends the oldest connection of the address that has the most of a resource, if that is over `least`.
    fn reclaim(&mut self, at: usize, least: usize) -> Option<()> {
        let usages = self.accounts.values_mut().map(|account| &mut account.usage[at]);
        let most = usages.filter(|usage| usage.total > least).max_by_key(|usage| usage.total)?;
        let (_, loan) = most.loans.pop_first()?;
        most.total -= loan.amount;
        self.used[at] -= loan.amount;
        loan.hang_up.notify_one();
        Some(())
    }
}

/// One connection, and its address. An IPv6 network counts as one, since its owner has all its addresses.
#[derive(Clone)]
pub(super) struct Caller {
    limits: Limits,
    books: Arc<Mutex<Books>>,
    address: IpAddr,
    hang_up: Arc<Notify>,
}

/// Some of a resource, given back on drop.
pub(super) struct Hold {
    caller: Caller,
    resource: Resource,
    loan: u64,
}

pub(super) struct Meter(Caller);

impl Meter {
    pub(super) fn new(limits: Limits) -> Meter {
        let (books, hang_up) = Default::default();
        Meter(Caller { limits, books, address: Ipv6Addr::UNSPECIFIED.into(), hang_up })
    }

    pub(super) fn caller(&self, address: IpAddr) -> Caller {
        let address = match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            v4 => v4,
        };
        let Books { accounts, .. } = &mut *lock(&self.0.books);
        if accounts.len() > 2 * self.0.limits.connections {
            accounts.retain(|_, account| account.usage.iter().any(|usage| !usage.loans.is_empty()));
        }
        Caller { address, hang_up: Arc::default(), ..self.0.clone() }
    }
}

impl Caller {
    fn account<'a>(&self, books: &'a mut Books) -> &'a mut Account {
        books.accounts.entry(self.address).or_insert_with(|| Account {
            usage: Default::default(),
            allowance: self.limits.requests_per_second.into(),
            counted_at: Instant::now(),
        })
    }

    /// Whether one more request is within the rate.
    pub(super) fn may_request(&self) -> bool {
        let (rate, books) = (f64::from(self.limits.requests_per_second), &mut *lock(&self.books));
        let account = self.account(books);
        let elapsed = std::mem::replace(&mut account.counted_at, Instant::now()).elapsed();
        account.allowance = (account.allowance + rate * elapsed.as_secs_f64()).min(rate);
        let allowed = account.allowance >= 1.0;
        account.allowance -= f64::from(u8::from(allowed));
        allowed
    }

    /// `None` if the caller would be over its share, or if it has run out and nobody would have more.
    pub(super) fn hold(&self, resource: Resource, amount: usize) -> Option<Hold> {
        let (at, books) = (resource as usize, &mut *lock(&self.books));
        let limit = [self.limits.connections, self.limits.memory][at];
        let total = self.account(books).usage[at].total + amount;
        if total > limit.div_ceil(SHARES) {
            return None;
        }
        while books.used[at] + amount > limit {
            books.reclaim(at, total)?;
        }
        books.used[at] += amount;
        books.loans_made += 1;
        let loan = books.loans_made;
        let usage = &mut self.account(books).usage[at];
        usage.total = total;
        usage.loans.insert(loan, Loan { amount, hang_up: self.hang_up.clone() });
        Some(Hold { caller: self.clone(), resource, loan })
    }

    /// Completes once the connection must end, to make room for another caller.
    pub(super) async fn is_displaced(&self) {
        self.hang_up.notified().await;
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let (at, books) = (self.resource as usize, &mut *lock(&self.caller.books));
        let usage = &mut self.caller.account(books).usage[at];
        if let Some(Loan { amount, .. }) = usage.loans.remove(&self.loan) {
            usage.total -= amount;
            books.used[at] -= amount;
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn one_network_gets_a_quarter_and_the_greediest_gives_way() {
        let meter = Meter::new(Limits { memory: 400, ..Limits::default() });
        let hold = |address: &str, amount| {
            meter.caller(address.parse().unwrap()).hold(Resource::Memory, amount)
        };
        let greediest = hold("fd00::1", 100).unwrap();
        assert!(hold("fd00::2", 1).is_none());
        let others = [1, 2, 3, 4].map(|host| hold(&format!("127.0.0.{host}"), 75).unwrap());
        assert!(hold("127.0.0.5", 100).is_none());

        let modest = hold("127.0.0.5", 60).unwrap();
        let is_displaced = |hold: &Hold| hold.caller.is_displaced().now_or_never().is_some();
        assert!(is_displaced(&greediest) && !others.iter().any(is_displaced));
        drop(greediest);
        assert!(hold("127.0.0.6", 75).is_none());
        drop(modest);
        assert!(hold("127.0.0.6", 100).is_some());
    }
}
