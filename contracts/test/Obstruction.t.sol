// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {MeteredFixture} from "./support/MeteredFixture.sol";
import {SHARE, SIGN} from "./support/Prover.sol";
import {vm} from "./support/Vm.sol";

/// @dev A cheat that gets in its accuser's way.
contract ObstructionTest is MeteredFixture {
    uint128 private constant COVER = 1 ether;
    uint256 private constant TRANSACTION_GAS = 1 << 24;
    uint256 private constant WINDOW_BYTES = 32;
    uint256 private constant SHARE_WINDOWS = 18;

    function setUp() public {
        _deploy();
        _startPaillier();
        _setFees(8 gwei, 9 gwei);
    }

    /// @dev The cheat's pledge is of the half that a slash burns anyway, and leaves no cover for strangers either.
    function test_a_dispute_against_an_honest_worker_does_not_keep_it_from_pledging() public {
        _sendPledge(ACCUSED, _fresh(0, _blankSign(), HOLDS), 0, BOND / 2);

        B.Accusation memory accusation = _proved(SIGN, 0, false);
        bytes32 dispute = _sendPledge(0, accusation, 1, 0);
        _sendToTheEnd(_worker(0), dispute, accusation.record, 5);
        _assertConvicted(dispute);
    }

    function test_an_accuser_is_whole_if_the_cheat_moves_its_dispute_on_to_dearer_operations() public {
        address cheat = _worker(ACCUSED);
        B.Accusation memory accusation = _accusation(ACCUSED, _unevenShare());
        bytes memory record = accusation.record;
        // A decoy takes the reward.
        _sendAccusation(cheat, accusation, 0, 0);
        // Each count fits in a transaction, as the dispute stands when it is sent.
        bytes32 dispute = _sendAccusation(WATCHER, accusation, 13, COVER);
        bytes memory next = abi.encodeCall(B.advance, (dispute, record, 12));
        uint256 snapshot = vm.snapshotState();
        vm.assertTrue(_sendCapped(next));
        vm.revertToState(snapshot);

        _sendAdvance(cheat, dispute, record, 4);
        _sendCapped(next);
        _sendToTheEnd(WATCHER, dispute, record, 5);
        uint256 received = _sendWithdraw(WATCHER);
        vm.assertLe(COVER + _spentBy(WATCHER), received);
    }

    /// @dev A false share whose response has the digit 1, which costs next to nothing, in all but its last windows.
    function _unevenShare() private returns (bytes memory record) {
        record = _proved(SHARE, 0, false).record;
        for (uint256 i = 5 * WINDOW_BYTES; i <= (SHARE_WINDOWS - 1) * WINDOW_BYTES; ++i) {
            record[record.length - 1 - i] = i % WINDOW_BYTES == 0 ? bytes1(0x01) : bytes1(0x00);
        }
    }

    /// @dev A call by the watcher, with all the gas that a transaction may have.
    function _sendCapped(bytes memory call) private returns (bool success) {
        vm.resetGasMetering();
        vm.prank(WATCHER, WATCHER);
        (success,) = address(blindrank).call{gas: TRANSACTION_GAS}(call);
        gasUsedBy[WATCHER] += vm.lastCallGas().gasTotalUsed;
        vm.resetGasMetering();
    }
}
