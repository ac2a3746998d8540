//! What is left to do about some evidence, and whether that pays.

use blindrank_chain::abi::IBlindrank as abi;
use blindrank_chain::abi::v2::IBlindrankV2 as v2;
use blindrank_chain::{Error, Sender, SurveyInfo, SurveyState};
use blindrank_protocol::{Address, B256, ContractVersion, Dereliction, Evidence, Fault};

use super::reporter::{GAS_TARGET, Progress, Reporter};
use super::{Conviction, DisputeError, OPEN, Quote, REPORT_GAS};

const BOND_PER_STAKE: u128 = 20;
/// A dispute asks for cover at this many times today's cost, since gas may get dearer on the way.
const COVER_MARGIN: u128 = 2;

/// The way to a conviction.
#[derive(Clone, Copy)]
enum Route {
    Fresh,
    Resume(B256),
    /// There is nobody left to convict, and only a stake or gas to get back.
    Reclaim(Option<B256>),
}

/// A dispute on the evidence's record that can still convict.
struct Rival {
    id: B256,
    stored: abi::Dispute,
    /// Whether it accuses the same equation and the same parties.
    is_ours_to_finish: bool,
}

/// Evidence that would convict, as the chain stands.
pub struct Case<'a> {
    sender: &'a Sender,
    info: &'a SurveyInfo,
    evidence: &'a Evidence,
    route: Route,
    quote: Quote,
}

/// What the chain says about a case.
struct Facts<'a> {
    sender: &'a Sender,
    info: &'a SurveyInfo,
    state: SurveyState,
    seat: u8,
    price: u128,
}

