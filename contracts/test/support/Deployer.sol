// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {vm} from "./Vm.sol";

/// @dev Deploys either version. Each creation is a transaction of its own.
library Deployer {
    string private constant RELEASED = "contracts/released/v1.bin";

    function parts() internal returns (address[] memory deployed) {
        string[5] memory names = ["PaillierVerifier", "ElGamalVerifier", "Clerk", "Court", "Steward"];
        deployed = new address[](names.length);
        for (uint256 i; i < names.length; ++i) {
            deployed[i] = create(vm.getCode(string.concat(names[i], ".sol:", names[i])));
        }
    }

    function current(address[] memory deployedParts) internal returns (address) {
        return create(currentCode(deployedParts));
    }

    function currentCode(address[] memory deployedParts) internal view returns (bytes memory) {
        return bytes.concat(vm.getCode("Blindrank.sol:Blindrank"), abi.encode(deployedParts));
    }

    function released() internal returns (address) {
        string memory code = vm.readLine(RELEASED);
        vm.closeFile(RELEASED);
        return create(vm.parseBytes(code));
    }

    /// @dev Reverts as the constructor does.
    function create(bytes memory code) internal returns (address deployed) {
        vm.resetGasMetering();
        assembly ("memory-safe") {
            deployed := create(0, add(code, 32), mload(code))
            if iszero(deployed) {
                let free := mload(0x40)
                returndatacopy(free, 0, returndatasize())
                revert(free, returndatasize())
            }
        }
        vm.resetGasMetering();
    }
}
