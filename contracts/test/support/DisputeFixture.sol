// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../../src/interfaces/IBlindrank.sol";
import {Fixture} from "./Fixture.sol";
import {POSITION_BYTES, Prover, SIGN} from "./Prover.sol";
import {Provers, VALID} from "./Provers.sol";
import {vm} from "./Vm.sol";

/// @dev Records to accuse, and disputes over them.
abstract contract DisputeFixture is Fixture {
    using Provers for Prover;

    uint8 internal constant ACCUSED = 1;
    /// @dev The equations of `_blankSign`.
    uint8 internal constant HOLDS = 0;
    uint8 internal constant FAILS = 1;
    uint8 internal constant MISSING = 2;

    uint32 private _subjects;

    function _startPaillier() internal {
        _seat(B.Suite.Paillier, Provers.paillier(SEATS, 2048), SEATS);
        _start(_terms());
    }

    /// @dev Accuses one equation of a record by contributor 0. Unless the record is valid, that one is broken.
    function _proved(uint8 kind, uint8 equation, bool isValid) internal returns (B.Accusation memory accusation) {
        accusation =
            _accusation(ACCUSED, prover.freeRecord(kind, _contributor(0), _context(), isValid ? VALID : equation));
        accusation.equation = equation;
    }

    /// @dev A well-formed 2048-bit `paillier` sign by contributor 0 that takes no proving: its elements are 1 and its
    /// responses 0. Equation 0 holds and equation 1 fails, each after six operations. There is no equation 2.
    function _blankSign() internal pure returns (bytes memory) {
        bytes memory one = bytes.concat(new bytes(511), hex"01");
        bytes memory position = abi.encodePacked(SIGN, _contributor(0), new bytes(POSITION_BYTES - 21));
        return bytes.concat(position, one, one, one, new bytes(33 + 2 * 162));
    }

    /// @dev Each call gives a new subject, because the record is signed for a new step.
    function _fresh(uint8 seat, bytes memory record, uint8 equation) internal returns (B.Accusation memory accusation) {
        accusation = _accusation(seat, record);
        accusation.batch.header.step = 100 + _subjects++;
        accusation.batch = _sign(accusation.batch.header);
        accusation.equation = equation;
    }

    /// @return spent The gas of these transactions.
    function _finish(bytes32 dispute, bytes memory record, uint256 operations) internal returns (uint256 spent) {
        while (_stateOf(dispute) == B.DisputeState.Open) {
            vm.resetGasMetering();
            blindrank.advance(dispute, record, operations);
            spent += vm.lastCallGas().gasTotalUsed;
        }
    }

    /// @return dispute The watcher's dispute.
    /// @return spent The gas of `accuse`.
    function _measuredAccuse(B.Accusation memory accusation, uint256 operations)
        internal
        returns (bytes32 dispute, uint256 spent)
    {
        _claimAccusation(accusation, WATCHER);
        vm.resetGasMetering();
        _pay(WATCHER, DISPUTE_STAKE);
        dispute = blindrank.accuse{value: DISPUTE_STAKE}(accusation, SALT, operations);
        spent = vm.lastCallGas().gasTotalUsed;
    }

    function _stateOf(bytes32 dispute) internal view returns (B.DisputeState) {
        return blindrank.disputeOf(dispute).state;
    }

    function _assertConvicted(bytes32 dispute) internal view {
        vm.assertTrue(_stateOf(dispute) == B.DisputeState.Convicted);
        vm.assertTrue(_survey().seats[ACCUSED].slashed);
        _assertVoid(B.VoidReason.Fraud);
    }

    function _assertRefused(B.Accusation memory accusation, bytes4 reason) internal {
        _claimAccusation(accusation, address(this));
        vm.expectRevert(reason);
        blindrank.accuse{value: DISPUTE_STAKE}(accusation, SALT, 1);
    }
}
