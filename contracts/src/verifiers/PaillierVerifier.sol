// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IVerifier, Verdict} from "../interfaces/IVerifier.sol";
import {BigNumbers} from "../libraries/BigNumbers.sol";
import {Records} from "../libraries/Records.sol";

/// @title Proofs of the `paillier` suite
/// @dev One MODEXP with a whole response as its exponent costs more gas than a transaction may use. So the
/// left side, base^x · h^blinding, is built by Horner's rule over 256-bit windows of both exponents:
///
///     for each window, from the highest:  product = product^(2^256) · base^(window of x) · h^(window of blinding)
///
/// Each of those three powers is one operation, and the comparison with the right side is the last.
/// Progress is abi.encode(the number of steps taken, product).
contract PaillierVerifier is IVerifier {
    using BigNumbers for bytes;
    using Records for bytes;

    /// @dev base^exponent · h^blinding = commitment · target^challenge mod n². An empty base or target is g.
    struct Check {
        bytes n;
        bytes modulus;
        bytes base;
        bytes exponent;
        bytes h;
        bytes blinding;
        bytes commitment;
        bytes target;
        uint256 challenge;
    }

    uint256 private constant BITS_BYTES = 2;
    /// @dev The key's elements are h, v, and then v_j for each seat.
    uint256 private constant KEY_H = 0;
    uint256 private constant KEY_V = 1;
    uint256 private constant KEY_SEATS = 2;

    uint256 private constant WINDOW_BYTES = 32;
    uint256 private constant STEPS_PER_WINDOW = 3;

    /// @inheritdoc IVerifier
    function checkDealing(bytes calldata dealing, uint256 workers) external view returns (bool) {
        if (dealing.length < BITS_BYTES) return false;
        uint256 bits = _bits(dealing);
        if (bits != 2048 && bits != 3072) return false;
        uint256 k = bits / 8;
        if (dealing.length != BITS_BYTES + k + (KEY_SEATS + workers) * 2 * k) return false;

        bytes memory n = _n(dealing);
        if (n[0] < 0x80 || n[k - 1] & 0x01 == 0) return false;
        bytes memory modulus = n.mulAdd(n, 0);
        for (uint256 i; i < KEY_SEATS + workers; ++i) {
            if (!_isElement(_keyElement(dealing, i), n, modulus)) return false;
        }
        // Powers of such an h hide no plaintext, and powers of such a v bind no key share.
        return !_squaresToOne(_keyElement(dealing, KEY_H), n) && !_squaresToOne(_keyElement(dealing, KEY_V), n);
    }

    /// @inheritdoc IVerifier
    function checkMember(bytes32, uint8, bytes calldata memberKey) external pure returns (bool) {
        return memberKey.length == 0;
    }

    /// @inheritdoc IVerifier
    function assemble(bytes calldata dealing, bytes[] calldata) external pure returns (bytes memory) {
        return dealing;
    }

    /// @inheritdoc IVerifier
    function run(
        bytes calldata key,
        bytes32 context,
        bytes calldata record,
        uint8 equation,
        bytes calldata progress,
        uint256 operations
    ) external view returns (Verdict, bytes memory) {
        Check memory check;
        check.n = _n(key);
        check.modulus = check.n.mulAdd(check.n, 0);
        // There is progress only on a record that an earlier call found well formed.
        if (progress.length == 0 && !_isWellFormed(check, key, record)) return (Verdict.Fails, "");
        if (equation >= record.equationCount()) return (Verdict.Holds, "");
        if (operations == 0) return (Verdict.Pending, progress);

        _load(check, key, context, record, equation);
        return _resume(check, progress, operations);
    }

    function _resume(Check memory check, bytes memory progress, uint256 operations)
        private
        view
        returns (Verdict, bytes memory)
    {
        uint256 step;
        bytes memory product = abi.encode(1);
        if (progress.length != 0) (step, product) = abi.decode(progress, (uint256, bytes));

        uint256 longest = check.exponent.length > check.blinding.length ? check.exponent.length : check.blinding.length;
        uint256 windows = (longest + WINDOW_BYTES - 1) / WINDOW_BYTES;
        for (; operations != 0; ++step) {
            if (step == windows * STEPS_PER_WINDOW) return (_compare(check, product), "");
            uint256 window = windows - 1 - step / STEPS_PER_WINDOW;

            if (step % STEPS_PER_WINDOW == 0) {
                if (step == 0) continue;
                product = product.powMod(abi.encodePacked(uint8(1), uint256(0)), check.modulus);
            } else {
                bytes memory factor = step % STEPS_PER_WINDOW == 1
                    ? _power(check, check.base, _window(check.exponent, window))
                    : _power(check, check.h, _window(check.blinding, window));
                if (factor.length == 0) continue;
                product = product.mulMod(factor, check.modulus);
            }
            --operations;
        }
        return (Verdict.Pending, abi.encode(step, product));
    }

    /// @return Nothing if the power is 1, or one of g, which the comparison takes in without a MODEXP.
    function _power(Check memory check, bytes memory base, uint256 digit) private view returns (bytes memory) {
        if (base.length == 0 || digit == 0) return "";
        return base.powMod(abi.encode(digit), check.modulus);
    }

    function _compare(Check memory check, bytes memory left) private view returns (Verdict) {
        bytes memory modulus = check.modulus;
        if (check.base.length == 0) {
            // p is at most 41 bytes: two windows.
            bytes memory p = abi.encode(_window(check.exponent, 1), _window(check.exponent, 0));
            left = left.mulMod(_powerOfG(check, p), modulus);
        }
        bytes memory e = abi.encode(check.challenge);
        bytes memory right = check.target.length == 0 ? _powerOfG(check, e) : check.target.powMod(e, modulus);
        right = right.mulMod(check.commitment, modulus);

        // The workers' batch check misses a factor of order 2 half the time, so no checker may count one.
        return left.powMod(hex"02", modulus).equal(right.powMod(hex"02", modulus)) ? Verdict.Holds : Verdict.Fails;
    }

    /// @dev (1 + n)^x = 1 + x·n mod n².
    function _powerOfG(Check memory check, bytes memory x) private pure returns (bytes memory) {
        return x.mulAdd(check.n, 1);
    }

    /// @return digit Bits 256·index to 256·index + 255 of the number.
    function _window(bytes memory number, uint256 index) private pure returns (uint256 digit) {
        if (index * WINDOW_BYTES >= number.length) return 0;
        uint256 end = number.length - index * WINDOW_BYTES;
        for (uint256 i = end > WINDOW_BYTES ? end - WINDOW_BYTES : 0; i < end; ++i) {
            digit = (digit << 8) | uint8(number[i]);
        }
    }

    function _isWellFormed(Check memory check, bytes calldata key, bytes calldata record) private view returns (bool) {
        Records.Widths memory widths = _widths(check.n.length, record.kind());
        // n is half an element long, so the division drops it with the two bytes before it.
        if (!record.hasShape(widths, key.length / widths.element - KEY_SEATS)) return false;
        for (uint256 i; i < record.elementCount(); ++i) {
            if (!_isElement(record.element(widths, i), check.n, check.modulus)) return false;
        }
        return true;
    }

    function _isElement(bytes memory x, bytes memory n, bytes memory modulus) private view returns (bool) {
        return x.mod(modulus).equal(x) && !x.mod(n).isZero();
    }

    function _squaresToOne(bytes memory x, bytes memory n) private view returns (bool) {
        return x.powMod(hex"02", n).equal(abi.encode(1).mod(n));
    }

    function _load(Check memory check, bytes calldata key, bytes32 context, bytes calldata record, uint8 number)
        private
        pure
    {
        Records.Widths memory widths = _widths(check.n.length, record.kind());
        Records.Equation memory equation = record.equation(number);
        check.base = _operand(key, record, widths, equation.base);
        check.exponent = record.exponent(widths);
        check.h = _keyElement(key, KEY_H);
        check.blinding = record.blinding(widths, number);
        check.commitment = _operand(key, record, widths, equation.commitment);
        check.target = _operand(key, record, widths, equation.target);
        check.challenge = record.challenge(widths, context);
    }

    function _operand(bytes calldata key, bytes calldata record, Records.Widths memory widths, uint256 operand)
        private
        pure
        returns (bytes calldata)
    {
        if (operand == Records.G) return key[:0];
        if (operand == Records.V) return _keyElement(key, KEY_V);
        if (operand == Records.V_SEAT) return _keyElement(key, KEY_SEATS + record.level());
        return record.element(widths, operand == Records.BASE_OF_C ? 0 : operand);
    }

    /// @param k The bytes of n.
    function _widths(uint256 k, uint8 kind) private pure returns (Records.Widths memory widths) {
        widths.element = 2 * k;
        if (kind == Records.SHARE) widths.exponent = 2 * k + 33;
        else if (kind == Records.POWER) (widths.exponent, widths.blinding) = (41, k / 2 + 49);
        else (widths.exponent, widths.blinding) = (33, k / 2 + 34);
    }

    function _bits(bytes calldata key) private pure returns (uint256) {
        return uint16(bytes2(key[:BITS_BYTES]));
    }

    function _n(bytes calldata key) private pure returns (bytes calldata) {
        return key[BITS_BYTES:][:_bits(key) / 8];
    }

    function _keyElement(bytes calldata key, uint256 i) private pure returns (bytes calldata) {
        uint256 k = _n(key).length;
        return key[BITS_BYTES + k + i * 2 * k:][:2 * k];
    }
}
