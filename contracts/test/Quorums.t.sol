// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../src/interfaces/IBlindrankV2.sol";
import {Provers} from "./support/Provers.sol";
import {QuorumFixture} from "./support/QuorumFixture.sol";
import {vm} from "./support/Vm.sol";

/// @dev Three of five, of which seats 0, 2 and 4 have accepted.
contract StartingTest is QuorumFixture {
    uint256 private constant RETAINER = 5 ether;

    function setUp() public {
        _deploy();
        _seatQuorum(B.Suite.ElGamal, 3, 5, FORFEIT);
        _openWithRetainer(_terms(), RETAINER);
        _accept(0);
        _accept(2);
        _accept(4);
    }

    function test_the_last_to_accept_starts_the_survey_at_once() public {
        _accept(1);
        vm.assertEq(_seating().seatedAtStart, 0);
        vm.expectEmit();
        emit V2.SurveyStarted(survey, 0x1f);
        _accept(3);
        _assertRunning(0, 0x1f);
    }

    function test_a_worker_has_a_response_window_before_it_can_be_shut_out() public {
        vm.assertEq(_seating().startableAt, _now() + RESPONSE_WINDOW);
        _skip(RESPONSE_WINDOW - 1);
        vm.expectRevert(V2.NotStartableYet.selector);
        _v2().start(survey);
        _skip(1);
        _v2().start(survey);
        _assertRunning(0, 0x15);
        _expectWrongState(B.State.Running);
        _accept(1);
    }

    function test_a_start_needs_t_workers_and_open_inputs() public {
        _leave(0);
        _skip(RESPONSE_WINDOW);
        vm.expectRevert(V2.TooFewAccepted.selector);
        _v2().start(survey);
        _accept(1);
        _skip(INPUT_WINDOW - RESPONSE_WINDOW);
        vm.expectRevert(B.InputsClosed.selector);
        _v2().start(survey);

        blindrank.settle(survey);
        _assertState(B.State.Void, true);
        _assertCredit(ORGANISER, FEE + RETAINER);
        for (uint8 seat; seat < 5; ++seat) {
            _assertStake(seat, BOND, 0, 0);
        }
    }

    function test_a_second_start_gives_no_seat_back() public {
        _accept(1);
        _startWithoutTheRest();
        _halt(1);
        _expectWrongState(B.State.Running);
        _v2().start(survey);
    }

    function test_a_worker_that_leaves_takes_only_itself_out() public chronicled {
        _halt(0);
        _leave(2);
        _assertState(B.State.Open, false);
        for (uint8 seat; seat <= 2; seat += 2) {
            B.Seat memory place = _survey().seats[seat];
            vm.assertTrue(place.halted && !place.accepted);
            _assertStake(seat, BOND, 0, 0);
            vm.assertEq(_pledgeable(seat), 0);
            vm.expectRevert(B.AlreadyAccepted.selector);
            _accept(seat);
            vm.expectRevert(B.NotAccepted.selector);
            _leave(seat);
        }
        _accept(1);
        _accept(3);
        _startWithoutTheRest();
        _assertRunning(0, 0x1a);
        vm.expectRevert(B.NotAccepted.selector);
        _commit(_sign(_header(0, 0)));
        _assertRefused(_accusation(0, "junk"), B.NotAccepted.selector);
        _readLogs();
        _assertViewsMatchLogs(survey);
    }

    function test_leaving_cannot_be_raced_into_a_resignation() public {
        _accept(1);
        _startWithoutTheRest();
        _expectWrongState(B.State.Running);
        _leave(0);
    }

    function test_a_worker_that_was_never_seated_has_no_say_and_gets_nothing() public {
        _accept(3);
        _startWithoutTheRest();
        _skip(INPUT_WINDOW);
        vm.expectRevert(B.NotAccepted.selector);
        _halt(1);
        vm.expectRevert(V2.Unseated.selector);
        _object(1, 0, 0);
        vm.expectRevert(V2.Unseated.selector);
        blindrank.demand(survey, 1, _before(0), SALT);

        _propose(2, "");
        _settleAfter(AUDIT_WINDOW + 1);
        _assertCredit(_worker(0), FEE / 4 + RETAINER / 5);
        _assertCredit(_worker(1), 0);
        _assertCredit(BURNT, RETAINER / 5);
        _assertStake(1, BOND, 0, 0);
    }

    function test_without_a_quorum_only_leave_works_and_voids() public {
        _seat(B.Suite.ElGamal, Provers.elGamal(SEATS), SEATS);
        _open(_terms());
        _accept(0);
        _accept(1);
        _skip(RESPONSE_WINDOW);
        vm.expectRevert(V2.TooFewAccepted.selector);
        _v2().start(survey);
        _leave(1);
        _assertVoid(B.VoidReason.Halt);
        _settleAfter(0);

        _search();
        vm.expectRevert(V2.NoJury.selector);
        _object(0, 0, 0);
        vm.expectRevert(V2.NotQuorum.selector);
        _v2().pin(_signedBy(0x07, 1, PIN, "inputs"));
        _demand(0, STEPS_PER_ATTEMPT + 5);
        vm.expectRevert(V2.NoJury.selector);
        _object(0, 0, 0);
    }

    function _startWithoutTheRest() private {
        _skip(RESPONSE_WINDOW);
        _v2().start(survey);
    }
}

