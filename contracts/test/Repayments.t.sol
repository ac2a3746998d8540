// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../src/interfaces/IBlindrankV2.sol";
import {MeteredFixture} from "./support/MeteredFixture.sol";
import {PaillierProver} from "./support/PaillierProver.sol";
import {MASK, POSITION_BYTES, SHARE, SIGN} from "./support/Prover.sol";
import {Provers} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

/// @dev An honest reporter gets back all that its receipts show, without counting the reward.
contract HonestReportersTest is MeteredFixture {
    uint128 private constant COVER = BOND / 4;
    uint256 private constant WINDOW_BYTES = 32;
    uint256 private constant SHARE_WINDOWS = 18;

    address private cheat;

    function setUp() public {
        _deploy();
        _startPaillier();
        _setFees(8 gwei, 9 gwei);
        cheat = _worker(ACCUSED);
    }

    function test_an_accuser_whose_reward_goes_to_a_decoy_is_whole() public {
        B.Accusation memory accusation = _proved(SHARE, 0, false);
        _sendAccusation(cheat, accusation, 0, OPEN_FUND - COVER);
        _sendToTheEnd(WATCHER, _sendAccusation(WATCHER, accusation, 1, COVER), accusation.record, 5);
        _assertWhole(WATCHER, COVER);
    }

    function test_whoever_finishes_a_decoy_that_holds_the_whole_fund_is_whole() public {
        B.Accusation memory accusation = _proved(SIGN, 0, false);
        _sendToTheEnd(WATCHER, _sendAccusation(cheat, accusation, 0, OPEN_FUND), accusation.record, 1);
        _assertWhole(WATCHER, 0);
    }

    function test_every_single_call_is_repaid_closely() public {
        B.Accusation memory accusation = _proved(SIGN, 1, false);
        bytes32 dispute = _sendAccusation(cheat, accusation, 1, COVER);
        // The first call has the allowances.
        _sendAdvance(OUTSIDER, dispute, accusation.record, 1);
        while (_stateOf(dispute) == B.DisputeState.Open) {
            uint256 spent = _spentBy(OUTSIDER);
            uint256 owed = _tab(OUTSIDER);
            _sendAdvance(OUTSIDER, dispute, accusation.record, 1);
            spent = _spentBy(OUTSIDER) - spent;
            owed = _tab(OUTSIDER) + blindrank.creditOf(OUTSIDER) - owed;
            vm.assertLe(spent, owed);
            vm.assertLe(owed, spent + (_stateOf(dispute) == B.DisputeState.Open ? 5000 : 15_000) * gasPrice);
        }
    }

    /// @dev Without allowances, which would hide a new slot that is written after the meter is read.
    function test_a_newcomers_slots_are_metered() public {
        bytes32 dispute = _sendAccusation(cheat, _fresh(ACCUSED, _blankSign(), FAILS), 0, 0);
        _setFees(50 gwei, 50 gwei);
        _sendAdvance(cheat, dispute, _blankSign(), 1);
        _sendAdvance(OUTSIDER, dispute, _blankSign(), 1);
        vm.assertLe(_spentBy(OUTSIDER), _tab(OUTSIDER));
        vm.assertLe(_tab(OUTSIDER), _spentBy(OUTSIDER) + 10_000 * gasPrice);
        _sendAdvance(ORGANISER, dispute, _blankSign(), 3);
        _sendAdvance(WATCHER, dispute, _blankSign(), 1);
        vm.assertLe(_spentBy(WATCHER), blindrank.creditOf(WATCHER));
    }

    /// @dev So dear that the allowance is at its cap.
    function test_a_demands_reserve_is_metered() public {
        _setFees(100 gwei, 100 gwei);
        _claim(keccak256(abi.encode(survey, ACCUSED, uint32(5))), WATCHER);
        _send(WATCHER, 0, abi.encodeCall(B.demand, (survey, ACCUSED, _step(4), SALT)));
        vm.assertLe(_spentBy(WATCHER) + BOND / 400, OPEN_FUND - _fund(ACCUSED));
    }

    function test_whoever_takes_over_a_dispute_that_is_then_overtaken_is_whole() public {
        B.Accusation memory accusation = _proved(MASK, 2, false);
        bytes32 dispute = _sendAccusation(cheat, accusation, 1, COVER);
        _sendAdvance(WATCHER, dispute, accusation.record, 1);
        _sendAdvance(OUTSIDER, dispute, accusation.record, 1);
        _reportEquivocation(ACCUSED, cheat);

        _sendAdvance(WATCHER, dispute, accusation.record, 1);
        _assertWhole(WATCHER, 0);
        _trySend(OUTSIDER, address(blindrank), 0, abi.encodeCall(B.advance, (dispute, accusation.record, 1)));
        _send(OUTSIDER, 0, abi.encodeCall(V2.recoup, (survey, ACCUSED, OUTSIDER)));
        _assertWhole(OUTSIDER, 0);
    }

    function test_an_accuser_is_whole_if_the_cheat_moves_its_dispute_on_to_dearer_operations() public {
        B.Accusation memory accusation = _accusation(ACCUSED, _unevenShare());
        // A decoy takes the reward.
        _sendAccusation(cheat, accusation, 0, 0);
        bytes32 dispute = _sendAccusation(WATCHER, accusation, 16, COVER);
        _sendAdvance(cheat, dispute, accusation.record, 1);
        _sendToTheEnd(WATCHER, dispute, accusation.record, 16);
        _assertWhole(WATCHER, COVER);
    }

    function test_a_last_call_for_a_deposit_is_repaid_with_or_without_earlier_credit() public {
        _deposit(0);
        B.Accusation memory accusation = _fresh(ACCUSED, _blankSign(), HOLDS);
        accusation.authorship = _authorship(0, accusation.record);
        bytes32 refunded = _sendAccusation(cheat, accusation, 5, 0);
        accusation.equation = FAILS;
        bytes32 convicted = _sendAccusation(cheat, accusation, 5, 0);
        _reportEquivocation(ACCUSED, OUTSIDER);

        _sendAdvance(OUTSIDER, refunded, accusation.record, 1);
        vm.assertLe(BOND / 4 + _spentBy(OUTSIDER), blindrank.creditOf(OUTSIDER));
        _sendAdvance(WATCHER, convicted, accusation.record, 1);
        vm.assertLe(_spentBy(WATCHER), blindrank.creditOf(WATCHER));
    }

    function test_an_overtaken_accuser_that_abandons_is_whole() public {
        (bytes32 dispute,) = _overtaken();
        _sendAbandon(WATCHER, dispute);
        _assertWhole(WATCHER, COVER);
    }

    function test_an_overtaken_accuser_that_advances_is_whole() public {
        (bytes32 dispute, bytes memory record) = _overtaken();
        _sendAdvance(WATCHER, dispute, record, 1);
        _assertWhole(WATCHER, COVER);
    }

    function test_an_accuser_whose_advance_comes_too_late_is_whole() public {
        (bytes32 dispute, bytes memory record) = _overtaken();
        _sendAdvance(cheat, dispute, record, 0);
        (bool success,) = _trySend(WATCHER, address(blindrank), 0, abi.encodeCall(B.advance, (dispute, record, 1)));
        vm.assertFalse(success);
        _assertWhole(WATCHER, COVER);
    }

    function test_an_overtaken_accuser_of_a_short_record_is_whole() public {
        bytes32 dispute = _sendAccusation(WATCHER, _fresh(ACCUSED, _blankSign(), FAILS), 1, COVER);
        _reportEquivocation(ACCUSED, cheat);
        _sendAdvance(WATCHER, dispute, _blankSign(), 1);
        _assertWhole(WATCHER, COVER);
    }

    function test_an_overtaken_worker_that_pledged_is_whole() public {
        bytes32 dispute = _sendPledge(0, _fresh(ACCUSED, _blankSign(), FAILS), 1, COVER);
        _reportEquivocation(ACCUSED, cheat);
        _sendAdvance(_worker(0), dispute, _blankSign(), 1);
        _assertWhole(_worker(0), BOND / 8);
    }

    function test_a_conviction_in_one_call_is_repaid_in_the_largest_committee() public {
        _seat(B.Suite.ElGamal, Provers.elGamal(16), 16);
        _start(_terms());
        _sendAccusation(WATCHER, _proved(MASK, 3, false), 0, 0);
        _assertWhole(WATCHER, DISPUTE_STAKE + BOND / 4);
    }

    function test_junk_that_fills_a_transaction_is_repaid() public {
        bytes32[] memory words = new bytes32[](3900);
        for (uint256 i; i < words.length; ++i) {
            words[i] = ~bytes32(0);
        }
        _sendAccusation(WATCHER, _accusation(ACCUSED, abi.encodePacked(words)), 0, 0);
        _assertWhole(WATCHER, DISPUTE_STAKE + BOND / 4);
    }

    function test_a_demander_is_whole_if_the_quitter_reports_itself() public {
        _sendDemand(WATCHER, ACCUSED, 5);
        _reportEquivocation(ACCUSED, cheat);
        _send(WATCHER, 0, abi.encodeCall(B.settle, (survey)));
        _assertWhole(WATCHER, 0);
    }

    function test_a_demander_is_repaid_for_settling_in_a_small_committee_and_the_largest() public {
        _assertQuitRepaid(WATCHER);
        _seat(B.Suite.ElGamal, Provers.elGamal(16), 16);
        _start(_terms());
        _assertQuitRepaid(OUTSIDER);
    }

    function test_padding_does_not_use_up_an_accusers_cover() public {
        bytes32 dispute = _sendAccusation(WATCHER, _fresh(ACCUSED, _blankSign(), FAILS), 1, COVER);
        bytes memory call = abi.encodeCall(B.advance, (dispute, _blankSign(), 1));
        _send(OUTSIDER, 0, call);
        _send(cheat, 0, bytes.concat(call, new bytes(100_000)));
        vm.assertLe(_tab(cheat), _tab(OUTSIDER));
    }

    /// @dev A false share whose response has the digit 1, which costs next to nothing, in all but its last windows.
    function _unevenShare() private returns (bytes memory record) {
        record = _proved(SHARE, 0, false).record;
        for (uint256 i = 5 * WINDOW_BYTES; i <= (SHARE_WINDOWS - 1) * WINDOW_BYTES; ++i) {
            record[record.length - 1 - i] = i % WINDOW_BYTES == 0 ? bytes1(0x01) : bytes1(0x00);
        }
    }

    /// @dev A mask is the longest record, so a wasted `advance` costs most.
    function _overtaken() private returns (bytes32 dispute, bytes memory record) {
        B.Accusation memory accusation = _proved(MASK, 2, false);
        dispute = _sendAccusation(WATCHER, accusation, 1, COVER);
        _reportEquivocation(ACCUSED, cheat);
        return (dispute, accusation.record);
    }

    function _assertQuitRepaid(address demander) private {
        _skip(INPUT_WINDOW);
        _sendDemand(demander, ACCUSED, 0);
        _skip(DEMAND_WINDOW + 1);
        _send(demander, 0, abi.encodeCall(B.settle, (survey)));
        _assertWhole(demander, BOND / 4);
    }

    /// @param other What the reporter is paid that is not for gas.
    function _assertWhole(address reporter, uint256 other) private {
        uint256 received = _sendWithdraw(reporter);
        vm.assertLe(other + _spentBy(reporter), received);
    }
}

