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

    function add(Point memory a, Point memory b) internal view returns (Point memory) {
        (uint256 x, uint256 y, uint256 z) = _add(a.x, a.y, isInfinity(a) ? 0 : 1, b);
        return _toAffine(x, y, z);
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

        (uint256 x, uint256 y, uint256 z) = (0, 0, 0);
        for (uint256 bit = 256; bit != 0;) {
            unchecked {
                --bit;
            }
            uint256 subset =
                ((scalars[0] >> bit) & 1) | (((scalars[1] >> bit) & 1) << 1) | (((scalars[2] >> bit) & 1) << 2);
            (x, y, z) = _double(x, y, z);
            (x, y, z) = _add(x, y, z, sums[subset]);
        }
        return _toAffine(x, y, z);
    }

    // Below, (x, y, z) is the point (x / z², y / z³), or infinity if z is 0. All values are below P.

    function _double(uint256 x, uint256 y, uint256 z) private pure returns (uint256 x2, uint256 y2, uint256 z2) {
        unchecked {
            uint256 yy = mulmod(y, y, P);
            uint256 s = mulmod(4, mulmod(x, yy, P), P);
            uint256 m = mulmod(3, mulmod(x, x, P), P);
            x2 = addmod(mulmod(m, m, P), mulmod(P - 2, s, P), P);
            y2 = addmod(mulmod(m, addmod(s, P - x2, P), P), mulmod(P - 8, mulmod(yy, yy, P), P), P);
            z2 = mulmod(2, mulmod(y, z, P), P);
        }
    }

    function _add(uint256 x, uint256 y, uint256 z, Point memory other)
        private
        pure
        returns (uint256, uint256, uint256)
    {
        if (other.y == 0) return (x, y, z);
        if (z == 0) return (other.x, other.y, 1);
        unchecked {
            uint256 dx = mulmod(z, z, P);
            uint256 dy = addmod(mulmod(other.y, mulmod(dx, z, P), P), P - y, P);
            dx = addmod(mulmod(other.x, dx, P), P - x, P);
            if (dx == 0 && dy == 0) return _double(x, y, z);

            // For inverse points only dx is 0, and so is the new z.
            z = mulmod(z, dx, P);
            uint256 scaled = mulmod(x, mulmod(dx, dx, P), P);
            dx = mulmod(dx, mulmod(dx, dx, P), P);
            x = addmod(addmod(mulmod(dy, dy, P), P - dx, P), mulmod(P - 2, scaled, P), P);
            y = addmod(mulmod(dy, addmod(scaled, P - x, P), P), P - mulmod(y, dx, P), P);
            return (x, y, z);
        }
    }

    /// @dev z^(P - 2) is 1 / z, or 0 for infinity, which then comes out as (0, 0).
    function _toAffine(uint256 x, uint256 y, uint256 z) private view returns (Point memory) {
        uint256 inverse = z <= 1 ? z : _pow(z, P - 2);
        uint256 squared = mulmod(inverse, inverse, P);
        return Point({x: mulmod(x, squared, P), y: mulmod(y, mulmod(squared, inverse, P), P)});
    }

    function _pow(uint256 base, uint256 exponent) private view returns (uint256) {
        (bool success, uint256 result) = Math.tryModExp(base, exponent, P);
        // A failure is lack of gas. Read as a value, it would convict an honest worker.
        require(success, IVerifier.PrecompileFailed());
        return result;
    }
}
