// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../../src/interfaces/IBlindrankV2.sol";
import {SeatSets} from "../../src/libraries/SeatSets.sol";
import {Deployer} from "./Deployer.sol";
import {Prover} from "./Prover.sol";
import {Provers} from "./Provers.sol";
import {vm} from "./Vm.sol";

/// @dev A deployed contract with a committee, and what its parties sign and send.
abstract contract Fixture {
    using Provers for Prover;
    using SeatSets for uint16;

    struct Domain {
        string name;
        string version;
        uint256 chainId;
        address target;
    }

    uint8 internal constant SEATS = 3;
    uint8 internal constant RESULT = 7;
    uint32 internal constant STEPS_PER_ATTEMPT = 2 ** 24;
    uint128 internal constant BOND = 4 ether;
    uint128 internal constant DISPUTE_STAKE = BOND / 20;
    uint128 internal constant FUND = BOND / 2;
    /// @dev What others can have of a fund. The rest is kept for its own seat's pledge.
    uint128 internal constant OPEN_FUND = FUND - DISPUTE_STAKE;
    uint128 internal constant FEE = 1 ether;
    uint128 internal constant DEPOSIT = 0.1 ether;
    uint32 internal constant AUDIT_WINDOW = 1000;
    uint32 internal constant RESPONSE_WINDOW = 100;
    uint32 internal constant ROUND_WINDOW = 30;
    uint32 internal constant DEMAND_WINDOW = RESPONSE_WINDOW + ROUND_WINDOW;
    uint32 internal constant INPUT_WINDOW = 500;
    uint32 internal constant DURATION = 5000;
    bytes32 internal constant SALT = "salt";

    address internal constant BURNT = address(0);
    address internal constant ORGANISER = address(0xA001);
    address internal constant WATCHER = address(0xA002);
    address internal constant OUTSIDER = address(0xA003);

    B internal blindrank;
    Prover internal prover;
    bytes32 internal committee;
    /// @dev The survey that the helpers below act on: the last one opened.
    bytes32 internal survey;
    uint256 private _salts;

    // Parties

    function _workerKey(uint256 seat) internal pure returns (uint256) {
        return 100 + seat;
    }

    function _contributorKey(uint256 i) internal pure returns (uint256) {
        return 200 + i;
    }

    function _worker(uint256 seat) internal pure returns (address) {
        return vm.addr(_workerKey(seat));
    }

    function _contributor(uint256 i) internal pure returns (address) {
        return vm.addr(_contributorKey(i));
    }

    /// @dev The next call comes from `sender`, which is given `value` more to send with it.
    function _pay(address sender, uint256 value) internal {
        vm.deal(sender, sender.balance + value);
        vm.prank(sender);
    }

    // Time

    function _now() internal view returns (uint64) {
        return uint64(vm.getBlockTimestamp());
    }

    function _skip(uint256 time) internal {
        vm.warp(_now() + time);
    }

    // Committees and surveys

    function _deploy() internal {
        vm.warp(1_800_000_000);
        blindrank = B(_isReleased() ? Deployer.released() : Deployer.current(Deployer.parts()));
    }

    /// @dev Whether the tests run against version 1.
    function _isReleased() internal pure virtual returns (bool) {
        return false;
    }

    function _v2() internal view returns (V2) {
        return V2(address(blindrank));
    }

    function _deployWithCommittee() internal {
        _deploy();
        _seat(B.Suite.ElGamal, Provers.elGamal(SEATS), SEATS);
    }

    /// @dev Creates the committee, with workers that have each staked one more bond.
    function _seat(B.Suite suite, Prover suiteProver, uint8 seats) internal {
        _seatUnder(_charter(seats), suite, suiteProver);
    }

    function _seatUnder(B.Charter memory charter, B.Suite suite, Prover suiteProver) internal {
        prover = suiteProver;
        charter.suite = suite;
        charter.dealing = prover.freeDealing();
        committee = blindrank.createCommittee(charter);
        for (uint8 seat; seat < charter.workers.length; ++seat) {
            vm.resetGasMetering();
            _join(seat);
            _stake(seat, BOND);
        }
        vm.resetGasMetering();
    }

    function _charter(uint256 seats) internal returns (B.Charter memory charter) {
        charter.workers = new address[](seats);
        for (uint256 seat; seat < seats; ++seat) {
            charter.workers[seat] = _worker(seat);
        }
        charter.suite = B.Suite.ElGamal;
        charter.bond = BOND;
        charter.auditWindow = AUDIT_WINDOW;
        charter.responseWindow = RESPONSE_WINDOW;
        charter.salt = bytes32(++_salts);
    }

    function _join(uint8 seat) internal {
        bytes memory memberKey = prover.memberKey(committee, seat);
        vm.prank(_worker(seat));
        blindrank.join(committee, memberKey);
    }

    function _stake(uint256 seat, uint256 amount) internal {
        _pay(_worker(seat), amount);
        blindrank.stake{value: amount}();
    }

    function _terms() internal returns (B.Terms memory terms) {
        terms.committee = committee;
        terms.fee = FEE;
        terms.deposit = DEPOSIT;
        terms.closesAt = _now() + INPUT_WINDOW;
        terms.deadline = _now() + DURATION;
        terms.roundWindow = ROUND_WINDOW;
        terms.minValues = 2;
        terms.maxValues = 12;
        terms.spec = "median";
        terms.salt = bytes32(++_salts);
    }

    function _open(B.Terms memory terms) internal {
        _pay(ORGANISER, terms.fee);
        survey = blindrank.open{value: terms.fee}(terms);
    }

    function _openWithRetainer(B.Terms memory terms, uint256 retainer) internal {
        _pay(ORGANISER, terms.fee + retainer);
        survey = _v2().openWithRetainer{value: terms.fee + retainer}(terms);
    }

    function _accept(uint256 seat) internal {
        vm.prank(_worker(seat));
        blindrank.accept(survey);
    }

    function _start(B.Terms memory terms) internal {
        _open(terms);
        _acceptAll();
    }

    function _acceptAll() internal {
        uint256 seats = _survey().seats.length;
        for (uint256 seat; seat < seats; ++seat) {
            _accept(seat);
        }
    }

    function _deposit(uint256 i) internal {
        _pay(_contributor(i), DEPOSIT);
        blindrank.deposit{value: DEPOSIT}(survey);
    }

    function _halt(uint8 seat) internal {
        vm.prank(_worker(seat));
        blindrank.halt(survey, seat);
    }

    function _settleAfter(uint256 time) internal {
        _skip(time);
        blindrank.settle(survey);
    }

    function _release(uint256 contributors) internal {
        blindrank.release(survey, _contributors(contributors));
    }

    function _contributors(uint256 count) internal pure returns (address[] memory accounts) {
        accounts = new address[](count);
        for (uint256 i; i < count; ++i) {
            accounts[i] = _contributor(i);
        }
    }

    function _unbond(uint256 seat, uint128 amount) internal {
        vm.prank(_worker(seat));
        blindrank.unbond(amount);
    }

    /// @return received What the account's balance grew by.
    function _withdraw(address account) internal returns (uint256 received) {
        uint256 before = account.balance;
        vm.prank(account);
        received = blindrank.withdraw();
        vm.assertEq(account.balance, before + received);
    }

    function _survey() internal view returns (B.Survey memory) {
        return blindrank.surveyOf(survey);
    }

    // Signatures

    function _digest(bytes32 structHash) internal view returns (bytes32) {
        bytes32 domain = vm.eip712HashStruct(
            "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)",
            abi.encode(Domain({name: "blindrank", version: "1", chainId: vm.getChainId(), target: address(blindrank)}))
        );
        return keccak256(abi.encodePacked(hex"1901", domain, structHash));
    }

    function _signature(uint256 key, bytes32 digest) internal pure returns (bytes memory) {
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(key, digest);
        return abi.encodePacked(r, s, v);
    }

    function _headerDigest(B.Header memory header) internal view returns (bytes32) {
        return _digest(
            vm.eip712HashStruct(
                "Header(bytes32 survey,uint32 step,uint8 kind,uint8 seat,bytes32 root,uint32 count,bytes32 body,bytes32 previous)",
                abi.encode(header)
            )
        );
    }

    function _sign(B.Header memory header) internal view returns (B.SignedHeader memory) {
        return B.SignedHeader({header: header, signature: _signature(_workerKey(header.seat), _headerDigest(header))});
    }

    function _header(uint8 seat, uint32 step) internal view returns (B.Header memory header) {
        header.survey = survey;
        header.step = step;
        header.kind = 1;
        header.seat = seat;
        header.body = "body";
        header.previous = "previous";
    }

    /// @return One bit a seat.
    function _seated() internal view virtual returns (uint16) {
        return uint16(2) ** SEATS - 1;
    }

    /// @return Of the current attempt.
    function _firstStep() internal view virtual returns (uint32) {
        return 0;
    }

    function _step(uint32 step) internal view returns (B.SignedHeader[] memory) {
        return _signedBy(_seated(), step, 1, 0);
    }

    /// @return The headers that support a demand for `step`.
    function _before(uint32 step) internal view returns (B.SignedHeader[] memory) {
        return step % STEPS_PER_ATTEMPT == 0 ? new B.SignedHeader[](0) : _step(step - 1);
    }

    function _signedBy(uint16 seats, uint32 step, uint8 kind, bytes32 root)
        internal
        view
        returns (B.SignedHeader[] memory batches)
    {
        batches = new B.SignedHeader[](seats.size());
        uint256 signed;
        for (uint8 seat; signed < batches.length; ++seat) {
            if (!seats.has(seat)) continue;
            B.Header memory header = _header(seat, step);
            header.kind = kind;
            header.root = root;
            batches[signed++] = _sign(header);
        }
    }

    function _commit(B.SignedHeader memory batch) internal {
        B.SignedHeader[] memory batches = new B.SignedHeader[](1);
        batches[0] = batch;
        blindrank.commit(batches);
    }

    function _outcome(uint32 count, bytes memory absentees) internal pure returns (B.Outcome memory outcome) {
        outcome = B.Outcome({count: count, rounds: 18, values: new string[](2), absentees: absentees});
        outcome.values[0] = "107300";
        outcome.values[1] = "-70.5";
    }

    function _result(B.Outcome memory outcome) internal view returns (B.SignedHeader[] memory) {
        return _signedBy(_seated(), _firstStep() + 40, RESULT, keccak256(abi.encode(outcome)));
    }

    function _propose(uint32 count, bytes memory absentees) internal {
        B.Outcome memory outcome = _outcome(count, absentees);
        blindrank.propose(outcome, _result(outcome));
    }

    // Reports

    function _claim(bytes32 subject, address reporter) internal {
        blindrank.claim(keccak256(abi.encode(subject, reporter, SALT)));
        vm.roll(vm.getBlockNumber() + 1);
    }

    /// @dev The watcher demands `step`, on all seats' headers for the one before.
    function _demand(uint8 seat, uint32 step) internal {
        _demandAs(WATCHER, seat, step);
    }

    function _demandAs(address demander, uint8 seat, uint32 step) internal {
        _claim(keccak256(abi.encode(survey, seat, step)), demander);
        B.SignedHeader[] memory previous = _before(step);
        vm.prank(demander);
        blindrank.demand(survey, seat, previous, SALT);
    }

    function _equivocation(uint8 seat) internal view returns (B.SignedHeader memory, B.SignedHeader memory) {
        B.Header memory other = _header(seat, 3);
        other.body = "another body";
        return (_sign(_header(seat, 3)), _sign(other));
    }

    function _reportEquivocation(uint8 seat, address reporter) internal {
        (B.SignedHeader memory first, B.SignedHeader memory second) = _equivocation(seat);
        _claim(keccak256(abi.encode(first.header, second.header)), reporter);
        vm.prank(reporter);
        blindrank.reportEquivocation(first, second, SALT);
    }

    /// @dev The seat signs a batch of five records, in which `record` is number 2.
    function _accusation(uint8 seat, bytes memory record) internal view returns (B.Accusation memory accusation) {
        B.Header memory header = _header(seat, 1);
        (header.count, accusation.index, accusation.record) = (5, 2, record);
        (header.root, accusation.path) = _tree(record, 2, 5);
        accusation.batch = _sign(header);
    }

    /// @dev Contributor `i` signs a message of three records, in which `record` is the last.
    function _authorship(uint256 i, bytes memory record) internal view returns (B.Authorship memory authorship) {
        B.Message memory message = B.Message({survey: survey, round: 1, total: 4, part: 0, root: 0, count: 3});
        authorship.index = 2;
        (message.root, authorship.path) = _tree(record, 2, 3);
        authorship.message = message;
        authorship.signature = _signMessage(i, message);
    }

    function _signMessage(uint256 i, B.Message memory message) internal view returns (bytes memory) {
        bytes32 structHash = vm.eip712HashStruct(
            "Message(bytes32 survey,uint32 round,uint32 total,uint32 part,bytes32 root,uint32 count)",
            abi.encode(message)
        );
        return _signature(_contributorKey(i), _digest(structHash));
    }

    /// @dev A malformed record: it names its author, and stops.
    function _stump(uint256 i) internal pure returns (bytes memory) {
        return abi.encodePacked(uint8(1), _contributor(i));
    }

    function _claimAccusation(B.Accusation memory accusation, address accuser) internal {
        _claim(keccak256(abi.encode(accusation.batch.header, accusation.index)), accuser);
    }

    function _accuse(B.Accusation memory accusation, address accuser, uint256 operations) internal returns (bytes32) {
        _claimAccusation(accusation, accuser);
        vm.resetGasMetering();
        _pay(accuser, DISPUTE_STAKE);
        return blindrank.accuse{value: DISPUTE_STAKE}(accusation, SALT, operations);
    }

    function _context() internal view returns (bytes32) {
        bytes32 key = keccak256(blindrank.committeeOf(committee).key);
        return keccak256(abi.encode(keccak256("blindrank/proof/v1"), vm.getChainId(), blindrank, survey, key));
    }

    /// @dev The tree of `count` records, of which all but number `index` are filler.
    function _tree(bytes memory record, uint32 index, uint32 count)
        internal
        pure
        returns (bytes32 root, bytes32[] memory path)
    {
        bytes32[] memory nodes = new bytes32[](count + 1);
        for (uint32 i; i < count; ++i) {
            nodes[i] = keccak256(abi.encodePacked(uint8(0), i, keccak256(i == index ? record : bytes("filler"))));
        }
        uint256 depth;
        while (2 ** depth < count) ++depth;
        path = new bytes32[](depth);
        for (uint256 level; level < depth; ++level) {
            path[level] = nodes[(index >> level) ^ 1];
            count = (count + 1) / 2;
            for (uint256 i; i < count; ++i) {
                nodes[i] = keccak256(abi.encodePacked(uint8(1), nodes[2 * i], nodes[2 * i + 1]));
            }
            nodes[count] = 0;
        }
        root = nodes[0];
    }

    // Assertions

    function _expectWrongState(B.State state) internal {
        vm.expectRevert(abi.encodeWithSelector(B.WrongState.selector, state));
    }

    function _expectWrongValue(uint256 expected) internal {
        vm.expectRevert(abi.encodeWithSelector(B.WrongValue.selector, expected));
    }

    function _assertState(B.State state, bool settled) internal view {
        B.Survey memory stored = _survey();
        vm.assertEq(uint256(stored.state), uint256(state));
        vm.assertTrue(stored.settled == settled);
    }

    function _assertVoid(B.VoidReason reason) internal view {
        B.Survey memory stored = _survey();
        vm.assertEq(uint256(stored.state), uint256(B.State.Void));
        vm.assertEq(uint256(stored.voidReason), uint256(reason));
    }

    function _assertStake(uint256 seat, uint256 total, uint256 locked, uint256 leaving) internal view {
        vm.assertEq(abi.encode(blindrank.stakeOf(_worker(seat))), abi.encode(total, locked, leaving));
    }

    function _assertCredit(address account, uint256 credit) internal view {
        vm.assertEq(blindrank.creditOf(account), credit);
    }
}
