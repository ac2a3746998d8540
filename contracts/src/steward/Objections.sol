// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Penalties} from "../Penalties.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {SeatSets} from "../libraries/SeatSets.sol";

/// @title How t seated workers go on without another
/// @dev Invariant: between calls, every seat has fewer than t objectors, and all of them are seated.
abstract contract Objections is Penalties {
    using SeatSets for uint16;

    /// @notice See `IBlindrankV2.object`.
    function object(bytes32 id, uint8 attempt, uint16 seats) external {
        IBlindrank.Survey storage survey = _known(id);
        uint8 seat = _callerSeat(_charter(survey));
        bool isDemanded = survey.seats[seat].demandDue != 0;
        bool isRunning = survey.state == IBlindrank.State.Running;
        // A demand outlives the voiding of its survey, and anyone can void it at the deadline, ahead of the answer.
        _requireState(survey, isRunning || (isDemanded && survey.state == IBlindrank.State.Void));
        Engagement storage engagement = _engagements[id];
        require(attempt == engagement.attempt, IBlindrankV2.WrongAttempt());
        require(engagement.seated.has(seat), IBlindrankV2.Unseated());
        // With only t seated a halt is free anyway. So a busy worker may still answer, or any demand could void the survey.
        require(_hasJury(id) || (_isQuorum(id) && isDemanded && seats == 0), IBlindrankV2.NoJury());
        // Nobody is late before the inputs close, but a step that all have signed early supports a demand.
        require(isDemanded || _now() >= survey.closesAt, IBlindrank.InputsStillOpen());
        require(seats & ~engagement.seated == 0 && !seats.has(seat), IBlindrankV2.InvalidObjection());

        _clearTimelyDemand(id, seat);
        if (!isRunning) return;
        _panels[id].objected |= SeatSets.only(seat);
        emit IBlindrankV2.Objected(id, attempt, seat, seats);

        uint16 lost = _tally(id, seat, seats);
        if (lost != 0) _forfeit(id, lost, IBlindrankV2.Loss.Objections);
    }

    /// @return lost The named seats that now have t objectors, from the lowest, for as long as t others remain.
    function _tally(bytes32 id, uint8 objector, uint16 named) private returns (uint16 lost) {
        uint16[16] storage objectors = _panels[id].objectors;
        uint256 threshold = _engagements[id].threshold;
        uint256 spare = _engagements[id].seated.size() - threshold;
        for (uint256 seat; named >> seat != 0; ++seat) {
            if (!named.has(seat)) continue;
            objectors[seat] |= SeatSets.only(objector);
            if (objectors[seat].size() >= threshold && lost.size() < spare) lost |= SeatSets.only(seat);
        }
    }
}
