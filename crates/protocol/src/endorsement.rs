//! A worker's word on a survey's key, for a contributor that has no Ethereum node to ask.

use alloy_primitives::B256;

use crate::identity::{Domain, Identity, Signature};

mod typed {
    alloy_sol_types::sol! {
        struct Endorsement { bytes32 survey; bytes key; string url; }
    }
}

impl Identity {
    /// Signs that `key` is the survey's, and that this worker is the one at `url`.
    pub fn endorse(&self, domain: &Domain, survey: B256, key: &[u8], url: &str) -> Signature {
        let statement = typed::Endorsement { survey, key: key.to_vec().into(), url: url.into() };
        self.sign(&domain.digest(&statement))
    }
}
