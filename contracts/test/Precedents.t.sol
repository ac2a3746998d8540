// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {DisputeFixture} from "./support/DisputeFixture.sol";
import {SHARE, SIGN} from "./support/Prover.sol";
import {Provers} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

/// @dev Faults that other staking systems have shipped. No version has them.
abstract contract Precedents is DisputeFixture {
    function setUp() public {
        _deployWithCommittee();
        _start(_terms());
    }

    function test_a_cheat_that_reports_itself_still_loses_three_quarters() public {
        _reportEquivocation(0, _worker(0));
        _settleAfter(AUDIT_WINDOW + 1);
        _assertStake(0, 0, 0, 0);
        vm.assertEq(_withdraw(_worker(0)), BOND / 4);
    }

    function test_a_slash_in_one_survey_does_not_shield_the_bond_of_another() public {
        bytes32 first = survey;
        for (uint256 seat; seat < SEATS; ++seat) {
            _stake(seat, BOND);
        }
        _start(_terms());
        _reportEquivocation(0, WATCHER);
        _assertStake(0, BOND, BOND, 0);
        survey = first;
        _reportEquivocation(0, WATCHER);
        _assertStake(0, 0, 0, 0);
    }

    function test_a_slashed_worker_does_not_shield_its_accomplice() public {
        _deposit(0);
        B.Accusation memory accusation = _accusation(ACCUSED, _stump(0));
        _accuse(accusation, _worker(ACCUSED), 0);
        vm.assertTrue(blindrank.contributorOf(survey, _contributor(0)).held);

        accusation.authorship = _authorship(0, _stump(0));
        _claimAccusation(accusation, address(this));
        vm.expectEmit();
        emit B.Slashed(survey, _contributor(0), B.Role.Contributor, B.Offence.Dereliction, DEPOSIT, address(this));
        blindrank.accuse{value: DISPUTE_STAKE}(accusation, SALT, 0);
        _assertCredit(address(this), DISPUTE_STAKE + DEPOSIT / 4);
    }

    function test_a_copy_of_a_pending_report_cannot_go_first() public {
        (B.SignedHeader memory first, B.SignedHeader memory second) = _equivocation(0);
        bytes32 subject = keccak256(abi.encode(first.header, second.header));
        _claim(subject, address(this));
        vm.expectRevert(B.NotClaimed.selector);
        vm.prank(OUTSIDER);
        blindrank.reportEquivocation(first, second, SALT);

        blindrank.claim(keccak256(abi.encode(subject, OUTSIDER, SALT)));
        vm.expectRevert(B.NotClaimed.selector);
        vm.prank(OUTSIDER);
        blindrank.reportEquivocation(first, second, SALT);

        // Nor does repeating the reporter's claim make it too new.
        bytes32 commitment = keccak256(abi.encode(subject, address(this), SALT));
        blindrank.claim(commitment);
        vm.assertEq(blindrank.claimedInBlock(commitment), vm.getBlockNumber() - 1);
        blindrank.reportEquivocation(first, second, SALT);
        _assertCredit(address(this), BOND / 4);
    }

    function test_stake_cannot_be_withdrawn_ahead_of_a_slash() public {
        _unbond(0, BOND);
        vm.assertEq(_withdraw(_worker(0)), 0);
        _reportEquivocation(0, WATCHER);
        _assertStake(0, 0, 0, 0);
        _settleAfter(AUDIT_WINDOW + 1);
        vm.assertEq(_withdraw(_worker(0)), 0);
    }

    function test_an_inner_node_does_not_pass_as_a_leaf() public {
        B.Accusation memory accusation = _accusation(ACCUSED, "junk");
        bytes32[] memory path = accusation.path;
        bytes32 leaf = keccak256(abi.encodePacked(uint8(0), uint32(2), keccak256("junk")));
        bytes32[] memory shorter = new bytes32[](2);
        (shorter[0], shorter[1]) = (path[1], path[2]);

        (accusation.index, accusation.path) = (1, shorter);
        accusation.record = abi.encodePacked(uint8(1), leaf, path[0]);
        _assertRefused(accusation, B.InvalidPath.selector);
        // Not even under a count that the shorter path fits.
        accusation.batch.header.count = 3;
        accusation.batch = _sign(accusation.batch.header);
        _assertRefused(accusation, B.InvalidPath.selector);
    }

    function test_another_chains_header_is_refused() public {
        uint256 home = vm.getChainId();
        vm.chainId(home + 1);
        B.Accusation memory accusation = _accusation(ACCUSED, "junk");
        vm.chainId(home);
        _assertRefused(accusation, B.InvalidSignature.selector);
    }

    function test_the_largest_fraud_is_not_too_big_to_prove() public {
        _seat(B.Suite.Paillier, Provers.paillier(16, 3072), 16);
        _start(_terms());
        B.Accusation memory accusation = _proved(SHARE, 0, false);
        bytes32 dispute = _accuse(accusation, WATCHER, 2);
        _finish(dispute, accusation.record, 2);
        _assertConvicted(dispute);
    }

    function test_a_malformed_record_convicts_and_does_not_revert() public {
        _assertConvicted(_accuse(_accusation(ACCUSED, ""), WATCHER, 0));
        _startPaillier();
        _assertConvicted(_accuse(_accusation(ACCUSED, bytes.concat(_blankSign(), "!")), WATCHER, 0));
    }

    function test_lack_of_gas_is_no_verdict_in_either_suite() public {
        _assertNoAllowanceConvicts(_proved(SIGN, 1, true));
        _startPaillier();
        _assertNoAllowanceConvicts(_proved(SIGN, 1, true));
    }

    function _assertNoAllowanceConvicts(B.Accusation memory accusation) private {
        _claimAccusation(accusation, address(this));
        bytes memory call = abi.encodeCall(B.accuse, (accusation, SALT, 3));
        uint256 attempts;
        bool success;
        for (uint256 allowance = 200_000; !success; allowance += allowance / 30) {
            vm.resetGasMetering();
            (success,) = address(blindrank).call{gas: allowance, value: DISPUTE_STAKE}(call);
            ++attempts;
        }
        vm.assertGt(attempts, 10);
        _assertState(B.State.Running, false);
    }
}

contract CurrentPrecedentsTest is Precedents {}

contract ReleasedPrecedentsTest is Precedents {
    function _isReleased() internal pure override returns (bool) {
        return true;
    }
}
