//! Evidence that would not convict is known for such, before any gas is spent.

use blindrank_protocol::{Address, Dereliction, Evidence, EvidenceError, Fault, Mode, StepKind};
use blindrank_sim::{Committee, Simulation};

use crate::cheats::{collude, spoil};
use crate::{CHEAT, forge, own_batch, setup, until_signed};

fn altered(evidence: &Evidence, alter: impl FnOnce(&mut Dereliction)) -> Evidence {
    let mut evidence = evidence.clone();
    let Fault::Dereliction(fault) = &mut evidence.fault else { panic!("not a dereliction") };
    alter(fault);
    evidence
}

#[test]
fn a_dereliction_convicts_only_as_it_was_found() {
    for committee in Committee::each() {
        let mut sim = Simulation::new(committee, &setup(Mode::NonInteractive));
        let accomplice = collude(&mut sim, spoil);
        until_signed(&mut sim, StepKind::InputsAgain);
        let evidence = sim.audit(CHEAT, 1).evidence().next().cloned().unwrap();
        assert_eq!(
            Evidence::from_json(&serde_json::to_vec(&evidence).unwrap()).as_ref(),
            Ok(&evidence)
        );
        assert_eq!(evidence.check(&sim.survey), Ok(()));
        altered(&evidence, |fault| assert_eq!(fault.contributor(), Some(accomplice.address())));

        let refusal =
            |alter: fn(&mut Dereliction)| altered(&evidence, alter).check(&sim.survey).unwrap_err();
        assert_eq!(refusal(|fault| fault.index ^= 1), EvidenceError::Path);
        assert_eq!(refusal(|fault| fault.path[0].0[0] ^= 1), EvidenceError::Path);
        assert_eq!(refusal(|fault| fault.record = fault.path.concat().into()), EvidenceError::Path);
        assert_eq!(refusal(|fault| fault.batch.header.seat = 0), EvidenceError::Signature);
        assert_eq!(refusal(|fault| fault.batch.header.survey.0[0] ^= 1), EvidenceError::Signature);
        assert_eq!(
            refusal(|fault| fault.equation = 0),
            EvidenceError::Equation { named: 0, failing: 1 }
        );
        assert_eq!(
            refusal(|fault| fault.authorship.as_mut().unwrap().total = 2),
            EvidenceError::Authorship
        );
        assert_eq!(
            refusal(|fault| fault.authorship.as_mut().unwrap().index = 1),
            EvidenceError::Authorship
        );
        for (chain_id, contract) in [(5, evidence.contract), (evidence.chain_id, Address::ZERO)] {
            let mut elsewhere = evidence.clone();
            (elsewhere.chain_id, elsewhere.contract) = (chain_id, contract);
            assert_eq!(
                elsewhere.check(&sim.survey),
                Err(EvidenceError::Deployment { chain_id, contract })
            );
        }
    }
}

#[test]
fn a_valid_record_and_a_repeated_header_convict_nobody() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::NonInteractive));
    let step = until_signed(&mut sim, StepKind::Shares);
    let honest = own_batch(&sim, step).1;
    let forged = forge(&mut sim, step, |pages| spoil(&mut pages[0])).signed;
    let mut evidence = sim.audit(CHEAT, step + 1).evidence().next().cloned().unwrap();
    let framing = altered(&evidence, |fault| {
        let mut record = fault.record.to_vec();
        spoil(&mut record);
        (fault.batch, fault.record) = (honest, record.into());
    });
    assert_eq!(framing.check(&sim.survey), Err(EvidenceError::Valid));

    let (earlier, mut unsigned) = (own_batch(&sim, 0).1, forged);
    unsigned.header.count += 1;
    let cases = [
        (forged, Ok(())),
        (honest, Err(EvidenceError::NoConflict)),
        (earlier, Err(EvidenceError::NoConflict)),
        (unsigned, Err(EvidenceError::Signature)),
    ];
    for (second, expected) in cases {
        evidence.fault = Fault::Equivocation { headers: Box::new([honest, second]) };
        assert_eq!(evidence.check(&sim.survey), expected);
    }
}