impl Facts<'_> {
    fn own(&self) -> Address {
        self.sender.identity().address()
    }

    fn repays_gas(&self) -> bool {
        self.sender.contract().version() >= ContractVersion::V2
    }

    fn is_bonded(&self, seat: u8) -> bool {
        self.state
            .view
            .seats
            .get(usize::from(seat))
            .is_some_and(|seat| seat.accepted && !seat.slashed)
    }

    fn bond_at_stake(&self) -> u128 {
        if self.is_bonded(self.seat) { self.info.committee.charter.bond } else { 0 }
    }

    /// What is not yet promised of the half of the accused's bond that a slash would burn.
    async fn fund(&self) -> Result<u128, Error> {
        let call = v2::fundOfCall { survey: self.info.survey.id(), seat: self.seat };
        Ok(self.sender.contract().read_v2(call).await?.unwrap_or(0))
    }

    async fn is_owed_gas(&self) -> Result<bool, Error> {
        let call =
            v2::tabOfCall { survey: self.info.survey.id(), seat: self.seat, account: self.own() };
        let owed = self.sender.contract().read_v2(call).await?.unwrap_or(0);
        Ok(owed > 0 && !self.is_bonded(self.seat))
    }

    fn costing(&self, gas: u64) -> Quote {
        let gas = gas + REPORT_GAS;
        Quote { gas, cost: self.price.saturating_mul(gas.into()), ..Quote::default() }
    }

    async fn rivals(&self, fault: &Dereliction) -> Result<Vec<Rival>, Error> {
        let mut rivals = Vec::new();
        for id in &self.state.disputes {
            let stored = self.sender.contract().read(abi::disputeOfCall { dispute: *id }).await?;
            let on_record = stored.recordHash == fault.record_hash() && stored.seat == self.seat;
            // Once the seat is slashed, version 2 refunds a stake even when its dispute is overdue.
            let refundable =
                self.repays_gas() && !self.is_bonded(self.seat) && stored.accuser == self.own();
            if on_record && stored.state == OPEN && (stored.due > self.state.view.now || refundable)
            {
                let is_ours_to_finish = stored.equation == fault.equation
                    && stored.contributor == fault.contributor().unwrap_or_default();
                rivals.push(Rival { id: *id, stored, is_ours_to_finish });
            }
        }
        Ok(rivals)
    }

    async fn equivocation(&self) -> Result<(Route, Quote), DisputeError> {
        if self.bond_at_stake() == 0 {
            return Err(DisputeError::Punished);
        }
        let mut quote = Quote { reward: self.bond_at_stake() / 4, ..self.costing(0) };
        quote.pays = quote.reward >= quote.cost;
        self.fresh(quote)
    }

    fn fresh(&self, quote: Quote) -> Result<(Route, Quote), DisputeError> {
        if self.state.view.takes_reports() {
            Ok((Route::Fresh, quote))
        } else {
            Err(DisputeError::TooLate)
        }
    }

    /// Whether a dispute that is due in `seconds` is sure to be finished, with `sent` of its
    /// transactions in before that time starts. A stranger picks its own committee's windows.
    async fn has_time(&self, quote: &Quote, sent: u64, seconds: u64) -> Result<bool, Error> {
        let step = GAS_TARGET.min(self.sender.affordable_gas().await?).max(1);
        // A transaction is never quite full.
        let transactions = (quote.gas + quote.gas / 4).div_ceil(step).saturating_sub(sent);
        let pace = self.sender.contract().node().pace().await?;
        Ok(pace.time_for(transactions.try_into().unwrap_or(u32::MAX)).as_secs() <= seconds)
    }

    /// A cheat can take the reward by reporting itself first. So where the contract offers cover, only
    /// that is counted on, unless all is over in one transaction that then fails cheaply.
    fn is_repaid(&self, quote: &Quote) -> bool {
        let needs_cover =
            self.repays_gas() && (self.is_bonded(self.seat) || quote.gas > GAS_TARGET);
        quote.cost <= if needs_cover { quote.cover } else { quote.reward }
    }

    async fn resuming(&self, rival: &Rival, mut quote: Quote) -> Result<Quote, Error> {
        let cover = self.sender.contract().read_v2(v2::coverOfCall { dispute: rival.id }).await?;
        quote.cover = cover.unwrap_or(0);
        quote.resumes = true;
        if rival.stored.reporter != self.own() {
            quote.reward = 0;
        }
        quote.pays = if rival.stored.accuser == self.own() {
            // Leaving it would lose the stake.
            quote.cost <= quote.reward + quote.cover + rival.stored.stake
        } else {
            let time_left = rival.stored.due.saturating_sub(self.state.view.now);
            quote.is_pressed_for_time = !self.has_time(&quote, 0, time_left).await?;
            self.is_repaid(&quote) && !quote.is_pressed_for_time
        };
        Ok(quote)
    }

    async fn opening(&self, mut quote: Quote) -> Result<Quote, Error> {
        let least_stake = self.info.committee.charter.bond / BOND_PER_STAKE;
        quote.cover = self.fund().await?.min(quote.cost.saturating_mul(COVER_MARGIN));
        let own_seat = self.info.survey.seat_of(self.own()).filter(|seat| *seat != self.seat);
        let own_fund = match own_seat {
            Some(seat) => {
                let call = v2::pledgeableOfCall { survey: self.info.survey.id(), seat };
                self.sender.contract().read_v2(call).await?.unwrap_or(0)
            }
            None => 0,
        };
        if own_fund >= least_stake.max(1) {
            quote.cover = quote.cover.min(own_fund);
            quote.pledge = quote.cover.max(least_stake);
        } else {
            quote.stake = quote.cover.max(least_stake);
        }
        let window = self.info.committee.charter.audit_window.into();
        quote.is_pressed_for_time = !self.has_time(&quote, 1, window).await?;
        quote.pays = self.is_repaid(&quote) && !quote.is_pressed_for_time;
        Ok(quote)
    }

    async fn dereliction(&self, fault: &Dereliction) -> Result<(Route, Quote), DisputeError> {
        let contract = self.sender.contract();
        let mut forfeit = self.bond_at_stake();
        if let Some(contributor) = fault.contributor()
            && contract.holds_deposit(self.info.survey.id(), contributor).await?
        {
            forfeit += self.info.deposit;
        }
        let rivals = self.rivals(fault).await?;
        let finishable = || rivals.iter().filter(|rival| rival.is_ours_to_finish);
        let staked = finishable().find(|rival| rival.stored.accuser == self.own());
        let reclaims = staked.is_some() && self.repays_gas() && !self.is_bonded(self.seat);
        if reclaims || (forfeit == 0 && self.is_owed_gas().await?) {
            let quote = Quote { resumes: true, pays: true, ..self.costing(0) };
            return Ok((Route::Reclaim(staked.map(|rival| rival.id)), quote));
        }
        if forfeit == 0 && staked.is_none() {
            return Err(DisputeError::Punished);
        }

        let gas = contract.verification_gas(self.info, &fault.record, fault.equation).await?;
        let mut quote = Quote { reward: forfeit / 4, ..self.costing(gas) };
        if let Some(rival) = staked.or(finishable().next_back()) {
            let resumed = self.resuming(rival, quote).await?;
            let has_no_better_way =
                staked.is_some() || !self.repays_gas() || !self.state.view.takes_reports();
            if resumed.pays || has_no_better_way {
                return Ok((Route::Resume(rival.id), resumed));
            }
        }
        // While an earlier dispute on the record is open, the reward is its reporter's.
        if rivals.iter().any(|rival| rival.stored.reporter != self.own()) {
            quote.reward = 0;
        }
        self.fresh(self.opening(quote).await?)
    }
}

