// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {IVerifier} from "../interfaces/IVerifier.sol";

/// @title Arithmetic on big-endian byte strings
library BigNumbers {
    /// @dev MODEXP refuses longer operands (EIP-7823).
    uint256 private constant MAX_OPERAND_BYTES = 1024;

    /// @return result base^exponent mod modulus, as long as the modulus, which must not be 0.
    function powMod(bytes memory base, bytes memory exponent, bytes memory modulus)
        internal
        view
        returns (bytes memory result)
    {
        bool success;
        (success, result) = Math.tryModExp(base, exponent, modulus);
        // A failure is lack of gas. Read as a value, it would convict an honest worker.
        require(success, IVerifier.PrecompileFailed());
    }

    /// @dev A product of two 768-byte numbers is too long for MODEXP, so it is reduced piece by piece from the top.
    /// The modulus must be shorter than the limit.
    function mod(bytes memory a, bytes memory modulus) internal view returns (bytes memory rest) {
        uint256 start;
        do {
            uint256 end = start + MAX_OPERAND_BYTES - rest.length;
            rest = powMod(bytes.concat(rest, Bytes.slice(a, start, end)), hex"01", modulus);
            start = end;
        } while (start < a.length);
    }

    function mulMod(bytes memory a, bytes memory b, bytes memory modulus) internal view returns (bytes memory) {
        return mod(mulAdd(a, b, 0), modulus);
    }

    /// @return result a·b + addend, as long as a and b together. Each must be one or more whole words.
    function mulAdd(bytes memory a, bytes memory b, uint256 addend) internal pure returns (bytes memory result) {
        result = new bytes(a.length + b.length);
        // Long multiplication, from the last words to the first. A word at offset i of a (counting its length
        // word) times one at offset j of b lands at offset i + j of the result. No carry overflows, as
        // (2^256 - 1)^2 + 2·(2^256 - 1) = 2^512 - 1.
        assembly ("memory-safe") {
            mstore(add(result, mload(result)), addend)
            for { let i := mload(a) } i { i := sub(i, 32) } {
                let x := mload(add(a, i))
                let row := add(result, i)
                let carry := 0
                for { let j := mload(b) } j { j := sub(j, 32) } {
                    let y := mload(add(b, j))
                    let low := mul(x, y)
                    // The high word follows from the product mod 2^256 and mod 2^256 - 1.
                    let high := mulmod(x, y, not(0))
                    high := sub(sub(high, low), lt(high, low))

                    low := add(low, carry)
                    high := add(high, lt(low, carry))
                    let sum := add(low, mload(add(row, j)))
                    mstore(add(row, j), sum)
                    carry := add(high, lt(sum, low))
                }
                mstore(row, carry)
            }
        }
    }

    /// @dev The two must have the same length.
    function equal(bytes memory a, bytes memory b) internal pure returns (bool) {
        return keccak256(a) == keccak256(b);
    }

    function isZero(bytes memory a) internal pure returns (bool) {
        return equal(a, new bytes(a.length));
    }
}
