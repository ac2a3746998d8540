// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ledger} from "./Ledger.sol";
import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {IBlindrankV2} from "./interfaces/IBlindrankV2.sol";

/// @title A seat's bond and fund, from locking to unlocking
/// @dev Invariant: a worker's locked stake is the sum of the `amount` of its seats that are not slashed.
/// Invariant, until a seat is slashed or its survey settles:
///
///     bond / 2 = free + reserved + pledged + lost pledges + open disputes' covers + tabs
///     amount   = bond - lost pledges - forfeit
///
/// A forfeit is at most half of the bond, so `amount` always holds the pledges. A slash and any forfeit before it
/// together pay out at most half of the bond, and burn the rest. So they burn enough to repay all that the fund has
/// promised, and no repayment touches what another seat has lost.
abstract contract Bonds is Ledger {
    uint128 internal constant BOND_PER_DISPUTE_STAKE = 20;

    // Locking

    function _lockBond(bytes32 id, uint8 seat) internal {
        uint128 amount = _charter(_surveys[id]).bond;
        IBlindrank.Stake storage held = _stakeBehind(id, seat);
        // A sum, because total - locked - leaving is negative where the two overlap.
        require(uint256(held.locked) + held.leaving + amount <= held.total, IBlindrank.InsufficientStake());
        held.locked += amount;

        Bond storage bond = _bonds[id][seat];
        bond.amount = amount;
        bond.free = amount / 2;
    }

    /// @dev Gives part of a bond back to its worker.
    function _unlock(bytes32 id, uint8 seat, uint128 amount) internal {
        _bonds[id][seat].amount -= amount;
        _stakeBehind(id, seat).locked -= amount;
    }

    /// @dev Takes part of a bond from its worker. The caller must credit all of it to someone.
    function _seize(bytes32 id, uint8 seat, uint128 amount) internal {
        _bonds[id][seat].amount -= amount;
        _takeStake(id, seat, amount);
    }

    function _takeStake(bytes32 id, uint8 seat, uint128 amount) internal {
        IBlindrank.Stake storage held = _stakeBehind(id, seat);
        held.locked -= amount;
        held.total -= amount;
        if (held.leaving > held.total) held.leaving = held.total;
    }

    function _isBonded(IBlindrank.Survey storage survey, uint256 seat) internal view returns (bool) {
        IBlindrank.Seat storage place = survey.seats[seat];
        return place.accepted && !place.slashed;
    }

    // The fund

    /// @return What a new pledge can have of the seat's fund.
    function _pledgeable(bytes32 id, uint8 seat) internal view returns (uint128) {
        IBlindrank.Survey storage survey = _surveys[id];
        if (survey.settled || seat >= survey.seats.length || !_isBonded(survey, seat)) return 0;
        return _bonds[id][seat].free;
    }

    /// @return What a new dispute against the seat can have of its fund.
    function _freeFund(bytes32 id, uint8 seat) internal view returns (uint128) {
        return _lessOneStake(id, _pledgeable(id, seat));
    }

    /// @return drawn As much of `wanted` as was free. The caller must record whom it is promised to.
    function _drawFund(bytes32 id, uint8 seat, uint256 wanted) internal returns (uint128 drawn) {
        Bond storage bond = _bonds[id][seat];
        drawn = _atMost(wanted, _lessOneStake(id, bond.free));
        bond.free -= drawn;
    }

    /// @dev `amount` must have been drawn from the seat's fund.
    function _addToTab(bytes32 id, uint8 seat, address account, uint128 amount) internal {
        if (amount == 0) return;
        _bonds[id][seat].tabs[account].owed += amount;
        emit IBlindrankV2.TabCharged(id, account, seat, amount);
    }

    /// @dev Does nothing unless the seat is slashed: an honest worker pays for nobody's gas.
    function _repayTab(bytes32 id, uint8 seat, address account) internal {
        if (!_surveys[id].seats[seat].slashed) return;
        Bond storage bond = _bonds[id][seat];
        uint128 tab = bond.tabs[account].owed;
        if (tab == 0) return;

        bond.tabs[account].owed = 0;
        _credits[BURNT].amount -= tab;
        _credit(account, tab);
        emit IBlindrankV2.TabRepaid(id, account, seat, tab);
    }

    /// @dev Ends the seat's demand, if it has one, and frees what was reserved for it.
    function _clearDemand(bytes32 id, uint8 seat) internal {
        IBlindrank.Seat storage place = _surveys[id].seats[seat];
        if (place.demandDue == 0) return;
        place.demandStep = 0;
        place.demandDue = 0;
        place.demander = address(0);

        Bond storage bond = _bonds[id][seat];
        bond.free += bond.reserved;
        bond.reserved = 0;
    }

    /// @dev An overdue demand stays: it has earned its slash.
    function _clearTimelyDemand(bytes32 id, uint8 seat) internal {
        if (_now() <= _surveys[id].seats[seat].demandDue) _clearDemand(id, seat);
    }

    function _atMost(uint256 amount, uint128 limit) internal pure returns (uint128) {
        // The cast is of a number below a uint128.
        // forge-lint: disable-next-line(unsafe-typecast)
        return amount < limit ? uint128(amount) : limit;
    }

    /// @dev Only the seat's own pledge can take the last dispute stake of its fund. Otherwise a cheat would hold all of
    /// an honest peer's fund in a dispute, and so keep that peer from accusing it.
    function _lessOneStake(bytes32 id, uint128 free) private view returns (uint128) {
        uint128 kept = _charter(_surveys[id]).bond / BOND_PER_DISPUTE_STAKE;
        return free > kept ? free - kept : 0;
    }

    function _stakeBehind(bytes32 id, uint8 seat) private view returns (IBlindrank.Stake storage) {
        return _stakes[_charter(_surveys[id]).workers[seat]];
    }
}
