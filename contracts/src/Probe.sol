// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

/// @title Tells in one request which of many views have changed
/// @notice Never deployed: its creation code is run by `eth_call`, so it needs nothing of the target's version.
/// @dev A node treats the answer as code. So it may be at most 24,576 bytes, which is 766 calls, and is charged for.
contract Probe {
    /// @notice Returns `abi.encode(hashes)`: the hash of each call's output, or 0 for a call that failed.
    constructor(address target, bytes[] memory calls) {
        bytes32[] memory hashes = new bytes32[](calls.length);
        for (uint256 i; i < calls.length; ++i) {
            (bool success, bytes memory output) = target.staticcall(calls[i]);
            if (success) hashes[i] = keccak256(output);
        }
        bytes memory answer = abi.encode(hashes);
        assembly ("memory-safe") {
            return(add(answer, 32), mload(answer))
        }
    }
}
