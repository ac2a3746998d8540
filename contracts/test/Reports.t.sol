// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {Fixture} from "./support/Fixture.sol";
import {vm} from "./support/Vm.sol";

contract EquivocationTest is Fixture {
    function setUp() public {
        _deployWithCommittee();
        _start(_terms());
    }

    function test_equivocation_costs_the_whole_bond() public {
        (B.SignedHeader memory first, B.SignedHeader memory second) = _claimed(1);
        vm.expectEmit();
        emit B.Slashed(survey, _worker(1), B.Role.Worker, B.Offence.Equivocation, BOND, address(this));
        blindrank.reportEquivocation(first, second, SALT);

        _assertVoid(B.VoidReason.Fraud);
        _assertCredit(address(this), BOND / 4);
        _assertCredit(_worker(0), BOND / 8);
        _assertCredit(_worker(1), 0);
        _assertCredit(_worker(2), BOND / 8);
        _assertCredit(BURNT, BOND / 2);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertStake(0, BOND, 0, 0);
        _assertStake(1, 0, 0, 0);
    }

    function test_one_slash_shields_no_other_worker_and_does_not_move_the_audit() public {
        _reportEquivocation(0, WATCHER);
        uint64 auditEndsAt = _survey().auditEndsAt;
        _skip(AUDIT_WINDOW);
        _reportEquivocation(1, WATCHER);
        _reportEquivocation(2, WATCHER);
        vm.assertEq(_survey().auditEndsAt, auditEndsAt);
        _assertCredit(_worker(0), 0);
        _assertCredit(_worker(2), BOND / 8 + BOND / 4);
        // The last offender leaves no worker to pay.
        _assertCredit(BURNT, 3 * (BOND / 2) + BOND / 4);
    }

    function test_a_worker_is_slashed_once() public {
        _stake(0, BOND);
        _reportEquivocation(0, WATCHER);
        _assertSeatNotReported(0, B.AlreadySlashed.selector);
    }

    function test_fraud_voids_a_proposed_result_and_restarts_the_audit() public {
        _propose(2, "");
        _skip(AUDIT_WINDOW);
        _reportEquivocation(0, WATCHER);
        _assertVoid(B.VoidReason.Fraud);
        vm.assertEq(_survey().auditEndsAt, _now() + AUDIT_WINDOW);
    }

    function test_reports_end_with_the_audit_window() public {
        _propose(2, "");
        _skip(AUDIT_WINDOW + 1);
        _assertSeatNotReported(0, B.AuditOver.selector);
    }

    function test_a_survey_that_never_started_has_nothing_to_report() public {
        _stake(0, BOND);
        _open(_terms());
        _accept(0);
        (B.SignedHeader memory first, B.SignedHeader memory second) = _claimed(0);
        _expectWrongState(B.State.Open);
        blindrank.reportEquivocation(first, second, SALT);

        _halt(0);
        _assertSeatNotReported(0, B.AuditOver.selector);
        _settleAfter(0);
        _assertSeatNotReported(0, B.AuditOver.selector);
    }

    function test_an_honest_workers_headers_are_no_equivocation() public {
        B.SignedHeader memory first = _sign(_header(0, 3));
        _assertNotReported(first, first, B.NotEquivocation.selector);
        _assertNotReported(first, _sign(_header(0, 4)), B.NotEquivocation.selector);
        _assertNotReported(first, _sign(_header(1, 3)), B.NotEquivocation.selector);
        _stake(0, BOND);
        _open(_terms());
        _accept(0);
        _assertNotReported(first, _sign(_header(0, 3)), B.NotEquivocation.selector);
    }

    function test_a_signature_for_another_chain_slashes_nobody() public {
        (B.SignedHeader memory first,) = _equivocation(0);
        uint256 home = vm.getChainId();
        vm.chainId(home + 1);
        (, B.SignedHeader memory second) = _equivocation(0);
        vm.chainId(home);
        _assertNotReported(first, second, B.InvalidSignature.selector);
        _assertNotReported(second, first, B.InvalidSignature.selector);
    }

    function test_a_signature_for_another_contract_slashes_nobody() public {
        (B.SignedHeader memory first,) = _equivocation(0);
        B home = blindrank;
        blindrank = B(OUTSIDER);
        (, B.SignedHeader memory second) = _equivocation(0);
        blindrank = home;
        _assertNotReported(first, second, B.InvalidSignature.selector);
    }

    function _claimed(uint8 seat) private returns (B.SignedHeader memory first, B.SignedHeader memory second) {
        (first, second) = _equivocation(seat);
        _claim(keccak256(abi.encode(first.header, second.header)), address(this));
    }

    function _assertSeatNotReported(uint8 seat, bytes4 reason) private {
        (B.SignedHeader memory first, B.SignedHeader memory second) = _equivocation(seat);
        _assertNotReported(first, second, reason);
    }

    function _assertNotReported(B.SignedHeader memory first, B.SignedHeader memory second, bytes4 reason) private {
        _claim(keccak256(abi.encode(first.header, second.header)), address(this));
        vm.expectRevert(reason);
        blindrank.reportEquivocation(first, second, SALT);
    }
}

