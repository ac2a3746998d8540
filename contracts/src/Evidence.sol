// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ledger} from "./Ledger.sol";
import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {Signatures} from "./libraries/Signatures.sol";

/// @title The checks on signed headers and on claims
abstract contract Evidence is Ledger {
    /// @dev Reverts unless the header is of a known survey and signed by a seat that accepted it.
    function _authenticate(IBlindrank.SignedHeader calldata batch) internal view returns (bytes32 digest) {
        IBlindrank.Header calldata header = batch.header;
        IBlindrank.Survey storage survey = _known(header.survey);
        uint8 seat = header.seat;
        require(_seat(survey, seat).accepted, IBlindrank.NotAccepted());
        digest = Signatures.digest(header);
        require(
            Signatures.isSignedBy(digest, batch.signature, _charter(survey).workers[seat]),
            IBlindrank.InvalidSignature()
        );
    }

    function _requireClaimed(bytes32 subject, bytes32 salt) internal view {
        uint256 claimedIn = _claims[keccak256(abi.encode(subject, msg.sender, salt))];
        require(claimedIn != 0 && claimedIn < block.number, IBlindrank.NotClaimed());
    }
}
