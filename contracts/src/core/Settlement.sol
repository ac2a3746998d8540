// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ledger} from "../Ledger.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";

/// @title What the passing of time makes due
/// @dev Nothing here needs a particular caller or pays anyone directly, so nobody can block it.
abstract contract Settlement is IBlindrank, Ledger {
    /// @inheritdoc IBlindrank
    function settle(bytes32 id) external {
        Survey storage survey = _known(id);
        if (survey.settled) return;

        bool demandPending = _slashQuitters(id, survey);
        if (survey.state == State.Open) {
            if (_now() >= survey.closesAt) _void(id, VoidReason.Deadline);
        } else if (survey.state == State.Running) {
            if (_now() > survey.terms.deadline) _void(id, VoidReason.Deadline);
        } else {
            bool disputePending = survey.openDisputes != 0 && _now() <= survey.disputesEndAt;
            if (_now() > survey.auditEndsAt && !demandPending && !disputePending) _payOut(id, survey);
        }
    }

    /// @inheritdoc IBlindrank
    function release(bytes32 id, address[] calldata contributors) external {
        Survey storage survey = _known(id);
        require(survey.settled, NotSettled());
        uint256 amount = survey.terms.deposit;

        for (uint256 i; i < contributors.length; ++i) {
            address account = contributors[i];
            Contributor storage contributor = _contributors[id][account];
            if (!contributor.held) continue;
            contributor.held = false;
            if (survey.state == State.Final && _isAbsent(survey.outcome.absentees, contributor.index)) {
                _payWorkers(survey, amount);
                emit Slashed(id, account, Role.Contributor, Offence.Quit, amount, address(0));
            } else {
                _credit(account, amount);
                emit DepositReturned(id, account);
            }
        }
    }

    /// @return pending Whether some demand can still be answered.
    function _slashQuitters(bytes32 id, Survey storage survey) private returns (bool pending) {
        for (uint256 i; i < survey.seats.length; ++i) {
            Seat storage seat = survey.seats[i];
            if (seat.demandDue == 0) continue;
            if (_now() > seat.demandDue) _slash(id, i, Offence.Quit, seat.demander);
            else pending = true;
        }
    }

    function _payOut(bytes32 id, Survey storage survey) private {
        survey.settled = true;
        if (survey.state == State.Proposed) {
            survey.state = State.Final;
            _payWorkers(survey, survey.terms.fee);
        } else {
            _credit(survey.organiser, survey.terms.fee);
        }

        Charter storage charter = _charter(survey);
        for (uint256 i; i < charter.workers.length; ++i) {
            if (_isBonded(survey, i)) _stakes[charter.workers[i]].locked -= charter.bond;
        }
        emit SurveySettled(id, survey.state);
    }

    /// @dev Equal parts. Seat 0 also gets what does not divide.
    function _payWorkers(Survey storage survey, uint256 amount) private {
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
