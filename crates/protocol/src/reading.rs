//! Reading one batch in full: the cheap checks, every proof, and evidence of those that fail.

use alloy_primitives::B256;
use blindrank_crypto::{Defect, Record};

use crate::batch::{Manifest, SignedHeader};
use crate::evidence::{Authorship, Dereliction, Evidence, Fault};
use crate::ledger::{Flaw, Group, Ledger, Reader, Vetted};
use crate::merkle;
use crate::survey::Survey;

/// The most derelictions written up for one batch. One convicts its worker; the rest convict contributors.
const MAX_FAULTS: usize = 16;

pub(crate) struct Reading {
    pub(crate) vetted: Result<Vetted, Flaw>,
    /// Whether a proof fails, even if the contract could not be shown that.
    pub(crate) holds_invalid: bool,
    pub(crate) records: u64,
    pub(crate) evidence: Vec<Evidence>,
}

/// Reads an authentic batch of the ledger's step. `None` if one of its pages cannot be had.
pub(crate) fn read(
    ledger: &Ledger,
    manifest: &Manifest,
    mut fetch: impl FnMut(&B256) -> Option<Vec<u8>>,
) -> Option<Reading> {
    let (survey, signed) = (&ledger.survey, manifest.signed);
    let mut reader = Reader::new(ledger, signed.header.seat);
    let mut verdict = Reader::precheck(ledger, manifest);
    let mut invalid = Vec::new();
    for hash in &manifest.pages {
        if verdict.is_err() {
            break;
        }
        let page = fetch(hash).filter(|page| Manifest::page_hash(page) == *hash)?;
        verdict =
            reader.page(*hash, &page).map(|groups| find_invalid(survey, groups, &mut invalid));
    }
    // A record convicts only if the signed root is the one rebuilt here.
    let rebuilt = reader.header();
    let is_provable = (rebuilt.root, rebuilt.count) == (signed.header.root, signed.header.count);
    let faults = invalid.iter().filter(|_| is_provable);
    Some(Reading {
        evidence: faults
            .map(|(group, at, defect)| {
                write_up(survey, signed, &reader.hashes, group, *at, *defect)
            })
            .collect(),
        holds_invalid: !invalid.is_empty(),
        records: reader.hashes.len() as u64,
        vetted: verdict.and_then(|()| reader.finish(signed)),
    })
}

/// Adds the first invalid record of each group that has one.
fn find_invalid(
    survey: &Survey,
    mut groups: Vec<Group>,
    invalid: &mut Vec<(Group, usize, Defect)>,
) {
    while invalid.len() < MAX_FAULTS {
        let records: Vec<&Record> = groups.iter().flat_map(|group| &group.records).collect();
        let Some((at, defect)) = survey.key.first_invalid(&survey.context, &records) else {
            return;
        };
        let index = groups[0].first + at;
        let culprit = groups.partition_point(|group| group.first <= index);
        invalid.extend(groups.drain(..culprit).next_back().map(|group| {
            let at = index - group.first;
            (group, at, defect)
        }));
    }
}

fn write_up(
    survey: &Survey,
    batch: SignedHeader,
    hashes: &[B256],
    group: &Group,
    at: usize,
    defect: Defect,
) -> Evidence {
    let authorship = group.message.as_ref().map(|message| {
        let hashes = &hashes[group.first..][..group.records.len()];
        let signed = message.typed(survey, hashes);
        Authorship {
            round: signed.round,
            total: signed.total,
            part: signed.part,
            root: signed.root,
            count: signed.count,
            signature: message.signature,
            index: at as u32,
            path: merkle::path(hashes, at),
        }
    });
    let dereliction = Dereliction {
        batch,
        index: (group.first + at) as u32,
        path: merkle::path(hashes, group.first + at),
        record: group.records[at].as_ref().to_vec().into(),
        equation: match defect {
            Defect::Equation(equation) => equation,
            Defect::Malformed => 0,
        },
        authorship,
    };
    Evidence::new(&survey.domain, Fault::Dereliction(Box::new(dereliction)))
}
