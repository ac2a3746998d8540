// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

/// @title The layout and equations of records, which both suites share
/// @dev Equation i of every kind has the form  base^x · h^(blinding i) = commitment · target^e,
/// where x is the first response. A share has no blinding. docs/formats.md gives the bytes.
library Records {
    /// @notice A suite's sizes in bytes, for one kind of record.
    struct Widths {
        uint256 element;
        uint256 exponent;
        uint256 blinding;
    }

    /// @notice Each operand is the number of one of the record's elements, or a constant below.
    struct Equation {
        uint256 base;
        uint256 commitment;
        uint256 target;
    }

    uint8 internal constant SIGN = 1;
    uint8 internal constant VOTE = 2;
    uint8 internal constant POWER = 3;
    uint8 internal constant MASK = 4;
    uint8 internal constant SHARE = 5;

    uint256 internal constant G = 16;
    uint256 internal constant V = 17;
    /// @dev v_j for the seat that the share's level names.
    uint256 internal constant V_SEAT = 18;
    /// @dev base(C), where C is the share's first element.
    uint256 internal constant BASE_OF_C = 19;

    uint256 private constant AUTHOR_OFFSET = 1;
    uint256 private constant AUTHOR_END = 21;
    uint256 private constant LEVEL_OFFSET = 25;
    uint256 private constant ELEMENTS_OFFSET = 34;

    /// @return 0, which is no kind, for an empty record.
    function kind(bytes calldata record) internal pure returns (uint8) {
        return record.length == 0 ? 0 : uint8(record[0]);
    }

    /// @return 0, for which nobody can sign, if the record is too short to name an author.
    function author(bytes calldata record) internal pure returns (address) {
        return record.length < AUTHOR_END ? address(0) : address(bytes20(record[AUTHOR_OFFSET:AUTHOR_END]));
    }

    /// @notice Whether the kind is known, the length is that of the kind, and a share names a seat.
    /// @dev Every function below takes a record that has passed this.
    function hasShape(bytes calldata record, Widths memory widths, uint256 seats) internal pure returns (bool) {
        uint8 k = kind(record);
        if (k < SIGN || k > SHARE) return false;
        uint256 blindings = k == SHARE ? 0 : equationCount(record);
        return record.length == _responsesOffset(record, widths) + widths.exponent + blindings * widths.blinding
            && (k != SHARE || level(record) < seats);
    }

    function level(bytes calldata record) internal pure returns (uint256) {
        return uint8(record[LEVEL_OFFSET]);
    }

    function elementCount(bytes calldata record) internal pure returns (uint256) {
        uint8 k = kind(record);
        if (k == SIGN) return 3;
        if (k == MASK) return 9;
        return k == SHARE ? 4 : 5;
    }

    function equationCount(bytes calldata record) internal pure returns (uint256) {
        return kind(record) == MASK ? 4 : 2;
    }

    function equation(bytes calldata record, uint256 i) internal pure returns (Equation memory) {
        uint8 k = kind(record);
        (uint256 base, uint256 target) = _baseAndTarget(k, i);
        // The commitments are the last elements, one for each equation.
        return Equation({base: base, commitment: elementCount(record) - equationCount(record) + i, target: target});
    }

    function element(bytes calldata record, Widths memory widths, uint256 i) internal pure returns (bytes calldata) {
        return record[ELEMENTS_OFFSET + i * widths.element:][:widths.element];
    }

    function responses(bytes calldata record, Widths memory widths) internal pure returns (bytes calldata) {
        return record[_responsesOffset(record, widths):];
    }

    /// @notice The response p, or z in a share.
    function exponent(bytes calldata record, Widths memory widths) internal pure returns (bytes calldata) {
        return responses(record, widths)[:widths.exponent];
    }

    /// @notice The exponent of h in equation `i`. It is empty in a share.
    function blinding(bytes calldata record, Widths memory widths, uint256 i) internal pure returns (bytes calldata) {
        if (kind(record) == SHARE) return record[:0];
        return responses(record, widths)[widths.exponent + i * widths.blinding:][:widths.blinding];
    }

    function challenge(bytes calldata record, Widths memory widths, bytes32 context) internal pure returns (uint256) {
        return uint256(keccak256(abi.encodePacked(context, record[:_responsesOffset(record, widths)]))) >> 128;
    }

    function _responsesOffset(bytes calldata record, Widths memory widths) private pure returns (uint256) {
        return ELEMENTS_OFFSET + elementCount(record) * widths.element;
    }

    function _baseAndTarget(uint8 k, uint256 i) private pure returns (uint256, uint256) {
        // Y
        if (k == SIGN) return i == 0 ? (G, uint256(0)) : (uint256(0), G);
        // C, D
        if (k == SHARE) return i == 0 ? (BASE_OF_C, uint256(1)) : (V, V_SEAT);
        // Y, X, Z
        if (k != MASK) return i == 0 ? (G, uint256(0)) : (uint256(1), uint256(2));
        // X1, X2, Y, Z1, Z2
        if (i == 0) return (G, 2);
        if (i == 1) return (2, G);
        return (i - 2, i + 1);
    }
}
