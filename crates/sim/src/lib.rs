//! Whole surveys in one thread and in virtual time: the real state machines and real keys, with a
//! model of the store, the network and the contract. It is test code, and panics where a promise breaks.

mod chain;
mod committee;
mod facade;
mod faults;
mod forgery;
mod parties;
mod plot;
mod siege;
mod simulation;
mod store;

pub use chain::Chain;
pub use committee::Committee;
pub use facade::Facade;
pub use faults::Faults;
pub use forgery::Forgery;
pub use parties::{Member, Station};
pub use plot::{Aftermath, Plot};
pub use siege::{Conduct, Siege, Toll};
pub use simulation::{Setup, Simulation};
pub use store::MemoryStore;
