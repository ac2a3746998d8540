// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {ORDER} from "./support/ElGamalProver.sol";
import {Fixture} from "./support/Fixture.sol";
import {vm} from "./support/Vm.sol";

contract HeadersTest is Fixture {
    function setUp() public {
        _deployWithCommittee();
        _start(_terms());
    }

    function test_a_header_is_recorded_once_and_may_be_sent_again() public {
        B.SignedHeader[] memory batches = _step(4);
        vm.expectEmit();
        emit B.Committed(survey, batches[1]);
        _commit(batches[1]);
        blindrank.commit(batches);
        for (uint8 seat; seat < SEATS; ++seat) {
            vm.assertEq(blindrank.commitmentOf(survey, seat, 4), _headerDigest(batches[seat].header));
        }
    }

    function test_a_recorded_header_cannot_be_replaced() public {
        (B.SignedHeader memory first, B.SignedHeader memory second) = _equivocation(0);
        _commit(first);
        _assertRefused(second, B.ConflictingHeader.selector);
    }

    function test_a_header_needs_its_own_seats_canonical_signature() public {
        B.SignedHeader memory batch = _sign(_header(0, 0));
        bytes32 digest = _headerDigest(batch.header);
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(_workerKey(0), digest);
        bytes[4] memory forgeries = [
            _signature(_workerKey(1), digest),
            abi.encodePacked(r, ORDER - uint256(s), 55 - v),
            abi.encodePacked(r, s, v - 27),
            abi.encodePacked(r, s)
        ];
        for (uint256 i; i < forgeries.length; ++i) {
            batch.signature = forgeries[i];
            _assertRefused(batch, B.InvalidSignature.selector);
        }
    }

    function test_a_header_needs_a_seat_that_accepted_an_unsettled_survey() public {
        _assertRefused(_sign(_header(SEATS, 0)), B.UnknownSeat.selector);
        _halt(0);
        _commit(_sign(_header(0, 0)));
        _settleAfter(AUDIT_WINDOW + 1);
        _assertRefused(_sign(_header(0, 1)), B.AlreadySettled.selector);
        _open(_terms());
        _assertRefused(_sign(_header(0, 0)), B.NotAccepted.selector);
        survey = "unknown";
        _assertRefused(_sign(_header(0, 0)), B.UnknownSurvey.selector);
    }

    function test_a_result_signed_by_all_is_stored_once() public {
        B.Outcome memory outcome = _outcome(2, hex"01");
        B.SignedHeader[] memory batches = _result(outcome);
        _skip(DURATION);
        blindrank.propose(outcome, batches);
        _assertState(B.State.Proposed, false);
        vm.assertEq(abi.encode(_survey().outcome), abi.encode(outcome));
        vm.assertEq(_survey().auditEndsAt, _now() + AUDIT_WINDOW);
        _expectWrongState(B.State.Proposed);
        blindrank.propose(outcome, batches);
    }

    function test_a_late_result_is_refused() public {
        _skip(DURATION + 1);
        _assertNoResult(_result(_outcome(2, "")), B.DeadlinePassed.selector);
    }

    function test_a_result_needs_every_seat_in_order() public {
        B.SignedHeader[] memory batches = _result(_outcome(2, ""));
        _assertNoResult(new B.SignedHeader[](0), B.IncompleteStep.selector);
        B.SignedHeader[] memory two = new B.SignedHeader[](2);
        (two[0], two[1]) = (batches[0], batches[1]);
        _assertNoResult(two, B.IncompleteStep.selector);

        batches[2].signature = batches[1].signature;
        _assertNoResult(batches, B.InvalidSignature.selector);
        batches[2] = batches[1];
        _assertNoResult(batches, B.IncompleteStep.selector);
    }

    function test_every_seat_must_sign_the_same_result() public {
        bytes32 own = survey;
        _open(_terms());
        bytes32 other = survey;
        survey = own;
        for (uint256 field; field < 6; ++field) {
            B.SignedHeader[] memory batches = _result(_outcome(2, ""));
            B.Header memory header = batches[2].header;
            if (field == 0) header.survey = other;
            if (field == 1) header.step += 1;
            if (field == 2) header.kind = 6;
            if (field == 3) header.count = 1;
            if (field == 4) header.root = keccak256(abi.encode(_outcome(3, "")));
            if (field == 5) header.previous = "another";
            batches[2] = _sign(header);
            _assertNoResult(batches, field < 2 ? B.IncompleteStep.selector : B.InvalidResult.selector);
        }
    }

    function test_a_result_has_at_most_200_values() public {
        B.Outcome memory outcome = _outcome(2, "");
        outcome.values = new string[](201);
        B.SignedHeader[] memory batches = _result(outcome);
        vm.expectRevert(B.TooManyValues.selector);
        blindrank.propose(outcome, batches);

        outcome.values = new string[](200);
        for (uint256 i; i < 200; ++i) {
            outcome.values[i] = "-18446744073709551615.000000001";
        }
        blindrank.propose(outcome, _result(outcome));
    }

    function _assertRefused(B.SignedHeader memory batch, bytes4 reason) private {
        vm.expectRevert(reason);
        _commit(batch);
    }

    function _assertNoResult(B.SignedHeader[] memory batches, bytes4 reason) private {
        vm.expectRevert(reason);
        blindrank.propose(_outcome(2, ""), batches);
    }
}
