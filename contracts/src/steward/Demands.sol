// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {Gas} from "../libraries/Gas.sol";
import {SeatSets} from "../libraries/SeatSets.sol";
import {Headers} from "./Headers.sol";

/// @title Demands that a worker take its next step
abstract contract Demands is Headers {
    using SeatSets for uint16;

    /// @dev Drawing the reserve, after the meter is read.
    uint256 private constant RESERVING_GAS = 9000;
    /// @dev A `settle` that slashes one seat, and credits each of the others. Its new slots are at most three for the
    /// penalty, and the credits of the demander and of address 0. It reaches for a new attempt too, because
    /// cancelling a demand earns a refund.
    uint256 private constant SETTLE_GAS = 150_000 + 5 * Gas.NEW_SLOT;
    uint256 private constant SETTLE_GAS_PER_SEAT = 16_000;
    /// @dev A cheat that demands its own step is paid for other transactions that it need not send, so they are capped.
    uint256 private constant BOND_PER_ALLOWANCE = 400;

    /// @notice See `IBlindrank.demand`.
    function demand(bytes32 id, uint8 seat, IBlindrank.SignedHeader[] calldata previous, bytes32 salt) external {
        uint256 gasAtEntry = gasleft();
        IBlindrank.Survey storage survey = _running(id);
        require(_now() < _deadline(id), IBlindrank.DeadlinePassed());
        IBlindrank.Seat storage place = _seat(survey, seat);
        require(_isSeated(id, seat), IBlindrankV2.Unseated());
        require(!_isQuorum(id) || !_panels[id].objected.has(seat), IBlindrankV2.AlreadyObjected());
        uint32 step = _stepAfter(id, previous);
        require(_admitsDemand(place, step), IBlindrank.DemandPending());
        require(_commitments[id][seat][step] == 0, IBlindrank.AlreadyCommitted());
        _requireClaimed(keccak256(abi.encode(id, seat, step)), salt);

        _clearDemand(id, seat);
        // The step may have begun only now, so its contributors get a whole round before the worker's time runs.
        uint64 due = _now() + survey.terms.roundWindow + _charter(survey).responseWindow;
        place.demandStep = step;
        place.demandDue = due;
        place.demander = msg.sender;
        emit IBlindrank.Demanded(id, seat, step, due);
        _reserveGas(id, seat, gasAtEntry);
    }

    /// @dev A later step replaces a demand, or a worker would shield itself by demanding a step that it has long taken.
    /// An overdue demand has already earned its slash, which a fresh due time would undo.
    function _admitsDemand(IBlindrank.Seat storage place, uint32 step) private view returns (bool) {
        return place.demandDue == 0 || (step > place.demandStep && _now() <= place.demandDue);
    }

    function _reserveGas(bytes32 id, uint8 seat, uint256 gasAtEntry) private {
        IBlindrank.Survey storage survey = _surveys[id];
        uint256 otherGas = Gas.CLAIM + SETTLE_GAS + SETTLE_GAS_PER_SEAT * survey.seats.length + Gas.WITHDRAW;
        uint256 allowance = Gas.cappedCost(otherGas, _charter(survey).bond / BOND_PER_ALLOWANCE);
        Bond storage bond = _bonds[id][seat];
        // The slot may be new, so it is written once before the meter is read.
        bond.reserved = 1;
        uint256 cost = Gas.costOfCall(gasAtEntry, RESERVING_GAS, msg.data);
        bond.reserved = _drawFund(id, seat, cost + allowance);
    }

    /// @dev Reverts unless the step after `previous` is one that a worker can take.
    function _stepAfter(bytes32 id, IBlindrank.SignedHeader[] calldata previous) private view returns (uint32) {
        if (previous.length == 0) {
            require(_now() >= _surveys[id].closesAt, IBlindrank.InputsStillOpen());
            return uint32(_engagements[id].attempt) << STEP_BITS;
        }
        _requireWholeStep(id, previous);
        for (uint256 i; i < previous.length; ++i) {
            require(previous[i].header.kind != RESULT_KIND, IBlindrank.NoStepAfterResult());
        }
        return previous[0].header.step + 1;
    }
}
