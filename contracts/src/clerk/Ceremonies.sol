// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {Blobs} from "../libraries/Blobs.sol";
import {SeatSets} from "../libraries/SeatSets.sol";
import {Secp256k1} from "../libraries/Secp256k1.sol";
import {Committees} from "./Committees.sol";

/// @title The broadcast channel of an `elgamal` quorum committee's key generation
/// @dev The workers check the messages and the key. All must confirm, so one honest worker keeps a bad key out,
/// and no bond is locked before then.
abstract contract Ceremonies is Committees {
    using SeatSets for uint16;

    uint8 private constant LAST_ROUND = 1;
    uint256 private constant MAX_MESSAGE_BYTES = 4096;

    /// @notice See `IBlindrankV2.postKeyMessage`.
    function postKeyMessage(bytes32 id, uint8 round, bytes calldata message) external {
        Ceremony storage ceremony = _ceremony(id);
        uint8 seat = _callerSeat(_committees[id].charter);
        require(
            round <= LAST_ROUND && message.length != 0 && message.length <= MAX_MESSAGE_BYTES,
            IBlindrankV2.InvalidKeyMessage()
        );
        require(!ceremony.posted[round].has(seat), IBlindrankV2.AlreadyPosted());
        if (round != 0) _requirePosted(id, round - 1);

        ceremony.posted[round] |= SeatSets.only(seat);
        ceremony.messages[round][seat] = Blobs.store(message);
        emit IBlindrankV2.KeyMessagePosted(id, round, seat);
    }

    /// @notice See `IBlindrankV2.confirmKey`.
    function confirmKey(bytes32 id, bytes calldata key) external {
        Ceremony storage ceremony = _ceremony(id);
        _requirePosted(id, LAST_ROUND);
        _join(id);

        if (ceremony.key.length == 0) {
            // The verifier takes the number of seats from this length.
            uint256 points = 1 + _committees[id].memberKeys.length;
            require(key.length == points * Secp256k1.POINT_BYTES, IBlindrank.InvalidMemberKey());
            ceremony.key = Blobs.store(key);
        } else {
            require(keccak256(key) == keccak256(Blobs.load(ceremony.key)), IBlindrankV2.KeyMismatch());
        }
    }

    function _ceremony(bytes32 id) private view returns (Ceremony storage) {
        _knownCommittee(id);
        require(_hasCeremony(id), IBlindrankV2.WrongCeremony());
        return _ceremonies[id];
    }

    function _requirePosted(bytes32 id, uint8 round) private view {
        uint256 seats = _committees[id].memberKeys.length;
        require(_ceremonies[id].posted[round].isAllOf(seats), IBlindrankV2.CeremonyIncomplete());
    }
}
