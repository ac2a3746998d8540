//! Bringing a report to the contract.
//!
//! Nothing is kept between runs. The claim's salt comes from the reporter's key, and a dispute's
//! progress is in the contract, so an interrupted report goes on from where the chain says it is.

use alloy_primitives::{U256, keccak256};
use alloy_sol_types::{SolCall, SolValue};
use blindrank_chain::abi::IBlindrank as abi;
use blindrank_chain::{Error, MAX_TRANSACTION_GAS, Sender, Sent, Slash, SurveyInfo, SurveyState};
use blindrank_protocol::{B256, Dereliction, Evidence, EvidenceError, Fault, SignedHeader};

/// The contract's `DisputeState.Open`.
const OPEN: u8 = 1;
const BOND_PER_STAKE: u128 = 20;
/// More operations than this fit in no transaction, for any suite that counts them.
const MOST_OPERATIONS: u64 = 16;
/// Leaves room for the state to move between the estimate and the block.
const GAS_TARGET: u64 = MAX_TRANSACTION_GAS / 100 * 95;
/// How many polls a claim may take to lie in an earlier block, as the node sees it.
const CLAIM_POLLS: usize = 300;

/// Why a report was not made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum DisputeError {
    #[error("this evidence would not convict, so nothing was sent: {0}")]
    Evidence(#[from] EvidenceError),
    #[error("everyone whom this evidence convicts has been slashed already, so nothing was sent")]
    Punished,
    #[error("the survey takes no more reports: its audit window is over")]
    TooLate,
    #[error("the contract ended the dispute without convicting")]
    Dismissed,
    #[error(transparent)]
    Chain(#[from] Error),
}

/// What a report would cost and earn, in wei.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Quote {
    /// Paid in when a dispute opens, and credited back on conviction.
    pub stake: u128,
    /// The reporter's quarter of what is slashed; 0 if another reporter was first.
    pub reward: u128,
    /// Roughly the gas of all the transactions, from the node's own estimate.
    pub gas: u64,
    /// That gas at today's price.
    pub cost: u128,
    /// Whether a dispute on this record is open already, and will be taken further.
    pub resumes: bool,
}

/// A report that succeeded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conviction {
    /// The transactions that this run sent.
    pub transactions: Vec<Sent>,
    /// What the accused lost.
    pub slashed: Vec<Slash>,
}

type Progress<'a> = &'a (dyn Fn(&str, &Sent) + Sync);

/// One report's transactions.
struct Reporter<'a> {
    sender: &'a Sender,
    progress: Progress<'a>,
    transactions: Vec<Sent>,
}

