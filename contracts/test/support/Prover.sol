// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";

uint8 constant SIGN = 1;
uint8 constant VOTE = 2;
uint8 constant POWER = 3;
uint8 constant MASK = 4;
uint8 constant SHARE = 5;

/// @dev The bytes of a record before its elements.
uint256 constant POSITION_BYTES = 34;

/// @title Makes keys and records as docs/formats.md describes them, without the verifiers' tables
/// @dev Nonces fill their responses. Witnesses have 120 bits, so that adding e·witness changes the last word only.
abstract contract Prover {
    struct Draft {
        bytes[] statement;
        bytes[] commitments;
        bytes[] nonces;
        int256[] witnesses;
    }

    /// @dev The seat whose shares are proved.
    uint8 private constant SEAT = 1;

    uint256 internal immutable SEATS;
    uint256 private _draws;

    constructor(uint256 seats) {
        SEATS = seats;
    }

    function dealing() external virtual returns (bytes memory);
    function memberKey(bytes32 committee, uint8 seat) external virtual returns (bytes memory);
    function key() external virtual returns (bytes memory);
    function elementBytes() external view virtual returns (uint256);

    /// @notice A well-formed record in which every equation holds, but for the one numbered `broken`.
    function prove(uint8 kind, address author, bytes32 context, uint256 broken) external returns (bytes memory record) {
        Draft memory draft = kind == SHARE ? _share() : _product(kind);
        record = abi.encodePacked(kind, author, uint32(7), SEAT, uint64(5));
        for (uint256 i; i < draft.statement.length; ++i) {
            record = bytes.concat(record, _encode(draft.statement[i]));
        }
        for (uint256 i; i < draft.commitments.length; ++i) {
            record =
                bytes.concat(record, _encode(i == broken ? _mul(draft.commitments[i], _g()) : draft.commitments[i]));
        }
        return _respond(draft, record, context);
    }

    function _g() internal view virtual returns (bytes memory);
    function _h() internal view virtual returns (bytes memory);
    function _v() internal view virtual returns (bytes memory);
    function _base(bytes memory ciphertext) internal view virtual returns (bytes memory);
    function _mul(bytes memory a, bytes memory b) internal view virtual returns (bytes memory);
    function _pow(bytes memory a, bytes memory exponent) internal view virtual returns (bytes memory);
    function _encode(bytes memory element) internal virtual returns (bytes memory);
    function _responseBytes(uint8 kind, bool first) internal view virtual returns (uint256);

    function _secret(uint256 seat) internal pure returns (int256) {
        return int256(uint256(keccak256(abi.encode("secret", seat))) >> 136);
    }

    function _random(uint256 length) internal returns (bytes memory drawn) {
        while (drawn.length < length) drawn = bytes.concat(drawn, keccak256(abi.encode(++_draws)));
        return Bytes.slice(drawn, 0, length);
    }

    /// @dev Y = g^y·h^r. Then Y^y·h^-r = g where y is 1, and Z = X^y·h^s for each pair.
    function _product(uint8 kind) private returns (Draft memory draft) {
        uint256 pairs = kind == SIGN ? 0 : kind == MASK ? 2 : 1;
        bool isUnit = kind == SIGN || kind == MASK;
        uint256 equations = 1 + pairs + (isUnit ? 1 : 0);
        draft = _draft(kind, 1 + 2 * pairs, equations, 1 + equations);

        int256 y = isUnit ? int256(1) : _witness();
        int256 r = _witness();
        bytes memory encrypted = _blind(_g(), abi.encode(y), abi.encode(r));
        draft.statement[kind == MASK ? 2 : 0] = encrypted;
        draft.witnesses[0] = y;
        _commit(draft, 0, _g(), r);
        if (isUnit) _commit(draft, 1, encrypted, -r);
        for (uint256 i; i < pairs; ++i) {
            if (kind == MASK) _multiply(draft, 2 + i, i, 3 + i);
            else _multiply(draft, 1, 1, 2);
        }
    }

    function _multiply(Draft memory draft, uint256 equation, uint256 x, uint256 z) private {
        int256 s = _witness();
        draft.statement[x] = _ciphertext();
        draft.statement[z] = _blind(draft.statement[x], abi.encode(draft.witnesses[0]), abi.encode(s));
        _commit(draft, equation, draft.statement[x], s);
    }

    function _commit(Draft memory draft, uint256 equation, bytes memory base, int256 blinding) private view {
        draft.commitments[equation] = _blind(base, draft.nonces[0], draft.nonces[1 + equation]);
        draft.witnesses[1 + equation] = blinding;
    }

    function _share() private returns (Draft memory draft) {
        draft = _draft(SHARE, 2, 2, 1);
        draft.witnesses[0] = _secret(SEAT);
        draft.statement[0] = _ciphertext();
        bytes memory base = _base(draft.statement[0]);
        draft.statement[1] = _pow(base, abi.encode(_secret(SEAT)));
        draft.commitments[0] = _pow(base, draft.nonces[0]);
        draft.commitments[1] = _pow(_v(), draft.nonces[0]);
    }

    function _draft(uint8 kind, uint256 statement, uint256 equations, uint256 responses)
        private
        returns (Draft memory draft)
    {
        draft.statement = new bytes[](statement);
        draft.commitments = new bytes[](equations);
        draft.nonces = new bytes[](responses);
        draft.witnesses = new int256[](responses);
        for (uint256 i; i < responses; ++i) {
            bytes memory nonce = _random(_responseBytes(kind, i == 0));
            // The last word is kept well inside 0..2^255.
            nonce[nonce.length - 32] = 0x40;
            draft.nonces[i] = nonce;
        }
    }

    function _respond(Draft memory draft, bytes memory record, bytes32 context) private pure returns (bytes memory) {
        int256 e = int256(uint256(keccak256(bytes.concat(context, record))) >> 128);
        for (uint256 i; i < draft.nonces.length; ++i) {
            bytes memory nonce = draft.nonces[i];
            int256 last = abi.decode(Bytes.slice(nonce, nonce.length - 32), (int256));
            record = bytes.concat(
                record, Bytes.slice(nonce, 0, nonce.length - 32), abi.encode(last + e * draft.witnesses[i])
            );
        }
        return record;
    }

    function _ciphertext() private returns (bytes memory) {
        return _blind(_g(), abi.encode(_witness()), abi.encode(_witness()));
    }

    function _blind(bytes memory base, bytes memory exponent, bytes memory blinding)
        private
        view
        returns (bytes memory)
    {
        return _mul(_pow(base, exponent), _pow(_h(), blinding));
    }

    function _witness() private returns (int256) {
        return int256(abi.decode(_random(32), (uint256)) >> 136);
    }
}
