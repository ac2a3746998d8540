// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IVerifier, Verdict} from "../interfaces/IVerifier.sol";
import {Records} from "../libraries/Records.sol";
import {Point, Secp256k1} from "../libraries/Secp256k1.sol";

/// @title Keys and proofs of the `elgamal` suite
/// @dev An element is two points, so each equation is two equations on the curve. One call checks both.
contract ElGamalVerifier is IVerifier {
    using Records for bytes;
    using Secp256k1 for Point;

    /// @dev exponent·base + blinding·h - challenge·target = commitment, with the scalars in that order.
    struct Check {
        Point[2] base;
        Point[2] h;
        Point[2] target;
        Point[2] commitment;
        uint256[3] scalars;
    }

    uint256 private constant POINT_BYTES = Secp256k1.POINT_BYTES;
    uint256 private constant SCALAR_BYTES = 32;

    /// @inheritdoc IVerifier
    function checkDealing(bytes calldata dealing, uint256) external pure returns (bool) {
        return dealing.length == 0;
    }

    /// @inheritdoc IVerifier
    /// @dev Without the proof of possession, the last to join could cancel the others' keys with its own.
    function checkMember(bytes32 committee, uint8 seat, bytes calldata memberKey) external view returns (bool) {
        if (memberKey.length != 2 * POINT_BYTES + SCALAR_BYTES) return false;
        (bool valid, Point[2] memory pair) = _decodePair(memberKey);
        uint256 z = uint256(bytes32(memberKey[2 * POINT_BYTES:]));
        if (!valid || pair[0].isInfinity() || z >= Secp256k1.ORDER) return false;

        bytes32 hash =
            keccak256(abi.encodePacked("blindrank/possession/v1", committee, seat, memberKey[:2 * POINT_BYTES]));
        Point memory infinity;
        return Secp256k1.combine([Secp256k1.generator(), pair[0].negate(), infinity], [z, uint256(hash) >> 128, 0])
            .equal(pair[1]);
    }

    /// @inheritdoc IVerifier
    function assemble(bytes calldata, bytes[] calldata memberKeys) external view returns (bytes memory) {
        Point memory sum;
        bytes memory members;
        for (uint256 i; i < memberKeys.length; ++i) {
            bytes calldata memberKey = memberKeys[i];
            (, Point memory point) = _decode(memberKey, 0);
            sum = sum.add(point);
            members = bytes.concat(members, memberKey[:POINT_BYTES]);
        }
        return bytes.concat(sum.encode(), members);
    }

    /// @inheritdoc IVerifier
    function run(bytes calldata key, bytes32 context, bytes calldata record, uint8 equation, bytes calldata, uint256)
        external
        view
        returns (Verdict, bytes memory)
    {
        (bool wellFormed, Point[2][] memory elements) = _parse(key, record);
        if (!wellFormed) return (Verdict.Fails, "");
        if (equation >= record.equationCount()) return (Verdict.Holds, "");

        Check memory check = _load(key, record, elements, equation);
        check.scalars[2] = record.challenge(_widths(), context);
        return (_holds(check) ? Verdict.Holds : Verdict.Fails, "");
    }

    function _holds(Check memory check) private view returns (bool) {
        for (uint256 i; i < 2; ++i) {
            Point memory sum = Secp256k1.combine([check.base[i], check.h[i], check.target[i].negate()], check.scalars);
            if (!sum.equal(check.commitment[i])) return false;
        }
        return true;
    }

    function _parse(bytes calldata key, bytes calldata record)
        private
        view
        returns (bool wellFormed, Point[2][] memory elements)
    {
        Records.Widths memory widths = _widths();
        if (!record.hasShape(widths, key.length / POINT_BYTES - 1)) return (false, elements);
        for (bytes calldata rest = record.responses(widths); rest.length != 0; rest = rest[SCALAR_BYTES:]) {
            if (uint256(bytes32(rest[:SCALAR_BYTES])) >= Secp256k1.ORDER) return (false, elements);
        }
        elements = new Point[2][](record.elementCount());
        wellFormed = true;
        for (uint256 i; wellFormed && i < elements.length; ++i) {
            (wellFormed, elements[i]) = _decodePair(record.element(widths, i));
        }
    }

    /// @dev Sets all but the challenge.
    function _load(bytes calldata key, bytes calldata record, Point[2][] memory elements, uint8 number)
        private
        view
        returns (Check memory check)
    {
        Records.Equation memory equation = record.equation(number);
        check.base = _operand(key, record, elements, equation.base);
        check.h[0] = Secp256k1.generator();
        (, check.h[1]) = _decode(key, 0);
        check.target = _operand(key, record, elements, equation.target);
        check.commitment = elements[equation.commitment];
        check.scalars[0] = uint256(bytes32(record.exponent(_widths())));
        // A share's empty blinding reads as 0.
        check.scalars[1] = uint256(bytes32(record.blinding(_widths(), number)));
    }

    /// @dev A point that is not set here is infinity.
    function _operand(bytes calldata key, bytes calldata record, Point[2][] memory elements, uint256 operand)
        private
        view
        returns (Point[2] memory pair)
    {
        if (operand == Records.G) pair[1] = Secp256k1.generator();
        else if (operand == Records.V) pair[0] = Secp256k1.generator();
        else if (operand == Records.V_SEAT) (, pair[0]) = _decode(key, 1 + record.level());
        else if (operand == Records.BASE_OF_C) pair[0] = elements[0][0];
        else pair = elements[operand];
    }

    function _decodePair(bytes calldata points) private view returns (bool valid, Point[2] memory pair) {
        (valid, pair[0]) = _decode(points, 0);
        if (valid) (valid, pair[1]) = _decode(points, 1);
    }

    function _decode(bytes calldata points, uint256 i) private view returns (bool, Point memory) {
        return Secp256k1.decode(points[i * POINT_BYTES:][:POINT_BYTES]);
    }

    function _widths() private pure returns (Records.Widths memory) {
        return Records.Widths({element: 2 * POINT_BYTES, exponent: SCALAR_BYTES, blinding: SCALAR_BYTES});
    }
}
