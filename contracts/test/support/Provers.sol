// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {ElGamalProver} from "./ElGamalProver.sol";
import {PaillierProver} from "./PaillierProver.sol";
import {Prover} from "./Prover.sol";
import {vm} from "./Vm.sol";

/// @dev As the number of the equation to break: none.
uint256 constant VALID = type(uint256).max;

/// @dev Proving happens off chain, so it is not charged to the test. What follows starts a new transaction.
library Provers {
    function paillier(uint256 seats, uint16 bits) internal returns (PaillierProver) {
        return PaillierProver(vm.deployCode("PaillierProver.sol:PaillierProver", abi.encode(seats, bits)));
    }

    function elGamal(uint256 seats) internal returns (ElGamalProver) {
        return ElGamalProver(vm.deployCode("ElGamalProver.sol:ElGamalProver", abi.encode(seats)));
    }

    function freeRecord(Prover prover, uint8 kind, address author, bytes32 context, uint256 broken)
        internal
        returns (bytes memory record)
    {
        _pause();
        record = prover.prove(kind, author, context, broken);
        vm.resumeGasMetering();
    }

    function freeDealing(Prover prover) internal returns (bytes memory dealing) {
        _pause();
        dealing = prover.dealing();
        vm.resumeGasMetering();
    }

    function freeKey(Prover prover) internal returns (bytes memory key) {
        _pause();
        key = prover.key();
        vm.resumeGasMetering();
    }

    function _pause() private {
        vm.resetGasMetering();
        vm.pauseGasMetering();
    }
}
