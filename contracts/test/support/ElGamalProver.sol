// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Prover} from "./Prover.sol";
import {Vm, vm} from "./Vm.sol";

uint256 constant ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141;

/// @dev log·G, from Foundry's own curve arithmetic.
function encodePoint(uint256 log) returns (bytes memory) {
    if (log == 0) return new bytes(33);
    Vm.Wallet memory wallet = vm.createWallet(log);
    return abi.encodePacked(wallet.publicKeyY % 2 == 0 ? uint8(2) : uint8(3), wallet.publicKeyX);
}

/// @dev Holds an element as the discrete logarithms of its two points.
contract ElGamalProver is Prover {
    constructor(uint256 seats) Prover(seats) {}

    function dealing() external pure override returns (bytes memory) {
        return "";
    }

    function memberKey(bytes32 committee, uint8 seat) external override returns (bytes memory) {
        return possession(committee, seat, secretOf(seat), secretOf(seat), 12_345 + uint256(seat));
    }

    /// @notice The member key of log·G, proved as if its logarithm were `known`.
    function possession(bytes32 committee, uint8 seat, uint256 log, uint256 known, uint256 nonce)
        public
        returns (bytes memory)
    {
        bytes memory points = bytes.concat(encodePoint(log), encodePoint(nonce));
        uint256 e = uint256(keccak256(abi.encodePacked("blindrank/possession/v1", committee, seat, points))) >> 128;
        return abi.encodePacked(points, addmod(nonce, mulmod(e, known, ORDER), ORDER));
    }

    function key() external override returns (bytes memory encoded) {
        encoded = encodePoint(_jointSecret());
        for (uint256 seat; seat < SEATS; ++seat) {
            encoded = bytes.concat(encoded, encodePoint(secretOf(seat)));
        }
    }

    function elementBytes() external pure override returns (uint256) {
        return 66;
    }

    function secretOf(uint256 seat) public pure returns (uint256) {
        return uint256(_secret(seat));
    }

    function _g() internal pure override returns (bytes memory) {
        return abi.encode(0, 1);
    }

    function _h() internal view override returns (bytes memory) {
        return abi.encode(1, _jointSecret());
    }

    function _v() internal pure override returns (bytes memory) {
        return abi.encode(1, 0);
    }

    function _base(bytes memory ciphertext) internal pure override returns (bytes memory) {
        return abi.encode(abi.decode(ciphertext, (uint256)), 0);
    }

    function _mul(bytes memory a, bytes memory b) internal pure override returns (bytes memory) {
        (uint256 a1, uint256 a2) = abi.decode(a, (uint256, uint256));
        (uint256 b1, uint256 b2) = abi.decode(b, (uint256, uint256));
        return abi.encode(addmod(a1, b1, ORDER), addmod(a2, b2, ORDER));
    }

    function _pow(bytes memory a, bytes memory exponent) internal pure override returns (bytes memory) {
        (uint256 first, uint256 second) = abi.decode(a, (uint256, uint256));
        uint256 scalar = abi.decode(exponent, (uint256));
        return abi.encode(mulmod(first, scalar, ORDER), mulmod(second, scalar, ORDER));
    }

    function _encode(bytes memory element) internal override returns (bytes memory) {
        (uint256 first, uint256 second) = abi.decode(element, (uint256, uint256));
        return bytes.concat(encodePoint(first), encodePoint(second));
    }

    function _responseBytes(uint8, bool) internal pure override returns (uint256) {
        return 32;
    }

    function _jointSecret() private view returns (uint256 sum) {
        for (uint256 seat; seat < SEATS; ++seat) {
            sum += secretOf(seat);
        }
    }
}