impl Reporter<'_> {
    async fn send(&mut self, what: &str, call: &impl SolCall, value: u128) -> Result<(), Error> {
        let sent = self.sender.send(call, value).await?;
        (self.progress)(what, &sent);
        self.transactions.push(sent);
        Ok(())
    }

    /// Claims `subject` unseen, so that a copy of the report cannot take its reward, and waits until
    /// the call that `reveal` makes from the salt would be taken. Returns the salt.
    async fn claim<C: SolCall>(
        &mut self,
        subject: B256,
        value: u128,
        reveal: impl Fn(B256) -> C,
    ) -> Result<B256, Error> {
        let (contract, identity) = (self.sender.contract(), self.sender.identity());
        let salt = B256::new(*identity.derive("claim", &subject.0));
        let commitment = keccak256((subject, identity.address(), salt).abi_encode());
        // Any other objection is worth knowing before paying for a claim.
        let is_ready = async |sender: &Sender| match sender
            .rehearse(&reveal(salt), value, MAX_TRANSACTION_GAS)
            .await
        {
            Err(error) if error.is_revert("NotClaimed") => Ok(false),
            rehearsed => rehearsed.map(|()| true),
        };
        if !is_ready(self.sender).await?
            && contract.read(abi::claimedInBlockCall { commitment }).await?.is_zero()
        {
            self.send("claim", &abi::claimCall { commitment }, 0).await?;
        }
        for _ in 0..CLAIM_POLLS {
            if is_ready(self.sender).await? {
                break;
            }
            contract.node().pause().await;
        }
        Ok(salt)
    }

    /// Sends as many operations as the node says fit in one transaction.
    async fn run<C: SolCall>(
        &mut self,
        what: &str,
        value: u128,
        call: impl Fn(U256) -> C,
    ) -> Result<(), Error> {
        let (mut fits, mut too_many) = (1, MOST_OPERATIONS + 1);
        while too_many - fits > 1 {
            let operations = (fits + too_many) / 2;
            match self.sender.rehearse(&call(U256::from(operations)), value, GAS_TARGET).await {
                Ok(()) => fits = operations,
                // Running out of gas deep in a call can look like a revert with no reason.
                Err(Error::TooMuchGas | Error::Reverted(_)) => too_many = operations,
                Err(error) => return Err(error),
            }
        }
        self.send(what, &call(U256::from(fits)), value).await
    }

    async fn dispute(
        &mut self,
        info: &SurveyInfo,
        fault: &Dereliction,
        open: Option<B256>,
    ) -> Result<(), Error> {
        let dispute = match open {
            Some(dispute) => dispute,
            None => {
                let (accusation, stake) =
                    (accusation(fault), info.committee.charter.bond / BOND_PER_STAKE);
                let subject =
                    keccak256((accusation.batch.header.clone(), fault.index).abi_encode_params());
                let accuse = |salt, operations| abi::accuseCall {
                    accusation: accusation.clone(),
                    salt,
                    operations,
                };
                let salt = self.claim(subject, stake, |salt| accuse(salt, U256::ZERO)).await?;
                self.run("accuse", stake, |operations| accuse(salt, operations)).await?;
                keccak256(
                    (subject, u16::from(fault.equation), self.sender.identity().address())
                        .abi_encode(),
                )
            }
        };
        while self.sender.contract().read(abi::disputeOfCall { dispute }).await?.state == OPEN {
            let advance =
                |operations| abi::advanceCall { dispute, record: fault.record.clone(), operations };
            match self.run("advance", 0, advance).await {
                // Someone else has finished it.
                Err(error) if error.is_revert("DisputeNotOpen") => break,
                other => other?,
            }
        }
        Ok(())
    }
}

fn accusation(fault: &Dereliction) -> abi::Accusation {
    let survey = fault.batch.header.survey;
    let nobody = || {
        let message =
            abi::Message { survey, round: 0, total: 0, part: 0, root: B256::ZERO, count: 0 };
        abi::Authorship { message, signature: Default::default(), index: 0, path: Vec::new() }
    };
    let authorship = fault.authorship.as_ref().map_or_else(nobody, |a| abi::Authorship {
        message: abi::Message {
            survey,
            round: a.round,
            total: a.total,
            part: a.part,
            root: a.root,
            count: a.count,
        },
        signature: a.signature.0.into(),
        index: a.index,
        path: a.path.clone(),
    });
    let (index, path, record, equation) =
        (fault.index, fault.path.clone(), fault.record.clone(), fault.equation);
    abi::Accusation { batch: (&fault.batch).into(), index, path, record, equation, authorship }
}

/// What is left to do about some evidence.
struct Case {
    /// A dispute on its record that can still convict, and whether its reward is the sender's.
    open: Option<(B256, bool)>,
    /// What a conviction would take.
    forfeit: u128,
}

async fn assess(
    sender: &Sender,
    info: &SurveyInfo,
    state: &SurveyState,
    evidence: &Evidence,
) -> Result<Case, DisputeError> {
    evidence.check(&info.survey)?;
    let (contract, seat, own) =
        (sender.contract(), evidence.accused().header.seat, sender.identity().address());
    let unslashed = state.view.seats.get(usize::from(seat)).is_some_and(|seat| !seat.slashed);
    let mut case =
        Case { open: None, forfeit: if unslashed { info.committee.charter.bond } else { 0 } };
    let mut staked = false;
    if let Fault::Dereliction(fault) = &evidence.fault {
        if let Some(contributor) = fault.contributor() {
            case.forfeit += if contract.holds_deposit(info.survey.id(), contributor).await? {
                info.deposit
            } else {
                0
            };
        }
        for id in &state.disputes {
            let d = contract.read(abi::disputeOfCall { dispute: *id }).await?;
            let same = (d.recordHash, d.seat, d.equation)
                == (fault.record_hash(), seat, fault.equation)
                && d.contributor == fault.contributor().unwrap_or_default();
            if same && d.state == OPEN && d.due > state.view.now && !staked {
                (case.open, staked) = (Some((*id, d.reporter == own)), d.accuser == own);
            }
        }
    }
    // One's own dispute must be finished even when there is nobody left to slash, or its stake is lost.
    if case.forfeit == 0 && !staked {
        Err(DisputeError::Punished)
    } else if case.open.is_none() && !state.view.takes_reports() {
        Err(DisputeError::TooLate)
    } else {
        Ok(case)
    }
}

