// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Bonds} from "../Bonds.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {Gas} from "../libraries/Gas.sol";

/// @title The money behind a dispute: the accuser's stake, and the cover that repays its gas
/// @dev Invariant: a dispute's cover is at most its stake. So whoever keeps a fund from others has as much to lose.
abstract contract Backings is Bonds {
    /// @dev Where a call's gas stood when it began, and how much of its calldata can be repaid.
    struct Meter {
        uint256 gasAtEntry;
        uint256 calldataBytes;
    }

    /// @dev Charging a tab, and wrapping up, after the meter is read.
    uint256 private constant BOOKKEEPING_GAS = 16_000;
    /// @dev The same costs this much more if it repays the tab.
    uint256 private constant REPAYING_GAS = 12_000;
    /// @dev Executing an `abandon` or `advance` that refunds a dispute.
    uint256 private constant REFUND_GAS = 110_000;
    /// @dev The calldata of an `advance` apart from its record, with the padding.
    uint256 private constant ADVANCE_EXTRA_BYTES = 4 + 5 * 32;
    uint256 private constant COVER_PER_ALLOWANCES = 32;

    /// @notice See `IBlindrankV2.recoup`.
    function recoup(bytes32 survey, uint8 seat, address account) external {
        require(_seat(_known(survey), seat).slashed, IBlindrankV2.NotSlashed());
        _repayTab(survey, seat, account);
    }

    // The stake

    /// @dev Takes a new dispute's stake, and sets as much of the accused's fund aside, but at least `cover`.
    function _back(bytes32 id, uint128 cover, bool pledging) internal {
        IBlindrank.Dispute storage dispute = _disputes[id];
        IBlindrank.Survey storage survey = _surveys[dispute.survey];
        uint128 free = _freeFund(dispute.survey, dispute.seat);
        require(cover <= free, IBlindrankV2.FundExhausted(free));

        uint128 least = _charter(survey).bond / BOND_PER_DISPUTE_STAKE;
        uint128 stake = cover > least ? cover : least;
        dispute.stake = stake;
        if (pledging) _pledge(id);
        else _requireValue(stake);

        Backing storage backing = _backings[id];
        backing.predatesSlash = !survey.seats[dispute.seat].slashed;
        backing.cover = _drawFund(dispute.survey, dispute.seat, _atMost(stake, free));
        backing.allowances = uint96(Math.min(backing.cover / COVER_PER_ALLOWANCES, type(uint96).max));
        _keepCredit(msg.sender);
        emit IBlindrankV2.DisputeBacked(dispute.survey, id, stake, backing.cover, pledging);
    }

    /// @dev Gives the accuser its stake, and its tab.
    function _returnStake(bytes32 id) internal {
        IBlindrank.Dispute storage dispute = _disputes[id];
        Backing storage backing = _backings[id];
        if (!backing.pledged) {
            _credit(dispute.accuser, dispute.stake);
        } else if (_endPledge(id)) {
            // Settlement left the pledge locked, and will not come again.
            if (_surveys[dispute.survey].settled) _unlock(dispute.survey, backing.pledger, dispute.stake);
            else _bonds[dispute.survey][backing.pledger].free += dispute.stake;
        }
        _repayTab(dispute.survey, dispute.seat, dispute.accuser);
    }

    /// @dev The accused gets none of it. Otherwise disputes against itself, which hold its fund, claim the reward and
    /// delay settlement, would cost it nothing.
    function _burnStake(bytes32 id) internal {
        IBlindrank.Dispute storage dispute = _disputes[id];
        Backing storage backing = _backings[id];
        if (!backing.pledged) {
            _credit(BURNT, dispute.stake);
        } else if (_endPledge(id)) {
            _seize(dispute.survey, backing.pledger, dispute.stake);
            _credit(BURNT, dispute.stake);
        }
        emit IBlindrankV2.StakeBurnt(dispute.survey, id, dispute.stake);
    }

    /// @dev A pledge comes out of the fund, so that it is never money that a slash would pay out, or that is
    /// promised to the pledger's own accusers. A seat that is not bonded has no free fund.
    function _pledge(bytes32 id) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        (bool found, uint8 seat) = _findSeat(_charter(_surveys[dispute.survey]), msg.sender);
        require(
            found && seat != dispute.seat && dispute.stake <= _pledgeable(dispute.survey, seat),
            IBlindrankV2.CannotPledge()
        );

        Bond storage bond = _bonds[dispute.survey][seat];
        bond.free -= dispute.stake;
        bond.pledged += dispute.stake;
        _backings[id].pledged = true;
        _backings[id].pledger = seat;
    }

    /// @return stillLocked False if the pledger has been slashed: that burnt the pledge, however its dispute ends.
    function _endPledge(bytes32 id) private returns (bool stillLocked) {
        IBlindrank.Dispute storage dispute = _disputes[id];
        uint8 pledger = _backings[id].pledger;
        _bonds[dispute.survey][pledger].pledged -= dispute.stake;
        return !_surveys[dispute.survey].seats[pledger].slashed;
    }

    // The cover

    function _startMeter(uint256 calldataBytes) internal view returns (Meter memory) {
        return Meter({gasAtEntry: gasleft(), calldataBytes: Math.min(calldataBytes, msg.data.length)});
    }

    /// @dev Puts this call on its caller's tab, as far as the cover and then the free fund go. The cover serves
    /// whoever calls, so that others can afford to finish a dispute that was opened only to hold the fund.
    /// @param isFirst The call made the dispute's first progress.
    function _charge(bytes32 id, Meter memory meter, uint256 recordBytes, bool isFirst) internal {
        Backing storage backing = _backings[id];
        if (!backing.predatesSlash) return;
        bytes32 survey = _disputes[id].survey;
        uint8 seat = _disputes[id].seat;

        Tab storage tab = _bonds[survey][seat].tabs[msg.sender];
        uint256 allowance = isFirst || !tab.opened ? _drawAllowance(id, recordBytes, isFirst) : 0;
        // With these two written, nothing after the meter is read can need a new slot.
        tab.opened = true;
        _keepCredit(msg.sender);

        uint256 gasToCome = _bookkeepingGas(_disputes[id]);
        uint256 cost = allowance + Gas.costOfCall(meter.gasAtEntry, gasToCome, msg.data[:meter.calldataBytes]);

        uint128 covered = _atMost(cost, backing.cover);
        backing.cover -= covered;
        _addToTab(survey, seat, msg.sender, covered + _drawFund(survey, seat, cost - covered));
    }

    /// @dev If the dispute has ended, frees what is left of its cover and repays the caller.
    /// It is not part of the ending itself, because the call that ends a dispute is charged afterwards.
    function _wrapUp(bytes32 id) internal {
        IBlindrank.Dispute storage dispute = _disputes[id];
        if (dispute.state == IBlindrank.DisputeState.Open) return;
        Backing storage backing = _backings[id];
        _bonds[dispute.survey][dispute.seat].free += backing.cover;
        backing.cover = 0;
        _repayTab(dispute.survey, dispute.seat, msg.sender);
    }

    /// @notice What a caller that comes to a dispute earns for its other transactions: the claim or a `recoup`, a
    /// withdrawal and, if the dispute goes on, the one that finds it overtaken. At worst that is an `advance`.
    /// @dev A cheat need not send them, and can come from a new account each time. So all of a dispute's allowances
    /// share one cap. Before a slash a cover returns to the fund only when its stake is burnt, so the allowances of
    /// disputes that lose nothing are at most 1/32 of the fund.
    function _drawAllowance(bytes32 id, uint256 recordBytes, bool isFirst) private returns (uint256 allowance) {
        bool goesOn = _disputes[id].state == IBlindrank.DisputeState.Open;
        uint256 otherGas = Gas.WITHDRAW;
        if (isFirst) otherGas += Gas.CLAIM;
        else if (goesOn) otherGas += Gas.RECOUP;
        if (goesOn) otherGas += Gas.atMost(ADVANCE_EXTRA_BYTES + recordBytes, REFUND_GAS);

        Backing storage backing = _backings[id];
        allowance = Gas.cappedCost(otherGas, backing.allowances);
        // The cast is of a number that is capped by a uint96.
        // forge-lint: disable-next-line(unsafe-typecast)
        backing.allowances -= uint96(allowance);
    }

    function _bookkeepingGas(IBlindrank.Dispute storage dispute) private view returns (uint256) {
        bool repays =
            dispute.state != IBlindrank.DisputeState.Open && _surveys[dispute.survey].seats[dispute.seat].slashed;
        return BOOKKEEPING_GAS + (repays ? REPAYING_GAS : 0);
    }
}
