// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bonds} from "../Bonds.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {Signatures} from "../libraries/Signatures.sol";

/// @title Workers' signed headers: commitments and the result
abstract contract Headers is Bonds {
    uint8 internal constant RESULT_KIND = 7;
    uint256 private constant MAX_OUTCOME_VALUES = 200;

    /// @notice See `IBlindrank.commit`.
    function commit(IBlindrank.SignedHeader[] calldata batches) external {
        for (uint256 i; i < batches.length; ++i) {
            _commit(batches[i]);
        }
    }

    /// @notice See `IBlindrank.propose`.
    function propose(IBlindrank.Outcome calldata outcome, IBlindrank.SignedHeader[] calldata batches) external {
        require(batches.length != 0, IBlindrank.IncompleteStep());
        IBlindrank.Header calldata first = batches[0].header;
        bytes32 id = first.survey;
        IBlindrank.Survey storage survey = _running(id);
        require(_now() <= survey.terms.deadline, IBlindrank.DeadlinePassed());
        require(outcome.values.length <= MAX_OUTCOME_VALUES, IBlindrank.TooManyValues());
        _requireWholeStep(id, batches);

        bytes32 root = keccak256(abi.encode(outcome));
        for (uint256 i; i < batches.length; ++i) {
            IBlindrank.Header calldata header = batches[i].header;
            require(
                header.kind == RESULT_KIND && header.count == 0 && header.root == root
                    && header.previous == first.previous,
                IBlindrank.InvalidResult()
            );
            _clearDemand(id, header.seat);
        }

        _store(outcome, survey.outcome);
        if (outcome.count < survey.terms.minValues) {
            _void(id, IBlindrank.VoidReason.TooFewValues);
        } else {
            _end(id, IBlindrank.State.Proposed);
            emit IBlindrank.ResultProposed(id);
        }
    }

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

    /// @dev Reverts unless these are the signed headers of all seats, in order, for one step of the survey.
    function _requireWholeStep(bytes32 id, IBlindrank.SignedHeader[] calldata batches) internal view {
        require(batches.length == _surveys[id].seats.length, IBlindrank.IncompleteStep());
        uint32 step = batches[0].header.step;
        for (uint256 i; i < batches.length; ++i) {
            IBlindrank.SignedHeader calldata batch = batches[i];
            IBlindrank.Header calldata header = batch.header;
            require(header.survey == id && header.step == step && header.seat == i, IBlindrank.IncompleteStep());
            _authenticate(batch);
        }
    }

    function _commit(IBlindrank.SignedHeader calldata batch) private {
        bytes32 digest = _authenticate(batch);
        (bytes32 id, uint8 seat, uint32 step) = (batch.header.survey, batch.header.seat, batch.header.step);
        IBlindrank.Survey storage survey = _surveys[id];
        require(!survey.settled, IBlindrank.AlreadySettled());

        mapping(uint32 => bytes32) storage recorded = _commitments[id][seat];
        if (recorded[step] == digest) return;
        require(recorded[step] == 0, IBlindrank.ConflictingHeader());

        recorded[step] = digest;
        IBlindrank.Seat storage place = survey.seats[seat];
        if (place.demandStep == step && _now() <= place.demandDue) _clearDemand(id, seat);
        _engagements[id].posted.push(uint40(step) * 256 + seat);
        _countLog(id);
        emit IBlindrank.Committed(id, batch);
    }

    /// @dev Field by field, because the compiler cannot copy a nested array from calldata to storage.
    function _store(IBlindrank.Outcome calldata outcome, IBlindrank.Outcome storage stored) private {
        stored.count = outcome.count;
        stored.rounds = outcome.rounds;
        stored.absentees = outcome.absentees;
        for (uint256 i; i < outcome.values.length; ++i) {
            stored.values.push(outcome.values[i]);
        }
    }
}
