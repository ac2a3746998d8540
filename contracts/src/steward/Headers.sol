// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bonds} from "../Bonds.sol";
import {Evidence} from "../Evidence.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {SeatSets} from "../libraries/SeatSets.sol";

/// @title Workers' signed headers: commitments, the pin and the result
abstract contract Headers is Evidence, Bonds {
    using SeatSets for uint16;

    uint8 internal constant RESULT_KIND = 7;
    uint8 private constant PIN_KIND = 8;
    /// @dev In a quorum survey, the rest of a step's number is its attempt.
    uint8 internal constant STEP_BITS = 24;
    uint256 private constant MAX_OUTCOME_VALUES = 200;

    /// @notice See `IBlindrank.commit`.
    function commit(IBlindrank.SignedHeader[] calldata batches) external {
        for (uint256 i; i < batches.length; ++i) {
            _commit(batches[i]);
        }
    }

    /// @notice See `IBlindrankV2.pin`.
    function pin(IBlindrank.SignedHeader[] calldata batches) external {
        require(batches.length != 0, IBlindrank.IncompleteStep());
        bytes32 id = batches[0].header.survey;
        bytes32 root = batches[0].header.root;
        _running(id);
        require(_isQuorum(id), IBlindrankV2.NotQuorum());
        Panel storage panel = _panels[id];
        // The difference between counts over two sets of inputs would be somebody's value.
        require(!panel.pinned, IBlindrankV2.AlreadyPinned());
        _requireWholeStep(id, batches);
        require(_allAttest(batches, PIN_KIND, root), IBlindrankV2.InvalidPin());

        panel.pinned = true;
        panel.pinAttempt = _engagements[id].attempt;
        panel.pin = root;
        emit IBlindrankV2.InputsPinned(id, panel.pinAttempt, root);
    }

    /// @notice See `IBlindrank.propose`.
    function propose(IBlindrank.Outcome calldata outcome, IBlindrank.SignedHeader[] calldata batches) external {
        require(batches.length != 0, IBlindrank.IncompleteStep());
        bytes32 id = batches[0].header.survey;
        IBlindrank.Survey storage survey = _running(id);
        require(_now() <= _deadline(id), IBlindrank.DeadlinePassed());
        require(outcome.values.length <= MAX_OUTCOME_VALUES, IBlindrank.TooManyValues());
        _requireWholeStep(id, batches);
        require(_allAttest(batches, RESULT_KIND, keccak256(abi.encode(outcome))), IBlindrank.InvalidResult());

        // Without a quorum, a slash for an overdue demand would always undo the result.
        bool forgives = !_isQuorum(id);
        for (uint8 seat; seat < survey.seats.length; ++seat) {
            if (forgives) _clearDemand(id, seat);
            else _clearTimelyDemand(id, seat);
        }

        _store(outcome, survey.outcome);
        if (outcome.count < survey.terms.minValues) {
            _void(id, IBlindrank.VoidReason.TooFewValues);
        } else {
            _end(id, IBlindrank.State.Proposed);
            emit IBlindrank.ResultProposed(id);
        }
    }

    /// @dev Reverts unless these are the signed headers of the seated workers, in order, for one step of the current
    /// attempt. There must be at least one.
    function _requireWholeStep(bytes32 id, IBlindrank.SignedHeader[] calldata batches) internal view {
        Engagement storage engagement = _engagements[id];
        uint32 step = batches[0].header.step;
        require(!_isQuorum(id) || step >> STEP_BITS == engagement.attempt, IBlindrankV2.WrongAttempt());
        uint16 seated = engagement.seated;
        require(batches.length == seated.size(), IBlindrank.IncompleteStep());

        uint256 next;
        for (uint256 seat; next < batches.length; ++seat) {
            if (!seated.has(seat)) continue;
            IBlindrank.SignedHeader calldata batch = batches[next++];
            IBlindrank.Header calldata header = batch.header;
            require(header.survey == id && header.step == step && header.seat == seat, IBlindrank.IncompleteStep());
            _authenticate(batch);
        }
    }

    /// @return Whether all headers are of `kind`, have `root` and no records, and follow the same step.
    function _allAttest(IBlindrank.SignedHeader[] calldata batches, uint8 kind, bytes32 root)
        private
        pure
        returns (bool)
    {
        bytes32 previous = batches[0].header.previous;
        for (uint256 i; i < batches.length; ++i) {
            IBlindrank.Header calldata header = batches[i].header;
            bool agrees = header.kind == kind && header.count == 0 && header.root == root && header.previous == previous;
            if (!agrees) return false;
        }
        return true;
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
        if (survey.seats[seat].demandStep == step) _clearTimelyDemand(id, seat);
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
