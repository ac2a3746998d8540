// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {Fixture} from "./support/Fixture.sol";
import {vm} from "./support/Vm.sol";

contract SurveysTest is Fixture {
    uint256 private constant RETAINER = 0.5 ether;

    function setUp() public {
        _deployWithCommittee();
    }

    // Opening and accepting

    function test_a_surveys_id_is_the_hash_of_its_organiser_and_terms() public {
        B.Terms memory terms = _terms();
        _open(terms);
        vm.assertEq(survey, keccak256(abi.encode(block.chainid, blindrank, ORGANISER, terms)));
        vm.assertEq(abi.encode(_survey().terms), abi.encode(terms));
        vm.assertEq(_survey().openedInBlock, block.number);
        vm.expectRevert(B.SurveyExists.selector);
        _open(terms);
    }

    function test_a_survey_needs_a_committee_and_exactly_its_fee() public {
        B.Terms memory terms = _terms();
        _expectWrongValue(FEE);
        blindrank.open{value: FEE - 1}(terms);
        _expectWrongValue(FEE);
        blindrank.open{value: FEE + 1}(terms);
        terms.committee = "unknown";
        _assertRefused(terms, B.UnknownCommittee.selector);
    }

    function test_a_schedule_must_be_ordered_and_bounded() public {
        B.Terms memory terms = _terms();
        terms.closesAt = _now();
        _assertRefused(terms, B.InvalidSchedule.selector);
        terms.closesAt = terms.deadline;
        _assertRefused(terms, B.InvalidSchedule.selector);
        terms.deadline = _now() + 365 days + 1;
        _assertRefused(terms, B.InvalidSchedule.selector);
        terms.deadline -= 1;
        terms.roundWindow = 0;
        _assertRefused(terms, B.InvalidWindow.selector);
        terms.roundWindow = 30 days + 1;
        _assertRefused(terms, B.InvalidWindow.selector);
        terms.roundWindow = 30 days;
        _open(terms);
    }

    function test_values_and_spec_are_bounded() public {
        B.Terms memory terms = _terms();
        terms.minValues = 0;
        _assertRefused(terms, B.InvalidValueLimits.selector);
        terms.minValues = terms.maxValues + 1;
        _assertRefused(terms, B.InvalidValueLimits.selector);
        terms.minValues = terms.maxValues;
        terms.spec = new bytes(4097);
        _assertRefused(terms, B.SpecTooLong.selector);
        terms.spec = new bytes(4096);
        _open(terms);
    }

    function test_the_last_to_accept_starts_the_survey() public {
        _open(_terms());
        _accept(2);
        _accept(0);
        _assertState(B.State.Open, false);
        vm.expectRevert(B.AlreadyAccepted.selector);
        _accept(0);
        vm.expectRevert(B.NotSeated.selector);
        _accept(SEATS);

        _accept(1);
        _assertState(B.State.Running, false);
        _expectWrongState(B.State.Running);
        _accept(1);
    }

    function test_an_unknown_survey_is_refused() public {
        vm.expectRevert(B.UnknownSurvey.selector);
        _accept(0);
        vm.expectRevert(B.UnknownSurvey.selector);
        blindrank.settle(survey);
    }

    // Inputs

    function test_deposits_are_numbered_in_order_up_to_max_values() public {
        _start(_terms());
        for (uint256 i; i < 12; ++i) {
            _deposit(20 - i);
            vm.assertEq(abi.encode(blindrank.contributorOf(survey, _contributor(20 - i))), abi.encode(0, 1, 1, i));
        }
        vm.expectRevert(B.SurveyFull.selector);
        _deposit(0);
    }

    function test_a_deposit_is_exact_and_paid_once_while_inputs_are_open() public {
        _open(_terms());
        _expectWrongState(B.State.Open);
        _deposit(0);

        _start(_terms());
        _expectWrongValue(DEPOSIT);
        blindrank.deposit{value: DEPOSIT + 1}(survey);
        _skip(INPUT_WINDOW - 1);
        _deposit(0);
        vm.expectRevert(B.AlreadyDeposited.selector);
        _deposit(0);
        _skip(1);
        vm.expectRevert(B.InputsClosed.selector);
        _deposit(1);
    }

    function test_a_survey_without_deposits_takes_none() public {
        B.Terms memory terms = _terms();
        terms.deposit = 0;
        _start(terms);
        vm.expectRevert(B.NoDepositNeeded.selector);
        blindrank.deposit(survey);
    }

    function test_a_restricted_survey_admits_only_whom_its_organiser_allows() public {
        B.Terms memory terms = _terms();
        terms.restricted = true;
        _open(terms);
        _allow(1);
        for (uint256 seat; seat < SEATS; ++seat) {
            _accept(seat);
        }
        _deposit(0);
        vm.expectRevert(B.NotAllowed.selector);
        _deposit(1);
        vm.expectRevert(B.NotOrganiser.selector);
        blindrank.allow(survey, _contributors(2));
        _allow(2);
        _deposit(1);

        _skip(INPUT_WINDOW);
        vm.expectRevert(B.InputsClosed.selector);
        _allow(3);
        _halt(0);
        _expectWrongState(B.State.Void);
        _allow(3);
    }

    function test_an_unrestricted_survey_has_no_allow_list() public {
        _open(_terms());
        vm.expectRevert(B.NotRestricted.selector);
        _allow(1);
    }

    function test_the_organiser_can_close_inputs_early_but_never_later() public {
        _open(_terms());
        _expectWrongState(B.State.Open);
        _close();

        _start(_terms());
        vm.expectRevert(B.NotOrganiser.selector);
        blindrank.close(survey);
        _close();
        vm.assertEq(_survey().closesAt, _now());
        vm.expectRevert(B.InputsClosed.selector);
        _deposit(0);
        _skip(1);
        vm.expectRevert(B.InputsClosed.selector);
        _close();
    }

    // Endings

    function test_a_final_survey_pays_its_whole_fee_and_unlocks_the_bonds() public {
        _start(_terms());
        _propose(2, "");
        _settleAfter(AUDIT_WINDOW);
        _assertState(B.State.Proposed, false);
        _settleAfter(1);
        _settleAfter(1);
        _assertState(B.State.Final, true);
        for (uint256 seat; seat < SEATS; ++seat) {
            _assertStake(seat, BOND, 0, 0);
            vm.assertEq(_withdraw(_worker(seat)), FEE / 3 + (seat == 0 ? FEE % 3 : 0));
            _assertCredit(_worker(seat), 0);
        }
        _assertCredit(ORGANISER, 0);
    }

    function test_only_absentees_lose_their_deposits() public {
        _start(_terms());
        for (uint256 i; i < 11; ++i) {
            _deposit(i);
        }
        // Deposits 1 and 8, and bits that stand for no deposit.
        _propose(11, hex"02f9ff");
        vm.expectRevert(B.NotSettled.selector);
        _release(11);
        _settleAfter(AUDIT_WINDOW + 1);

        vm.expectEmit();
        emit B.Slashed(survey, _contributor(1), B.Role.Contributor, B.Offence.Quit, DEPOSIT, address(0));
        _release(13);
        _release(13);
        for (uint256 i; i < 13; ++i) {
            _assertCredit(_contributor(i), i == 1 || i == 8 || i >= 11 ? 0 : DEPOSIT);
        }
        _assertCredit(_worker(1), FEE / 3 + 2 * (DEPOSIT / 3));
    }

    function test_a_deposit_beyond_the_bitmap_comes_back() public {
        _start(_terms());
        _deposit(0);
        _propose(2, "");
        _settleAfter(AUDIT_WINDOW + 1);
        _release(1);
        _assertCredit(_contributor(0), DEPOSIT);
    }

    function test_too_few_values_void_the_survey_and_fine_nobody() public {
        _start(_terms());
        _deposit(0);
        _propose(1, hex"01");
        _assertVoid(B.VoidReason.TooFewValues);
        _assertEndsWithARefund();
        _release(1);
        _assertCredit(_contributor(0), DEPOSIT);
    }

    function test_a_survey_that_not_all_accept_ends_when_inputs_close() public {
        _open(_terms());
        _accept(0);
        _settleAfter(INPUT_WINDOW - 1);
        _assertState(B.State.Open, false);
        _skip(1);
        vm.expectRevert(B.InputsClosed.selector);
        _accept(1);
        _settleAfter(0);
        _assertVoid(B.VoidReason.Deadline);
        _assertRefunded();
    }

    function test_a_worker_that_accepted_can_leave_an_open_survey_at_once() public {
        _open(_terms());
        _accept(0);
        _accept(2);
        vm.expectRevert(B.NotAccepted.selector);
        _halt(1);
        _halt(0);
        _assertVoid(B.VoidReason.Halt);
        _expectWrongState(B.State.Void);
        _accept(1);
        _settleAfter(0);
        _assertRefunded();
    }

    function test_a_survey_without_a_result_ends_at_its_deadline() public {
        _start(_terms());
        _settleAfter(DURATION);
        _assertState(B.State.Running, false);
        _settleAfter(1);
        _assertVoid(B.VoidReason.Deadline);
        _assertEndsWithARefund();
    }

    function test_a_halt_voids_the_survey_and_slashes_nobody() public {
        _start(_terms());
        vm.expectEmit();
        emit B.Halted(survey, 1, 2);
        vm.prank(_worker(1));
        blindrank.halt(survey, 2);
        _assertVoid(B.VoidReason.Halt);
        vm.assertTrue(_survey().seats[1].halted);
        _assertEndsWithARefund();
        vm.expectRevert(B.AlreadySettled.selector);
        _halt(0);
    }

    function test_only_a_worker_halts_and_only_before_the_result() public {
        _start(_terms());
        vm.expectRevert(B.NotSeated.selector);
        blindrank.halt(survey, 0);
        vm.expectRevert(B.UnknownSeat.selector);
        vm.prank(_worker(0));
        blindrank.halt(survey, SEATS);

        _propose(2, "");
        _expectWrongState(B.State.Proposed);
        _halt(0);
        _settleAfter(AUDIT_WINDOW + 1);
        _expectWrongState(B.State.Final);
        _halt(0);
    }

    // Retainers

    function test_a_retainer_is_the_value_above_the_fee_and_no_part_of_the_id() public {
        B.Terms memory terms = _terms();
        _expectWrongValue(FEE);
        _v2().openWithRetainer{value: FEE - 1}(terms);
        _openWithRetainer(terms, RETAINER);
        vm.assertEq(survey, keccak256(abi.encode(block.chainid, blindrank, ORGANISER, terms)));
        vm.assertEq(_v2().retainerOf(survey), RETAINER);
        vm.expectRevert(B.SurveyExists.selector);
        _open(terms);
    }

    function test_a_final_survey_pays_the_retainer_beside_the_fee() public {
        _openWithRetainer(_terms(), RETAINER);
        _acceptAll();
        _propose(2, "");
        _settleAfter(AUDIT_WINDOW + 1);
        _assertCredit(_worker(1), FEE / 3 + RETAINER / 3);
        _assertCredit(ORGANISER, 0);
        _assertCredit(BURNT, RETAINER % 3);
    }

    function test_the_retainer_of_a_seat_that_voided_the_survey_or_was_slashed_is_burnt() public {
        _openWithRetainer(_terms(), RETAINER);
        _acceptAll();
        _halt(2);
        _halt(0);
        _reportEquivocation(1, WATCHER);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertCredit(_worker(0), BOND / 8 + RETAINER / 3);
        _assertCredit(_worker(1), 0);
        _assertCredit(_worker(2), BOND / 8);
        _assertCredit(ORGANISER, FEE);
        _assertCredit(BURNT, FUND + RETAINER - RETAINER / 3);
    }

    function test_a_halt_that_answers_a_demand_on_a_void_survey_keeps_its_retainer() public {
        _openWithRetainer(_terms(), RETAINER);
        _acceptAll();
        _skip(DURATION - 1);
        _demandAs(ORGANISER, 0, 0);
        _settleAfter(2);
        _halt(0);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertCredit(_worker(0), RETAINER / 3);
        _assertCredit(ORGANISER, FEE);
    }

    function test_a_survey_that_never_started_returns_its_retainer() public {
        _openWithRetainer(_terms(), RETAINER);
        _accept(0);
        _settleAfter(INPUT_WINDOW);
        _assertCredit(_worker(0), 0);
        _assertCredit(ORGANISER, FEE + RETAINER);
    }

    function _assertEndsWithARefund() private {
        _settleAfter(AUDIT_WINDOW);
        _assertStake(0, BOND, BOND, 0);
        _settleAfter(1);
        _assertRefunded();
    }

    function _assertRefunded() private {
        _assertState(B.State.Void, true);
        vm.assertEq(_withdraw(ORGANISER), FEE);
        for (uint256 seat; seat < SEATS; ++seat) {
            _assertStake(seat, BOND, 0, 0);
            _assertCredit(_worker(seat), 0);
        }
    }

    function _assertRefused(B.Terms memory terms, bytes4 reason) private {
        vm.expectRevert(reason);
        blindrank.open{value: terms.fee}(terms);
    }

    function _allow(uint256 count) private {
        vm.prank(ORGANISER);
        blindrank.allow(survey, _contributors(count));
    }

    function _close() private {
        vm.prank(ORGANISER);
        blindrank.close(survey);
    }
}
