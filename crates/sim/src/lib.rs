//! Whole surveys in one thread and in virtual time: the real state machines and real keys, with a
//! model of the store, the network and the contract. It is test code, and panics where a promise breaks.

mod chain;
mod committee;
mod faults;
mod parties;
mod siege;
mod simulation;
mod store;

pub use chain::Chain;
pub use committee::Committee;
pub use faults::Faults;
pub use parties::{Member, Station};
pub use siege::{Conduct, Siege, Toll};
pub use simulation::{Setup, Simulation};
pub use store::MemoryStore;
