// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {Headers} from "./Headers.sol";

/// @title Claims, and the reports that headers alone decide
abstract contract Reports is Headers {
    /// @notice See `IBlindrank.claim`.
    function claim(bytes32 commitment) external {
        // The first block stays, or anyone could delay a report by repeating its claim.
        if (_claims[commitment] != 0) return;
        _claims[commitment] = block.number;
        emit IBlindrank.Claimed(commitment);
    }

    /// @notice See `IBlindrank.demand`.
    function demand(bytes32 id, uint8 seat, IBlindrank.SignedHeader[] calldata previous, bytes32 salt) external {
        IBlindrank.Survey storage survey = _running(id);
        require(_now() < survey.terms.deadline, IBlindrank.DeadlinePassed());
        IBlindrank.Seat storage place = _seat(survey, seat);
        uint32 step = _stepAfter(id, previous);
        require(place.demandDue == 0, IBlindrank.DemandPending());
        require(_commitments[id][seat][step] == 0, IBlindrank.AlreadyCommitted());
        _requireClaimed(keccak256(abi.encode(id, seat, step)), salt);

        // The step may have begun only now, so its contributors get a whole round before the worker's time runs.
        uint64 due = _now() + survey.terms.roundWindow + _charter(survey).responseWindow;
        place.demandStep = step;
        place.demandDue = due;
        place.demander = msg.sender;
        emit IBlindrank.Demanded(id, seat, step, due);
    }

    /// @notice See `IBlindrank.reportEquivocation`.
    function reportEquivocation(
        IBlindrank.SignedHeader calldata first,
        IBlindrank.SignedHeader calldata second,
        bytes32 salt
    ) external {
        IBlindrank.Header calldata one = first.header;
        IBlindrank.Header calldata other = second.header;
        IBlindrank.Survey storage survey = _auditable(one.survey);
        require(
            one.survey == other.survey && one.step == other.step && one.seat == other.seat
                && _authenticate(first) != _authenticate(second),
            IBlindrank.NotEquivocation()
        );
        require(!survey.seats[one.seat].slashed, IBlindrank.AlreadySlashed());
        _requireClaimed(keccak256(abi.encode(one, other)), salt);

        _slash(one.survey, one.seat, IBlindrank.Offence.Equivocation, msg.sender);
    }

    /// @dev A survey settles only after its audit window, so one that passes here still holds its bonds.
    function _auditable(bytes32 id) internal view returns (IBlindrank.Survey storage survey) {
        survey = _known(id);
        _requireState(survey, survey.state != IBlindrank.State.Open);
        require(survey.state == IBlindrank.State.Running || _now() <= survey.auditEndsAt, IBlindrank.AuditOver());
    }

    function _requireClaimed(bytes32 subject, bytes32 salt) internal view {
        uint256 claimedIn = _claims[keccak256(abi.encode(subject, msg.sender, salt))];
        require(claimedIn != 0 && claimedIn < block.number, IBlindrank.NotClaimed());
    }

    /// @dev Reverts unless the step after `previous` is one that a worker can take.
    function _stepAfter(bytes32 id, IBlindrank.SignedHeader[] calldata previous) private view returns (uint32) {
        if (previous.length == 0) {
            require(_now() >= _surveys[id].closesAt, IBlindrank.InputsStillOpen());
            return 0;
        }
        _requireWholeStep(id, previous);
        for (uint256 i; i < previous.length; ++i) {
            require(previous[i].header.kind != RESULT_KIND, IBlindrank.NoStepAfterResult());
        }
        return previous[0].header.step + 1;
    }
}
