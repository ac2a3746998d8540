//! Many surveys at once, on a chain with real delays, against peers and outsiders who are after a bond.
//!
//! The honest workers' decisions are the real [`Guard`](blindrank_protocol::Guard)'s, and their
//! transactions go through the real [`SendQueue`](blindrank_protocol::SendQueue). The search is only a
//! step counter here: no proof can answer a demand, and without any a schedule takes milliseconds.

mod adversary;
mod book;
mod defender;
mod outbox;

use std::sync::Arc;
use std::time::Duration;

use blindrank_protocol::{Address, B256, ContractVersion, Domain, Pace, Rules, Spec, Survey};
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;
use rand::seq::IndexedRandom;

use self::adversary::Adversary;
use self::book::Book;
use self::defender::Defender;
use crate::committee::Committee;

const BLOCK_TIME: u64 = 12;
const CONFIRMATIONS: u64 = 3;
/// The last step of every search.
const LAST_STEP: u32 = 8;

/// How the honest workers run their daemon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conduct {
    /// As today.
    Current,
    /// As today, but taking every survey that is offered.
    Greedy,
    /// As the first release: one transaction at a time, held through its confirmations, with answers
    /// waiting their turn behind the rest, and a halt only once half the window is gone.
    FirstRelease,
}

/// What a schedule did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Toll {
    /// The bonds that honest workers lost.
    pub bonds_lost: u64,
    /// The demands on them that were answered.
    pub answers: u64,
    /// Those of them that were mined with less than half the response window left.
    pub late_answers: u64,
    /// The surveys that reached a result.
    pub results: u64,
}

impl std::ops::Add for Toll {
    type Output = Toll;

    fn add(self, other: Toll) -> Toll {
        Toll {
            bonds_lost: self.bonds_lost + other.bonds_lost,
            answers: self.answers + other.answers,
            late_answers: self.late_answers + other.late_answers,
            results: self.results + other.results,
        }
    }
}

/// One schedule.
pub struct Siege {
    rng: ChaCha20Rng,
    books: Vec<Book>,
    /// In the first seats. The others are the adversary's.
    defenders: Vec<Defender>,
    adversary: Adversary,
}

fn survey(rules: Rules) -> Arc<Survey> {
    let committee = Committee::elgamal();
    let workers = committee.identities.iter().map(|worker| worker.address()).collect();
    let spec = Spec::new("0..1".parse().expect("a range"), 0);
    let domain = Domain::new(1, Address::ZERO);
    let survey = Survey::new(domain, B256::ZERO, workers, committee.key.clone(), spec, rules);
    Arc::new(survey.expect("a valid survey"))
}

impl Siege {
    /// The seed picks the contract, the windows, the number of surveys and of honest workers, how slow
    /// the chain is, and all that the adversary does.
    pub fn new(seed: u64, conduct: Conduct) -> Siege {
        let mut rng = ChaCha20Rng::seed_from_u64(seed);
        let mut pick = |choices: &[u64]| *choices.choose(&mut rng).expect("a choice");
        let mut rules = Rules::default();
        rules.response_window = pick(&[1800, 3600, 3600]);
        rules.round_window = pick(&[30, 300]);
        rules.deadline = 5 * rules.response_window;
        rules.contract = [ContractVersion::V1, ContractVersion::V2][pick(&[0, 1]) as usize];
        let honest = pick(&[1, 1, 2]) as u8;
        // Now and then an operator has raised --max-open-surveys far above its default.
        let raised = pick(&[0; 39].into_iter().chain([1]).collect::<Vec<_>>()) == 1;
        let offered = if raised { 300 } else { pick(&[1, 2, 4, 8, 16, 16]) as usize };
        let slowest_block = pick(&[1, 1, 3, 10]);

        let pace = Pace::new(Duration::from_secs(BLOCK_TIME), CONFIRMATIONS as u32);
        let surveys = match conduct {
            Conduct::Current => {
                offered.min(pace.defensible_bonds(Duration::from_secs(rules.response_window)))
            }
            Conduct::Greedy => offered,
            Conduct::FirstRelease => offered.min(16),
        };
        let survey = survey(rules);
        let books: Vec<_> = (0..surveys).map(|_| Book::new(survey.clone(), honest)).collect();
        let defender =
            |seat| Defender::new(&survey, seat, surveys, conduct, slowest_block, &mut rng);
        let defenders = (0..honest).map(defender).collect();
        let adversary = Adversary::new(&survey, honest, surveys, &mut rng);
        Siege { rng, books, defenders, adversary }
    }

    /// Runs until nothing more can be lost.
    pub fn run(mut self) -> Toll {
        let mut block = 0;
        while self.books.iter().any(Book::is_live) {
            block += 1;
            self.books.iter_mut().for_each(|book| book.begin_block(block));
            // The adversary's transactions are mined at once, and first.
            self.adversary.act(&mut self.books, &mut self.rng);
            for defender in &mut self.defenders {
                defender.mine(block, &mut self.books);
            }
            self.books.iter_mut().for_each(Book::end_block);
            for defender in &mut self.defenders {
                defender.act(block, &mut self.books, &mut self.rng);
            }
        }
        self.books.iter().map(|book| book.toll).fold(Toll::default(), |sum, toll| sum + toll)
    }
}
