//! Surveys, as they are opened and read back.

use std::sync::Arc;

use alloy::primitives::{Address, B256, U64, keccak256};
use alloy::sol_types::SolValue;
use blindrank_protocol::{Attempt, Header, Rules, Spec, Survey};
use serde_json::{Value, json};

use crate::abi::IBlindrank as abi;
use crate::abi::v2::IBlindrankV2;
use crate::committee::Committee;
use crate::contract::Contract;
use crate::error::Error;
use crate::published::PublishedTerms;
use crate::sender::{Sender, Sent};

/// The contract's `State.Running`.
const RUNNING: u8 = 2;

/// What an organiser asks for. Amounts are in wei, and times in seconds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Terms {
    /// The committee.
    pub committee: B256,
    /// What is computed.
    pub spec: Spec,
    /// Paid to the workers if the result stands.
    pub fee: u128,
    /// Paid to the workers once the survey has started, whether or not a result stands.
    pub retainer: u128,
    /// What each contributor can lose.
    pub deposit: u128,
    /// How long inputs are taken, from the opening.
    pub input_window: u64,
    /// How long the workers then have for the result.
    pub search_window: u64,
    /// How long contributors have for each round.
    pub round_window: u32,
    /// With fewer values, nothing is opened.
    pub min_values: u32,
    /// A worker takes no more values than this.
    pub max_values: u32,
    /// Whether there is an allow-list.
    pub restricted: bool,
    /// Tells it from a survey that an interrupted run opened on the same terms: the hash of its allow-list,
    /// for one. It does not go on chain.
    pub distinction: B256,
}

impl Terms {
    /// The default terms: free, open to all, a day for inputs, a day for the search and five minutes a round.
    pub fn new(committee: B256, spec: Spec) -> Terms {
        let (input_window, search_window) = (24 * 3600, 24 * 3600);
        let (round_window, min_values, max_values) = (300, 8, 100_000);
        Terms {
            committee,
            spec,
            fee: 0,
            retainer: 0,
            deposit: 0,
            input_window,
            search_window,
            round_window,
            min_values,
            max_values,
            restricted: false,
            distinction: B256::ZERO,
        }
    }
}

/// What never changes about a survey on chain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SurveyInfo {
    /// What the protocol needs.
    pub survey: Arc<Survey>,
    /// Its committee.
    pub committee: Committee,
    /// Who opened it.
    pub organiser: Address,
    /// Its fee, in wei.
    pub fee: u128,
    /// Its retainer, in wei.
    pub retainer: u128,
    /// Each contributor's deposit, in wei.
    pub deposit: u128,
    pub(crate) opened_in: u64,
    published: Arc<PublishedTerms>,
}

impl SurveyInfo {
    /// What its id is the hash of, and its key.
    pub fn published_terms(&self) -> &PublishedTerms {
        &self.published
    }
}

/// A worker's place in a survey that is not settled.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bond {
    /// The survey's committee.
    pub committee: B256,
    /// The worker's seat.
    pub seat: u8,
    /// Whether a step can be, or has been, demanded of it.
    pub is_exposed: bool,
}

impl Contract {
    fn survey_id(&self, organiser: Address, terms: &abi::Terms) -> B256 {
        keccak256(
            (self.domain().chain_id(), self.address(), organiser, terms.clone())
                .abi_encode_params(),
        )
    }

    /// Reads a survey and its committee.
    pub async fn survey(&self, id: B256) -> Result<SurveyInfo, Error> {
        match self.survey_at(id, json!("latest")).await {
            // A node that is behind says the same, until it is asked for a block that another has shown.
            Err(
                Error::UnknownSurvey(_)
                | Error::UnknownCommittee(_)
                | Error::CommitteeIncomplete(_),
            ) => self.survey_at(id, json!(U64::from(self.node().latest().await?.number))).await,
            read => read,
        }
    }

    async fn survey_at(&self, id: B256, block: Value) -> Result<SurveyInfo, Error> {
        let abi::Survey { terms, organiser, openedInBlock: opened_in, .. } =
            self.view(abi::surveyOfCall { survey: id }, block.clone()).await?;
        // Also catches a node that lies about the terms.
        if self.survey_id(organiser, &terms) != id {
            return Err(Error::UnknownSurvey(id));
        }
        let committee = self.committee_at(terms.committee, block).await?;
        let key = committee.key.clone().ok_or(Error::CommitteeIncomplete(committee.id))?;
        let published = Arc::new(PublishedTerms::new(organiser, &terms, &committee.charter, &key));
        let mut rules = Rules::default();
        rules.contract = self.version();
        rules.verification = committee.charter.verification;
        rules.response_window = committee.charter.response_window.into();
        (rules.min_values, rules.max_values) = (terms.minValues, terms.maxValues);
        (rules.round_window, rules.deadline) = (terms.roundWindow.into(), terms.deadline);
        (rules.needs_deposit, rules.restricted) = (terms.deposit > 0, terms.restricted);
        let (workers, spec) = (committee.charter.workers.clone(), Spec::from_bytes(&terms.spec)?);
        let survey = Arc::new(Survey::new(*self.domain(), id, workers, key, spec, rules)?);
        let retainer = self.read_v2(IBlindrankV2::retainerOfCall { survey: id }).await?;
        Ok(SurveyInfo {
            survey,
            committee,
            organiser,
            fee: terms.fee,
            retainer: retainer.unwrap_or_default().saturating_to(),
            deposit: terms.deposit,
            opened_in,
            published,
        })
    }

