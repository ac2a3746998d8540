// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {IVerifier} from "../src/interfaces/IVerifier.sol";
import {DisputeFixture} from "./support/DisputeFixture.sol";
import {ORDER, encodePoint} from "./support/ElGamalProver.sol";
import {MASK, SIGN, VOTE} from "./support/Prover.sol";
import {Provers} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

/// @dev What holds for both suites.
abstract contract DisputeConformance is DisputeFixture {
    function test_an_invalid_record_convicts_its_worker_and_its_author() public {
        _deposit(0);
        B.Accusation memory accusation = _proved(VOTE, 1, false);
        accusation.authorship = _authorship(0, accusation.record);
        bytes32 dispute = _accuse(accusation, WATCHER, 1);
        _finish(dispute, accusation.record, 5);

        _assertConvicted(dispute);
        bytes32 subject = keccak256(abi.encode(accusation.batch.header, accusation.index));
        vm.assertEq(dispute, keccak256(abi.encode(subject, accusation.equation, WATCHER)));
        _assertStake(ACCUSED, 0, 0, 0);
        _assertCredit(_worker(ACCUSED), 0);
        _assertCredit(_worker(0), (BOND + DEPOSIT) / 8);
        _assertCredit(WATCHER, DISPUTE_STAKE + (BOND + DEPOSIT) / 4);
        _assertCredit(BURNT, (BOND + DEPOSIT) / 2);

        _settleAfter(AUDIT_WINDOW + 1);
        _release(1);
        _assertCredit(_contributor(0), 0);
    }

    function test_a_valid_record_costs_its_accuser_the_stake() public {
        _deposit(0);
        B.Accusation memory accusation = _proved(MASK, 3, true);
        accusation.authorship = _authorship(0, accusation.record);
        bytes32 dispute = _accuse(accusation, WATCHER, 1);
        _finish(dispute, accusation.record, 5);

        vm.assertTrue(_stateOf(dispute) == B.DisputeState.Dismissed);
        vm.assertEq(blindrank.disputeOf(dispute).progress, "");
        _assertState(B.State.Running, false);
        _assertCredit(_worker(ACCUSED), 0);
        _assertCredit(BURNT, DISPUTE_STAKE);
        vm.assertTrue(blindrank.contributorOf(survey, _contributor(0)).held);
        _assertDisputedBefore(accusation);
    }

    function test_a_record_copied_from_another_survey_convicts() public {
        bytes memory record = _proved(SIGN, 0, true).record;
        for (uint256 seat; seat < SEATS; ++seat) {
            _stake(seat, BOND);
        }
        _start(_terms());
        bytes32 dispute = _accuse(_accusation(ACCUSED, record), WATCHER, 1);
        _finish(dispute, record, 5);
        _assertConvicted(dispute);
    }

    function test_an_empty_record_convicts_at_once() public {
        _assertConvicted(_accuse(_accusation(ACCUSED, ""), WATCHER, 0));
    }

    function test_junk_that_fills_a_transaction_convicts_at_once() public {
        _assertConvicted(_accuse(_accusation(ACCUSED, bytes.concat(bytes1(SIGN), new bytes(125_000))), WATCHER, 0));
    }

    function _assertDisputedBefore(B.Accusation memory accusation) private {
        _pay(WATCHER, DISPUTE_STAKE);
        vm.expectRevert(B.DisputeExists.selector);
        blindrank.accuse{value: DISPUTE_STAKE}(accusation, SALT, 1);
    }
}