/// @dev Three of five, all seated.
contract ObjectionsTest is QuorumFixture {
    function setUp() public {
        _deployAndSearch();
    }

    function test_t_objections_unseat_a_worker_for_the_forfeit() public {
        vm.recordLogs();
        _object(0, 0, 0x10);
        _object(1, 0, 0x10);
        _object(2, 0, 0x10);
        _assertRunning(1, 0x0f);
        _assertLost(4, 1, V2.Loss.Objections);
        _assertStake(4, BOND - FORFEIT, BOND - FORFEIT, 0);
        vm.assertFalse(_survey().seats[4].slashed);
        _assertCredit(_worker(3), FORFEIT / 8);
        _assertCredit(_worker(4), 0);
        _assertCredit(BURNT, FORFEIT / 2);
        vm.assertEq(
            abi.encode(_v2().slashesOf(survey, 0, ALL)[0]),
            abi.encode(_worker(4), B.Role.Worker, B.Offence.Quit, FORFEIT, address(0))
        );
        _readLogs();
        _assertViewsMatchLogs(survey);
    }

    function test_objections_add_up_by_seat_and_count_once() public {
        _object(0, 0, 0x02);
        _object(0, 0, 0x08);
        _object(0, 0, 0x08);
        _object(1, 0, 0x08);
        _object(2, 0, 0);
        _assertRunning(0, 0x1f);
        V2.SeatRecord[] memory seats = _seating().seats;
        vm.assertEq(abi.encode(seats[0]), abi.encode(0, 0, true, 0x0a));
        vm.assertEq(abi.encode(seats[2]), abi.encode(0, 0, true, 0));
        vm.assertEq(abi.encode(seats[3]), abi.encode(0, 0, false, 0));
    }

    function test_objections_lapse_with_their_attempt() public {
        _object(0, 0, 0x08);
        _object(1, 0, 0x08);
        _halt(4);
        vm.assertEq(abi.encode(_seating().seats[0]), abi.encode(0, 0, false, 0));
        vm.expectRevert(V2.WrongAttempt.selector);
        _object(2, 0, 0x08);
        vm.expectRevert(V2.WrongAttempt.selector);
        _object(2, 2, 0x08);
        _object(2, 1, 0x08);
        _assertRunning(1, 0x0f);
        _demand(0, STEPS_PER_ATTEMPT);
    }

    function test_only_a_seated_worker_objects_and_only_to_other_seated_ones() public {
        _halt(4);
        vm.expectRevert(B.NotSeated.selector);
        _object(5, 1, 0x01);
        vm.expectRevert(V2.Unseated.selector);
        _object(4, 1, 0x01);
        uint16[3] memory named = [uint16(0x03), 0x12, 0x8000];
        for (uint256 i; i < named.length; ++i) {
            vm.expectRevert(V2.InvalidObjection.selector);
            _object(0, 1, named[i]);
        }
        _halt(3);
        vm.expectRevert(V2.NoJury.selector);
        _object(0, 2, 0);
    }

    function test_with_only_t_seated_an_objection_only_answers_a_demand() public {
        _halt(4);
        _halt(3);
        _demand(0, 2 * STEPS_PER_ATTEMPT);
        vm.expectRevert(V2.NoJury.selector);
        _object(0, 2, 0x02);
        _object(0, 2, 0);
        vm.assertEq(_survey().seats[0].demandDue, 0);
    }

    function test_seats_are_lost_together_for_as_long_as_t_remain() public {
        _object(0, 0, 0x1c);
        _object(2, 0, 0x18);
        _object(3, 0, 0x04);
        vm.expectEmit();
        emit V2.AttemptBegun(survey, 1, 0x0c, V2.Loss.Objections);
        _object(1, 0, 0x1c);
        _assertRunning(1, 0x13);
        _assertLost(2, 1, V2.Loss.Objections);
        _assertLost(3, 1, V2.Loss.Objections);
        _assertCredit(_worker(3), 0);
        _assertCredit(_worker(4), 2 * (FORFEIT / 2 / 3));
        _assertStake(4, BOND, BOND, 0);
    }

    function test_an_objection_answers_a_demand_and_bars_the_next() public {
        _demand(0, 0);
        _skip(DEMAND_WINDOW);
        _object(0, 0, 0);
        vm.assertLe(vm.lastCallGas().gasTotalUsed, 62_000);
        vm.assertFalse(_isDemanded(0));
        vm.expectRevert(V2.AlreadyObjected.selector);
        blindrank.demand(survey, 0, _before(0), SALT);
    }

    function test_a_late_objection_saves_no_bond() public {
        _demand(0, 0);
        _skip(DEMAND_WINDOW + 1);
        _object(0, 0, 0);
        blindrank.settle(survey);
        _assertLost(0, 1, V2.Loss.Demand);
        _assertStake(0, 0, 0, 0);
    }

    function test_before_inputs_close_only_a_demanded_worker_can_object() public {
        _settleAfter(DURATION);
        _settleAfter(AUDIT_WINDOW + 1);
        _start(_terms());
        vm.expectRevert(B.InputsStillOpen.selector);
        _object(0, 0, 0x02);
        _demand(0, 1);
        _object(0, 0, 0);
        vm.assertFalse(_isDemanded(0));
    }

    function test_an_objection_that_a_void_overtakes_still_answers_and_does_no_more() public {
        _object(3, 0, 0x02);
        _object(4, 0, 0x02);
        _skip(SEARCH_WINDOW - 1);
        _demand(0, 0);
        _settleAfter(2);
        _object(0, 0, 0x02);
        _expectWrongState(B.State.Void);
        _object(2, 0, 0x02);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertState(B.State.Void, true);
        _assertStake(0, BOND, 0, 0);
        _assertStake(1, BOND, 0, 0);
    }

    function test_nobody_objects_to_a_proposed_result() public {
        _demand(0, 0);
        _skip(DEMAND_WINDOW + 1);
        _propose(2, "");
        _expectWrongState(B.State.Proposed);
        _object(0, 0, 0x02);
    }

    /// @dev Seats 3 and 4 collude with the watcher. The others answer each demand at its last moment.
    function test_fewer_than_t_cannot_cost_an_honest_worker_any_stake(bytes32 dice) public {
        for (uint256 turn; turn < 6 && _survey().state == B.State.Running; ++turn) {
            uint8 honest = uint8(dice[3 * turn]) % 3;
            V2.Seating memory seating = _seating();
            if (!seating.seats[honest].objected && _now() < seating.deadline) _demand(honest, _firstStep());
            bool hadJury = _seated() != 0x07;
            _skip(DEMAND_WINDOW);
            _collude(3, uint8(dice[3 * turn + 1]));
            _collude(4, uint8(dice[3 * turn + 2]));

            // The answer was chosen before the colluders moved, and may revert.
            bytes memory answer = hadJury
                ? abi.encodeCall(V2.object, (survey, seating.attempt, 0))
                : abi.encodeCall(B.halt, (survey, honest));
            _trySend(_worker(honest), address(blindrank), 0, answer);
            _settleAfter(1);
        }
        for (uint8 seat; seat < 3; ++seat) {
            vm.assertEq(blindrank.stakeOf(_worker(seat)).total, BOND);
            _assertLost(seat, 0, V2.Loss.None);
        }
    }

    /// @dev Seven seats lost at once, and a demand to cancel wherever there can be one. A call's gas leaves out the
    /// 21,000 and the calldata.
    function test_the_dearest_objection_fits_in_a_million_gas() public {
        _seatQuorum(B.Suite.ElGamal, 9, 16, FORFEIT);
        _setFees(1 gwei, 1 gwei);
        _search();
        for (uint8 seat = 1; seat < 9; ++seat) {
            _object(seat, 0, 0xfe00);
        }
        for (uint8 seat = 9; seat < 16; ++seat) {
            _demand(seat, 0);
        }
        _demand(0, 0);
        vm.resetGasMetering();
        vm.prank(_worker(0));
        _v2().object{gas: 1_000_000 - 22_000}(survey, 0, 0xfffe);
        _assertRunning(1, 0x01ff);
        _assertLost(15, 1, V2.Loss.Objections);
    }

    function _collude(uint8 seat, uint8 die) private {
        bytes memory objection = abi.encodeCall(V2.object, (survey, _seating().attempt, 0x07));
        _trySend(_worker(seat), address(blindrank), 0, objection);
        if (die % 6 == 0) _halt(seat);
        if (die % 6 == 1 && !_survey().seats[seat].slashed) _reportEquivocation(seat, WATCHER);
    }
}

