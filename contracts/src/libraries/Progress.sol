// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

/// @title How a dispute's progress is kept in storage
/// @dev Clearing a word of storage earns a gas refund, which no meter can see. A cheat could write a record whose
/// progress turns to zeros and back, and be repaid for gas that it got back. So each word is stored XORed with the
/// record's hash, which the record cannot be chosen to match.
library Progress {
    /// @notice Masks `progress` in place, or unmasks it. It is a whole number of words.
    function mask(bytes memory progress, bytes32 recordHash) internal pure returns (bytes memory) {
        assembly ("memory-safe") {
            for { let offset := 32 } iszero(gt(offset, mload(progress))) { offset := add(offset, 32) } {
                let word := add(progress, offset)
                mstore(word, xor(mload(word), recordHash))
            }
        }
        return progress;
    }
}
