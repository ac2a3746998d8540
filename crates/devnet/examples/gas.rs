//! The gas of each call and dispute on Anvil under Osaka rules, as the Markdown table of docs/gas.md.
//! Run it with `scripts/bench gas`.

use alloy::primitives::U64;
use anyhow::{Context, Result};
use blindrank_chain::{Charter, Contract, Quorum, Sender, Sent, SurveyInfo, Terms};
use blindrank_client::{ShareStore, create_committee, join_committee};
use blindrank_crypto::{Head, KeyShare, Kind, Opening, Product, Suite, keccak};
use blindrank_devnet::{Devnet, ETHER, find_anvil};
use blindrank_protocol::{
    Address, B256, Evidence, Header, Outcome, SeatSet, SignedHeader, Spec, StepKind,
};
use serde_json::{Value, json};

/// The accused record is one of 2^16 in its batch.
const PATH_LENGTH: usize = 16;

/// A committee of three, with no daemons: its headers are signed here.
struct Meter<'a> {
    devnet: &'a Devnet,
    workers: Vec<Sender>,
    share: Option<KeyShare>,
    committee: B256,
    rows: Vec<(String, String)>,
}

impl Meter<'_> {
    fn note(&mut self, call: &str, sent: &[Sent]) {
        let gas: u64 = sent.iter().map(|sent| sent.gas).sum();
        let cell = match sent.len() {
            1 if gas < 1_000_000 => format!("{} k", gas.div_ceil(1000)),
            1 => format!("{:.2} M", gas as f64 / 1e6),
            count => format!("{:.2} M in {count}", gas as f64 / 1e6),
        };
        // Of a call that each worker makes, the last is the dearest.
        self.rows.retain(|(known, _)| known != call);
        self.rows.push((call.into(), cell));
    }

    async fn form(&mut self, suite: Suite, bits: Option<usize>) -> Result<()> {
        for _ in 0..3 {
            let worker = self.devnet.account().await?;
            self.note("`stake`", &[worker.stake(500 * ETHER).await?]);
            self.note("`register`", &[worker.register("https://worker.example.org").await?]);
            self.workers.push(worker);
        }
        let dealing = suite.deal(3, bits, &mut rand::rng())?;
        let mut charter = Charter::new(
            self.workers.iter().map(|worker| worker.identity().address()).collect(),
            suite,
        );
        charter.dealing = dealing.public;
        self.committee = charter.id(self.devnet.contract());
        self.note(
            "`createCommittee`",
            &[self.devnet.organiser().create_committee(&charter).await?],
        );
        for (seat, worker) in (0..).zip(self.workers.clone()) {
            let dealt = dealing.shares.get(usize::from(seat)).cloned();
            let (share, member_key) =
                suite.join(&charter.dealing, &self.committee.0, seat, dealt, &mut rand::rng())?;
            self.note("`join`, by the last", &[worker.join(self.committee, member_key).await?]);
            self.share = Some(share);
        }
        Ok(())
    }

    /// A running survey, with the transactions that opened it and last accepted it.
    async fn survey(&self) -> Result<(SurveyInfo, [Sent; 2])> {
        let mut terms = Terms::new(self.committee, Spec::new("0..250000".parse()?, 0));
        (terms.fee, terms.deposit, terms.restricted) = (ETHER, ETHER, true);
        let (id, opened) = self.devnet.organiser().open(&terms).await?;
        let mut sent = [opened; 2];
        for worker in &self.workers {
            sent[1] = worker.accept(id).await?;
        }
        Ok((self.devnet.contract().survey(id).await?, sent))
    }

    fn sign(
        &self,
        info: &SurveyInfo,
        seat: u8,
        step: u32,
        kind: StepKind,
        root: B256,
        count: u32,
    ) -> SignedHeader {
        let header = Header {
            survey: info.survey.id(),
            step,
            kind: kind as u8,
            seat,
            root,
            count,
            body: root,
            previous: root,
        };
        SignedHeader::new(header, info.survey.domain(), self.workers[usize::from(seat)].identity())
    }

    async fn honest_survey(&mut self) -> Result<()> {
        let (info, [opened, accepted]) = self.survey().await?;
        let (organiser, contributor, first) =
            (self.devnet.organiser(), self.devnet.account().await?, self.workers[0].clone());
        let (id, own) = (info.survey.id(), [contributor.identity().address()]);
        self.note("`open`", &[opened]);
        self.note("`accept`", &[accepted]);
        self.note("`allow`, one address", &organiser.allow(id, &own).await?);
        self.note("`deposit`", &[contributor.deposit(id, ETHER).await?]);
        self.note("`close`", &[organiser.close(id).await?]);
        let headers: Vec<_> =
            (0..6).map(|step| self.sign(&info, 0, step, StepKind::Votes, id, 1)).collect();
        self.note("`commit`, six headers", &[first.commit(&headers).await?]);
        let outcome = Outcome {
            count: 397,
            rounds: 18,
            values: vec!["107300".into()],
            absentees: Default::default(),
        };
        let root = keccak(&[&alloy::sol_types::SolValue::abi_encode(&outcome)]).into();
        self.note(
            "`propose`",
            &[first
                .propose(
                    &outcome,
                    &[0, 1, 2].map(|seat| self.sign(&info, seat, 9, StepKind::Result, root, 0)),
                )
                .await?],
        );
        self.devnet.anvil().jump(2 * 24 * 3600).await?;
        self.note("`settle`", &[first.settle(id).await?]);
        self.note("`release`, one deposit", &contributor.release(id, &own).await?);
        self.note("`unbond`", &[first.unbond(ETHER).await?]);
        self.note("`withdraw`", &[first.withdraw().await?]);
        Ok(())
    }

    async fn report(&mut self, name: &str, info: &SurveyInfo, mut evidence: Value) -> Result<()> {
        let domain = info.survey.domain();
        (evidence["version"], evidence["chain_id"], evidence["contract"]) =
            (json!(1), json!(domain.chain_id()), json!(domain.contract()));
        let evidence = Evidence::from_json(&serde_json::to_vec(&evidence)?)?;
        self.note(
            name,
            &blindrank_watcher::submit(self.devnet.organiser(), info, &evidence, &|_, _| {})
                .await?
                .transactions,
        );
        Ok(())
    }

    async fn quitting_and_equivocation(&mut self) -> Result<()> {
        let (info, _) = self.survey().await?;
        let (id, previous) = (
            info.survey.id(),
            [0, 1, 2].map(|seat| self.sign(&info, seat, 0, StepKind::Inputs, B256::ZERO, 0)),
        );
        let mut sent = blindrank_watcher::demand(self.devnet.organiser(), id, 1, &previous).await?;
        self.note("`halt`", &[self.workers[0].halt(id, 1).await?]);
        self.devnet.anvil().jump(2 * 3600).await?;
        sent.push(self.devnet.organiser().settle(id).await?);
        self.note("a quitter: claim, demand, settle", &sent);
        let headers = [previous[2], self.sign(&info, 2, 0, StepKind::Inputs, id, 0)];
        self.report(
            "an equivocation",
            &info,
            json!({ "offence": "equivocation", "headers": headers }),
        )
        .await
    }

    /// The same workers as a quorum of two. The last worker's calls are the ones that are noted.
    async fn quorum(&mut self, suite: Suite, bits: Option<usize>) -> Result<()> {
        let workers = self.workers.iter().map(|worker| worker.identity().address());
        let mut charter = Charter::new(workers.collect(), suite);
        charter.quorum = Some(Quorum { threshold: 2, forfeit: ETHER });
        let folder = tempfile::tempdir()?;
        let (id, files) =
            create_committee(self.devnet.organiser(), charter, bits, folder.path()).await?;
        let (committee, own) =
            (self.devnet.contract().committee(id).await?, self.workers[2].identity().address());
        let join = async |(seat, worker): (usize, &Sender)| {
            let shares =
                ShareStore::new(folder.path().join(seat.to_string()), worker.identity().clone());
            join_committee(worker, &shares, &committee, files.get(seat).map(AsRef::as_ref)).await
        };
        let first_block = self.devnet.anvil().node().latest().await?.number + 1;
        futures_util::future::try_join_all(self.workers.iter().enumerate().map(join)).await?;
        let gas = self.gas_of(own, first_block).await?;
        self.rows.push((
            "joining a quorum".into(),
            format!("{} k in {}", gas.iter().sum::<u64>().div_ceil(1000), gas.len()),
        ));

        self.committee = id;
        let (info, _) = self.survey().await?;
        let id = info.survey.id();
        self.devnet.organiser().close(id).await?;
        let pin = [0, 1, 2].map(|seat| self.sign(&info, seat, 2, StepKind::Pin, id, 0));
        self.note("`pin`", &[self.workers[0].pin(&pin).await?]);
        let last = SeatSet::from_iter([2]);
        self.note("`object`", &[self.workers[0].object(id, 0, last).await?]);
        self.note("the `object` that unseats", &[self.workers[1].object(id, 0, last).await?]);
        Ok(())
    }

    /// The gas of each of an account's transactions since a block.
    async fn gas_of(&self, account: Address, first_block: u64) -> Result<Vec<u64>> {
        let (anvil, mut gas) = (self.devnet.anvil(), Vec::new());
        for block in first_block..=anvil.node().latest().await?.number {
            let receipts = anvil.call("eth_getBlockReceipts", json!([U64::from(block)])).await?;
            for receipt in receipts.as_array().into_iter().flatten() {
                if receipt["from"] == json!(account) {
                    gas.push(serde_json::from_value::<U64>(receipt["gasUsed"].clone())?.to());
                }
            }
        }
        Ok(gas)
    }

    /// Convicts on the last response of a record, which is in its dearest equation.
    async fn dereliction(&mut self, kind: Kind) -> Result<()> {
        let (info, _) = self.survey().await?;
        let (key, context, rng) = (info.survey.key(), info.survey.context(), &mut rand::rng());
        let (head, y) = (
            Head { kind, author: [1; 20], index: 0, level: 2, path: 0 },
            Opening::sign(key, false, [1; 32]),
        );
        let z = y.product(&y, key, [2; 32]);
        let c = key.encrypt([&y, &z]);
        let records = match kind {
            Kind::Sign => key.prove(context, &[Product::sign(head, (&c[0], &y))], &[3; 32]),
            Kind::Mask => key
                .mask(context, vec![(head, [&c[0], &c[1]], key.prepare(1, rng).remove(0))])
                .context("no inverse")?,
            Kind::Share => key.decryption_shares(
                context,
                self.share.as_ref().context("no share")?,
                &[(head, &c[0])],
                rng,
            ),
            _ => key.prove(
                context,
                &[Product::of(head, (&c[0], &y), (&c[0], &y), (&c[1], &z))],
                &[3; 32],
            ),
        };
        let mut record = records[0].as_ref().to_vec();
        *record.last_mut().context("no record")? ^= 1;
        let Err(blindrank_crypto::Defect::Equation(equation)) = key.check(context, &record) else {
            anyhow::bail!("the record is not false")
        };
        let path = [B256::repeat_byte(7); PATH_LENGTH];
        let root = path.iter().fold(keccak(&[&[0; 5], &keccak(&[&record])]), |node, sibling| {
            keccak(&[&[1], &node, &sibling.0])
        });
        let batch = self.sign(&info, 2, 0, StepKind::Inputs, root.into(), 1 << PATH_LENGTH);
        let record = alloy::primitives::Bytes::from(record);
        let evidence = json!({ "offence": "dereliction", "batch": batch, "index": 0, "path": path, "record": record, "equation": equation });
        self.report(&format!("a false {kind:?} record").to_lowercase(), &info, evidence).await
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let devnet = Devnet::start(&find_anvil(&|_| {})?, "blindrank".as_ref()).await?;
    let mut columns = Vec::new();
    for (suite, bits) in
        [(Suite::Paillier, None), (Suite::Paillier, Some(3072)), (Suite::ElGamal, None)]
    {
        let mut meter = Meter {
            devnet: &devnet,
            workers: Vec::new(),
            share: None,
            committee: B256::ZERO,
            rows: Vec::new(),
        };
        meter.note(
            "deployment",
            &[Contract::deploy(devnet.anvil().node().clone(), devnet.organiser().identity())
                .await?
                .1],
        );
        meter.form(suite, bits).await?;
        meter.honest_survey().await?;
        meter.quitting_and_equivocation().await?;
        for kind in [Kind::Sign, Kind::Vote, Kind::Power, Kind::Mask, Kind::Share] {
            meter.dereliction(kind).await?;
        }
        meter.quorum(suite, bits).await?;
        columns.push(meter.rows);
    }
    println!(
        "| call or dispute | `paillier` 2048 | `paillier` 3072 | `elgamal` |\n| --- | --- | --- | --- |"
    );
    for (row, (name, _)) in columns[0].iter().enumerate() {
        println!(
            "| {name} | {} |",
            columns.iter().map(|column| &column[row].1[..]).collect::<Vec<_>>().join(" | ")
        );
    }
    Ok(())
}
