// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../../src/interfaces/IBlindrankV2.sol";
import {Fixture} from "./Fixture.sol";
import {Vm, vm} from "./Vm.sol";

/// @dev What a reader of the logs knows of each survey, to hold the views against.
abstract contract Chronicle is Fixture {
    struct Story {
        uint256 logged;
        address[] roster;
        mapping(address => B.Contributor) contributors;
        V2.Place[] posted;
        V2.Halt[] halts;
        mapping(uint8 seat => bool) halted;
        V2.Slashing[] slashes;
        bytes32[] disputes;
    }

    uint256 internal constant ALL = type(uint256).max;

    mapping(bytes32 survey => Story) private _stories;

    modifier chronicled() {
        vm.recordLogs();
        _;
        _readLogs();
    }

    function _readLogs() internal {
        vm.resetGasMetering();
        Vm.Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i; i < logs.length; ++i) {
            if (logs[i].topics.length > 1) _read(logs[i], _stories[logs[i].topics[1]]);
        }
    }

    function _assertViewsMatchLogs(bytes32 id) internal view {
        Story storage story = _stories[id];
        vm.assertEq(_v2().loggedOf(id), story.logged);
        vm.assertEq(abi.encode(_v2().postedOf(id, 0, ALL)), abi.encode(story.posted));
        vm.assertEq(abi.encode(_v2().haltsOf(id)), abi.encode(story.halts));
        vm.assertEq(abi.encode(_v2().slashesOf(id, 0, ALL)), abi.encode(story.slashes));
        vm.assertEq(abi.encode(_v2().disputesOf(id, 0, ALL)), abi.encode(story.disputes));

        V2.RosterEntry[] memory roster = _v2().rosterOf(id, address(0), ALL);
        vm.assertEq(roster.length, story.roster.length);
        for (uint256 i; i < roster.length; ++i) {
            address account = story.roster[roster.length - 1 - i];
            vm.assertEq(abi.encode(roster[i]), abi.encode(account, story.contributors[account]));
        }
    }

    function _read(Vm.Log memory log, Story storage story) private {
        bytes32 name = log.topics[0];
        address account = log.topics.length > 2 ? address(uint160(uint256(log.topics[2]))) : address(0);
        B.Contributor storage contributor = story.contributors[account];

        if (name == B.Allowed.selector) {
            story.roster.push(account);
            contributor.allowed = true;
        } else if (name == B.Deposited.selector) {
            if (!contributor.allowed) story.roster.push(account);
            contributor.deposited = true;
            contributor.held = true;
            contributor.index = abi.decode(log.data, (uint32));
        } else if (name == B.Committed.selector) {
            B.Header memory header = abi.decode(log.data, (B.SignedHeader)).header;
            story.posted.push(V2.Place({step: header.step, seat: header.seat}));
        } else if (name == B.Halted.selector) {
            V2.Halt memory halt = abi.decode(log.data, (V2.Halt));
            if (!story.halted[halt.seat]) story.halts.push(halt);
            story.halted[halt.seat] = true;
        } else if (name == B.Slashed.selector) {
            V2.Slashing memory slashing = abi.decode(bytes.concat(log.topics[2], log.data), (V2.Slashing));
            bool isContributor = slashing.role == uint8(B.Role.Contributor);
            if (isContributor) contributor.held = false;
            if (!isContributor || slashing.offence != uint8(B.Offence.Quit)) story.slashes.push(slashing);
        } else if (name == B.DisputeOpened.selector) {
            story.disputes.push(abi.decode(log.data, (bytes32)));
        } else {
            if (name == B.DepositReturned.selector) contributor.held = false;
            return;
        }
        ++story.logged;
    }
}
