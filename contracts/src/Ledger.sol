// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";

import {Storage} from "./Storage.sol";
import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {IBlindrankV2} from "./interfaces/IBlindrankV2.sol";
import {Blobs} from "./libraries/Blobs.sol";

/// @title The look-ups and changes of state that every module shares
abstract contract Ledger is Storage {
    /// @dev Nobody can call from this address, so its credit is never withdrawn.
    address internal constant BURNT = address(0);

    function _isComplete(IBlindrank.Committee storage committee) internal view returns (bool) {
        return uint256(committee.joined) + 1 == uint256(1) << committee.memberKeys.length;
    }

    /// @dev Of a complete committee. A `paillier` key is its dealing, which spares each step of a dispute a call.
    function _key(IBlindrank.Committee storage committee) internal view returns (bytes memory) {
        IBlindrank.Suite suite = committee.charter.suite;
        bytes memory dealing = Blobs.load(committee.charter.dealing);
        return suite == IBlindrank.Suite.Paillier ? dealing : _verifiers[suite].assemble(dealing, committee.memberKeys);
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

    function _keepCredit(address account) internal {
        _credits[account].kept = true;
    }

    /// @dev Goes with each event that `IBlindrankV2.loggedOf` counts.
    function _countLog(bytes32 id) internal {
        ++_engagements[id].logged;
    }

    function _haltAt(Engagement storage engagement, uint256 i) internal view returns (IBlindrankV2.Halt memory) {
        // The cast picks out one byte.
        // forge-lint: disable-next-line(unsafe-typecast)
        uint8 packed = uint8(engagement.halts >> (8 * i));
        return IBlindrankV2.Halt({seat: packed / 16, blamed: packed % 16});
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
