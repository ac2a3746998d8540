// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";

import {BigNumbers} from "../../src/libraries/BigNumbers.sol";
import {POWER, Prover, SHARE} from "./Prover.sol";

/// @dev The equations hold for any odd n, so this one is just drawn, and nothing can be decrypted.
contract PaillierProver is Prover {
    using BigNumbers for bytes;

    /// @dev The longest exponent whose MODEXP fits in a transaction at 3072 bits, with room to spare.
    uint256 private constant CHUNK_BYTES = 48;

    uint16 private immutable BITS;
    bytes public n;
    bytes private _blinder;
    bytes private _verificationBase;

    constructor(uint256 seats, uint16 bits) Prover(seats) {
        BITS = bits;
        bytes memory drawn = _random(bits / 8);
        drawn[0] |= 0x80;
        drawn[drawn.length - 1] |= 0x01;
        n = drawn;
        _blinder = _random(bits / 4).mod(modulus());
        _verificationBase = _random(bits / 4).mod(modulus());
    }

    function dealing() public view override returns (bytes memory encoded) {
        encoded = abi.encodePacked(BITS, n, _blinder, _verificationBase);
        for (uint256 seat; seat < SEATS; ++seat) {
            encoded = bytes.concat(encoded, _pow(_verificationBase, abi.encode(_secret(seat))));
        }
    }

    function memberKey(bytes32, uint8) external pure override returns (bytes memory) {
        return "";
    }

    function key() external view override returns (bytes memory) {
        return dealing();
    }

    function elementBytes() external view override returns (uint256) {
        return BITS / 4;
    }

    function modulus() public view returns (bytes memory) {
        bytes memory root = n;
        return root.mulAdd(root, 0);
    }

    function _g() internal view override returns (bytes memory) {
        return abi.encode(1).mulAdd(n, 1).mod(modulus());
    }

    function _h() internal view override returns (bytes memory) {
        return _blinder;
    }

    function _v() internal view override returns (bytes memory) {
        return _verificationBase;
    }

    function _base(bytes memory ciphertext) internal pure override returns (bytes memory) {
        return ciphertext;
    }

    function _mul(bytes memory a, bytes memory b) internal view override returns (bytes memory) {
        return a.mulMod(b, modulus());
    }

    /// @dev Horner's rule, in other chunks than the verifier's and from the other end of the exponent.
    function _pow(bytes memory a, bytes memory exponent) internal view override returns (bytes memory power) {
        bytes memory m = modulus();
        power = a.powMod(Bytes.slice(exponent, 0, CHUNK_BYTES), m);
        for (uint256 start = CHUNK_BYTES; start < exponent.length; start += CHUNK_BYTES) {
            bytes memory chunk = Bytes.slice(exponent, start, start + CHUNK_BYTES);
            power = power.powMod(bytes.concat(hex"01", new bytes(chunk.length)), m).mulMod(a.powMod(chunk, m), m);
        }
    }

    function _encode(bytes memory element) internal view virtual override returns (bytes memory) {
        return element.mod(modulus());
    }

    function _responseBytes(uint8 kind, bool first) internal view override returns (uint256) {
        uint256 k = BITS / 8;
        if (kind == SHARE) return 2 * k + 33;
        if (kind == POWER) return first ? 41 : k / 2 + 49;
        return first ? 33 : k / 2 + 34;
    }
}

/// @dev Writes -x for every element x of a record. Its equations then hold only up to sign.
contract NegatingPaillierProver is PaillierProver {
    using BigNumbers for bytes;

    constructor(uint256 seats, uint16 bits) PaillierProver(seats, bits) {}

    function _encode(bytes memory element) internal view override returns (bytes memory) {
        bytes memory minusOne = modulus();
        minusOne[minusOne.length - 1] ^= 0x01;
        return element.mulMod(minusOne, modulus());
    }
}
