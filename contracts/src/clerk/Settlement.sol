// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bonds} from "../Bonds.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";

/// @title What the passing of time makes due
/// @dev Nothing here needs a particular caller or pays anyone directly, so nobody can block it.
abstract contract Settlement is Bonds {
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
            if (_now() > survey.terms.deadline) _void(id, IBlindrank.VoidReason.Deadline);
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
                _payWorkers(survey, amount);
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
            _payWorkers(survey, survey.terms.fee);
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
        uint256 rest = engagement.retainer;
        if (rest == 0) return;
        if (!engagement.started) return _credit(survey.organiser, rest);

        address[] storage workers = _charter(survey).workers;
        uint256 part = rest / workers.length;
        for (uint256 seat; seat < workers.length; ++seat) {
            // Any halt voids a survey, so the one that did is the first.
            bool voided = survey.voidReason == IBlindrank.VoidReason.Halt && _haltAt(engagement, 0).seat == seat;
            if (voided || !_isBonded(survey, seat)) continue;
            _credit(workers[seat], part);
            rest -= part;
        }
        _credit(BURNT, rest);
    }

    /// @dev Equal parts. Seat 0 also gets what does not divide.
    function _payWorkers(IBlindrank.Survey storage survey, uint256 amount) private {
        address[] storage workers = _charter(survey).workers;
        uint256 seats = workers.length;
        for (uint256 i; i < seats; ++i) {
            _credit(workers[i], amount / seats + (i == 0 ? amount % seats : 0));
        }
    }

    function _isAbsent(bytes storage absentees, uint256 index) private view returns (bool) {
        return index / 8 < absentees.length && (uint8(absentees[index / 8]) >> (index % 8)) & 1 == 1;
    }
}