impl<'a> Case<'a> {
    /// Checks `evidence` as the contract will, and finds how `sender` would best bring it. Nothing is sent.
    pub async fn assess(
        sender: &'a Sender,
        info: &'a SurveyInfo,
        evidence: &'a Evidence,
    ) -> Result<Case<'a>, DisputeError> {
        evidence.check(&info.survey)?;
        let facts = Facts {
            sender,
            info,
            state: sender.contract().known_state_of(info).await?,
            seat: evidence.accused().header.seat,
            price: sender.contract().node().gas_price().await?,
        };
        let (route, quote) = match &evidence.fault {
            Fault::Dereliction(fault) => facts.dereliction(fault).await?,
            Fault::Equivocation { .. } => facts.equivocation().await?,
        };
        Ok(Case { sender, info, evidence, route, quote })
    }

    /// What bringing it would cost and earn.
    pub fn quote(&self) -> Quote {
        self.quote
    }

    /// Sends the transactions that convict, calling `progress` after each.
    pub async fn bring(self, progress: Progress<'_>) -> Result<Conviction, DisputeError> {
        let survey = &self.info.survey;
        let seat = self.evidence.accused().header.seat;
        let mut accused = vec![survey.workers()[usize::from(seat)]];
        let mut reporter = Reporter::new(self.sender, progress);
        match (&self.evidence.fault, self.route) {
            (Fault::Equivocation { headers }, _) => reporter.report_equivocation(headers).await?,
            (Fault::Dereliction(fault), route) => {
                accused.extend(fault.contributor());
                match route {
                    Route::Fresh => {
                        let dispute = reporter.accuse(fault, &self.quote).await?;
                        reporter.finish(dispute, fault, &self.quote).await?;
                    }
                    Route::Resume(dispute) => reporter.finish(dispute, fault, &self.quote).await?,
                    Route::Reclaim(Some(dispute)) => {
                        reporter.send("abandon", &abi::abandonCall { dispute }, 0).await?
                    }
                    Route::Reclaim(None) => {}
                }
            }
        }
        let state = self.sender.contract().known_state_of(self.info).await?;
        let slashed: Vec<_> =
            state.slashes.into_iter().filter(|slash| accused.contains(&slash.address)).collect();
        if slashed.is_empty() && !reporter.transactions.is_empty() {
            return Err(DisputeError::Dismissed);
        }
        if state.view.seats.get(usize::from(seat)).is_some_and(|seat| seat.slashed) {
            reporter.recoup(survey.id(), seat).await?;
        }
        Ok(Conviction { transactions: reporter.transactions, slashed })
    }
}
