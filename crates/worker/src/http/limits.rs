//! What each caller is using, against the limits.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::daemon::lock;
use crate::settings::Limits;

/// One address may use one part in this many of the connections and the memory.
const SHARES: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Resource {
    Connections,
    Memory,
}

struct Account {
    used: [usize; 2],
    /// Requests that may be made at once. It refills at the rate, up to one second's worth.
    allowance: f64,
    counted_at: Instant,
}

#[derive(Default)]
struct Books {
    used: [usize; 2],
    accounts: HashMap<IpAddr, Account>,
}

/// One address, as a caller. An IPv6 network counts as one, since its owner has all its addresses.
#[derive(Clone)]
pub(super) struct Caller {
    limits: Limits,
    books: Arc<Mutex<Books>>,
    address: IpAddr,
}

/// Some of a resource, given back on drop.
pub(super) struct Hold {
    caller: Caller,
    resource: Resource,
    amount: usize,
}

pub(super) struct Meter(Caller);

impl Meter {
    pub(super) fn new(limits: Limits) -> Meter {
        Meter(Caller { limits, books: Arc::default(), address: Ipv6Addr::UNSPECIFIED.into() })
    }

    pub(super) fn caller(&self, address: IpAddr) -> Caller {
        let address = match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            v4 => v4,
        };
        let Books { accounts, .. } = &mut *lock(&self.0.books);
        if accounts.len() > 2 * self.0.limits.connections {
            accounts.retain(|_, account| account.used != [0; 2]);
        }
        Caller { address, ..self.0.clone() }
    }
}

impl Caller {
    fn with_account<T>(&self, act: impl FnOnce(&mut [usize; 2], &mut Account) -> T) -> T {
        let Books { used, accounts } = &mut *lock(&self.books);
        let fresh = || Account {
            used: [0; 2],
            allowance: self.limits.requests_per_second.into(),
            counted_at: Instant::now(),
        };
        act(used, accounts.entry(self.address).or_insert_with(fresh))
    }

    /// Whether one more request is within the rate.
    pub(super) fn may_request(&self) -> bool {
        let rate = f64::from(self.limits.requests_per_second);
        self.with_account(|_, account| {
            let elapsed = std::mem::replace(&mut account.counted_at, Instant::now()).elapsed();
            account.allowance = (account.allowance + rate * elapsed.as_secs_f64()).min(rate);
            let allowed = account.allowance >= 1.0;
            account.allowance -= f64::from(u8::from(allowed));
            allowed
        })
    }

    /// `None` if the caller, or all callers together, would be over the limit.
    pub(super) fn hold(&self, resource: Resource, amount: usize) -> Option<Hold> {
        let (at, limit) =
            (resource as usize, [self.limits.connections, self.limits.memory][resource as usize]);
        self.with_account(|used, account| {
            (used[at] + amount <= limit && account.used[at] + amount <= limit.div_ceil(SHARES))
                .then(|| {
                    used[at] += amount;
                    account.used[at] += amount;
                    Hold { caller: self.clone(), resource, amount }
                })
        })
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.caller.with_account(|used, account| {
            used[self.resource as usize] -= self.amount;
            account.used[self.resource as usize] -= self.amount;
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_network_gets_a_quarter_and_all_get_the_whole() {
        let meter = Meter::new(Limits { memory: 400, ..Limits::default() });
        let hold = |address: &str, amount| {
            meter.caller(address.parse().unwrap()).hold(Resource::Memory, amount)
        };
        let first = hold("fd00::1", 100);
        assert!(first.is_some() && hold("fd00::2", 1).is_none());
        let others = ["127.0.0.1", "127.0.0.2", "127.0.0.3"].map(|address| hold(address, 100));
        assert!(others.iter().all(Option::is_some) && hold("127.0.0.4", 1).is_none());
        drop(first);
        assert!(hold("127.0.0.4", 100).is_some());
    }
}
