// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @title What a reporter's transactions cost it, at Osaka's prices
/// @dev An estimate that is too low leaves an honest reporter short. One that is too high lets a cheat that disputes
/// its own records take back what its slash should burn. So all that can be counted is counted.
/// Amsterdam makes a new slot five times as dear (EIP-8037). So a call writes its new slots before it reads the meter,
/// and the allowances for other transactions, which are capped, take Amsterdam's prices.
library Gas {
    /// @dev Writing to a cold slot that holds 0, under Amsterdam.
    uint256 internal constant NEW_SLOT = 103_000;
    /// @dev Whole transactions.
    uint256 internal constant CLAIM = 28_000 + NEW_SLOT;
    uint256 internal constant RECOUP = 60_000;
    uint256 internal constant WITHDRAW = 46_000;

    uint256 private constant INTRINSIC = 21_000;
    uint256 private constant PER_TOKEN = 4;
    uint256 private constant FLOOR_PER_TOKEN = 10;
    /// @dev Amsterdam's floor, which is the same for zeros.
    uint256 private constant FLOOR_PER_BYTE = 64;
    /// @dev What `Blindrank` spends on passing a call to a module, where the meter starts.
    uint256 private constant FORWARDING = 6000;
    uint256 private constant FORWARDED_BYTES_PER_GAS = 2;

    uint256 private constant LOW_BIT_OF_EACH_BYTE = (2 ** 256 - 1) / 0xff;
    uint256 private constant LOW_SEVEN_BITS_OF_EACH_BYTE = (2 ** 256 - 1) / 0xff * 0x7f;

    /// @notice The price at which gas is repaid.
    /// @dev A tip goes to the block's builder, who may be the cheat, so it counts only up to an eighth of the base fee.
    function price() internal view returns (uint256) {
        return Math.min(tx.gasprice, block.basefee + Math.ceilDiv(block.basefee, 8));
    }

    function cappedCost(uint256 gas, uint256 cap) internal view returns (uint256) {
        return Math.min(gas * price(), cap);
    }

    /// @notice What the running call costs its sender, in wei.
    /// @param gasToCome What the call will use after this.
    /// @param sent The calldata to count.
    function costOfCall(uint256 gasAtEntry, uint256 gasToCome, bytes calldata sent) internal view returns (uint256) {
        // Only an account without code is known to have paid for a transaction with this calldata. Code, which
        // includes an EIP-7702 delegation, can make many calls in one, from bytes that it was never sent.
        if (msg.sender != tx.origin || msg.sender.code.length != 0) {
            return (gasAtEntry - gasleft() + gasToCome) * price();
        }
        uint256 sentTokens = tokens(sent);
        uint256 forwarding = FORWARDING + sent.length / FORWARDED_BYTES_PER_GAS;
        uint256 executed = forwarding + gasAtEntry - gasleft() + gasToCome;
        // By EIP-7623.
        return (INTRINSIC + Math.max(PER_TOKEN * sentTokens + executed, FLOOR_PER_TOKEN * sentTokens)) * price();
    }

    /// @notice The most gas that a transaction can take, under either fork.
    function atMost(uint256 calldataBytes, uint256 executed) internal pure returns (uint256) {
        return INTRINSIC + Math.max(4 * PER_TOKEN * calldataBytes + executed, FLOOR_PER_BYTE * calldataBytes);
    }

    /// @return count One for each zero byte, and four for each other.
    function tokens(bytes calldata data) internal pure returns (uint256 count) {
        count = data.length;
        // The product is meant to wrap, and nothing else can.
        unchecked {
            for (uint256 i; i < data.length; i += 32) {
                // The cast takes the next 32 bytes, and fills up the last word with zeros.
                // forge-lint: disable-next-line(unsafe-typecast)
                uint256 word = uint256(bytes32(data[i:]));
                // Adding 0x7f to a byte's low seven bits carries into its high bit unless they are all 0.
                uint256 highBits = ((word & LOW_SEVEN_BITS_OF_EACH_BYTE) + LOW_SEVEN_BITS_OF_EACH_BYTE) | word;
                uint256 nonZero = (highBits >> 7) & LOW_BIT_OF_EACH_BYTE;
                // The top byte of this product is the sum of all bytes.
                count += 3 * ((nonZero * LOW_BIT_OF_EACH_BYTE) >> 248);
            }
        }
    }
}
