//! The files in `vectors/`, which hold the contributor's page and this crate to each other.

use std::sync::Arc;

use alloy_primitives::Bytes;
use blindrank_crypto::Suite;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::{Address, B256, Decimal, Domain, Message, Range, Round, Rules, Spec, Survey, admit};

fn cases<Case: DeserializeOwned>(name: &str) -> Vec<Case> {
    let path = format!("{}/../../vectors/{name}.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

#[derive(Deserialize)]
struct Scaling {
    range: Range,
    decimals: u32,
    step: Option<Decimal>,
    value: Decimal,
    scaled: Option<String>,
    signs: Option<String>,
    outside: Option<String>,
}

#[test]
fn values_are_scaled_and_become_signs_as_on_the_page() {
    for case in cases::<Scaling>("scaling") {
        let mut spec = Spec::new(case.range, case.decimals);
        spec.step = case.step;
        match spec.scale(&case.value) {
            Ok(scaled) => {
                let signs = spec.tree().unwrap().signs(scaled.value);
                let signs: String = signs.map(|up| if up { '+' } else { '-' }).collect();
                assert_eq!(Some(scaled.value.to_string()), case.scaled, "{}", case.value);
                assert_eq!(Some(signs), case.signs, "{}", case.value);
            }
            Err(outside) => {
                let end = if outside.above { "above" } else { "below" };
                assert_eq!(Some(end), case.outside.as_deref(), "{}", case.value);
            }
        }
    }
}

#[derive(Deserialize)]
struct Input {
    name: String,
    chain_id: u64,
    contract: Address,
    survey: B256,
    suite: String,
    workers: usize,
    key: Bytes,
    spec: Spec,
    values: Vec<u64>,
    messages: Vec<Bytes>,
}

#[test]
fn the_inputs_that_the_page_makes_are_admitted() {
    for case in cases::<Input>("inputs") {
        let suite = if case.suite == "paillier" { Suite::Paillier } else { Suite::ElGamal };
        let key = suite.quorum_key(&case.key, case.workers).unwrap();
        let domain = Domain::new(case.chain_id, case.contract);
        let workers = vec![Address::ZERO; case.workers];
        let rules = Rules { max_values: 100, ..Rules::default() };
        let survey = Survey::new(domain, case.survey, workers, key, case.spec, rules).unwrap();
        let messages: Vec<_> =
            case.messages.iter().map(|bytes| Message::from_bytes(bytes).unwrap()).collect();
        for verdict in admit(&Round::inputs(Arc::new(survey)), 0, &messages) {
            assert_eq!(verdict.err(), None, "{}", case.name);
        }
        assert_eq!(messages.iter().map(Message::values).sum::<u32>() as usize, case.values.len());
    }
}