/// @dev Three of five, all seated.
contract AttemptsTest is QuorumFixture {
    function setUp() public {
        _deployAndSearch();
    }

    function test_a_halt_is_a_resignation_until_t_are_left() public {
        vm.recordLogs();
        _halt(1);
        _halt(0);
        _assertRunning(2, 0x1c);
        _assertLost(1, 1, V2.Loss.Resignation);
        _assertLost(0, 2, V2.Loss.Resignation);
        vm.assertEq(_seating().seatedAtStart, 0x1f);
        _halt(2);
        _assertVoid(B.VoidReason.Halt);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertStake(1, BOND - FORFEIT, 0, 0);
        _assertStake(2, BOND, 0, 0);
        _readLogs();
        _assertViewsMatchLogs(survey);
    }

    function test_a_halt_without_a_seat_does_nothing() public {
        _halt(4);
        _halt(4);
        _assertRunning(1, 0x0f);
        _halt(3);
        _halt(4);
        _assertRunning(2, 0x07);
        _assertStake(4, BOND - FORFEIT, BOND - FORFEIT, 0);
    }

    function test_a_halt_of_a_void_survey_only_answers_a_demand() public {
        _skip(SEARCH_WINDOW - 1);
        _demand(0, 0);
        _settleAfter(2);
        _halt(0);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertVoid(B.VoidReason.Deadline);
        _assertStake(0, BOND, 0, 0);
    }

    function test_a_slash_unseats_until_t_are_left_and_then_voids() public {
        _reportEquivocation(0, WATCHER);
        _accuse(_accusation(2, "junk"), WATCHER, 0);
        _assertRunning(2, 0x1a);
        _assertLost(0, 1, V2.Loss.Conviction);
        _assertLost(2, 2, V2.Loss.Conviction);
        _demand(1, _firstStep());
        _settleAfter(DEMAND_WINDOW + 1);
        _assertVoid(B.VoidReason.Quit);
        _assertLost(1, 0, V2.Loss.None);
    }

    function test_old_headers_convict_an_unseated_worker_and_take_only_its_money() public {
        _halt(4);
        _commit(_sign(_header(4, 9)));
        _accuse(_accusation(4, "junk"), WATCHER, 0);
        _assertRunning(1, 0x0f);
        _halt(3);
        _reportEquivocation(3, WATCHER);
        _assertRunning(2, 0x07);
        _assertLost(3, 2, V2.Loss.Resignation);
        _assertStake(3, 0, 0, 0);
        _assertStake(4, 0, 0, 0);
    }

    function test_a_new_attempt_cancels_the_demands_that_are_in_time_and_no_other() public {
        _setFees(1 gwei, 1 gwei);
        _demand(0, 0);
        _skip(1);
        _demand(1, 0);
        vm.assertGt(FUND, _pledgeable(1));
        _skip(DEMAND_WINDOW);
        _halt(0);
        vm.assertFalse(_isDemanded(1));
        vm.assertEq(_pledgeable(1), FUND);
        blindrank.settle(survey);
        _assertRunning(1, 0x1e);
        _assertStake(0, 0, 0, 0);
    }

    function test_a_result_cancels_the_demands_that_are_in_time_and_no_other() public {
        _demand(0, 0);
        _skip(1);
        _demand(1, 0);
        _skip(DEMAND_WINDOW);
        _propose(2, "");
        _settleAfter(AUDIT_WINDOW + 1);
        _assertState(B.State.Final, true);
        _assertStake(0, 0, 0, 0);
        _assertStake(1, BOND, 0, 0);
    }

    function test_each_attempt_moves_the_deadline_and_not_the_terms() public {
        B.Terms memory terms = _survey().terms;
        _halt(4);
        _halt(3);
        vm.assertEq(abi.encode(_survey().terms), abi.encode(terms));
        uint64 deadline = terms.deadline + 2 * SEARCH_WINDOW;
        vm.assertEq(_seating().deadline, deadline);
        vm.warp(deadline - 1);
        _demand(0, _firstStep());
        _settleAfter(1);
        vm.expectRevert(B.DeadlinePassed.selector);
        blindrank.demand(survey, 1, _before(0), SALT);

        uint256 snapshot = vm.snapshotState();
        _propose(2, "");
        _assertState(B.State.Proposed, false);
        vm.revertToState(snapshot);
        _settleAfter(1);
        _assertVoid(B.VoidReason.Deadline);
    }

    function test_only_a_seated_worker_is_demanded_and_from_the_attempts_first_step() public {
        _halt(2);
        vm.expectRevert(V2.Unseated.selector);
        blindrank.demand(survey, 2, _before(0), SALT);
        _demand(3, STEPS_PER_ATTEMPT);
        vm.assertEq(_survey().seats[3].demandStep, STEPS_PER_ATTEMPT);
        _demand(3, STEPS_PER_ATTEMPT + 5);
        _commit(_sign(_header(3, STEPS_PER_ATTEMPT + 5)));
        vm.assertFalse(_isDemanded(3));
    }

    function test_a_step_is_of_the_current_attempt_and_of_exactly_the_seated() public {
        _halt(2);
        _assertNoStep(0x1b, 5, V2.WrongAttempt.selector);
        _assertNoStep(0x1b, 2 * STEPS_PER_ATTEMPT, V2.WrongAttempt.selector);
        _assertNoStep(0x1f, STEPS_PER_ATTEMPT, B.IncompleteStep.selector);
        _assertNoStep(0x0b, STEPS_PER_ATTEMPT, B.IncompleteStep.selector);
        _assertNoStep(0x0f, STEPS_PER_ATTEMPT, B.IncompleteStep.selector);
    }

    function test_the_inputs_are_pinned_once_a_survey() public {
        _halt(4);
        _demand(0, STEPS_PER_ATTEMPT);
        _v2().pin(_signedBy(0x0f, STEPS_PER_ATTEMPT + 1, PIN, "inputs"));
        vm.assertTrue(_isDemanded(0));
        _halt(3);
        vm.expectRevert(V2.AlreadyPinned.selector);
        _v2().pin(_signedBy(0x07, 2 * STEPS_PER_ATTEMPT + 1, PIN, "other inputs"));
        V2.Seating memory seating = _seating();
        vm.assertTrue(seating.pinned);
        vm.assertEq(seating.pinAttempt, 1);
        vm.assertTrue(seating.pin == "inputs");
    }

    function test_a_pin_needs_headers_that_agree_and_a_running_survey() public {
        for (uint256 fault; fault < 5; ++fault) {
            B.SignedHeader[] memory batches = _signedBy(0x1f, 1, PIN, "inputs");
            B.Header memory header = batches[4].header;
            if (fault == 0) header.kind = RESULT;
            if (fault == 1) header.count = 1;
            if (fault == 2) header.root = "other inputs";
            if (fault == 3) header.previous = "another step";
            batches[4] = _sign(header);
            if (fault == 4) batches[4].signature = batches[3].signature;
            vm.expectRevert(fault == 4 ? B.InvalidSignature.selector : V2.InvalidPin.selector);
            _v2().pin(batches);
        }
        vm.expectRevert(B.IncompleteStep.selector);
        _v2().pin(_before(0));
        _settleAfter(DURATION);
        _expectWrongState(B.State.Void);
        _v2().pin(_signedBy(0x1f, 1, PIN, "inputs"));
    }

    function test_a_result_stands_while_t_of_its_signers_do() public {
        _halt(4);
        _propose(2, "");
        _reportEquivocation(4, WATCHER);
        _reportEquivocation(0, WATCHER);
        _assertState(B.State.Proposed, false);
        vm.assertEq(_seating().attempt, 1);
        _reportEquivocation(1, WATCHER);
        _assertVoid(B.VoidReason.Fraud);
    }

    function test_the_largest_committee_can_lose_seven_seats_in_turn() public {
        _seatQuorum(B.Suite.ElGamal, 9, 16, 0);
        _search();
        for (uint8 attempt = 1; attempt <= 7; ++attempt) {
            _halt(16 - attempt);
            _assertLost(16 - attempt, attempt, V2.Loss.Resignation);
        }
        vm.assertEq(_v2().slashesOf(survey, 6, ALL)[0].amount, 0);
        _assertStake(15, BOND, BOND, 0);
        _propose(2, "");
        _assertState(B.State.Proposed, false);
    }

    function _assertNoStep(uint16 seats, uint32 step, bytes4 reason) private {
        vm.expectRevert(reason);
        blindrank.demand(survey, 0, _signedBy(seats, step, 1, 0), SALT);
        vm.expectRevert(reason);
        _v2().pin(_signedBy(seats, step, PIN, "inputs"));
        B.Outcome memory outcome = _outcome(2, "");
        vm.expectRevert(reason);
        blindrank.propose(outcome, _signedBy(seats, step, RESULT, keccak256(abi.encode(outcome))));
    }
}

