// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {IVerifier} from "../interfaces/IVerifier.sol";
import {Gas} from "./Gas.sol";

/// @title How many operations of a `paillier` dispute a call has the gas for
/// @dev The cheat chooses the record, and can move a dispute on just before its accuser's call. So each operation counts
/// as the dearest, and whether a call has enough gas does not depend on which operations come next.
library Operations {
    /// @dev MODEXP costs 2·words² for each bit of the exponent, and an exponent of 2^256 counts as 264 (EIP-7883).
    /// A window has at most 255 such bits, and the multiplication after it costs less than 15.
    uint256 private constant GAS_PER_SQUARE_WORD = 2 * 270;
    /// @dev Loading the check, and then saving progress or convicting, and charging. A conviction can cost more, but
    /// follows a comparison, which costs little over half of the dearest operation.
    uint256 private constant WRAP_UP_GAS = 1_000_000;
    /// @dev Checking that each of a record's elements is one.
    uint256 private constant SHAPE_GAS = 500_000;
    /// @dev What progress fills besides the product: the step, an offset and two lengths.
    uint256 private constant PROGRESS_HEAD_SLOTS = 4;

    /// @notice As many of the `wanted` operations as are sure to fit. Reverts if some are wanted and none fits.
    /// @param isFirst The dispute has no progress yet.
    function affordable(bytes memory key, bool isFirst, uint256 wanted) internal view returns (uint256) {
        if (wanted == 0) return 0;
        // A key starts with the bits of n, and the modulus is n². The cast takes those two bytes.
        // forge-lint: disable-next-line(unsafe-typecast)
        uint256 words = 2 * uint256(uint16(bytes2(key))) / 256;
        uint256 kept = WRAP_UP_GAS;
        if (isFirst) kept += SHAPE_GAS + (words + PROGRESS_HEAD_SLOTS) * Gas.NEW_SLOT;

        // MODEXP's words have 8 bytes.
        uint256 fitting = Math.saturatingSub(gasleft(), kept) / (GAS_PER_SQUARE_WORD * (4 * words) ** 2);
        require(fitting != 0, IVerifier.PrecompileFailed());
        return Math.min(wanted, fitting);
    }
}
