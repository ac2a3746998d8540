// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../../src/interfaces/IBlindrankV2.sol";
import {SeatSets} from "../../src/libraries/SeatSets.sol";
import {Chronicle} from "./Chronicle.sol";
import {MeteredFixture} from "./MeteredFixture.sol";
import {Prover} from "./Prover.sol";
import {Provers} from "./Provers.sol";
import {vm} from "./Vm.sol";

/// @dev Quorum committees, whose headers are signed by whoever is seated. In a set of seats, seat i is `1 << i`.
abstract contract QuorumFixture is MeteredFixture, Chronicle {
    using Provers for Prover;

    uint8 internal constant PIN = 8;
    uint128 internal constant FORFEIT = BOND / 10;
    uint32 internal constant SEARCH_WINDOW = DURATION - INPUT_WINDOW;

    /// @dev Three of five, running, with its inputs closed.
    function _deployAndSearch() internal {
        _deploy();
        _seatQuorum(B.Suite.ElGamal, 3, 5, FORFEIT);
        _search();
    }

    function _search() internal {
        vm.resetGasMetering();
        _start(_terms());
        _skip(INPUT_WINDOW);
    }

    function _createQuorum(B.Suite suite, uint8 threshold, uint8 seats, uint128 forfeit) internal {
        vm.resetGasMetering();
        prover = suite == B.Suite.ElGamal ? Prover(Provers.elGamal(seats)) : Provers.paillier(seats, 2048);
        B.Charter memory charter = _charter(seats);
        charter.suite = suite;
        charter.dealing = prover.freeDealing();
        committee = _v2().createQuorumCommittee(charter, V2.Quorum({threshold: threshold, forfeit: forfeit}));
    }

    /// @dev Completes the committee, with workers that have each staked one more bond.
    function _seatQuorum(B.Suite suite, uint8 threshold, uint8 seats, uint128 forfeit) internal {
        _createQuorum(suite, threshold, seats, forfeit);
        for (uint8 i; i < 2 * seats && suite == B.Suite.ElGamal; ++i) {
            _post(i % seats, i / seats, "message");
        }
        bytes memory key = prover.freeKey();
        for (uint8 seat; seat < seats; ++seat) {
            if (suite == B.Suite.ElGamal) _confirm(seat, key);
            else _join(seat);
            _stake(seat, BOND);
        }
        vm.resetGasMetering();
    }

    function _post(uint8 seat, uint8 round, bytes memory message) internal {
        vm.prank(_worker(seat));
        _v2().postKeyMessage(committee, round, message);
    }

    function _confirm(uint8 seat, bytes memory key) internal {
        vm.prank(_worker(seat));
        _v2().confirmKey(committee, key);
    }

    function _leave(uint8 seat) internal {
        vm.prank(_worker(seat));
        _v2().leave(survey);
    }

    function _object(uint8 seat, uint8 attempt, uint16 seats) internal {
        vm.prank(_worker(seat));
        _v2().object(survey, attempt, seats);
    }

    function _seating() internal view returns (V2.Seating memory) {
        return _v2().seatingOf(survey);
    }

    function _seated() internal view override returns (uint16 seats) {
        V2.Seating memory seating = _seating();
        seats = seating.seatedAtStart;
        for (uint8 seat; seat < seating.seats.length; ++seat) {
            if (seating.seats[seat].loss != V2.Loss.None) seats ^= SeatSets.only(seat);
        }
    }

    function _firstStep() internal view override returns (uint32) {
        return _seating().attempt * STEPS_PER_ATTEMPT;
    }

    function _isDemanded(uint8 seat) internal view returns (bool) {
        return _survey().seats[seat].demandDue != 0;
    }

    function _assertLost(uint8 seat, uint8 lostIn, V2.Loss loss) internal view {
        V2.SeatRecord memory record = _seating().seats[seat];
        vm.assertEq(record.lostIn, lostIn);
        vm.assertEq(uint256(record.loss), uint256(loss));
    }

    function _assertRunning(uint8 attempt, uint16 seated) internal view {
        _assertState(B.State.Running, false);
        vm.assertEq(_seating().attempt, attempt);
        vm.assertEq(_seated(), seated);
    }
}