    /// The bond that `worker` has locked in a survey, if it has one there. It is read from the
    /// contract's storage alone, so it is also had for a survey that this version cannot run.
    pub async fn bond_in(&self, survey: B256, worker: Address) -> Result<Option<Bond>, Error> {
        let stored = self.read(abi::surveyOfCall { survey }).await?;
        if stored.settled {
            return Ok(None);
        }
        let committee = stored.terms.committee;
        let workers = self.read(abi::committeeOfCall { committee }).await?.charter.workers;
        let mut seats = (0..).zip(workers.iter().zip(&stored.seats));
        let own = seats.find(|(_, (address, place))| **address == worker && place.accepted);
        Ok(own.map(|(seat, (_, place))| Bond {
            committee,
            seat,
            is_exposed: stored.state == RUNNING || place.demandDue != 0,
        }))
    }

    /// The step that the attempt under way begins with. Without a quorum that is always 0.
    pub async fn first_step_of_the_attempt(&self, survey: B256) -> Result<u32, Error> {
        let seating = self.read_v2(IBlindrankV2::seatingOfCall { survey }).await?;
        Ok(Attempt::first_step(seating.map_or(0, |seating| seating.attempt.into())))
    }

    /// Whether a survey is settled. It takes one request, where [`Contract::survey`] takes several.
    pub async fn is_settled(&self, survey: B256) -> Result<bool, Error> {
        Ok(self.read(abi::surveyOfCall { survey }).await?.settled)
    }

    /// Whether the contract has another header than this one for its step and seat.
    pub async fn contradicts(&self, header: &Header) -> Result<bool, Error> {
        let Header { survey, seat, step, .. } = *header;
        let posted = self.read(abi::commitmentOfCall { survey, seat, step }).await?;
        Ok(!posted.is_zero() && posted != header.digest(self.domain()))
    }

    /// Whether the contract still holds this contributor's deposit.
    pub async fn holds_deposit(&self, survey: B256, contributor: Address) -> Result<bool, Error> {
        Ok(self.read(abi::contributorOfCall { survey, contributor }).await?.held)
    }
}

impl Sender {
    /// Opens a survey, after checking that its committee could run it. Returns its id.
    pub async fn open(&self, terms: &Terms) -> Result<(B256, Sent), Error> {
        let contract = self.contract();
        let spec = terms.spec.to_bytes()?;
        let key = contract
            .committee(terms.committee)
            .await?
            .key
            .ok_or(Error::CommitteeIncomplete(terms.committee))?;
        terms.spec.check_ranks(terms.max_values)?;
        terms.spec.check_contributors(terms.max_values)?;
        terms.spec.check_key(&key, terms.max_values)?;
        let closes_at =
            contract.node().latest().await?.timestamp.saturating_add(terms.input_window);
        let Terms { retainer, input_window, distinction, .. } = *terms;
        let terms = abi::Terms {
            committee: terms.committee,
            fee: terms.fee,
            deposit: terms.deposit,
            closesAt: closes_at,
            deadline: closes_at.saturating_add(terms.search_window),
            roundWindow: terms.round_window,
            minValues: terms.min_values,
            maxValues: terms.max_values,
            restricted: terms.restricted,
            spec: spec.into(),
            salt: B256::new(rand::random()),
        };
        let (id, fee) = (contract.survey_id(self.identity().address(), &terms), terms.fee);
        // A second run picks another time and salt, and means the same survey.
        let timeless = abi::Terms {
            closesAt: input_window,
            deadline: terms.deadline - closes_at,
            salt: distinction,
            ..terms.clone()
        };
        let purpose = timeless.abi_encode();
        let sent = if retainer == 0 {
            self.send_once(&abi::openCall { terms }, fee, &purpose, id).await?
        } else {
            contract.require_v2("--retainer")?;
            let call = IBlindrankV2::openWithRetainerCall { terms: terms.into() };
            self.send_once(&call, fee.saturating_add(retainer), &purpose, id).await?
        };
        Ok((sent.creates, sent))
    }
}
