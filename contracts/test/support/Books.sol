// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../../src/interfaces/IBlindrankV2.sol";
import {QuorumFixture} from "./QuorumFixture.sol";
import {vm} from "./Vm.sol";

/// @dev What the documented rules say that the contract owes, kept apart from its own accounts, and the checks on both.
abstract contract Books is QuorumFixture {
    enum Ending {
        None,
        StakeReturned,
        StakeLost
    }

    struct Filing {
        bytes32 id;
        bytes32 survey;
        uint8 seat;
        address accuser;
        uint128 stake;
        bool pledged;
        bool predatesSlash;
        /// @dev Of an invalid record, with enough cover, by an account that does nothing else and keeps advancing.
        bool isHonest;
        Ending ending;
    }

    uint256 private constant MAX_SEATS = 5;
    uint256 internal constant CONTRIBUTORS = 4;
    uint256 private constant WITHDRAW_GAS = 44_000;

    /// @dev Of every committee.
    uint8 internal seats;
    bytes32[] internal surveys;
    Filing[] internal filings;
    /// @dev What the seat's latest demand took from its fund.
    mapping(bytes32 survey => uint256[MAX_SEATS]) internal reserves;
    /// @dev The workers in seat order, the contributors, the organiser, the watcher and then the honest reporters.
    address[] internal accounts;
    mapping(bytes32 survey => address[][MAX_SEATS]) private _spenders;
    /// @dev The pledges that a seat lost before any slash.
    mapping(bytes32 survey => uint256[MAX_SEATS]) private _seized;

    function assertAccountsBalance() external view {
        uint256 owed = blindrank.creditOf(BURNT);
        for (uint256 i; i < accounts.length; ++i) {
            owed += blindrank.creditOf(accounts[i]);
        }
        for (uint256 i; i < filings.length; ++i) {
            if (filings[i].ending == Ending.None && !filings[i].pledged) owed += filings[i].stake;
        }

        uint256[MAX_SEATS] memory locked;
        uint256 promisedOfBurnt;
        for (uint256 i; i < surveys.length; ++i) {
            B.Survey memory stored = blindrank.surveyOf(surveys[i]);
            owed += _heldBy(surveys[i], stored);
            for (uint8 seat; seat < seats; ++seat) {
                if (stored.seats[seat].slashed) promisedOfBurnt += _promised(surveys[i], seat);
                else if (stored.seats[seat].accepted) locked[seat] += _assertFundAddsUp(surveys[i], stored, seat);
            }
        }
        vm.assertLe(promisedOfBurnt, blindrank.creditOf(BURNT));

        for (uint256 seat; seat < seats; ++seat) {
            B.Stake memory held = blindrank.stakeOf(accounts[seat]);
            vm.assertEq(held.locked, locked[seat]);
            vm.assertLe(held.locked, held.total);
            vm.assertLe(held.leaving, held.total);
            owed += held.total;
        }
        vm.assertEq(address(blindrank).balance, owed);
    }

    /// @dev Each got its stake from nowhere, so it must end with that and all that its gas cost.
    function assertHonestReportersAreWhole() public view {
        for (uint256 i; i < filings.length; ++i) {
            Filing storage filing = filings[i];
            if (!filing.isHonest || filing.ending == Ending.None) continue;
            uint256 credit = blindrank.creditOf(filing.accuser);
            uint256 outlay = filing.stake + _spentBy(filing.accuser) + (credit == 0 ? 0 : WITHDRAW_GAS * gasPrice);
            vm.assertLe(outlay, filing.accuser.balance + credit);
        }
    }

    function _noteSpender(bytes32 id, uint8 seat, address account) internal {
        address[] storage known = _spenders[id][seat];
        for (uint256 i; i < known.length; ++i) {
            if (known[i] == account) return;
        }
        known.push(account);
    }

    /// @param hadNothingToTake The call was an `advance` after both the bond and any named deposit were gone.
    function _noteEnding(Filing storage filing, bool hadNothingToTake) internal {
        B.DisputeState state = _stateOf(filing.id);
        if (state == B.DisputeState.Open) return;
        bool isOvertaken = filing.predatesSlash && _isSlashed(filing.survey, filing.seat);
        bool isReturned = state == B.DisputeState.Convicted || isOvertaken || hadNothingToTake;
        filing.ending = isReturned ? Ending.StakeReturned : Ending.StakeLost;
        vm.assertEq(_v2().coverOf(filing.id), 0);
        for (uint8 seat; seat < seats && filing.pledged && !isReturned; ++seat) {
            if (accounts[seat] != filing.accuser || _isSlashed(filing.survey, seat)) continue;
            _seized[filing.survey][seat] += filing.stake;
        }
    }

    function _recoupAll(bytes32 id, uint8 seat) internal {
        if (!_isSlashed(id, seat)) return;
        address[] storage known = _spenders[id][seat];
        for (uint256 i; i < known.length; ++i) {
            _v2().recoup(id, seat, known[i]);
        }
    }

    /// @dev A slashed worker has lost exactly its bond, however that was split. And unless the survey is void, t
    /// seats have lost nothing.
    function _assertEachPaidItsDue(bytes32 id) internal view {
        B.Survey memory stored = blindrank.surveyOf(id);
        V2.Slashing[] memory slashes = _v2().slashesOf(id, 0, ALL);
        if (slashes.length == 0) return;
        uint256 standing;
        for (uint8 seat; seat < seats; ++seat) {
            uint256 listed;
            bool isListed;
            for (uint256 i; i < slashes.length; ++i) {
                if (slashes[i].offender != accounts[seat]) continue;
                listed += slashes[i].amount;
                isListed = true;
            }
            if (stored.seats[seat].accepted && !isListed) ++standing;
            bool isSlashed = stored.seats[seat].slashed;
            vm.assertEq(listed, isSlashed ? BOND - _seized[id][seat] : _forfeitOf(id, stored, seat));
        }
        uint256 threshold = _v2().quorumOf(stored.terms.committee).threshold;
        if (stored.state != B.State.Void) vm.assertLe(threshold == 0 ? seats : threshold, standing);
    }

    function _forfeitOf(bytes32 id, B.Survey memory stored, uint8 seat) internal view returns (uint256) {
        uint256 forfeit = _v2().quorumOf(stored.terms.committee).forfeit;
        if (forfeit == 0) return 0;
        V2.Loss loss = _v2().seatingOf(id).seats[seat].loss;
        return loss == V2.Loss.Objections || loss == V2.Loss.Resignation ? forfeit : 0;
    }

    function _isSlashed(bytes32 id, uint8 seat) internal view returns (bool) {
        return blindrank.surveyOf(id).seats[seat].slashed;
    }

    /// @return held The survey's deposits, fee and retainer.
    function _heldBy(bytes32 id, B.Survey memory stored) private view returns (uint256 held) {
        for (uint256 i; i < CONTRIBUTORS && stored.deposits != 0; ++i) {
            if (blindrank.contributorOf(id, accounts[seats + i]).held) held += DEPOSIT;
        }
        if (!stored.settled) held += stored.terms.fee + _v2().retainerOf(id);
    }

    /// @return locked What the seat, which is bonded, should have locked.
    function _assertFundAddsUp(bytes32 id, B.Survey memory stored, uint8 seat) private view returns (uint256 locked) {
        uint256 pledged;
        uint256 lost;
        for (uint256 i; i < filings.length; ++i) {
            Filing storage filing = filings[i];
            if (!filing.pledged || filing.survey != id || filing.accuser != accounts[seat]) continue;
            if (filing.ending == Ending.None) pledged += filing.stake;
            if (filing.ending == Ending.StakeLost) lost += filing.stake;
        }
        if (stored.settled) return pledged;

        uint256 reserved = stored.seats[seat].demandDue == 0 ? 0 : reserves[id][seat];
        uint256 free = _v2().pledgeableOf(id, seat);
        vm.assertEq(free + reserved + pledged + lost + _promised(id, seat), FUND);
        // Only the seat itself can use up its last stake.
        vm.assertLe(DISPUTE_STAKE, free + pledged + lost);
        return BOND - lost - _forfeitOf(id, stored, seat);
    }

    /// @return sum The covers and unpaid tabs against a seat.
    function _promised(bytes32 id, uint8 seat) private view returns (uint256 sum) {
        address[] storage known = _spenders[id][seat];
        if (known.length == 0) return 0;
        for (uint256 i; i < known.length; ++i) {
            sum += _v2().tabOf(id, seat, known[i]);
        }
        for (uint256 i; i < filings.length; ++i) {
            Filing storage filing = filings[i];
            if (filing.ending == Ending.None && filing.seat == seat && filing.survey == id) {
                sum += _v2().coverOf(filing.id);
            }
        }
    }
}
