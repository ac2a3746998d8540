// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";

import {BigNumbers} from "../src/libraries/BigNumbers.sol";
import {Point, Secp256k1} from "../src/libraries/Secp256k1.sol";
import {ORDER, encodePoint} from "./support/ElGamalProver.sol";
import {Vm, vm} from "./support/Vm.sol";

contract BigNumbersTest {
    using BigNumbers for bytes;

    function test_products_agree_with_the_precompile(uint256[4] memory x, uint256[4] memory m, uint8 i, uint8 j)
        public
        view
    {
        m[3] |= 1;
        (bytes memory base, bytes memory modulus) = (abi.encode(x), abi.encode(m));
        bytes memory product = base.powMod(abi.encode(i), modulus).mulMod(base.powMod(abi.encode(j), modulus), modulus);
        vm.assertEq(product, base.powMod(abi.encode(uint256(i) + j), modulus));
    }

    function test_a_product_too_long_for_the_precompile_is_reduced(bytes32 seed) public view {
        bytes memory drawn;
        for (uint256 i; i < 48; ++i) {
            drawn = bytes.concat(drawn, keccak256(abi.encode(seed, i)));
        }
        (bytes memory x, bytes memory modulus) = (Bytes.slice(drawn, 0, 768), Bytes.slice(drawn, 768));
        vm.assertEq(x.mulMod(x, modulus), x.powMod(hex"02", modulus));
    }

    function test_no_carry_is_lost_when_every_bit_is_set() public pure {
        uint256 max = type(uint256).max;
        // (B³ - 1)(B² - 1) + B - 1 = B⁵ - B³ - B² + B
        vm.assertEq(abi.encode(max, max, max).mulAdd(abi.encode(max, max), max), abi.encode(max, max - 1, max, 1, 0));
    }
}

contract Secp256k1Test {
    using Secp256k1 for Point;

    function test_combinations_agree_with_foundrys_curve(uint256[3] memory logs, uint256[3] memory scalars) public {
        _checkCombination(logs, scalars);
    }

    /// @dev Equal, inverse and infinite points, in the table of sums and in the running sum.
    function test_combinations_of_colliding_points_are_exact(uint8[3] memory picks, uint8[3] memory scalarPicks)
        public
    {
        uint256[7] memory edges = [0, 1, 2, 3, ORDER - 2, ORDER - 1, (ORDER + 1) / 2];
        uint256[3] memory logs;
        uint256[3] memory scalars;
        for (uint256 i; i < 3; ++i) {
            (logs[i], scalars[i]) = (edges[picks[i] % 7], edges[scalarPicks[i] % 7]);
        }
        _checkCombination(logs, scalars);
    }

    function test_a_running_sum_may_meet_its_addend_or_its_inverse() public {
        _checkCombination([uint256(1), 2, 0], [uint256(2), 1, 0]);
        _checkCombination([uint256(1), 2, 7], [uint256(2 ** 255), 2 ** 254, 5]);
        _checkCombination([uint256(1), ORDER - 2, 5], [uint256(4), 2, 1]);
    }

    function test_addition_handles_infinity_doubling_and_inverses() public {
        uint256[5] memory logs = [0, 1, 2, ORDER - 1, ORDER - 2];
        for (uint256 i; i < 5; ++i) {
            vm.assertEq(_point(logs[i]).negate().encode(), encodePoint((ORDER - logs[i]) % ORDER));
            for (uint256 j; j < 5; ++j) {
                vm.assertTrue(_point(logs[i]).add(_point(logs[j])).equal(_point(addmod(logs[i], logs[j], ORDER))));
            }
        }
    }

    function test_a_point_decodes_to_itself(uint256 log) public {
        (bool valid, Point memory point) = this.decode(encodePoint(log % ORDER));
        vm.assertTrue(valid && point.equal(_point(log % ORDER)));
    }

    function decode(bytes calldata encoded) external view returns (bool, Point memory) {
        return Secp256k1.decode(encoded);
    }

    function _checkCombination(uint256[3] memory logs, uint256[3] memory scalars) private {
        Point[3] memory points;
        uint256 sum;
        for (uint256 i; i < 3; ++i) {
            points[i] = _point(logs[i] % ORDER);
            sum = addmod(sum, mulmod(logs[i], scalars[i], ORDER), ORDER);
        }
        vm.assertTrue(Secp256k1.combine(points, scalars).equal(_point(sum)));
    }

    function _point(uint256 log) private returns (Point memory point) {
        if (log == 0) return point;
        Vm.Wallet memory wallet = vm.createWallet(log);
        return Point({x: wallet.publicKeyX, y: wallet.publicKeyY});
    }
}
