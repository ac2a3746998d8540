// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";

import {Storage} from "./Storage.sol";
import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {IBlindrankV2} from "./interfaces/IBlindrankV2.sol";
import {Blobs} from "./libraries/Blobs.sol";
import {SeatSets} from "./libraries/SeatSets.sol";

/// @title The look-ups and changes of state that every module shares
abstract contract Ledger is Storage {
    using SeatSets for uint16;

    /// @dev Nobody can call from this address, so its credit is never withdrawn.
    address internal constant BURNT = address(0);

    function _isComplete(IBlindrank.Committee storage committee) internal view returns (bool) {
        return committee.joined.isAllOf(committee.memberKeys.length);
    }

    /// @dev Of a complete committee. A `paillier` key is its dealing, which spares each step of a dispute a call.
    function _key(bytes32 id) internal view returns (bytes memory) {
        IBlindrank.Committee storage committee = _committees[id];
        IBlindrank.Suite suite = committee.charter.suite;
        bytes memory dealing = Blobs.load(committee.charter.dealing);
        if (suite == IBlindrank.Suite.Paillier) return dealing;
        if (_hasCeremony(id)) return Blobs.load(_ceremonies[id].key);
        return _verifiers[suite].assemble(dealing, committee.memberKeys);
    }

    function _hasCeremony(bytes32 id) internal view returns (bool) {
        return _committees[id].charter.suite == IBlindrank.Suite.ElGamal && _quorums[id].threshold != 0;
    }

    function _findSeat(IBlindrank.Charter storage charter, address worker)
        internal
        view
        returns (bool found, uint8 seat)
    {
        for (; seat < charter.workers.length; ++seat) {
            if (charter.workers[seat] == worker) return (true, seat);
        }
    }

    function _callerSeat(IBlindrank.Charter storage charter) internal view returns (uint8) {
        (bool found, uint8 seat) = _findSeat(charter, msg.sender);
        require(found, IBlindrank.NotSeated());
        return seat;
    }

    function _known(bytes32 id) internal view returns (IBlindrank.Survey storage survey) {
        survey = _surveys[id];
        require(survey.state != IBlindrank.State.None, IBlindrank.UnknownSurvey());
    }

    function _running(bytes32 id) internal view returns (IBlindrank.Survey storage survey) {
        survey = _known(id);
        _requireState(survey, survey.state == IBlindrank.State.Running);
    }

    function _seat(IBlindrank.Survey storage survey, uint8 seat) internal view returns (IBlindrank.Seat storage) {
        require(seat < survey.seats.length, IBlindrank.UnknownSeat());
        return survey.seats[seat];
    }

    function _charter(IBlindrank.Survey storage survey) internal view returns (IBlindrank.Charter storage) {
        return _committees[survey.terms.committee].charter;
    }

    function _isQuorum(bytes32 id) internal view returns (bool) {
        return _engagements[id].threshold < _surveys[id].seats.length;
    }

    /// @return Whether the survey could go on without one of its seated workers.
    function _hasJury(bytes32 id) internal view returns (bool) {
        Engagement storage engagement = _engagements[id];
        return engagement.seated.size() > engagement.threshold;
    }

    function _isSeated(bytes32 id, uint256 seat) internal view returns (bool) {
        return _engagements[id].seated.has(seat);
    }

    function _accepted(IBlindrank.Survey storage survey) internal view returns (uint16 seats) {
        for (uint256 seat; seat < survey.seats.length; ++seat) {
            if (survey.seats[seat].accepted) seats |= SeatSets.only(seat);
        }
    }

    /// @return seats Those that are seated and not slashed. No others are paid for their seat.
    function _standing(bytes32 id) internal view returns (uint16 seats) {
        IBlindrank.Seat[] storage places = _surveys[id].seats;
        seats = _engagements[id].seated;
        for (uint256 seat; seat < places.length; ++seat) {
            if (places[seat].slashed) seats &= ~SeatSets.only(seat);
        }
    }

    function _lossOf(bytes32 id, uint256 seat) internal view returns (uint8 lostIn, IBlindrankV2.Loss loss) {
        // The cast picks out one byte.
        // forge-lint: disable-next-line(unsafe-typecast)
        uint8 packed = uint8(_panels[id].losses >> (8 * seat));
        return (packed / 16, IBlindrankV2.Loss(packed % 16));
    }

    /// @dev Each attempt adds the time that the terms give the search, even if the organiser closed early.
    function _deadline(bytes32 id) internal view returns (uint64) {
        IBlindrank.Terms storage terms = _surveys[id].terms;
        return terms.deadline + _engagements[id].attempt * (terms.deadline - terms.closesAt);
    }

    function _requireState(IBlindrank.Survey storage survey, bool allowed) internal view {
        if (!allowed) revert IBlindrank.WrongState(survey.state);
    }

    function _requireValue(uint256 expected) internal view {
        require(msg.value == expected, IBlindrank.WrongValue(expected));
    }

    function _now() internal view returns (uint64) {
        return uint64(block.timestamp);
    }

    function _credit(address account, uint256 amount) internal {
        _credits[account].amount += SafeCast.toUint248(amount);
    }

    /// @return paid `amount`, less what does not divide. It is 0 if there are no `seats`.
    function _creditEqually(bytes32 id, uint16 seats, uint256 amount) internal returns (uint256 paid) {
        if (seats == 0) return 0;
        address[] storage workers = _charter(_surveys[id]).workers;
        uint256 part = amount / seats.size();
        for (uint256 seat; seats >> seat != 0; ++seat) {
            if (!seats.has(seat)) continue;
            _credit(workers[seat], part);
            paid += part;
        }
    }

    function _keepCredit(address account) internal {
        _credits[account].kept = true;
    }

    /// @dev Goes with each event that `IBlindrankV2.loggedOf` counts.
    function _countLog(bytes32 id) internal {
        ++_engagements[id].logged;
    }

    /// @dev Every ending of a survey that started keeps the bonds locked for a whole audit window. One that never
    /// started has no work to audit: its `auditEndsAt` stays 0, which both refuses reports and lets it settle.
    function _end(bytes32 id, IBlindrank.State state) internal {
        IBlindrank.Survey storage survey = _surveys[id];
        survey.state = state;
        if (_engagements[id].started) survey.auditEndsAt = _now() + _charter(survey).auditWindow;
    }

    /// @dev A void survey keeps its first reason and its audit window.
    function _void(bytes32 id, IBlindrank.VoidReason reason) internal {
        IBlindrank.Survey storage survey = _surveys[id];
        if (survey.state == IBlindrank.State.Void) return;
        _end(id, IBlindrank.State.Void);
        survey.voidReason = reason;
        emit IBlindrank.SurveyVoided(id, reason);
    }
}
