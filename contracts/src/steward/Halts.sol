// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Penalties} from "../Penalties.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {SeatSets} from "../libraries/SeatSets.sol";

/// @title A worker's ways out of a survey
abstract contract Halts is Penalties {
    /// @notice See `IBlindrank.halt`.
    function halt(bytes32 id, uint8 blamed) external {
        IBlindrank.Survey storage survey = _known(id);
        // Open, so that a peer that never accepts cannot keep a bond locked. Void, because a demand outlives the
        // voiding of its survey and must stay answerable.
        _requireState(survey, survey.state != IBlindrank.State.Proposed && survey.state != IBlindrank.State.Final);
        require(!survey.settled, IBlindrank.AlreadySettled());
        _halt(id, _callerSeat(_charter(survey)), blamed);
    }

    /// @notice See `IBlindrankV2.leave`.
    function leave(bytes32 id) external {
        IBlindrank.Survey storage survey = _known(id);
        _requireState(survey, survey.state == IBlindrank.State.Open);
        uint8 seat = _callerSeat(_charter(survey));
        _halt(id, seat, seat);
    }

    function _halt(bytes32 id, uint8 seat, uint8 blamed) private {
        IBlindrank.Survey storage survey = _surveys[id];
        IBlindrank.Seat storage place = survey.seats[seat];
        require(place.accepted, IBlindrank.NotAccepted());
        require(blamed < survey.seats.length, IBlindrank.UnknownSeat());

        if (!place.halted) _recordHalt(_engagements[id], seat, blamed);
        place.halted = true;
        _clearTimelyDemand(id, seat);
        _countLog(id);
        emit IBlindrank.Halted(id, seat, blamed);

        if (survey.state == IBlindrank.State.Open) {
            if (_isQuorum(id)) _withdrawAcceptance(id, seat);
            else _voidBy(id, seat);
        } else if (survey.state == IBlindrank.State.Running && _isSeated(id, seat)) {
            if (_hasJury(id)) _forfeit(id, SeatSets.only(seat), IBlindrankV2.Loss.Resignation);
            else _voidBy(id, seat);
        }
    }

    /// @dev An open survey takes no report or demand, so nothing of the bond is promised.
    function _withdrawAcceptance(bytes32 id, uint8 seat) private {
        _surveys[id].seats[seat].accepted = false;
        _unlock(id, seat, _bonds[id][seat].amount);
    }

    function _voidBy(bytes32 id, uint8 seat) private {
        _engagements[id].voidedBy = seat;
        _void(id, IBlindrank.VoidReason.Halt);
    }

    /// @dev Once a seat. There are at most 16, so each number fits in half a byte, and all halts in 16 bytes.
    function _recordHalt(Engagement storage engagement, uint8 seat, uint8 blamed) private {
        engagement.halts |= uint128(16 * seat + blamed) << (8 * engagement.haltCount);
        ++engagement.haltCount;
    }
}
