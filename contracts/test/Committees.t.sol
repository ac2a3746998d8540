// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {ElGamalProver, ORDER} from "./support/ElGamalProver.sol";
import {Fixture} from "./support/Fixture.sol";
import {Provers} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

contract CommitteesTest is Fixture {
    function setUp() public {
        _deploy();
        prover = Provers.elGamal(SEATS);
        committee = blindrank.createCommittee(_charter(SEATS));
    }

    function test_a_committees_id_is_the_hash_of_its_charter() public {
        B.Charter memory charter = _charter(2);
        bytes32 id = blindrank.createCommittee(charter);
        vm.assertEq(id, keccak256(abi.encode(block.chainid, blindrank, charter)));
        vm.assertEq(abi.encode(blindrank.committeeOf(id).charter), abi.encode(charter));
        _assertRefused(charter, B.CommitteeExists.selector);
    }

    function test_a_committee_remembers_who_created_it() public {
        B.Charter memory charter = _charter(2);
        vm.prank(OUTSIDER);
        bytes32 id = blindrank.createCommittee(charter);
        vm.assertEq(_v2().creatorOf(id), OUTSIDER);
        vm.assertEq(_v2().creatorOf("unknown"), address(0));
    }

    function test_a_committee_has_2_to_16_distinct_workers() public {
        _assertRefused(_charter(1), B.InvalidWorkers.selector);
        _assertRefused(_charter(17), B.InvalidWorkers.selector);
        B.Charter memory charter = _charter(3);
        charter.workers[2] = charter.workers[0];
        _assertRefused(charter, B.InvalidWorkers.selector);
        charter.workers[2] = address(0);
        _assertRefused(charter, B.InvalidWorkers.selector);
    }

    function test_a_committee_needs_a_bond_and_bounded_windows() public {
        B.Charter memory charter = _charter(3);
        charter.bond = 0;
        _assertRefused(charter, B.InvalidBond.selector);
        charter.bond = 1;

        uint32[2] memory windows = [uint32(0), 30 days + 1];
        for (uint256 i; i < 2; ++i) {
            (charter.auditWindow, charter.responseWindow) = (windows[i], 1);
            _assertRefused(charter, B.InvalidWindow.selector);
            (charter.auditWindow, charter.responseWindow) = (1, windows[i]);
            _assertRefused(charter, B.InvalidWindow.selector);
        }
        (charter.auditWindow, charter.responseWindow) = (30 days, 30 days);
        blindrank.createCommittee(charter);
    }

    function test_the_suite_checks_the_dealing() public {
        B.Charter memory charter = _charter(3);
        charter.suite = B.Suite.Paillier;
        _assertRefused(charter, B.InvalidDealing.selector);
    }

    function test_the_last_to_join_pins_the_key() public {
        _join(2);
        _join(0);
        vm.assertEq(blindrank.committeeOf(committee).joined, 5);
        vm.assertEq(blindrank.committeeOf(committee).key, "");
        B.Terms memory terms = _terms();
        vm.expectRevert(B.CommitteeIncomplete.selector);
        _open(terms);

        _join(1);
        vm.assertEq(blindrank.committeeOf(committee).key, prover.key());
        vm.assertEq(blindrank.committeeOf(committee).memberKeys[1], prover.memberKey(committee, 1));
    }

    function test_only_a_seated_worker_joins_and_only_once() public {
        bytes memory memberKey = prover.memberKey(committee, 0);
        vm.expectRevert(B.UnknownCommittee.selector);
        blindrank.join("unknown", memberKey);
        vm.expectRevert(B.NotSeated.selector);
        blindrank.join(committee, memberKey);
        _join(0);
        vm.expectRevert(B.AlreadyJoined.selector);
        vm.prank(_worker(0));
        blindrank.join(committee, memberKey);
    }

    /// @dev X_2 = t·G - X_0 - X_1 would make the joint secret t, which is all that the last worker knows.
    function test_a_rogue_key_is_refused() public {
        _join(0);
        _join(1);
        ElGamalProver members = ElGamalProver(address(prover));
        uint256 t = 42;
        bytes memory rogue =
            members.possession(committee, 2, t + (ORDER - members.secretOf(0) - members.secretOf(1)), t, 9);
        vm.expectRevert(B.InvalidMemberKey.selector);
        vm.prank(_worker(2));
        blindrank.join(committee, rogue);
    }

    function test_the_largest_committees_fit_under_the_gas_cap() public {
        _seat(B.Suite.ElGamal, Provers.elGamal(16), 16);
        vm.assertEq(blindrank.committeeOf(committee).key, prover.key());

        _seat(B.Suite.Paillier, Provers.paillier(16, 3072), 16);
        bytes memory dealing = Provers.freeDealing(prover);
        vm.assertEq(blindrank.committeeOf(committee).key, dealing);
        vm.assertEq(blindrank.committeeOf(committee).joined, 0xffff);
    }

    function _assertRefused(B.Charter memory charter, bytes4 reason) private {
        vm.expectRevert(reason);
        blindrank.createCommittee(charter);
    }
}
