// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../src/interfaces/IBlindrankV2.sol";
import {SHARE} from "./support/Prover.sol";
import {Provers} from "./support/Provers.sol";
import {QuorumFixture} from "./support/QuorumFixture.sol";
import {vm} from "./support/Vm.sol";

/// @dev Quorum committees and their keys.
contract CeremoniesTest is QuorumFixture {
    bytes private key;

    function setUp() public {
        _deploy();
        _createQuorum(B.Suite.ElGamal, 2, SEATS, FORFEIT);
        key = Provers.freeKey(prover);
    }

    function test_the_quorum_is_under_the_committees_id() public {
        B.Charter memory charter = _charter(5);
        V2.Quorum memory quorum = V2.Quorum({threshold: 3, forfeit: BOND / 2});
        bytes32 id = _v2().createQuorumCommittee(charter, quorum);
        vm.assertEq(id, keccak256(abi.encode(vm.getChainId(), blindrank, charter, quorum)));
        vm.assertEq(abi.encode(_v2().quorumOf(id)), abi.encode(quorum));
        vm.assertEq(abi.encode(_v2().quorumOf(blindrank.createCommittee(charter))), abi.encode(0, 0));
        vm.expectRevert(B.CommitteeExists.selector);
        _v2().createQuorumCommittee(charter, quorum);
    }

    function test_a_quorum_is_a_majority_short_of_all_and_forfeits_at_most_half() public {
        _assertInvalid(4, 2, 0);
        _assertInvalid(5, 2, 0);
        _assertInvalid(5, 5, 0);
        _assertInvalid(2, 0, 0);
        _assertInvalid(5, 4, BOND / 2 + 1);
    }

    function test_each_kind_of_committee_has_one_way_to_join() public {
        bytes memory memberKey = prover.memberKey(committee, 0);
        vm.expectRevert(V2.WrongCeremony.selector);
        vm.prank(_worker(0));
        blindrank.join(committee, memberKey);

        committee = blindrank.createCommittee(_charter(SEATS));
        _assertNoCeremony(V2.WrongCeremony.selector);
        _seatQuorum(B.Suite.Paillier, 2, SEATS, FORFEIT);
        vm.assertEq(blindrank.committeeOf(committee).key, Provers.freeDealing(prover));
        _assertNoCeremony(V2.WrongCeremony.selector);
        committee = "no such committee";
        _assertNoCeremony(B.UnknownCommittee.selector);
    }

    function test_a_seat_posts_one_bounded_message_a_round() public {
        vm.expectRevert(B.NotSeated.selector);
        _post(SEATS, 0, "message");
        vm.expectRevert(V2.InvalidKeyMessage.selector);
        _post(0, 0, "");
        vm.expectRevert(V2.InvalidKeyMessage.selector);
        _post(0, 0, new bytes(4097));
        vm.expectRevert(V2.InvalidKeyMessage.selector);
        _post(0, 2, "message");

        bytes[] memory messages = new bytes[](SEATS);
        messages[0] = bytes.concat(new bytes(4095), "!");
        messages[2] = "!";
        _post(0, 0, messages[0]);
        _post(2, 0, messages[2]);
        vm.expectRevert(V2.AlreadyPosted.selector);
        _post(2, 0, "another");
        vm.assertEq(abi.encode(_v2().keyMessagesOf(committee, 0)), abi.encode(messages));
        vm.assertEq(abi.encode(_v2().keyMessagesOf(committee, 1)), abi.encode(new bytes[](SEATS)));
    }

    function test_each_round_waits_for_all_of_the_one_before() public {
        _post(0, 0, "message");
        _post(1, 0, "message");
        vm.expectRevert(V2.CeremonyIncomplete.selector);
        _post(0, 1, "message");
        _post(2, 0, "message");
        _post(0, 1, "message");
        _post(1, 1, "message");
        vm.expectRevert(V2.CeremonyIncomplete.selector);
        _confirm(0, key);
    }

    function test_a_committee_is_complete_when_all_have_confirmed_the_same_key() public {
        for (uint8 i; i < 2 * SEATS; ++i) {
            _post(i % SEATS, i / SEATS, "message");
        }
        vm.expectRevert(B.NotSeated.selector);
        _confirm(SEATS, key);
        vm.expectRevert(B.InvalidMemberKey.selector);
        _confirm(1, new bytes(33 * SEATS));
        vm.expectEmit();
        emit B.CommitteeJoined(committee, 1);
        _confirm(1, key);
        vm.expectRevert(B.AlreadyJoined.selector);
        _confirm(1, key);
        _confirm(0, key);
        vm.expectRevert(V2.KeyMismatch.selector);
        _confirm(2, new bytes(key.length));

        vm.assertEq(blindrank.committeeOf(committee).key, "");
        vm.expectRevert(B.CommitteeIncomplete.selector);
        blindrank.open{value: FEE}(_terms());
        _confirm(2, key);
        vm.assertEq(blindrank.committeeOf(committee).key, key);
    }

    function test_disputes_use_the_confirmed_key() public {
        _seatQuorum(B.Suite.ElGamal, 2, SEATS, FORFEIT);
        _start(_terms());
        vm.assertTrue(_stateOf(_accuse(_proved(SHARE, 1, true), WATCHER, 1)) == B.DisputeState.Dismissed);
        vm.assertTrue(_stateOf(_accuse(_proved(SHARE, 1, false), WATCHER, 1)) == B.DisputeState.Convicted);
    }

    function _assertInvalid(uint8 seats, uint8 threshold, uint128 forfeit) private {
        vm.expectRevert(V2.InvalidQuorum.selector);
        _v2().createQuorumCommittee(_charter(seats), V2.Quorum({threshold: threshold, forfeit: forfeit}));
    }

    function _assertNoCeremony(bytes4 reason) private {
        vm.expectRevert(reason);
        _post(0, 0, "message");
        vm.expectRevert(reason);
        _confirm(0, key);
    }
}