/// Checks `evidence` as the contract will, and works out what reporting it would cost and earn.
pub async fn quote(
    sender: &Sender,
    info: &SurveyInfo,
    evidence: &Evidence,
) -> Result<Quote, DisputeError> {
    let contract = sender.contract();
    let case = assess(sender, info, &contract.state_of(info).await?, evidence).await?;
    let (gas, stake) = match &evidence.fault {
        Fault::Dereliction(fault) => (
            contract.verification_gas(info, &fault.record, fault.equation).await?,
            info.committee.charter.bond / BOND_PER_STAKE,
        ),
        Fault::Equivocation { .. } => (0, 0),
    };
    // A claim, and a report that slashes: storage and signatures, whose prices hardly move.
    let gas = gas + 600_000;
    Ok(Quote {
        stake: if case.open.is_some() { 0 } else { stake },
        reward: if case.open.is_none_or(|(_, own)| own) { case.forfeit / 4 } else { 0 },
        gas,
        cost: contract.node().gas_price().await?.saturating_mul(gas.into()),
        resumes: case.open.is_some(),
    })
}

/// Sends the transactions that convict on `evidence`, calling `progress` after each. Evidence that
/// would not convict is refused before any gas is spent.
pub async fn submit(
    sender: &Sender,
    info: &SurveyInfo,
    evidence: &Evidence,
    progress: Progress<'_>,
) -> Result<Conviction, DisputeError> {
    let contract = sender.contract();
    let case = assess(sender, info, &contract.state_of(info).await?, evidence).await?;
    let mut reporter = Reporter { sender, progress, transactions: Vec::new() };
    let mut accused = vec![info.survey.workers()[usize::from(evidence.accused().header.seat)]];
    match &evidence.fault {
        Fault::Dereliction(fault) => {
            accused.extend(fault.contributor());
            reporter.dispute(info, fault, case.open.map(|(dispute, _)| dispute)).await?;
        }
        Fault::Equivocation { headers } => {
            let [first, second]: [abi::SignedHeader; 2] = headers.each_ref().map(Into::into);
            let subject =
                keccak256((first.header.clone(), second.header.clone()).abi_encode_params());
            let report = |salt| abi::reportEquivocationCall {
                first: first.clone(),
                second: second.clone(),
                salt,
            };
            let salt = reporter.claim(subject, 0, report).await?;
            reporter.send("report", &report(salt), 0).await?;
        }
    }
    let mut slashed = contract.state_of(info).await?.slashes;
    slashed.retain(|slash| accused.contains(&slash.address));
    if slashed.is_empty() && !reporter.transactions.is_empty() {
        return Err(DisputeError::Dismissed);
    }
    Ok(Conviction { transactions: reporter.transactions, slashed })
}

/// Demands of `seat` the step after `previous`: every seat's header for one step, or none for step 0.
pub async fn demand(
    sender: &Sender,
    survey: B256,
    seat: u8,
    previous: &[SignedHeader],
) -> Result<Vec<Sent>, Error> {
    let step = previous.first().map_or(0, |signed| signed.header.step.saturating_add(1));
    let call = |salt| abi::demandCall {
        survey,
        seat,
        previous: previous.iter().map(Into::into).collect(),
        salt,
    };
    let mut reporter = Reporter { sender, progress: &|_, _| {}, transactions: Vec::new() };
    let salt =
        reporter.claim(keccak256((survey, u16::from(seat), step).abi_encode()), 0, call).await?;
    reporter.send("demand", &call(salt), 0).await?;
    Ok(reporter.transactions)
}