/// @dev Three of five, with the greatest forfeit.
contract ForfeitsTest is QuorumFixture {
    uint128 private constant HALF = BOND / 2;
    uint256 private constant RETAINER = 5 ether;

    function setUp() public {
        _deploy();
        _seatQuorum(B.Suite.Paillier, 3, 5, HALF);
        B.Terms memory terms = _terms();
        terms.fee = 3 ether + 2;
        _openWithRetainer(terms, RETAINER);
        _acceptAll();
    }

    function test_resigning_first_changes_nothing_about_a_convictions_payouts() public {
        uint256 snapshot = vm.snapshotState();
        _reportEquivocation(ACCUSED, WATCHER);
        bytes memory direct = _balances();
        vm.revertToState(snapshot);

        vm.recordLogs();
        _halt(ACCUSED);
        _reportEquivocation(ACCUSED, WATCHER);
        vm.assertEq(_balances(), direct);
        _readLogs();
        _assertViewsMatchLogs(survey);
    }

    function test_a_reporter_is_paid_in_full_by_a_cheat_that_has_nothing_left() public {
        _sendToTheEnd(OUTSIDER, _pledgeOnWhatHolds(0, OPEN_FUND), _blankSign(), 6);
        _sendToTheEnd(OUTSIDER, _pledgeOnWhatHolds(2, 0), _blankSign(), 6);
        _halt(ACCUSED);
        _assertStake(ACCUSED, 0, 0, 0);
        _reportEquivocation(ACCUSED, WATCHER);
        _assertCredit(WATCHER, BOND / 4);
        _assertCredit(BURNT, HALF);
    }

    function test_a_resignation_leaves_the_whole_fund_to_repay_a_dispute() public {
        _setFees(8 gwei, 9 gwei);
        bytes32 dispute = _sendAccusation(WATCHER, _fresh(ACCUSED, _blankSign(), FAILS), 1, OPEN_FUND);
        _halt(ACCUSED);
        vm.assertEq(_v2().coverOf(dispute) + _tab(WATCHER), OPEN_FUND);
        _sendToTheEnd(WATCHER, dispute, _blankSign(), 1);
        uint256 received = _sendWithdraw(WATCHER);
        vm.assertLe(OPEN_FUND + BOND / 4 + _spentBy(WATCHER), received);
    }

    function test_a_pledge_outlasts_a_forfeit_and_the_settlement() public {
        bytes32 dispute = _pledgeOnWhatHolds(0, OPEN_FUND);
        _halt(ACCUSED);
        _propose(2, "");
        _settleAfter(AUDIT_WINDOW + 1);
        _assertStake(ACCUSED, HALF, OPEN_FUND, 0);
        blindrank.abandon(dispute);
        _assertStake(ACCUSED, HALF - OPEN_FUND, 0, 0);
    }

    function test_only_the_seated_and_unconvicted_are_paid() public {
        _deposit(0);
        _halt(0);
        _propose(2, hex"01");
        uint256 convictsCredit = blindrank.creditOf(_worker(1));
        _reportEquivocation(1, WATCHER);
        uint256 credit = blindrank.creditOf(_worker(2));
        uint256 burnt = blindrank.creditOf(BURNT);
        _settleAfter(AUDIT_WINDOW + 1);
        _release(1);

        _assertState(B.State.Final, true);
        _assertCredit(_worker(0), 0);
        _assertStake(0, HALF, 0, 0);
        _assertCredit(_worker(1), convictsCredit);
        uint256 earned = 1 ether + DEPOSIT / 3 + RETAINER / 5;
        _assertCredit(_worker(2), credit + earned + 2 + DEPOSIT % 3);
        _assertCredit(_worker(4), credit + earned);
        _assertCredit(BURNT, burnt + 2 * RETAINER / 5);
    }

    function test_the_halt_that_voids_loses_its_retainer_and_a_later_one_does_not() public {
        _halt(0);
        _halt(1);
        _halt(3);
        _halt(4);
        uint256 credit = blindrank.creditOf(_worker(3));
        _settleAfter(AUDIT_WINDOW + 1);
        _assertCredit(_worker(3), credit);
        _assertCredit(_worker(4), credit + RETAINER / 5);
    }

    function test_a_demander_is_repaid_for_a_settle_that_cancels_every_other_demand() public {
        _seatQuorum(B.Suite.ElGamal, 9, 16, FORFEIT);
        _setFees(1 gwei, 1 gwei);
        _search();
        _sendDemand(WATCHER, 0, 0);
        _skip(DEMAND_WINDOW + 1);
        for (uint8 seat = 1; seat < 16; ++seat) {
            _demandAs(OUTSIDER, seat, 0);
        }
        _send(WATCHER, 0, abi.encodeCall(B.settle, (survey)));
        _assertRunning(1, 0xfffe);
        uint256 received = _sendWithdraw(WATCHER);
        // Amsterdam's price of five new slots is in the allowance, and must not be what pays for this.
        vm.assertLe(BOND / 4 + _spentBy(WATCHER) + 5 * 81_000 * gasPrice, received);
    }

    /// @dev The accused seat stakes its own fund on a dispute that it will lose.
    function _pledgeOnWhatHolds(uint8 seat, uint128 cover) private returns (bytes32) {
        return _sendPledge(ACCUSED, _fresh(seat, _blankSign(), HOLDS), 0, cover);
    }

    function _balances() private view returns (bytes memory balances) {
        balances = abi.encode(blindrank.creditOf(WATCHER), blindrank.creditOf(BURNT));
        for (uint8 seat; seat < 5; ++seat) {
            balances = abi.encode(balances, blindrank.creditOf(_worker(seat)), blindrank.stakeOf(_worker(seat)));
        }
    }
}
