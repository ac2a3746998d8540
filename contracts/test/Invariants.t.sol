// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../src/interfaces/IBlindrankV2.sol";
import {SeatSets} from "../src/libraries/SeatSets.sol";
import {Books} from "./support/Books.sol";
import {Deployer} from "./support/Deployer.sol";
import {Provers} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

/// @dev Parties that act at random, on two committees that share their workers. Each action first checks that the
/// documented rules allow it, so any revert fails the run.
contract Parties is Books {
    using SeatSets for uint16;

    uint256 private constant MAX_SURVEYS = 8;
    uint256 private constant MAX_DISPUTES = 32;
    /// @dev So dear that four or five disputes use up a fund.
    uint256 private constant BASE_FEE = 32 gwei;
    uint128 private constant GAS_PRICE = 36 gwei;
    /// @dev For a blank sign's six operations, even if each takes a call of its own.
    uint128 private constant ENOUGH_COVER = 15_000_000 * GAS_PRICE;

    /// @dev An `elgamal` one and a `paillier` one.
    bytes32[2] private _committees;
    uint8 private _threshold;

    /// @dev Mostly the newest survey, so that surveys get far.
    modifier inSurvey(uint8 pick) {
        survey = surveys[pick % 4 == 0 ? (pick / 4) % surveys.length : surveys.length - 1];
        vm.recordLogs();
        _;
        _readLogs();
    }

    function setUp(B deployed, uint8 threshold, uint8 workers) external {
        blindrank = deployed;
        _threshold = threshold;
        seats = workers;
        if (threshold == seats) _seat(B.Suite.ElGamal, Provers.elGamal(seats), seats);
        else _seatQuorum(B.Suite.ElGamal, threshold, seats, FORFEIT + 1);
        _committees[0] = committee;
        if (threshold == seats) _seat(B.Suite.Paillier, Provers.paillier(seats, 2048), seats);
        else _seatQuorum(B.Suite.Paillier, threshold, seats, BOND / 2);
        _committees[1] = committee;
        _start(_terms());
        surveys.push(survey);
        _setFees(BASE_FEE, GAS_PRICE);

        for (uint256 i; i < seats + CONTRIBUTORS; ++i) {
            accounts.push(i < seats ? _worker(i) : _contributor(i - seats));
        }
        accounts.push(ORGANISER);
        accounts.push(WATCHER);
    }

    // Surveys and stakes

    function wait(uint16 time) external chronicled {
        _wait(time % (time % 8 == 0 ? DURATION : 2 * DEMAND_WINDOW));
    }

    function unbond(uint8 seat, uint128 amount) external {
        B.Stake memory held = blindrank.stakeOf(_worker(seat % seats));
        _unbond(seat % seats, amount % (held.total - held.leaving + 1));
    }

    /// @dev Not the honest reporters: a dispute repays one withdrawal, and they make theirs at the end.
    function withdraw(uint8 pick) external {
        _sendWithdraw(accounts[pick % (seats + CONTRIBUTORS + 2)]);
    }

    function open(uint8 pick, uint64 fee) external chronicled {
        if (surveys.length == MAX_SURVEYS) return;
        committee = _committees[pick % 7 == 0 ? 0 : 1];
        B.Terms memory terms = _terms();
        terms.fee = fee;
        terms.restricted = pick % 3 == 0;
        _openWithRetainer(terms, pick % 2 == 0 ? 0 : fee / 3);
        surveys.push(survey);
        if (terms.restricted) {
            vm.prank(ORGANISER);
            blindrank.allow(survey, _contributors(CONTRIBUTORS));
        }
        for (uint256 seat = pick % 5 == 0 ? 1 : 0; seat < seats; ++seat) {
            B.Stake memory held = blindrank.stakeOf(_worker(seat));
            uint256 needed = held.locked + held.leaving + BOND;
            if (needed > held.total) _stake(seat, needed - held.total);
            _accept(seat);
        }
        if (pick % 10 == 0 && _threshold < seats) {
            if (pick % 20 == 0) _leave(1);
            _wait(RESPONSE_WINDOW);
            _v2().start(survey);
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
        if (pick % 2 == 0) return;
        _wait(AUDIT_WINDOW + 1);
        blindrank.settle(survey);
    }

    function halt(uint8 pick, uint8 seat) external inSurvey(pick) {
        B.Survey memory stored = _survey();
        if (stored.state == B.State.Proposed || stored.settled) return;
        if (stored.seats[seat % seats].accepted) _halt(seat % seats);
    }

    /// @dev Some of the seated workers, and mostly enough, object to the same others.
    function object(uint8 pick, bytes32 dice) external inSurvey(pick) {
        uint16 seated = _seated();
        if (!_isRunning() || seated.size() == _threshold) return;
        uint64 closesAt = _survey().closesAt;
        if (_now() < closesAt) _wait(closesAt - _now());
        uint8 attempt = _seating().attempt;
        uint16 named = SeatSets.only(_roll(dice, 0, seats)) | SeatSets.only(_roll(dice, 1, 2 * seats));
        for (uint8 seat; seat < seats && _isRunning() && _seated() == seated; ++seat) {
            if (!seated.has(seat) || _roll(dice, 2 + seat, 6) == 0) continue;
            _object(seat, attempt, named & seated & ~SeatSets.only(seat));
        }
    }

    function settle(uint8 pick, uint8 contributors) external inSurvey(pick) {
        blindrank.settle(survey);
        if (_survey().settled) _release(contributors % (CONTRIBUTORS + 1));
    }

    // Reports

    /// @dev Now and then it is ignored.
    function demand(uint8 pick, uint8 seat, uint32 step) external inSurvey(pick) {
        (seat, step) = (seat % seats, _firstStep() + 1 + step % 8);
        if (!_seated().has(seat) || _seating().seats[seat].objected) return;
        B.Seat memory place = _survey().seats[seat];
        if (!_isRunning() || blindrank.commitmentOf(survey, seat, step) != 0) return;
        if (place.demandDue != 0 && (step <= place.demandStep || _now() > place.demandDue)) return;

        uint256 free = _pledgeable(seat) + (place.demandDue == 0 ? 0 : reserves[survey][seat]);
        _sendDemand(WATCHER, seat, step);
        reserves[survey][seat] = free - _pledgeable(seat);
        if (pick % 3 != 1) return;
        _wait(DEMAND_WINDOW + 1);
        if (pick % 2 == 0) blindrank.settle(survey);
    }

    function answer(uint8 pick, uint8 seat) external inSurvey(pick) {
        B.Seat memory place = _survey().seats[seat % seats];
        if (place.demandDue != 0) _commit(_sign(_header(seat % seats, place.demandStep)));
    }

    function equivocate(uint8 pick, uint8 seat) external inSurvey(pick) {
        if (seat % seats != 0) _reportItself(seat % seats);
    }

    /// @dev Any accusation, right or wrong: by the watcher, by the accused itself, or against another worker's bond.
    function accuse(uint8 pick, uint8 seat, bytes32 dice) external inSurvey(pick) {
        seat %= seats;
        if (!_isAuditable() || !_survey().seats[seat].accepted || filings.length >= MAX_DISPUTES) return;
        bytes memory record = _roll(dice, 0, 8) == 0 ? _stump(0) : _blankSign();
        B.Accusation memory accusation = _fresh(seat, record, _roll(dice, 1, 5) % 3);
        if (_roll(dice, 2, 2) == 0) accusation.authorship = _authorship(0, record);
        if (!_hasLoser(seat, accusation.authorship.signature.length == 0 ? address(0) : _contributor(0))) return;

        uint128 cover = _fund(seat) * _roll(dice, 3, 3) / 2;
        uint8 other = _roll(dice, 4, seats + 1);
        address accuser = other == seats ? WATCHER : _worker(other);
        _file(accuser, accusation, _roll(dice, 5, 3), cover, other != seat && _stakeFor(cover) <= _pledgeable(other));
    }

    /// @dev An honest reporter finds an invalid record. The cheat may get in before it, and may strike straight after.
    function catchCheat(uint8 pick, uint8 seat, bytes32 dice) external inSurvey(pick) {
        seat %= seats;
        if (!_isAuditable() || _fund(seat) < ENOUGH_COVER || filings.length >= MAX_DISPUTES) return;
        if (_survey().terms.committee == _committees[1]) _forestall(seat, _roll(dice, 0, 3));
        B.Accusation memory accusation = _fresh(seat, _blankSign(), HOLDS);
        if (_roll(dice, 1, 2) == 0) accusation.authorship = _authorship(0, accusation.record);
        // An idle decoy takes the lead.
        if (_roll(dice, 2, 2) == 0) _file(_worker(seat), accusation, 0, 0, false);
        if (_fund(seat) < ENOUGH_COVER) return;

        address reporter = vm.addr(1000 + filings.length);
        accounts.push(reporter);
        accusation.equation = FAILS;
        Filing storage filing = _file(reporter, accusation, 1 + _roll(dice, 3, 2), ENOUGH_COVER, false);
        filing.isHonest = true;
        if (filing.ending != Ending.None) return;

        // The cheat holds the rest of the fund, and then wastes the cover, resigns or reports itself.
        if (_roll(dice, 4, 2) == 0) _file(_worker(seat), _fresh(seat, _blankSign(), HOLDS), 0, _fund(seat), false);
        for (uint256 i = _roll(dice, 5, 4); i != 0; --i) {
            _advance(filing, _worker(seat), 1);
        }
        if (_roll(dice, 7, 2) == 0 && _isRunning() && _threshold < seats) _halt(seat);
        if (_roll(dice, 6, 4) == 0) _reportItself(seat);
    }

    /// @dev The accuser or the accused takes a dispute one step on.
    function advance(uint8 pick, bytes32 dice) external chronicled {
        (bool found, uint256 index) = _nextOpen(pick);
        if (!found) return;
        Filing storage filing = filings[index];
        survey = filing.survey;
        address caller = _roll(dice, 0, 3) == 0 ? _worker(filing.seat) : filing.accuser;
        bool mayLeave = caller == filing.accuser && filing.predatesSlash && _isSlashed(survey, filing.seat);
        if (_now() > blindrank.disputeOf(filing.id).due || (mayLeave && _roll(dice, 1, 2) == 0)) {
            _sendAbandon(caller, filing.id);
            _noteEnding(filing, false);
        } else {
            _advance(filing, caller, filing.isHonest ? 1 + _roll(dice, 2, 5) : _roll(dice, 2, 6));
        }
    }

    function recoup(uint8 pick, uint8 seat) external inSurvey(pick) {
        _recoupAll(survey, seat % seats);
    }

    /// @dev Uses only calls that anyone can make, and each account's own withdrawal.
    function assertEveryoneCanLeave() external chronicled {
        for (uint256 pass; pass < 2; ++pass) {
            // Past the deadline of the last attempt that there can be.
            _wait(DURATION + (seats - _threshold) * SEARCH_WINDOW + 1);
            for (uint256 i; i < surveys.length; ++i) {
                blindrank.settle(surveys[i]);
            }
        }
        for (uint256 i; i < filings.length; ++i) {
            if (filings[i].ending != Ending.None) continue;
            _sendAbandon(WATCHER, filings[i].id);
            _noteEnding(filings[i], false);
        }
        for (uint256 i; i < surveys.length; ++i) {
            blindrank.release(surveys[i], _contributors(CONTRIBUTORS));
            for (uint8 seat; seat < seats; ++seat) {
                _recoupAll(surveys[i], seat);
            }
        }
        for (uint256 seat; seat < seats; ++seat) {
            B.Stake memory held = blindrank.stakeOf(_worker(seat));
            _unbond(seat, held.total - held.leaving);
        }
        for (uint256 i; i < accounts.length; ++i) {
            _sendWithdraw(accounts[i]);
        }
        vm.assertEq(address(blindrank).balance, blindrank.creditOf(BURNT));
        assertHonestReportersAreWhole();
    }

    /// @dev The lists only grow, so a fault at any point of a run still shows at its end.
    function assertViewsMatchLogs() external view {
        vm.assertEq(abi.encode(_v2().surveysFrom(0, ALL)), abi.encode(surveys));
        for (uint256 i; i < surveys.length; ++i) {
            _assertViewsMatchLogs(surveys[i]);
            _assertEachPaidItsDue(surveys[i]);
        }
    }

    /// @return seen A bit for each `Loss` that a seat has had, one for a slash after a forfeit, and one for a survey
    /// that is final after a loss.
    function reached() external view returns (uint256 seen) {
        for (uint256 i; i < surveys.length; ++i) {
            V2.Seating memory seating = _v2().seatingOf(surveys[i]);
            B.Survey memory stored = blindrank.surveyOf(surveys[i]);
            for (uint8 seat; seat < seats; ++seat) {
                V2.Loss loss = seating.seats[seat].loss;
                seen |= 2 ** uint256(loss);
                bool forfeited = loss == V2.Loss.Objections || loss == V2.Loss.Resignation;
                if (forfeited && stored.seats[seat].slashed) seen |= 0x20;
            }
            if (seating.attempt != 0 && stored.state == B.State.Final) seen |= 0x40;
        }
    }

    /// @dev Honest reporters finish before their time runs out, but no sooner.
    function _wait(uint256 time) private {
        bytes32 current = survey;
        for (uint256 i; i < filings.length; ++i) {
            Filing storage filing = filings[i];
            if (!filing.isHonest || filing.ending != Ending.None) continue;
            if (_now() + time <= blindrank.disputeOf(filing.id).due) continue;
            survey = filing.survey;
            while (filing.ending == Ending.None) _advance(filing, filing.accuser, 5);
        }
        survey = current;
        _skip(time);
    }

    /// @dev The cheat burns its fund on disputes that it loses.
    function _forestall(uint8 seat, uint256 disputes) private {
        for (uint256 i; i < disputes; ++i) {
            _advance(_file(_worker(seat), _fresh(seat, _blankSign(), HOLDS), 5, 0, false), _worker(seat), 1);
        }
    }

    function _reportItself(uint8 seat) private {
        B.Survey memory stored = _survey();
        if (!_isAuditable() || !stored.seats[seat].accepted || stored.seats[seat].slashed) return;
        uint256 reward = blindrank.creditOf(_worker(seat)) + BOND / 4;
        uint256 most = _workersCredit() + BOND / 2 - _forfeitOf(survey, stored, seat) / 2;
        _reportEquivocation(seat, _worker(seat));
        // Whatever the seat has lost before, the reward is whole, and half of the bond is burnt.
        vm.assertEq(blindrank.creditOf(_worker(seat)), reward);
        vm.assertLe(_workersCredit(), most);
    }

    function _workersCredit() private view returns (uint256 sum) {
        for (uint256 seat; seat < seats; ++seat) {
            sum += blindrank.creditOf(accounts[seat]);
        }
    }

    function _file(address accuser, B.Accusation memory accusation, uint256 operations, uint128 cover, bool pledged)
        private
        returns (Filing storage filing)
    {
        filing = filings.push();
        filing.survey = survey;
        filing.seat = accusation.batch.header.seat;
        filing.accuser = accuser;
        filing.stake = _stakeFor(cover);
        filing.pledged = pledged;
        filing.predatesSlash = !_isSlashed(survey, filing.seat);
        filing.id = _sendCovered(accuser, pledged ? 0 : filing.stake, accusation, operations, cover);
        _noteSpender(survey, filing.seat, accuser);
        _noteEnding(filing, false);
    }

    /// @dev Only a blank sign's dispute outlasts its opening.
    function _advance(Filing storage filing, address caller, uint256 operations) private {
        bool hadNothingToTake = !_hasLoser(filing.seat, blindrank.disputeOf(filing.id).contributor);
        _sendAdvance(caller, filing.id, _blankSign(), operations);
        _noteSpender(survey, filing.seat, caller);
        _noteEnding(filing, hadNothingToTake);
    }

    /// @return found Whether any dispute is open.
    function _nextOpen(uint256 start) private view returns (bool found, uint256 index) {
        for (uint256 i; i < filings.length; ++i) {
            index = (start + i) % filings.length;
            if (filings[index].ending == Ending.None) return (true, index);
        }
    }

    function _hasLoser(uint8 seat, address contributor) private view returns (bool) {
        return !_isSlashed(survey, seat) || blindrank.contributorOf(survey, contributor).held;
    }

    function _isRunning() private view returns (bool) {
        B.Survey memory stored = _survey();
        return stored.state == B.State.Running && _now() < _seating().deadline;
    }

    function _isAuditable() private view returns (bool) {
        B.Survey memory stored = _survey();
        return stored.state == B.State.Running || _now() <= stored.auditEndsAt;
    }

    /// @dev Hashed, because the fuzzer favours a few values.
    function _roll(bytes32 dice, uint256 die, uint8 sides) private view returns (uint8) {
        return uint8(keccak256(abi.encode(dice, die, vm.getBlockNumber()))[0]) % sides;
    }
}

abstract contract Invariants {
    struct Selectors {
        address target;
        bytes4[] selectors;
    }

    Parties internal parties;

    function _setUp(uint8 threshold, uint8 seats) internal {
        B blindrank = B(Deployer.current(Deployer.parts()));
        parties = Parties(vm.deployCode("Invariants.t.sol:Parties"));
        vm.resetGasMetering();
        parties.setUp(blindrank, threshold, seats);
    }

    function _assertBooks() internal view {
        parties.assertAccountsBalance();
        parties.assertHonestReportersAreWhole();
    }

    /// @dev Foundry calls this at the end of each run.
    function afterInvariant() public {
        parties.assertViewsMatchLogs();
        parties.assertEveryoneCanLeave();
        parties.assertViewsMatchLogs();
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

contract InvariantsTest is Invariants {
    function setUp() public {
        _setUp(3, 3);
    }

    function invariant_the_accounts_balance_and_no_honest_reporter_is_out_of_pocket() public view {
        _assertBooks();
    }
}

contract QuorumInvariantsTest is Invariants {
    function setUp() public {
        _setUp(3, 5);
    }

    /// forge-config: default.invariant.runs = 5
    function invariant_the_accounts_balance_through_forfeits_and_attempts() public view {
        _assertBooks();
    }

    /// @dev Actions return early where the rules forbid them, which must not be always.
    function test_the_parties_reach_every_loss() public {
        parties.halt(1, 4);
        parties.equivocate(1, 4);
        parties.equivocate(1, 3);
        parties.propose(1, 5, 0);
        _assertBooks();
        parties.open(1, 0);
        parties.demand(10, 0, 0);
        for (uint256 i; i < 8; ++i) {
            vm.resetGasMetering();
            parties.object(1, bytes32(i));
        }
        _assertBooks();
        vm.assertEq(parties.reached(), 0x7f);
    }
}
