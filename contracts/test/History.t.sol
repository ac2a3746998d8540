// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../src/interfaces/IBlindrankV2.sol";
import {Chronicle} from "./support/Chronicle.sol";
import {Deployer} from "./support/Deployer.sol";
import {Provers} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

/// @dev What a reader without logs can learn. The invariants hold the same views against random histories.
contract HistoryTest is Chronicle {
    function setUp() public {
        _deployWithCommittee();
        vm.recordLogs();
    }

    function test_surveys_are_listed_in_order_and_by_deposit() public {
        bytes32[] memory opened = new bytes32[](3);
        for (uint256 i; i < 3; ++i) {
            _start(_terms());
            opened[i] = survey;
            if (i != 1) _deposit(0);
            _halt(0);
            _settleAfter(AUDIT_WINDOW + 1);
            _release(1);
        }
        vm.assertEq(_v2().surveyCount(), 3);
        vm.assertEq(abi.encode(_v2().surveysFrom(0, ALL)), abi.encode(opened));
        _assertIds(_v2().surveysFrom(1, 1), abi.encode(opened[1]));
        _assertIds(_v2().surveysFrom(2, ALL), abi.encode(opened[2]));
        _assertIds(_v2().depositsOf(_contributor(0), 0, ALL), abi.encode(opened[0], opened[2]));
        _assertIds(_v2().depositsOf(_contributor(0), 0, 2), abi.encode(opened[0]));
        _assertIds(_v2().depositsOf(_contributor(0), 1, 2), abi.encode(opened[2]));
        _assertIds(_v2().depositsOf(_contributor(1), 0, ALL), "");
    }

    function test_a_page_may_start_anywhere() public {
        _start(_terms());
        blindrank.commit(_step(4));
        _deposit(0);
        _accuse(_accusation(1, "junk"), WATCHER, 0);
        bytes32 dispute = _accuse(_accusation(2, "junk"), OUTSIDER, 0);

        vm.assertEq(_v2().postedOf(survey, 1, 1).length, 1);
        vm.assertEq(_v2().postedOf(survey, 1, 1)[0].seat, 1);
        vm.assertEq(_v2().slashesOf(survey, 1, ALL)[0].offender, _worker(2));
        _assertIds(_v2().disputesOf(survey, 1, ALL), abi.encode(dispute));
        uint256[2] memory beyond = [3, ALL];
        for (uint256 i; i < beyond.length; ++i) {
            vm.assertEq(_v2().surveysFrom(beyond[i], ALL).length, 0);
            vm.assertEq(_v2().depositsOf(_contributor(0), beyond[i], ALL).length, 0);
            vm.assertEq(_v2().postedOf(survey, beyond[i], ALL).length, 0);
            vm.assertEq(_v2().slashesOf(survey, beyond[i], ALL).length, 0);
            vm.assertEq(_v2().disputesOf(survey, beyond[i], ALL).length, 0);
        }
        _assertViewsMatchLogs("no such survey");
    }

    function test_repeats_and_address_0_neither_loop_nor_cut_the_roster() public {
        B.Terms memory terms = _terms();
        terms.restricted = true;
        _start(terms);
        address[] memory accounts = _contributors(5);
        accounts[2] = address(0);
        accounts[4] = accounts[0];
        vm.prank(ORGANISER);
        blindrank.allow(survey, accounts);
        _deposit(1);
        _assertMatch();

        V2.RosterEntry[] memory page = _v2().rosterOf(survey, address(0), 2);
        vm.assertEq(page.length, 2);
        page = _v2().rosterOf(survey, page[1].account, 2);
        vm.assertEq(page.length, 1);
        vm.assertEq(page[0].account, _contributor(0));
        vm.assertEq(_v2().rosterOf(survey, page[0].account, 2).length, 0);
        vm.assertEq(_v2().rosterOf(survey, OUTSIDER, 2).length, 0);
    }

    function test_the_largest_committee_can_post_any_step_and_halt_twice() public {
        _seat(B.Suite.ElGamal, Provers.elGamal(16), 16);
        _start(_terms());
        for (uint8 i; i < 32; ++i) {
            uint8 seat = 15 - i % 16;
            _commit(_sign(_header(seat, type(uint32).max - seat)));
            vm.prank(_worker(seat));
            blindrank.halt(survey, i < 16 ? seat : 7);
        }
        _assertMatch();
        vm.assertEq(_v2().loggedOf(survey), 16 + 32);
    }

    function test_a_halt_pays_for_no_new_slot() public {
        _open(_terms());
        _accept(0);
        _halt(0);
        vm.assertLe(vm.lastCallGas().gasTotalUsed, 62_000);
    }

    function test_each_slash_is_listed_with_what_it_took() public {
        _start(_terms());
        _deposit(0);
        _demand(0, 5);
        B.Accusation memory accusation = _accusation(1, _stump(0));
        accusation.authorship = _authorship(0, _stump(0));
        _accuse(accusation, OUTSIDER, 0);
        _reportEquivocation(2, ORGANISER);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertMatch();
        vm.assertEq(_v2().slashesOf(survey, 0, ALL).length, 4);
    }

    function test_an_absentees_fine_is_counted_but_not_listed() public {
        _start(_terms());
        _deposit(0);
        _deposit(1);
        _propose(2, hex"02");
        _settleAfter(AUDIT_WINDOW + 1);
        _release(2);
        _assertMatch();
        vm.assertEq(_v2().loggedOf(survey), 3);
    }

    function test_the_embedded_probe_hashes_each_answer_of_either_version() public {
        bytes[] memory calls = new bytes[](3);
        calls[0] = abi.encodeCall(V2.version, ());
        calls[1] = abi.encodeCall(B.claim, ("a write"));
        calls[2] = abi.encodeCall(B.creditOf, (OUTSIDER));
        bytes memory probe = vm.parseBytes(vm.readLine("crates/chain/artifacts/Probe.bin"));
        bytes32 two = keccak256(abi.encode(2));
        bytes32 zero = keccak256(abi.encode(0));

        bytes memory answer = Deployer.create(bytes.concat(probe, abi.encode(blindrank, calls))).code;
        _assertIds(abi.decode(answer, (bytes32[])), abi.encode(two, 0, zero));
        answer = Deployer.create(bytes.concat(probe, abi.encode(Deployer.released(), calls))).code;
        _assertIds(abi.decode(answer, (bytes32[])), abi.encode(0, 0, zero));
    }

    function _assertMatch() private {
        _readLogs();
        _assertViewsMatchLogs(survey);
    }

    function _assertIds(bytes32[] memory ids, bytes memory expected) private pure {
        vm.assertEq(abi.encodePacked(ids), expected);
    }
}
