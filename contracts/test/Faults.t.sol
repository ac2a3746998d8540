// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {DisputeFixture} from "./support/DisputeFixture.sol";
import {Provers} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

/// @dev What a party that picks its moment can do to version 1, and whether it still can.
/// Repayments.t.sol shows the gas that version 2 gives back in these cases.
abstract contract Faults is DisputeFixture {
    address private cheat;

    function setUp() public {
        _deploy();
        _seat(B.Suite.Paillier, Provers.paillier(SEATS, 2048), SEATS);
        cheat = _worker(ACCUSED);
    }

    // Closed in version 2

    function test_only_version_1_locks_bonds_for_nothing_when_a_survey_goes_void() public {
        uint256 retainer = _isReleased() ? 0 : 0.3 ether;
        if (_isReleased()) _open(_terms());
        else _openWithRetainer(_terms(), retainer);
        _acceptAll();
        _settleAfter(DURATION + 1);
        _assertStake(0, BOND, BOND, 0);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertCredit(ORGANISER, FEE);
        _assertCredit(_worker(0), retainer / SEATS);
    }

    function test_only_version_1_traps_a_bond_in_a_survey_that_a_peer_never_accepts() public {
        _open(_terms());
        _accept(0);
        if (_isReleased()) _expectWrongState(B.State.Open);
        _halt(0);
        _settleAfter(_isReleased() ? INPUT_WINDOW : 0);
        _settleAfter(0);
        _assertStake(0, BOND, _isReleased() ? BOND : 0, 0);
    }

    function test_only_version_1_lets_a_worker_hide_behind_a_demand_for_its_own_old_step() public {
        _start(_terms());
        _demandAs(cheat, ACCUSED, 1);
        B.SignedHeader[] memory previous = _step(19);
        _claim(keccak256(abi.encode(survey, ACCUSED, uint32(20))), address(this));
        if (_isReleased()) vm.expectRevert(B.DemandPending.selector);
        blindrank.demand(survey, ACCUSED, previous, SALT);

        _commit(_sign(_header(ACCUSED, 1)));
        _settleAfter(DEMAND_WINDOW + 1);
        vm.assertTrue(_survey().seats[ACCUSED].slashed != _isReleased());
    }

    function test_only_version_1_lets_a_decoy_that_nobody_finishes_go_free() public {
        _start(_terms());
        _halt(ACCUSED);
        bytes32 decoy = _accuse(_fresh(ACCUSED, _blankSign(), FAILS), cheat, 0);
        _settleAfter(AUDIT_WINDOW + 1);
        blindrank.abandon(decoy);
        _assertCheatsStakeBurntUnlessReleased();
    }

    function test_only_version_1_lets_a_worker_delay_settlement_for_nothing() public {
        _start(_terms());
        _propose(2, "");
        _skip(AUDIT_WINDOW);
        bytes32 dispute = _accuse(_fresh(ACCUSED, _blankSign(), HOLDS), cheat, 0);
        _settleAfter(AUDIT_WINDOW);
        _assertState(B.State.Proposed, false);
        _skip(1);
        blindrank.abandon(dispute);
        _assertCheatsStakeBurntUnlessReleased();
    }

    function test_only_version_1_gives_an_accusers_stake_to_a_cheat_that_reported_itself() public {
        _start(_terms());
        bytes32 dispute = _accuse(_fresh(ACCUSED, _blankSign(), FAILS), WATCHER, 1);
        _reportEquivocation(ACCUSED, cheat);
        _skip(AUDIT_WINDOW + 1);
        blindrank.abandon(dispute);
        _assertCredit(WATCHER, _isReleased() ? 0 : DISPUTE_STAKE);
        _assertCredit(cheat, BOND / 4 + (_isReleased() ? DISPUTE_STAKE : 0));
    }

    function test_only_version_1_makes_an_overtaken_accuser_finish_to_get_its_stake_back() public {
        _start(_terms());
        bytes32 dispute = _accuse(_fresh(ACCUSED, _blankSign(), FAILS), WATCHER, 1);
        _reportEquivocation(ACCUSED, cheat);
        uint256 gas = _finish(dispute, _blankSign(), 5);
        _assertCredit(WATCHER, DISPUTE_STAKE);
        if (_isReleased()) vm.assertGt(gas, 8_000_000);
        else vm.assertLe(gas, 150_000);
    }

    function test_only_version_1_takes_a_key_that_hides_nothing() public {
        B.Charter memory charter = _charter(SEATS);
        charter.suite = B.Suite.Paillier;
        charter.dealing = Provers.freeDealing(prover);
        // h follows two bytes of length and the 256 of n.
        for (uint256 i; i < 512; ++i) {
            charter.dealing[258 + i] = i == 511 ? bytes1(0x01) : bytes1(0);
        }
        if (!_isReleased()) vm.expectRevert(B.InvalidDealing.selector);
        blindrank.createCommittee(charter);
    }

    // Limits of both

    function test_a_cheat_that_leads_with_a_decoy_takes_the_reward() public {
        _start(_terms());
        B.Accusation memory accusation = _fresh(ACCUSED, _blankSign(), HOLDS);
        bytes32 decoy = _accuse(accusation, cheat, 0);
        accusation.equation = FAILS;
        _finish(_accuse(accusation, WATCHER, 0), accusation.record, 6);
        _skip(AUDIT_WINDOW + 1);
        blindrank.abandon(decoy);
        _assertCredit(cheat, BOND / 4 + DISPUTE_STAKE);
        _assertCredit(WATCHER, DISPUTE_STAKE);
    }

    function test_colluders_keep_the_reward_and_their_part_of_the_workers_quarter() public {
        _start(_terms());
        _reportEquivocation(ACCUSED, cheat);
        vm.assertEq(blindrank.creditOf(cheat) + blindrank.creditOf(_worker(2)), BOND / 4 + BOND / 8);
    }

    function test_a_worker_loses_each_bond_whose_demand_it_answers_late() public {
        bytes32[4] memory surveys;
        for (uint256 i; i < surveys.length; ++i) {
            for (uint256 seat; seat < SEATS && i != 0; ++seat) {
                _stake(seat, BOND);
            }
            _start(_terms());
            _demandAs(cheat, 0, 1);
            surveys[i] = survey;
        }
        // One answer after another, each taking half the time that there is for all.
        for (uint256 i; i < surveys.length; ++i) {
            survey = surveys[i];
            _skip(DEMAND_WINDOW / 2);
            _halt(0);
            blindrank.settle(survey);
        }
        _assertStake(0, 2 * BOND, 2 * BOND, 0);
    }

    function test_a_response_window_may_be_too_short_to_answer_in() public {
        B.Charter memory charter = _charter(SEATS);
        charter.responseWindow = 1;
        _startUnder(charter);
        _demand(0, 1);
        _skip(ROUND_WINDOW + 12);
        _halt(0);
        blindrank.settle(survey);
        vm.assertTrue(_survey().seats[0].slashed);
    }

    function test_an_audit_window_may_be_too_short_to_report_in() public {
        B.Charter memory charter = _charter(SEATS);
        charter.auditWindow = 10;
        _startUnder(charter);
        _halt(ACCUSED);
        _skip(12);
        _assertRefused(_accusation(ACCUSED, "junk"), B.AuditOver.selector);
        blindrank.settle(survey);
        _assertStake(ACCUSED, 2 * BOND, 0, 0);
    }

    function test_a_junk_header_answers_a_demand() public {
        _start(_terms());
        _demand(ACCUSED, 5);
        B.Header memory junk = _header(ACCUSED, 5);
        junk.kind = 99;
        junk.previous = "no such step";
        _commit(_sign(junk));
        _settleAfter(DEMAND_WINDOW + 1);
        _assertState(B.State.Running, false);
    }

    function test_deposits_with_no_input_take_places_and_come_back() public {
        B.Terms memory terms = _terms();
        terms.maxValues = 2;
        _start(terms);
        _deposit(0);
        _deposit(1);
        vm.expectRevert(B.SurveyFull.selector);
        _deposit(2);
        _propose(0, "");
        _settleAfter(AUDIT_WINDOW + 1);
        _release(2);
        _assertCredit(_contributor(0), DEPOSIT);
        _assertCredit(_contributor(1), DEPOSIT);
    }

    function _startUnder(B.Charter memory charter) private {
        _seatUnder(charter, B.Suite.ElGamal, Provers.elGamal(SEATS));
        _start(_terms());
    }

    function _assertCheatsStakeBurntUnlessReleased() private view {
        _assertCredit(cheat, _isReleased() ? DISPUTE_STAKE : 0);
        _assertCredit(BURNT, _isReleased() ? 0 : DISPUTE_STAKE);
    }
}

contract CurrentFaultsTest is Faults {}

contract ReleasedFaultsTest is Faults {
    function _isReleased() internal pure override returns (bool) {
        return true;
    }
}
