//! Batches that a worker's operator signs in place of its daemon's.

use anyhow::{Context, Result, ensure};
use blindrank_chain::{Sender, SurveyInfo};
use blindrank_client::{ShareStore, WorkerClient};
use blindrank_crypto::{Head, Kind, keccak};
use blindrank_protocol::{Auditor, Header, Manifest, SignedHeader};
use tokio::runtime::Handle;

use super::Cheat;

pub(super) struct Forgery {
    pub(super) manifest: Manifest,
    pub(super) pages: Vec<Vec<u8>>,
}

/// What the operator has.
pub(super) struct Forger {
    pub(super) sender: Sender,
    pub(super) shares: ShareStore,
    pub(super) daemon: WorkerClient,
}

impl Forger {
    /// Another batch for the step of the real one.
    pub(super) async fn forge(&self, cheat: Cheat, real: &Manifest) -> Result<Forgery> {
        let info = self.sender.contract().survey(real.signed.header.survey).await?;
        let (header, pages) = match cheat {
            Cheat::WrongLink => self.share_of_another_ciphertext(&info, real.signed.header)?,
            _ => {
                let pages = self.altered_pages(cheat, &info, real).await?;
                (self.header_for(&info, real.signed.header, &pages).await?, pages)
            }
        };
        let signed = SignedHeader::new(header, info.survey.domain(), self.sender.identity());
        let hashes = pages.iter().map(|page| Manifest::page_hash(page)).collect();
        Ok(Forgery { manifest: Manifest { signed, pages: hashes }, pages })
    }

    /// The contract finds nothing wrong with this one record, or with its place under the root.
    fn share_of_another_ciphertext(
        &self,
        info: &SurveyInfo,
        real: Header,
    ) -> Result<(Header, Vec<Vec<u8>>)> {
        let (key, author) = (info.survey.key(), self.sender.identity().address().into());
        let share = self.shares.share(info.committee.id)?.context("the worker has no share")?;
        let head =
            Head { kind: Kind::Share, author, index: 0, level: real.seat, path: real.step.into() };
        let wrong = key.share_target(&key.constant(1));
        let records = key.decryption_shares(
            info.survey.context(),
            &share,
            &[(head, &wrong)],
            &mut rand::rng(),
        );
        let record = records.first().context("no share was made")?;
        let root = keccak(&[&[0; 5], &keccak(&[record.as_ref()])]).into();
        let body = keccak(&[&Manifest::page_hash(record.fresh()).0]).into();
        Ok((Header { root, count: 1, body, ..real }, vec![record.fresh().to_vec()]))
    }

    async fn altered_pages(
        &self,
        cheat: Cheat,
        info: &SurveyInfo,
        real: &Manifest,
    ) -> Result<Vec<Vec<u8>>> {
        let mut pages = Vec::new();
        if cheat == Cheat::Equivocate {
            return Ok(pages);
        }
        for hash in &real.pages {
            pages.push(self.daemon.page(info.survey.id(), *hash).await?);
        }
        // A mask sends Y, Z1, Z2 and a share D, A, B: the masked indicator, or the share, becomes its neighbour.
        // So does the first sign of a shuffle's first row.
        let (width, victim) =
            (info.survey.key().ciphertext_len(), if cheat == Cheat::BadMask { 2 } else { 0 });
        pages.first_mut().context("an empty batch")?.copy_within(width..2 * width, victim * width);
        Ok(pages)
    }

    /// Replays the survey up to the real header's step, for the header that fits these pages there.
    async fn header_for(
        &self,
        info: &SurveyInfo,
        real: Header,
        pages: &[Vec<u8>],
    ) -> Result<Header> {
        let view = self.sender.contract().state_of(info).await?.view;
        let mut auditor = Auditor::following(info.survey.clone(), &view);
        let (daemon, runtime) = (self.daemon.clone(), Handle::current());
        let replay = tokio::task::spawn_blocking(move || {
            while auditor.ledger().step() < real.step {
                for listed in
                    runtime.block_on(daemon.batches(real.survey, auditor.ledger().step(), false))?
                {
                    auditor.examine(&listed.manifest, |hash| {
                        runtime.block_on(daemon.page(real.survey, *hash)).ok()
                    });
                }
                ensure!(auditor.advance(), "the daemon's own transcript does not replay");
            }
            Ok(auditor)
        });
        Ok(replay.await??.ledger().header_for(real.seat, pages)?)
    }
}
