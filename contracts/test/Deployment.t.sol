// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../src/interfaces/IBlindrankV2.sol";
import {Deployer} from "./support/Deployer.sol";
import {Fixture} from "./support/Fixture.sol";
import {Provers} from "./support/Provers.sol";
import {Vm, vm} from "./support/Vm.sol";

contract DeploymentTest is Fixture {
    /// @dev EIP-170's, less room for a fix.
    uint256 private constant CODE_LIMIT = 24_576 - 1536;

    address[] private parts;

    function setUp() public {
        parts = Deployer.parts();
    }

    /// @dev Foundry lifts the size limit in tests. The gas cap holds, as in every test.
    function test_the_embedded_code_deploys_line_by_line_within_the_limits() public {
        vm.roll(77);
        address[] memory deployed = new address[](parts.length);
        for (uint256 i; i < deployed.length; ++i) {
            deployed[i] = Deployer.create(_nextEmbeddedCode());
            vm.assertLe(deployed[i].code.length, CODE_LIMIT);
        }
        blindrank = B(Deployer.create(bytes.concat(_nextEmbeddedCode(), abi.encode(deployed))));
        vm.assertLe(address(blindrank).code.length, CODE_LIMIT);

        vm.roll(78);
        vm.assertEq(blindrank.deployedInBlock(), 77);
        vm.assertEq(_v2().version(), 2);
        vm.assertEq(blindrank.verifierOf(B.Suite.Paillier), deployed[0]);
        vm.assertEq(blindrank.verifierOf(B.Suite.ElGamal), deployed[1]);
    }

    function test_each_part_must_have_the_pinned_code() public {
        for (uint256 i; i < parts.length; ++i) {
            address[] memory wrong = parts;
            wrong[i] = parts[(i + 1) % parts.length];
            _assertRefused(wrong);
            wrong[i] = OUTSIDER;
            vm.etch(OUTSIDER, "");
            _assertRefused(wrong);
            vm.etch(OUTSIDER, bytes.concat(parts[i].code, hex"00"));
            _assertRefused(wrong);
        }
    }

    function test_no_part_may_be_missing_or_extra() public {
        address last = parts[parts.length - 1];
        parts.push(last);
        _assertRefused(parts);
        parts.pop();
        parts.pop();
        _assertRefused(parts);
    }

    function test_a_module_called_directly_takes_no_money_and_changes_nothing() public {
        blindrank = B(Deployer.current(parts));
        _seat(B.Suite.ElGamal, Provers.elGamal(SEATS), SEATS);
        _start(_terms());
        B.Accusation memory accusation = _accusation(1, "junk");
        bytes[8] memory calls = [
            abi.encodeCall(B.createCommittee, (_charter(SEATS))),
            abi.encodeCall(V2.createQuorumCommittee, (_charter(SEATS), V2.Quorum({threshold: 2, forfeit: 0}))),
            abi.encodeCall(B.stake, ()),
            abi.encodeCall(B.open, (_terms())),
            abi.encodeCall(V2.openWithRetainer, (_terms())),
            abi.encodeCall(B.deposit, (survey)),
            abi.encodeCall(B.accuse, (accusation, SALT, 1)),
            abi.encodeCall(V2.accuseCovered, (accusation, SALT, 1, 0))
        ];
        uint256[4] memory values = [uint256(0), FEE, DEPOSIT, DISPUTE_STAKE];
        for (uint256 i; i < parts.length; ++i) {
            for (uint256 j; j < calls.length * values.length; ++j) {
                (bool success,) = parts[i].call{value: values[j % values.length]}(calls[j / values.length]);
                vm.assertFalse(success);
            }
        }
        B(parts[3]).claim("commitment");
        vm.assertEq(blindrank.claimedInBlock("commitment"), 0);
    }

    function test_version_1_has_no_version_call() public {
        (bool success,) = Deployer.released().staticcall(abi.encodeCall(V2.version, ()));
        vm.assertFalse(success);
    }

    /// @dev Both are deployed at one address, so that ids and signatures must be equal too.
    function test_both_versions_answer_a_surveys_calls_alike() public {
        uint256 snapshot = vm.snapshotState();
        blindrank = B(Deployer.released());
        bytes32 released = _transcript();
        vm.revertToState(snapshot);
        blindrank = B(Deployer.current(parts));
        vm.assertEq(_transcript(), released);
    }

    function test_a_long_spec_and_a_dealing_read_back_as_they_were_sent() public {
        blindrank = B(Deployer.current(parts));
        _seat(B.Suite.Paillier, Provers.paillier(SEATS, 2048), SEATS);
        B.Terms memory terms = _terms();
        terms.spec = Provers.freeDealing(prover);
        _open(terms);
        vm.assertEq(abi.encode(_survey().terms), abi.encode(terms));
        vm.assertEq(blindrank.committeeOf(committee).charter.dealing, terms.spec);
        vm.assertEq(blindrank.committeeOf(committee).key, terms.spec);
    }

    /// @dev For `expectRevert`, which watches a call.
    function deployWith(address[] calldata candidates) external {
        Deployer.current(candidates);
    }

    function _assertRefused(address[] memory candidates) private {
        vm.resetGasMetering();
        vm.expectRevert(V2.WrongParts.selector);
        this.deployWith(candidates);
    }

    function _nextEmbeddedCode() private view returns (bytes memory) {
        return vm.parseBytes(vm.split(vm.readLine("crates/chain/artifacts/Creation.txt"), " ")[1]);
    }

    /// @return hash Of the released events and views, over a survey that ends well and one that ends in fraud.
    function _transcript() private returns (bytes32 hash) {
        vm.recordLogs();
        _seat(B.Suite.ElGamal, Provers.elGamal(SEATS), SEATS);
        _start(_terms());
        _deposit(0);
        _deposit(1);
        _demand(1, 5);
        _commit(_sign(_header(1, 5)));
        _propose(2, hex"02");
        _settleAfter(AUDIT_WINDOW + 1);
        _release(2);
        hash = keccak256(abi.encode(_survey(), blindrank.committeeOf(committee), _withdraw(_worker(0))));

        _start(_terms());
        _deposit(0);
        _demand(2, 5);
        B.Accusation memory accusation = _accusation(1, _stump(0));
        accusation.authorship = _authorship(0, _stump(0));
        bytes32 dispute = _accuse(accusation, WATCHER, 0);
        _halt(0);
        _settleAfter(AUDIT_WINDOW + 1);
        hash = keccak256(abi.encode(hash, _survey(), blindrank.disputeOf(dispute), blindrank.creditOf(BURNT)));

        vm.resetGasMetering();
        Vm.Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i; i < logs.length; ++i) {
            if (logs[i].topics[0] != V2.DisputeBacked.selector) hash = keccak256(abi.encode(hash, logs[i]));
        }
    }
}
