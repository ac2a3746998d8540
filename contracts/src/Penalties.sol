// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bonds} from "./Bonds.sol";
import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {IBlindrankV2} from "./interfaces/IBlindrankV2.sol";
import {SeatSets} from "./libraries/SeatSets.sol";

/// @title Slashes and forfeits, and what becomes of the survey
/// @dev Only a seated worker pays a forfeit, and is never seated again. So a bond pays at most one, before any slash.
abstract contract Penalties is Bonds {
    using SeatSets for uint16;

    /// @dev Takes all that is left of the bond of a seat that accepted and is not yet slashed.
    function _slash(bytes32 id, uint8 seat, IBlindrank.Offence offence, address reporter) internal {
        IBlindrank.Survey storage survey = _surveys[id];
        IBlindrank.Charter storage charter = _charter(survey);
        uint128 taken = _bonds[id][seat].amount;

        survey.seats[seat].slashed = true;
        _takeStake(id, seat, taken);
        // The quarters are of the whole bond, or a cheat would shrink the reward by losing a pledge or its seat first.
        // So a forfeit counts as an instalment: its paid half towards the workers' quarter, and its burnt half is
        // shared out again.
        uint128 quarter = charter.bond / 4;
        uint128 forfeit = _forfeitPaid(id, seat);
        uint128 burntHalf = forfeit - forfeit / 2;
        if (burntHalf != 0) _credits[BURNT].amount -= burntHalf;
        _shareOut(id, taken + burntHalf, quarter - forfeit / 2, quarter, reporter);
        _recordSlash(id, charter.workers[seat], IBlindrank.Role.Worker, offence, taken, reporter);

        _repayDemand(id, seat);
        if (_isSeated(id, seat)) _goOnOrVoid(id, seat, offence == IBlindrank.Offence.Quit);
    }

    /// @dev Unseats workers of a running survey for the forfeit. At least t others must be seated.
    function _forfeit(bytes32 id, uint16 lost, IBlindrankV2.Loss loss) internal {
        _beginAttempt(id, lost, loss);

        IBlindrank.Survey storage survey = _surveys[id];
        address[] storage workers = _charter(survey).workers;
        uint128 forfeit = _quorums[survey.terms.committee].forfeit;
        for (uint8 seat; seat < workers.length; ++seat) {
            if (!lost.has(seat)) continue;
            _seize(id, seat, forfeit);
            _credit(BURNT, forfeit - _creditEqually(id, _engagements[id].seated, forfeit / 2));
            _recordSlash(id, workers[seat], IBlindrank.Role.Worker, IBlindrank.Offence.Quit, forfeit, address(0));
        }
    }

    /// @dev The rest of `amount` is burnt, so that colluders who report each other still lose.
    function _shareOut(bytes32 id, uint256 amount, uint256 forWorkers, uint256 reward, address reporter) internal {
        uint256 paid = _creditEqually(id, _standing(id), forWorkers);
        _credit(reporter, reward);
        _credit(BURNT, amount - reward - paid);
    }

    function _recordSlash(
        bytes32 id,
        address offender,
        IBlindrank.Role role,
        IBlindrank.Offence offence,
        uint256 amount,
        address reporter
    ) internal {
        _engagements[id].penalties.push(Penalty({offender: offender, role: role, offence: offence, reporter: reporter}));
        _countLog(id);
        emit IBlindrank.Slashed(id, offender, role, offence, amount, reporter);
    }

    /// @dev For a seated worker that has just been slashed. A proposed result stands while t of its signers do.
    function _goOnOrVoid(bytes32 id, uint8 seat, bool hasQuit) private {
        if (_standing(id).size() < _engagements[id].threshold) {
            _void(id, hasQuit ? IBlindrank.VoidReason.Quit : IBlindrank.VoidReason.Fraud);
        } else if (_surveys[id].state == IBlindrank.State.Running) {
            _beginAttempt(id, SeatSets.only(seat), hasQuit ? IBlindrankV2.Loss.Demand : IBlindrankV2.Loss.Conviction);
        }
    }

    /// @dev Each attempt loses a seat, and over half of at most 16 stay. So an attempt's number fits in half a byte.
    function _beginAttempt(bytes32 id, uint16 lost, IBlindrankV2.Loss loss) private {
        Engagement storage engagement = _engagements[id];
        uint8 attempt = ++engagement.attempt;
        engagement.seated &= ~lost;

        Panel storage panel = _panels[id];
        panel.objected = 0;
        delete panel.objectors;
        uint256 seats = _surveys[id].seats.length;
        for (uint8 seat; seat < seats; ++seat) {
            if (lost.has(seat)) panel.losses |= uint128(16 * attempt + uint8(loss)) << (8 * seat);
            // Nobody owes a step of an attempt that has ended.
            _clearTimelyDemand(id, seat);
        }
        emit IBlindrankV2.AttemptBegun(id, attempt, lost, loss);
    }

    /// @dev Whatever the offence, or a quitter would report itself for another and leave its demander with the bill.
    function _repayDemand(bytes32 id, uint8 seat) private {
        IBlindrank.Seat storage place = _surveys[id].seats[seat];
        if (place.demandDue == 0) return;
        Bond storage bond = _bonds[id][seat];
        _addToTab(id, seat, place.demander, bond.reserved);
        bond.reserved = 0;
        _repayTab(id, seat, place.demander);
        _clearDemand(id, seat);
    }

    function _forfeitPaid(bytes32 id, uint8 seat) private view returns (uint128) {
        // A seat that was lost in any other way is slashed already.
        return _isSeated(id, seat) ? 0 : _quorums[_surveys[id].terms.committee].forfeit;
    }
}