contract ElGamalDisputesTest is DisputeConformance {
    function setUp() public {
        _deployWithCommittee();
        _start(_terms());
    }

    /// @dev The dearest case: the dearest record, the longest paths, a deposit to forfeit and 15 workers to pay.
    function test_one_transaction_of_at_most_1_9_million_gas_convicts() public {
        _seat(B.Suite.ElGamal, Provers.elGamal(16), 16);
        _start(_terms());
        _deposit(0);
        B.Accusation memory accusation = _accusation(ACCUSED, _dearestRecord());
        accusation.equation = 3;
        B.Header memory header = accusation.batch.header;
        (header.root, accusation.path, header.count) = _deepen(header.root, accusation.path);
        accusation.batch = _sign(header);
        B.Authorship memory authorship = _authorship(0, accusation.record);
        B.Message memory message = authorship.message;
        (message.root, authorship.path, message.count) = _deepen(message.root, authorship.path);
        authorship.signature = _signMessage(0, message);
        accusation.authorship = authorship;

        (bytes32 dispute, uint256 spent) = _measuredAccuse(accusation, 0);
        _assertConvicted(dispute);
        vm.assertLe(spent, 1_900_000);
    }

    /// @dev A mask whose last equation holds for the first points only, and whose p needs an addition at every bit.
    function _dearestRecord() private returns (bytes memory record) {
        record = abi.encodePacked(MASK, _contributor(0), new bytes(13));
        for (uint256 i; i < 18; ++i) {
            record = bytes.concat(record, encodePoint(100 + i));
        }
        uint256 e = uint256(keccak256(bytes.concat(_context(), record))) >> 128;
        uint256 p = type(uint256).max - 2 ** 129;
        // p·X2 + u2·G = B2 + e·Z2, where the first points of X2, Z2 and B2 are 102·G, 108·G and 116·G.
        uint256 u = addmod(116 + 108 * e, ORDER - mulmod(p, 102, ORDER), ORDER);
        return bytes.concat(record, abi.encode(p, p, p, p, u));
    }

    /// @dev Makes a tree the start of the largest that there can be.
    function _deepen(bytes32 root, bytes32[] memory path) private pure returns (bytes32, bytes32[] memory, uint32) {
        bytes32[] memory longest = new bytes32[](32);
        for (uint256 level; level < 32; ++level) {
            longest[level] = level < path.length ? path[level] : keccak256(abi.encode(level));
            if (level >= path.length) root = keccak256(abi.encodePacked(uint8(1), root, longest[level]));
        }
        return (root, longest, type(uint32).max);
    }
}

