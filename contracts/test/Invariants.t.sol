// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {Fixture} from "./support/Fixture.sol";
import {POSITION_BYTES, SIGN} from "./support/Prover.sol";
import {Provers} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

/// @dev Parties that act at random, on two committees that share their workers. Each action first checks that the
/// documented rules allow it, so any revert fails the run.
contract Parties is Fixture {
    uint256 private constant CONTRIBUTORS = 4;
    uint256 private constant MAX_SURVEYS = 8;

    bytes32[2] private _committees;
    bytes32[] private _surveys;
    bytes32[] private _disputes;
    mapping(bytes32 dispute => bytes) private _records;

    /// @dev Mostly the newest survey, so that surveys get far.
    modifier inSurvey(uint8 pick) {
        survey = _surveys[pick % 4 == 0 ? (pick / 4) % _surveys.length : _surveys.length - 1];
        _;
    }

    function setUp(B deployed) external {
        blindrank = deployed;
        _seat(B.Suite.ElGamal, Provers.elGamal(SEATS), SEATS);
        _committees[0] = committee;
        _seat(B.Suite.Paillier, Provers.paillier(SEATS, 2048), SEATS);
        _committees[1] = committee;
        _start(_terms());
        _surveys.push(survey);
    }

    // Actions

    function wait(uint16 time) external {
        _skip(time % (time % 8 == 0 ? DURATION : 2 * DEMAND_WINDOW));
    }

    function unbond(uint8 seat, uint128 amount) external {
        B.Stake memory held = blindrank.stakeOf(_worker(seat % SEATS));
        _unbond(seat % SEATS, amount % (held.total - held.leaving + 1));
    }

    function withdraw(uint8 pick) external {
        address[] memory accounts = _accounts();
        _withdraw(accounts[pick % accounts.length]);
    }

    function open(uint8 pick, uint64 fee) external {
        if (_surveys.length == MAX_SURVEYS) return;
        committee = _committees[pick % 3 == 0 ? 0 : 1];
        B.Terms memory terms = _terms();
        terms.fee = fee;
        _open(terms);
        _surveys.push(survey);
        for (uint256 seat = pick % 5 == 0 ? 1 : 0; seat < SEATS; ++seat) {
            B.Stake memory held = blindrank.stakeOf(_worker(seat));
            uint256 needed = held.locked + held.leaving + BOND;
            if (needed > held.total) _stake(seat, needed - held.total);
            _accept(seat);
        }
        for (uint256 i; i < fee % CONTRIBUTORS && _isRunning(); ++i) {
            _deposit(i);
        }
    }

    function deposit(uint8 pick, uint8 i) external inSurvey(pick) {
        if (!_isRunning() || _now() >= _survey().closesAt) return;
        if (!blindrank.contributorOf(survey, _contributor(i % CONTRIBUTORS)).deposited) _deposit(i % CONTRIBUTORS);
    }

    function propose(uint8 pick, uint8 count, bytes1 present) external inSurvey(pick) {
        if (!_isRunning()) return;
        _propose(count % 8, bytes.concat(~present));
        // Left to chance, nearly every result would meet a report before it is final.
        if (pick % 2 == 1) _settleAfter(AUDIT_WINDOW + 1);
    }

    function halt(uint8 pick, uint8 seat) external inSurvey(pick) {
        B.Survey memory stored = _survey();
        if (!_isRunning() && (stored.state != B.State.Void || stored.settled)) return;
        if (stored.seats[seat % SEATS].accepted) _halt(seat % SEATS);
    }

    function demand(uint8 pick, uint8 seat, uint8 step) external inSurvey(pick) {
        (seat, step) = (seat % SEATS, 1 + step % 4);
        if (!_isRunning() || _survey().seats[seat].demandDue != 0) return;
        if (blindrank.commitmentOf(survey, seat, step) == 0) _demand(seat, step);
    }

    function answer(uint8 pick, uint8 seat) external inSurvey(pick) {
        B.Seat memory place = _survey().seats[seat % SEATS];
        if (place.demandDue != 0) _commit(_sign(_header(seat % SEATS, place.demandStep)));
    }

    function equivocate(uint8 pick, uint8 seat) external inSurvey(pick) {
        seat %= SEATS;
        if (seat == 0 || !_isAuditable(seat) || _survey().seats[seat].slashed) return;
        _reportEquivocation(seat, WATCHER);
    }

    /// @dev A malformed record convicts at once. The other is a well-formed `paillier` sign with elements of 1 and
    /// responses of 0: its equation 0 holds, its equation 1 fails, and it has no equation 2.
    function accuse(uint8 pick, uint8 seat, uint8 i, uint8 equation) external inSurvey(pick) {
        if (!_isAuditable(seat % SEATS)) return;
        bytes memory record = bytes.concat(bytes1(SIGN), bytes20(_contributor(i % CONTRIBUTORS)));
        if (i % 5 != 0) {
            bytes memory one = bytes.concat(new bytes(511), hex"01");
            record = bytes.concat(record, new bytes(POSITION_BYTES - 21), one, one, one, new bytes(33 + 2 * 162));
        }
        B.Accusation memory accusation = _accusation(seat % SEATS, record);
        accusation.batch.header.step = uint32(_disputes.length);
        accusation.batch = _sign(accusation.batch.header);
        accusation.equation = equation % 3;
        if (equation % 2 == 0) accusation.authorship = _authorship(i % CONTRIBUTORS, record);

        bytes32 dispute = _accuse(accusation, WATCHER, 0);
        _disputes.push(dispute);
        _records[dispute] = record;
    }

    function advance(uint8 pick) external {
        if (_disputes.length == 0) return;
        bytes32 id = _disputes[pick % _disputes.length];
        B.Dispute memory dispute = blindrank.disputeOf(id);
        if (dispute.state != B.DisputeState.Open) return;
        if (_now() > dispute.due) blindrank.abandon(id);
        else blindrank.advance(id, _records[id], 6);
    }

    function settle(uint8 pick, uint8 contributors) external inSurvey(pick) {
        blindrank.settle(survey);
        if (_survey().settled) _release(contributors % (CONTRIBUTORS + 1));
    }

    // Checks

    function assertAccountsBalance() external view {
        uint256 owed = blindrank.creditOf(BURNT);
        address[] memory accounts = _accounts();
        for (uint256 i; i < accounts.length; ++i) {
            owed += blindrank.stakeOf(accounts[i]).total + blindrank.creditOf(accounts[i]);
        }
        for (uint256 i; i < _disputes.length; ++i) {
            B.Dispute memory dispute = blindrank.disputeOf(_disputes[i]);
            if (dispute.state == B.DisputeState.Open) owed += dispute.stake;
        }

        uint256[SEATS] memory bonded;
        for (uint256 i; i < _surveys.length; ++i) {
            B.Survey memory stored = blindrank.surveyOf(_surveys[i]);
            for (uint256 j; j < CONTRIBUTORS; ++j) {
                if (blindrank.contributorOf(_surveys[i], accounts[SEATS + j]).held) owed += DEPOSIT;
            }
            if (stored.settled) continue;
            owed += stored.terms.fee;
            for (uint256 seat; seat < SEATS; ++seat) {
                if (stored.seats[seat].accepted && !stored.seats[seat].slashed) bonded[seat] += BOND;
            }
        }
        vm.assertEq(address(blindrank).balance, owed);

        for (uint256 seat; seat < SEATS; ++seat) {
            B.Stake memory held = blindrank.stakeOf(accounts[seat]);
            vm.assertEq(held.locked, bonded[seat]);
            vm.assertLe(held.locked, held.total);
            vm.assertLe(held.leaving, held.total);
        }
    }

    /// @dev Uses only calls that anyone can make, and each account's own withdrawal.
    function assertEveryoneCanLeave() external {
        for (uint256 pass; pass < 2; ++pass) {
            _skip(DURATION + 1);
            for (uint256 i; i < _surveys.length; ++i) {
                blindrank.settle(_surveys[i]);
            }
        }
        for (uint256 i; i < _surveys.length; ++i) {
            blindrank.release(_surveys[i], _contributors(CONTRIBUTORS));
        }
        for (uint256 i; i < _disputes.length; ++i) {
            if (blindrank.disputeOf(_disputes[i]).state == B.DisputeState.Open) blindrank.abandon(_disputes[i]);
        }
        for (uint256 seat; seat < SEATS; ++seat) {
            B.Stake memory held = blindrank.stakeOf(_worker(seat));
            _unbond(seat, held.total - held.leaving);
        }
        address[] memory accounts = _accounts();
        for (uint256 i; i < accounts.length; ++i) {
            _withdraw(accounts[i]);
        }
        vm.assertEq(address(blindrank).balance, blindrank.creditOf(BURNT));
    }

    function _isRunning() private view returns (bool) {
        B.Survey memory stored = _survey();
        return stored.state == B.State.Running && _now() < stored.terms.deadline;
    }

    function _isAuditable(uint8 seat) private view returns (bool) {
        B.Survey memory stored = _survey();
        return stored.seats[seat].accepted && (stored.state == B.State.Running || _now() <= stored.auditEndsAt);
    }

    /// @dev The workers, the contributors, the organiser and the watcher.
    function _accounts() private pure returns (address[] memory accounts) {
        accounts = new address[](SEATS + CONTRIBUTORS + 2);
        for (uint256 i; i < SEATS + CONTRIBUTORS; ++i) {
            accounts[i] = i < SEATS ? _worker(i) : _contributor(i - SEATS);
        }
        accounts[SEATS + CONTRIBUTORS] = ORGANISER;
        accounts[SEATS + CONTRIBUTORS + 1] = WATCHER;
    }
}

contract InvariantsTest {
    struct Selectors {
        address target;
        bytes4[] selectors;
    }

    Parties private parties;

    function setUp() public {
        B blindrank = B(vm.deployCode("Blindrank.sol:Blindrank"));
        vm.resetGasMetering();
        parties = Parties(vm.deployCode("Invariants.t.sol:Parties"));
        vm.resetGasMetering();
        parties.setUp(blindrank);
    }

    function invariant_the_balance_is_what_is_owed_and_everyone_can_leave() public view {
        parties.assertAccountsBalance();
    }

    /// @dev Foundry calls this at the end of each run.
    function afterInvariant() public {
        parties.assertEveryoneCanLeave();
    }

    function targetContracts() public view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(parties);
    }

    function excludeSelectors() public view returns (Selectors[] memory excluded) {
        excluded = new Selectors[](1);
        excluded[0] = Selectors({target: address(parties), selectors: new bytes4[](2)});
        excluded[0].selectors[0] = Parties.setUp.selector;
        excluded[0].selectors[1] = Parties.assertEveryoneCanLeave.selector;
    }
}
