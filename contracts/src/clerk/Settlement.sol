// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Penalties} from "../Penalties.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {SeatSets} from "../libraries/SeatSets.sol";

/// @title What the passing of time makes due
/// @dev Nothing here needs a particular caller or pays anyone directly, so nobody can block it.
abstract contract Settlement is Penalties {
    using SeatSets for uint16;

    /// @notice See `IBlindrank.settle`.
    function settle(bytes32 id) external {
        IBlindrank.Survey storage survey = _known(id);
        if (survey.settled) return;

        bool demandPending = _slashQuitters(id, survey);
        if (survey.state == IBlindrank.State.Open) {
            if (_now() < survey.closesAt) return;
            _void(id, IBlindrank.VoidReason.Deadline);
            // It never started, so it has no audit window, demand or dispute to wait for.
            _payOut(id, survey);
        } else if (survey.state == IBlindrank.State.Running) {
            if (_now() > _deadline(id)) _void(id, IBlindrank.VoidReason.Deadline);
        } else {
            bool disputePending = survey.openDisputes != 0 && _now() <= survey.disputesEndAt;
            if (_now() > survey.auditEndsAt && !demandPending && !disputePending) _payOut(id, survey);
        }
    }

    /// @notice See `IBlindrank.release`.
    function release(bytes32 id, address[] calldata contributors) external {
        IBlindrank.Survey storage survey = _known(id);
        require(survey.settled, IBlindrank.NotSettled());
        uint256 amount = survey.terms.deposit;

        for (uint256 i; i < contributors.length; ++i) {
            address account = contributors[i];
            Member storage contributor = _contributors[id][account];
            if (!contributor.held) continue;
            contributor.held = false;
            if (survey.state == IBlindrank.State.Final && _isAbsent(survey.outcome.absentees, contributor.index)) {
                _payWorkers(id, amount);
                _countLog(id);
                emit IBlindrank.Slashed(
                    id, account, IBlindrank.Role.Contributor, IBlindrank.Offence.Quit, amount, address(0)
                );
            } else {
                _credit(account, amount);
                emit IBlindrank.DepositReturned(id, account);
            }
        }
    }

    /// @return pending Whether some demand can still be answered.
    function _slashQuitters(bytes32 id, IBlindrank.Survey storage survey) private returns (bool pending) {
        for (uint8 i; i < survey.seats.length; ++i) {
            IBlindrank.Seat storage seat = survey.seats[i];
            if (seat.demandDue == 0) continue;
            if (_now() > seat.demandDue) _slash(id, i, IBlindrank.Offence.Quit, seat.demander);
            else pending = true;
        }
    }

    function _payOut(bytes32 id, IBlindrank.Survey storage survey) private {
        survey.settled = true;
        if (survey.state == IBlindrank.State.Proposed) {
            survey.state = IBlindrank.State.Final;
            _payWorkers(id, survey.terms.fee);
        } else {
            _credit(survey.organiser, survey.terms.fee);
        }
        _payRetainer(id, survey);

        for (uint8 seat; seat < survey.seats.length; ++seat) {
            if (!_isBonded(survey, seat)) continue;
            // An overdue dispute can outlive its survey. Its pledge stays locked until `abandon` decides it.
            Bond storage bond = _bonds[id][seat];
            _unlock(id, seat, bond.amount - bond.pledged);
        }
        emit IBlindrank.SurveySettled(id, survey.state);
    }

    /// @dev A part that is not earned is burnt, so that neither a worker nor the organiser gains by forcing a halt.
    /// A halt of a survey that is void already costs nothing: it may be the only answer to a demand.
    function _payRetainer(bytes32 id, IBlindrank.Survey storage survey) private {
        Engagement storage engagement = _engagements[id];
        uint256 retainer = engagement.retainer;
        if (retainer == 0) return;
        if (!engagement.started) return _credit(survey.organiser, retainer);

        uint16 earners = _standing(id);
        if (survey.voidReason == IBlindrank.VoidReason.Halt) earners &= ~SeatSets.only(engagement.voidedBy);
        uint256 part = retainer / survey.seats.length;
        _credit(BURNT, retainer - _creditEqually(id, earners, part * earners.size()));
    }

    /// @dev Equal parts, and the lowest seat also gets what does not divide. A final survey has at least t to pay.
    function _payWorkers(bytes32 id, uint256 amount) private {
        uint16 earners = _standing(id);
        uint256 lowest;
        while (!earners.has(lowest)) ++lowest;
        _credit(_charter(_surveys[id]).workers[lowest], amount - _creditEqually(id, earners, amount));
    }

    function _isAbsent(bytes storage absentees, uint256 index) private view returns (bool) {
        return index / 8 < absentees.length && (uint8(absentees[index / 8]) >> (index % 8)) & 1 == 1;
    }
}