contract PaillierDisputesTest is DisputeConformance {
    function setUp() public {
        _deploy();
        _startPaillier();
    }

    function test_30_million_gas_convicts_on_a_sign() public {
        _assertConvictsWithin(SIGN, 6, 30_000_000);
    }

    function test_30_million_gas_convicts_on_a_vote() public {
        _assertConvictsWithin(VOTE, 6, 30_000_000);
    }

    function test_a_copier_that_finishes_first_earns_the_reward_for_the_first_accuser() public {
        B.Accusation memory accusation = _proved(SIGN, 0, false);
        bytes32 first = _accuse(accusation, WATCHER, 0);
        // A copy that is dismissed must not free the subject for the next.
        accusation.equation = 1;
        _finish(_accuse(accusation, OUTSIDER, 0), accusation.record, 5);
        accusation.equation = 0;
        _finish(_accuse(accusation, OUTSIDER, 0), accusation.record, 5);
        _assertCredit(OUTSIDER, DISPUTE_STAKE);
        _assertCredit(WATCHER, BOND / 4);

        _finish(first, accusation.record, 5);
        _assertCredit(WATCHER, BOND / 4 + DISPUTE_STAKE);
    }

    function test_an_overdue_or_dismissed_dispute_holds_no_reward() public {
        B.Accusation memory accusation = _proved(SIGN, 0, false);
        _accuse(accusation, OUTSIDER, 0);
        _skip(AUDIT_WINDOW + 1);
        accusation.equation = 9;
        vm.assertEq(blindrank.disputeOf(_accuse(accusation, ORGANISER, 0)).reporter, ORGANISER);
        accusation.equation = 0;
        vm.assertEq(blindrank.disputeOf(_accuse(accusation, WATCHER, 0)).reporter, WATCHER);
    }

    function test_a_dispute_opened_in_time_convicts_after_the_audit_window() public {
        B.Accusation memory accusation = _proved(SIGN, 0, false);
        _propose(2, "");
        _skip(AUDIT_WINDOW);
        bytes32 dispute = _accuse(accusation, WATCHER, 0);
        _settleAfter(AUDIT_WINDOW);
        _assertState(B.State.Proposed, false);
        vm.expectRevert(B.DisputeNotOverdue.selector);
        blindrank.abandon(dispute);
        _finish(dispute, accusation.record, 5);
        _assertConvicted(dispute);
    }

    function test_an_overdue_dispute_neither_convicts_nor_holds_up_the_survey() public {
        B.Accusation memory accusation = _proved(SIGN, 0, false);
        _propose(2, "");
        _skip(10);
        bytes32 dispute = _accuse(accusation, WATCHER, 0);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertState(B.State.Final, true);
        vm.expectRevert(B.DisputeOverdue.selector);
        blindrank.advance(dispute, accusation.record, 1);

        blindrank.abandon(dispute);
        _assertCredit(_worker(ACCUSED), FEE / 3);
        _assertCredit(BURNT, DISPUTE_STAKE);
        vm.expectRevert(B.DisputeNotOpen.selector);
        blindrank.abandon(dispute);
    }

    function test_an_ended_dispute_does_not_hold_up_the_survey() public {
        B.Accusation memory accusation = _proved(SIGN, 9, true);
        _propose(2, "");
        _skip(AUDIT_WINDOW);
        bytes32 dispute = _accuse(accusation, WATCHER, 0);
        vm.expectRevert(B.DisputeNotOpen.selector);
        blindrank.advance(dispute, accusation.record, 1);
        _settleAfter(1);
        _assertState(B.State.Final, true);
    }

    function test_an_open_dispute_shows_the_verifiers_progress() public {
        bytes32 dispute = _accuse(_accusation(ACCUSED, _blankSign()), WATCHER, 1);
        IVerifier verifier = IVerifier(blindrank.verifierOf(B.Suite.Paillier));
        (, bytes memory progress) =
            verifier.run(blindrank.committeeOf(committee).key, _context(), _blankSign(), 0, "", 1);
        vm.assertEq(blindrank.disputeOf(dispute).progress, progress);
    }

    function test_a_call_runs_only_the_operations_that_its_gas_is_sure_to_reach() public {
        B.Accusation memory accusation = _proved(SIGN, 0, false);
        bytes32 dispute = _accuse(accusation, WATCHER, 0);
        // The first operation is a cheap one, but the cheat could run that itself.
        _assertTooLittleGas(dispute, accusation.record, 5_800_000);
        blindrank.advance{gas: 6_200_000}(dispute, accusation.record, 16);
        _assertTooLittleGas(dispute, accusation.record, 3_200_000);
        while (_stateOf(dispute) == B.DisputeState.Open) {
            vm.resetGasMetering();
            blindrank.advance{gas: 3_500_000}(dispute, accusation.record, 16);
        }
        _assertConvicted(dispute);
    }

    function test_three_operations_under_the_largest_key_fit_in_a_transaction() public {
        _seat(B.Suite.Paillier, Provers.paillier(SEATS, 3072), SEATS);
        _start(_terms());
        bytes memory record = abi.encodePacked(MASK, _contributor(0), new bytes(13));
        for (uint256 i; i < 9; ++i) {
            record = bytes.concat(record, new bytes(767), hex"02");
        }
        bytes memory responses = new bytes(33 + 4 * 226);
        for (uint256 i; i < responses.length; ++i) {
            responses[i] = 0xff;
        }
        record = bytes.concat(record, responses);
        bytes32 dispute = _accuse(_accusation(ACCUSED, record), WATCHER, 16);
        vm.resetGasMetering();
        blindrank.advance(dispute, record, 16);
        vm.assertGt(vm.lastCallGas().gasTotalUsed, 14_000_000);
        vm.resetGasMetering();
        _assertTooLittleGas(dispute, record, 5_900_000);
        blindrank.advance{gas: 6_400_000}(dispute, record, 16);
    }

    function test_a_dispute_cannot_be_advanced_with_another_record() public {
        bytes32 dispute = _accuse(_proved(SIGN, 0, true), WATCHER, 0);
        vm.expectRevert(B.WrongRecord.selector);
        blindrank.advance(dispute, "", 1);
    }

    function _assertTooLittleGas(bytes32 dispute, bytes memory record, uint256 gas) private {
        vm.expectRevert(B.PrecompileFailed.selector);
        blindrank.advance{gas: gas}(dispute, record, 1);
    }

    function _assertConvictsWithin(uint8 kind, uint256 operations, uint256 budget) private {
        B.Accusation memory accusation = _proved(kind, 1, false);
        (bytes32 dispute, uint256 spent) = _measuredAccuse(accusation, operations);
        spent += _finish(dispute, accusation.record, operations);
        _assertConvicted(dispute);
        vm.assertLe(spent, budget);
    }
}

