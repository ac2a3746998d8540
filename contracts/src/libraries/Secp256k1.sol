// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {IVerifier} from "../interfaces/IVerifier.sol";

/// @notice A point of y² = x³ + 7. (0, 0), which is not on the curve, stands for infinity.
struct Point {
    uint256 x;
    uint256 y;
}

/// @title Arithmetic on secp256k1, for public values only
/// @dev `ecrecover` can also multiply, but gives only a 160-bit hash of the product and cannot take or give
/// infinity. These functions are exact. No point on the curve has x = 0 or y = 0.
library Secp256k1 {
    uint256 internal constant ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141;
    uint256 internal constant POINT_BYTES = 33;

    uint256 private constant P = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEFFFFFC2F;
    uint256 private constant THREE_HALVES = 0x7FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF7FFFFE19;
    uint256 private constant GX = 0x79BE667EF9DCBBAC55A06295CE870B07029BFCDB2DCE28D959F2815B16F81798;
    uint256 private constant GY = 0x483ADA7726A3C4655DA4FBFC0E1108A8FD17B448A68554199C47D08FFB10D4B8;

    function generator() internal pure returns (Point memory) {
        return Point({x: GX, y: GY});
    }

    /// @param encoded 33 bytes: SEC1 compressed, or zeros for infinity.
    function decode(bytes calldata encoded) internal view returns (bool valid, Point memory point) {
        uint8 tag = uint8(encoded[0]);
        uint256 x = uint256(bytes32(encoded[1:]));
        if (tag == 0) return (x == 0, point);
        if ((tag != 2 && tag != 3) || x >= P) return (false, point);

        uint256 square = addmod(mulmod(mulmod(x, x, P), x, P), 7, P);
        // P = 3 mod 4, so this is a square root if there is one.
        uint256 y = _pow(square, (P + 1) / 4);
        if (mulmod(y, y, P) != square) return (false, point);
        return (true, Point({x: x, y: y % 2 == tag % 2 ? y : P - y}));
    }

    function encode(Point memory point) internal pure returns (bytes memory) {
        uint8 tag = isInfinity(point) ? 0 : point.y % 2 == 0 ? 2 : 3;
        return abi.encodePacked(tag, point.x);
    }

    function isInfinity(Point memory point) internal pure returns (bool) {
        return point.y == 0;
    }

    function equal(Point memory a, Point memory b) internal pure returns (bool) {
        return a.x == b.x && a.y == b.y;
    }

    function negate(Point memory point) internal pure returns (Point memory) {
        return Point({x: point.x, y: (P - point.y) % P});
    }

    function add(Point memory a, Point memory b) internal view returns (Point memory sum) {
        if (isInfinity(a)) return b;
        if (isInfinity(b)) return a;
        if (a.x == b.x && a.y != b.y) return sum;

        uint256 slope = a.x == b.x
            ? mulmod(mulmod(3, mulmod(a.x, a.x, P), P), _invert(addmod(a.y, a.y, P)), P)
            : mulmod(_subtract(b.y, a.y), _invert(_subtract(b.x, a.x)), P);
        sum.x = _subtract(mulmod(slope, slope, P), addmod(a.x, b.x, P));
        sum.y = _subtract(mulmod(slope, _subtract(a.x, sum.x), P), a.y);
    }

    /// @return The sum of scalars[i]·points[i].
    /// @dev The three share their doublings, and each bit adds one of the eight subset sums (Straus).
    function combine(Point[3] memory points, uint256[3] memory scalars) internal view returns (Point memory) {
        Point[8] memory sums;
        for (uint256 i; i < 3; ++i) {
            uint256 filled = uint256(1) << i;
            for (uint256 subset; subset < filled; ++subset) {
                sums[filled + subset] = add(points[i], sums[subset]);
            }
        }

        (uint256 x, uint256 y, uint256 z) = _doubleAndAdd(sums, scalars);
        // Infinity has z = 0, which inverts to 0 and so gives (0, 0).
        uint256 inverse = _invert(z);
        uint256 squared = mulmod(inverse, inverse, P);
        return Point({x: mulmod(x, squared, P), y: mulmod(y, mulmod(squared, inverse, P), P)});
    }

    /// @dev In Jacobian coordinates, which need no division: (x, y, z) is the point (x / z², y / z³), or infinity
    /// if z is 0. It is in assembly because this loop is most of a dispute's computation.
    function _doubleAndAdd(Point[8] memory sums, uint256[3] memory scalars)
        private
        pure
        returns (uint256 x, uint256 y, uint256 z)
    {
        assembly ("memory-safe") {
            let p := P
            let standsForAddition := 0
            for { let bit := shl(255, 1) } bit { bit := shr(1, bit) } {
                {
                    // Doubling. The tangent's slope is m over the new z.
                    z := mulmod(y, z, p)
                    let m := mulmod(THREE_HALVES, mulmod(x, x, p), p)
                    y := mulmod(y, y, p)
                    let t := mulmod(sub(p, x), y, p)
                    x := addmod(mulmod(m, m, p), addmod(t, t, p), p)
                    y := sub(p, addmod(mulmod(m, addmod(x, t, p), p), mulmod(y, y, p), p))
                }
                if standsForAddition {
                    standsForAddition := 0
                    continue
                }

                let addend := shl(5, gt(and(mload(scalars), bit), 0))
                addend := or(addend, shl(6, gt(and(mload(add(scalars, 32)), bit), 0)))
                addend := or(addend, shl(7, gt(and(mload(add(scalars, 64)), bit), 0)))
                addend := mload(add(sums, addend))
                let dy := mload(add(addend, 32))
                if iszero(dy) { continue }
                if iszero(z) {
                    x := mload(addend)
                    y := dy
                    z := 1
                    continue
                }

                // The addend's distance from the sum, at the sum's scale.
                let dx := mulmod(z, z, p)
                dy := addmod(mulmod(dy, mulmod(dx, z, p), p), sub(p, y), p)
                dx := addmod(mulmod(mload(addend), dx, p), sub(p, x), p)
                if iszero(or(dx, dy)) {
                    // Adding a point to itself is one more doubling, so this bit comes round again. It is never
                    // the top bit, where the sum is still infinity.
                    standsForAddition := 1
                    bit := shl(1, bit)
                    continue
                }

                // For inverse points only dx is 0, and so is the new z.
                z := mulmod(z, dx, p)
                let scaled := mulmod(dx, dx, p)
                let cubed := mulmod(dx, scaled, p)
                scaled := mulmod(x, scaled, p)
                x := addmod(addmod(mulmod(dy, dy, p), sub(p, cubed), p), mulmod(sub(p, 2), scaled, p), p)
                y := addmod(mulmod(dy, addmod(scaled, sub(p, x), p), p), sub(p, mulmod(y, cubed, p)), p)
            }
        }
    }

    function _subtract(uint256 a, uint256 b) private pure returns (uint256) {
        return addmod(a, P - b, P);
    }

    function _invert(uint256 a) private view returns (uint256) {
        return _pow(a, P - 2);
    }

    function _pow(uint256 base, uint256 exponent) private view returns (uint256) {
        (bool success, uint256 result) = Math.tryModExp(base, exponent, P);
        // A failure is lack of gas. Read as a value, it would convict an honest worker.
        require(success, IVerifier.PrecompileFailed());
        return result;
    }
}