/// @dev Makes many calls for the price of one transaction, with warm storage and one copy of the calldata.
contract Batcher {
    function run(address target, bytes memory call, uint256 times) public {
        for (uint256 i; i < times; ++i) {
            (bool success,) = target.call(call);
            require(success);
        }
    }
}

/// @dev The same from a constructor, where the caller has no code yet.
contract UnbornBatcher is Batcher {
    constructor(address target, bytes memory call, uint256 times) {
        run(target, call, times);
    }
}

/// @dev A cheat disputes its own records to take back what its slash burns. It builds the blocks, so its gas costs
/// it the base fee alone, and only the calls that are repaid, and the storage of their claims, count against it.
contract FarmingTest is MeteredFixture {
    uint256 private constant CLAIM_STORAGE_GAS = 22_100;

    address private cheat;
    address[] private hands;
    uint256 private gasCounted;

    function setUp() public {
        _deploy();
        _startPaillier();
        cheat = _worker(ACCUSED);
        hands.push(cheat);
    }

    /// @dev Most is gained where the calls just use up the fund, so the base fee goes from below to above that point.
    modifier atBaseFeesAround(uint256 middle) {
        for (uint256 baseFee = middle / 2; baseFee < 2 * middle; baseFee += baseFee / 16) {
            uint256 snapshot = vm.snapshotState();
            _setFees(baseFee, 100 * baseFee);
            _;
            _assertGainsUnderATenth(baseFee);
            vm.revertToState(snapshot);
        }
    }

    function test_first_operations_of_many_disputes_gain_little() public atBaseFeesAround(130 gwei) {
        bytes memory record = _cheapRecord();
        _demandOwnStep();
        for (uint256 i; i < 10 && _fund(ACCUSED) != 0; ++i) {
            _accuseOwn(record, 1, 0);
        }
    }

    function test_newcomers_share_one_cap_on_allowances() public {
        _setFees(8 gwei, 8 gwei);
        bytes32 dispute = _sendAccusation(cheat, _fresh(ACCUSED, _blankSign(), FAILS), 0, 0);
        uint256 surplus;
        for (uint160 i; i < 5; ++i) {
            address hand = address(0xB000 + i);
            _sendAdvance(hand, dispute, _blankSign(), 1);
            surplus += _tab(hand) - _spentBy(hand);
        }
        vm.assertLe(surplus, DISPUTE_STAKE / 32 + 5 * 10_000 * gasPrice);
    }

    function test_cheap_operations_from_new_accounts_gain_little() public atBaseFeesAround(500 gwei) {
        bytes memory record = _cheapRecord();
        bytes32 dispute = _sendAccusation(cheat, _fresh(ACCUSED, record, FAILS), 0, OPEN_FUND);
        for (uint160 i; i < 2; ++i) {
            address hand = address(0xB000 + i);
            hands.push(hand);
            _sendAdvance(hand, dispute, record, 1);
            gasCounted += gasUsedBy[hand];
        }
    }

    function test_convicting_oneself_in_one_call_gains_little() public atBaseFeesAround(2500 gwei) {
        _demandOwnStep();
        _accuseOwn("", 0, _fund(ACCUSED));
    }

    function test_a_demand_on_oneself_gains_little() public atBaseFeesAround(8000 gwei) {
        _demandOwnStep();
    }

    function test_a_contract_is_repaid_only_what_its_calls_execute() public {
        _setFees(8 gwei, 8 gwei);
        Batcher batcher = new Batcher();
        _assertBatchRepaidNoMore(cheat, address(batcher));
    }

    function test_a_delegated_account_is_repaid_only_what_its_calls_execute() public {
        _setFees(8 gwei, 8 gwei);
        vm.etch(OUTSIDER, abi.encodePacked(hex"ef0100", new Batcher()));
        _assertBatchRepaidNoMore(OUTSIDER, OUTSIDER);
    }

    function test_a_constructor_is_not_repaid_as_if_it_sent_a_transaction() public {
        _setFees(8 gwei, 8 gwei);
        bytes32 dispute = _sendAccusation(WATCHER, _fresh(ACCUSED, _blankSign(), FAILS), 1, OPEN_FUND);
        bytes memory call = abi.encodeCall(B.advance, (dispute, _blankSign(), 1));
        _send(OUTSIDER, 0, call);
        address unborn = address(new UnbornBatcher(address(blindrank), call, 1));
        vm.assertLe(_tab(unborn) + 21_000 * gasPrice, _tab(OUTSIDER));
    }

    function test_padding_an_accusation_is_repaid_no_more_than_it_costs() public {
        _setFees(8 gwei, 8 gwei);
        uint256 plain = _surplus(WATCHER, 0);
        vm.assertLe(_surplus(OUTSIDER, 30_000), plain + 1000 * gasPrice);
    }

    function _surplus(address accuser, uint256 padding) private returns (uint256) {
        B.Accusation memory accusation = _fresh(ACCUSED, _cheapRecord(), FAILS);
        _claimAccusation(accusation, accuser);
        _send(accuser, DISPUTE_STAKE, bytes.concat(abi.encodeCall(B.accuse, (accusation, SALT, 1)), new bytes(padding)));
        return _tab(accuser) - _spentBy(accuser);
    }

    function _assertBatchRepaidNoMore(address sender, address batcher) private {
        bytes memory record = _refundingRecord();
        bytes32 dispute = _sendAccusation(WATCHER, _fresh(ACCUSED, record, FAILS), 1, OPEN_FUND);
        bytes memory call = abi.encodeCall(B.advance, (dispute, record, 1));
        // Its first call has the allowances.
        _trySend(ORGANISER, batcher, 0, abi.encodeCall(Batcher.run, (address(blindrank), call, 1)));
        uint256 before = _tab(batcher);
        (bool success,) = _trySend(sender, batcher, 0, abi.encodeCall(Batcher.run, (address(blindrank), call, 4)));
        vm.assertTrue(success);
        vm.assertGt(_tab(batcher), before);
        vm.assertLe(_tab(batcher) - before, _spentBy(sender) * 101 / 100);
    }

    /// @dev The highest window of its blinding is 1, so its first operation is the cheapest that there is.
    function _cheapRecord() private pure returns (bytes memory record) {
        record = _blankSign();
        record[POSITION_BYTES + 3 * 512 + 33 + 162 + 1] = 0x01;
    }

    /// @dev Its Y is -1 and its p is 2^256, so operation 5 fills the product's words and operation 6 clears them.
    function _refundingRecord() private view returns (bytes memory record) {
        record = _blankSign();
        bytes memory modulus = PaillierProver(address(prover)).modulus();
        for (uint256 i; i < 512; ++i) {
            record[POSITION_BYTES + i] = modulus[i];
        }
        record[POSITION_BYTES + 511] ^= 0x01;
        record[POSITION_BYTES + 3 * 512] = 0x01;
    }

    function _accuseOwn(bytes memory record, uint256 operations, uint128 cover) private {
        B.Accusation memory accusation = _fresh(ACCUSED, record, FAILS);
        _claimAccusation(accusation, cheat);
        _sendRepaid(_stakeFor(cover), abi.encodeCall(V2.accuseCovered, (accusation, SALT, operations, cover)));
    }

    function _demandOwnStep() private {
        _claim(keccak256(abi.encode(survey, ACCUSED, uint32(5))), cheat);
        _sendRepaid(0, abi.encodeCall(B.demand, (survey, ACCUSED, _step(4), SALT)));
    }

    function _sendRepaid(uint256 value, bytes memory call) private {
        uint256 before = gasUsedBy[cheat];
        _send(cheat, value, call);
        gasCounted += gasUsedBy[cheat] - before + CLAIM_STORAGE_GAS;
    }

    function _assertGainsUnderATenth(uint256 baseFee) private {
        if (!_survey().seats[ACCUSED].slashed) _reportEquivocation(ACCUSED, cheat);
        for (uint256 i; i < hands.length; ++i) {
            _v2().recoup(survey, ACCUSED, hands[i]);
        }
        uint256 repaid = FUND - blindrank.creditOf(BURNT);
        vm.assertGt(repaid, 0);
        vm.assertLe(repaid, gasCounted * baseFee + BOND / 10);
    }
}