/// @dev Each record here is malformed, so only the check under test stands between it and a conviction.
contract EvidenceTest is DisputeFixture {
    function setUp() public {
        _deployWithCommittee();
        _start(_terms());
    }

    function test_any_record_of_any_batch_can_be_shown(uint8 size, uint8 position) public {
        B.Accusation memory accusation = _accusation(ACCUSED, "junk");
        B.Header memory header = accusation.batch.header;
        header.count = 1 + uint32(size % 17);
        accusation.index = position % header.count;
        (header.root, accusation.path) = _tree("junk", accusation.index, header.count);
        accusation.batch = _sign(header);
        _assertConvicted(_accuse(accusation, WATCHER, 0));
    }

    function test_a_wrong_record_index_or_path_is_refused() public {
        B.Accusation memory accusation = _accusation(ACCUSED, "junk");
        accusation.record = "other junk";
        _assertRefused(accusation, B.InvalidPath.selector);
        accusation.record = "junk";
        accusation.index = 3;
        _assertRefused(accusation, B.InvalidPath.selector);
        accusation.index = 2;
        accusation.path[1] = 0;
        _assertRefused(accusation, B.InvalidPath.selector);
    }

    function test_a_path_must_fit_the_signed_count() public {
        B.Accusation memory accusation = _accusation(ACCUSED, "junk");
        B.Header memory header = accusation.batch.header;
        accusation.index = 5;
        (header.root, accusation.path) = _tree("junk", 5, 6);
        accusation.batch = _sign(header);
        _assertRefused(accusation, B.InvalidPath.selector);

        header.count = 9;
        accusation.batch = _sign(header);
        _assertRefused(accusation, B.InvalidPath.selector);
    }

    function test_another_surveys_header_is_refused() public {
        bytes32 own = survey;
        _open(_terms());
        B.Accusation memory accusation = _accusation(ACCUSED, "junk");
        accusation.batch.header.survey = own;
        _assertRefused(accusation, B.InvalidSignature.selector);
    }

    function test_an_accusation_needs_a_claim_the_stake_and_an_open_audit() public {
        B.Accusation memory accusation = _accusation(ACCUSED, "junk");
        _claimAccusation(accusation, WATCHER);
        vm.expectRevert(B.NotClaimed.selector);
        blindrank.accuse{value: DISPUTE_STAKE}(accusation, SALT, 0);
        _claimAccusation(accusation, address(this));
        _expectWrongValue(DISPUTE_STAKE);
        blindrank.accuse{value: DISPUTE_STAKE - 1}(accusation, SALT, 0);
        _halt(0);
        _skip(AUDIT_WINDOW + 1);
        _assertRefused(accusation, B.AuditOver.selector);
    }

    function test_a_contributor_answers_only_for_what_it_signed_for_this_survey() public {
        B.Accusation memory accusation = _accusation(ACCUSED, _stump(0));
        accusation.authorship = _authorship(1, _stump(0));
        _assertRefused(accusation, B.InvalidAuthorship.selector);
        accusation.authorship = _authorship(0, "another record");
        _assertRefused(accusation, B.InvalidAuthorship.selector);
        survey = "another survey";
        accusation.authorship = _authorship(0, _stump(0));
        _assertRefused(accusation, B.InvalidAuthorship.selector);
    }

    function test_an_accusation_that_could_take_nothing_is_refused_cheaply() public {
        _deposit(0);
        _reportEquivocation(ACCUSED, OUTSIDER);
        B.Accusation memory accusation = _accusation(ACCUSED, _stump(0));
        _assertRefused(accusation, B.AlreadySlashed.selector);
        vm.assertLe(vm.lastCallGas().gasTotalUsed, 55_000);

        accusation.authorship = _authorship(0, _stump(0));
        _assertConvicted(_accuse(accusation, WATCHER, 0));
        _assertRefused(accusation, B.AlreadySlashed.selector);
    }

    function test_a_record_that_names_no_author_has_none() public {
        B.Accusation memory accusation = _accusation(ACCUSED, "short");
        accusation.authorship = _authorship(0, "short");
        accusation.authorship.signature = new bytes(65);
        _assertRefused(accusation, B.InvalidAuthorship.selector);
    }
}