contract DemandsTest is Fixture {
    function setUp() public {
        _deployWithCommittee();
        _start(_terms());
    }

    function test_a_worker_that_ignores_a_demand_loses_its_bond() public {
        _demand(1, 5);
        _settleAfter(DEMAND_WINDOW);
        _assertState(B.State.Running, false);

        vm.expectEmit();
        emit B.Slashed(survey, _worker(1), B.Role.Worker, B.Offence.Quit, BOND, WATCHER);
        _settleAfter(1);
        _assertVoid(B.VoidReason.Quit);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertState(B.State.Void, true);
        _assertStake(1, 0, 0, 0);
        _assertCredit(WATCHER, BOND / 4);
    }

    function test_the_demanded_header_answers_until_the_due_time() public {
        _demand(1, 5);
        _skip(DEMAND_WINDOW);
        _commit(_sign(_header(1, 5)));
        _settleAfter(1);
        _assertState(B.State.Running, false);
        _assertRefused(1, 5, _step(4), B.AlreadyCommitted.selector);
    }

    function test_no_other_header_answers() public {
        _demand(1, 5);
        _commit(_sign(_header(1, 4)));
        _commit(_sign(_header(1, 6)));
        _commit(_sign(_header(0, 5)));
        _settleAfter(DEMAND_WINDOW + 1);
        _assertStake(1, 0, 0, 0);
    }

    function test_a_late_header_or_halt_does_not_answer() public {
        _demand(1, 5);
        _skip(DEMAND_WINDOW + 1);
        _commit(_sign(_header(1, 5)));
        _halt(1);
        _settleAfter(0);
        _assertStake(1, 0, 0, 0);
    }

    function test_a_halt_answers_only_the_halters_demand_also_in_a_void_survey() public {
        for (uint8 seat; seat < SEATS; ++seat) {
            _demand(seat, 5);
        }
        _halt(0);
        _skip(DEMAND_WINDOW);
        _halt(1);
        _settleAfter(1);
        _assertVoid(B.VoidReason.Halt);
        _assertStake(0, BOND, BOND, 0);
        _assertStake(1, BOND, BOND, 0);
        _assertStake(2, 0, 0, 0);
    }

    function test_a_demand_for_a_later_step_replaces_one_that_is_in_time() public {
        _demandAs(OUTSIDER, 1, 3);
        _assertRefused(1, 2, _step(1), B.DemandPending.selector);
        _skip(DEMAND_WINDOW);
        _demand(1, 5);
        _commit(_sign(_header(1, 3)));
        _settleAfter(DEMAND_WINDOW);
        _assertState(B.State.Running, false);
        _settleAfter(1);
        _assertCredit(WATCHER, BOND / 4);
        _assertCredit(OUTSIDER, 0);
    }

    function test_an_overdue_demand_is_never_replaced() public {
        _demand(1, 3);
        _skip(DEMAND_WINDOW + 1);
        _assertRefused(1, 5, _step(4), B.DemandPending.selector);
    }

    function test_a_result_cancels_all_demands() public {
        _demand(0, 5);
        _demand(2, 5);
        _propose(2, "");
        _settleAfter(AUDIT_WINDOW + 1);
        _assertState(B.State.Final, true);
    }

    function test_a_pending_demand_keeps_the_bonds_locked_past_the_audit() public {
        for (uint256 seat; seat < SEATS; ++seat) {
            _stake(seat, BOND);
        }
        B.Terms memory terms = _terms();
        terms.roundWindow = 2 * AUDIT_WINDOW;
        _start(terms);
        _demand(1, 5);
        _halt(0);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertState(B.State.Void, false);
        _settleAfter(AUDIT_WINDOW + RESPONSE_WINDOW);
        _assertState(B.State.Void, true);
        _assertStake(1, BOND, BOND, 0);
    }

    function test_a_slashed_worker_is_not_slashed_again_for_silence() public {
        _demand(1, 5);
        _reportEquivocation(1, OUTSIDER);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertState(B.State.Void, true);
        _assertCredit(WATCHER, 0);
    }

    function test_step_0_cannot_be_demanded_before_inputs_close() public {
        _skip(INPUT_WINDOW - 1);
        _assertRefused(1, 0, new B.SignedHeader[](0), B.InputsStillOpen.selector);
        _skip(1);
        _demand(1, 0);
        vm.assertEq(_survey().seats[1].demandDue, _now() + DEMAND_WINDOW);
    }

    function test_a_step_cannot_be_demanded_until_all_signed_the_one_before() public {
        B.SignedHeader[] memory previous = new B.SignedHeader[](1);
        previous[0] = _sign(_header(0, 4));
        _assertRefused(1, 5, previous, B.IncompleteStep.selector);

        previous = _step(4);
        previous[1] = _sign(_header(1, 3));
        _assertRefused(1, 5, previous, B.IncompleteStep.selector);
        previous[1] = previous[0];
        _assertRefused(1, 5, previous, B.IncompleteStep.selector);
        previous[1] = B.SignedHeader({header: _header(1, 4), signature: previous[0].signature});
        _assertRefused(1, 5, previous, B.InvalidSignature.selector);
    }

    function test_another_surveys_step_is_no_ground_for_a_demand() public {
        B.SignedHeader[] memory previous = _step(4);
        for (uint256 seat; seat < SEATS; ++seat) {
            _stake(seat, BOND);
        }
        _start(_terms());
        _assertRefused(1, 5, previous, B.IncompleteStep.selector);
    }

    function test_no_step_can_be_demanded_after_the_result() public {
        B.SignedHeader[] memory previous = _step(40);
        previous[2] = _result(_outcome(2, ""))[2];
        _assertRefused(2, 41, previous, B.NoStepAfterResult.selector);

        _propose(2, "");
        previous = _step(4);
        _expectWrongState(B.State.Proposed);
        blindrank.demand(survey, 1, previous, SALT);
    }

    function test_a_demand_needs_a_claim_a_free_seat_and_time() public {
        B.SignedHeader[] memory previous = _step(4);
        vm.expectRevert(B.NotClaimed.selector);
        blindrank.demand(survey, 1, previous, SALT);
        _assertRefused(SEATS, 5, previous, B.UnknownSeat.selector);
        _demand(1, 5);
        _assertRefused(1, 5, previous, B.DemandPending.selector);
        _skip(DURATION);
        _assertRefused(0, 5, previous, B.DeadlinePassed.selector);
    }

    function _assertRefused(uint8 seat, uint32 step, B.SignedHeader[] memory previous, bytes4 reason) private {
        _claim(keccak256(abi.encode(survey, seat, step)), address(this));
        vm.expectRevert(reason);
        blindrank.demand(survey, seat, previous, SALT);
    }
}
