// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

/// @title Sets of seats, with one bit a seat
library SeatSets {
    function only(uint256 seat) internal pure returns (uint16) {
        // A committee has at most 16 seats.
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint16(uint256(1) << seat);
    }

    function has(uint16 set, uint256 seat) internal pure returns (bool) {
        return (set >> seat) & 1 == 1;
    }

    function isAllOf(uint16 set, uint256 seats) internal pure returns (bool) {
        return uint256(set) + 1 == uint256(1) << seats;
    }

    function size(uint16 set) internal pure returns (uint256 count) {
        // Each turn clears the lowest bit of a set that has one, so nothing can wrap.
        unchecked {
            for (; set != 0; set &= set - 1) {
                ++count;
            }
        }
    }
}
