// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {Fixture} from "./support/Fixture.sol";
import {vm} from "./support/Vm.sol";

/// @dev An account that refuses its payout, or asks for it again while it is being paid.
contract Payee {
    B private immutable BLINDRANK;
    bool private immutable REFUSES;
    bool private _reentered;

    constructor(B blindrank, bool refuses) payable {
        (BLINDRANK, REFUSES) = (blindrank, refuses);
        blindrank.stake{value: msg.value}();
        blindrank.unbond(uint128(msg.value));
    }

    receive() external payable {
        require(!REFUSES);
        if (_reentered) return;
        _reentered = true;
        BLINDRANK.withdraw();
    }
}

contract StakesTest is Fixture {
    function setUp() public {
        _deployWithCommittee();
    }

    function test_only_leaving_stake_is_withdrawn() public {
        vm.assertEq(_withdraw(_worker(0)), 0);
        _unbond(0, 1 ether);
        vm.assertEq(_withdraw(_worker(0)), 1 ether);
        _assertStake(0, BOND - 1 ether, 0, 0);
    }

    function test_no_more_than_the_stake_can_leave() public {
        _unbond(0, BOND);
        vm.expectRevert(B.InsufficientStake.selector);
        _unbond(0, 1);
    }

    function test_a_stake_cannot_wrap_around() public {
        _stake(0, type(uint128).max - BOND);
        vm.expectRevert(B.StakeTooLarge.selector);
        _stake(0, 1);
        vm.expectRevert(B.StakeTooLarge.selector);
        _stake(1, 2 ** 128);
    }

    function test_one_stake_cannot_back_two_bonds() public {
        _start(_terms());
        _open(_terms());
        _stake(0, BOND - 1);
        vm.expectRevert(B.InsufficientStake.selector);
        _accept(0);
        _stake(0, 1);
        _accept(0);
        _assertStake(0, 2 * BOND, 2 * BOND, 0);
    }

    function test_leaving_stake_backs_no_new_survey() public {
        _open(_terms());
        _unbond(0, 1);
        vm.expectRevert(B.InsufficientStake.selector);
        _accept(0);

        _accept(1);
        _unbond(1, BOND);
        _open(_terms());
        vm.expectRevert(B.InsufficientStake.selector);
        _accept(1);
    }

    function test_a_bond_leaves_only_once_its_survey_is_settled() public {
        _stake(0, 1 ether);
        _start(_terms());
        _unbond(0, BOND + 1 ether);
        vm.assertEq(_withdraw(_worker(0)), 1 ether);
        _halt(0);
        _settleAfter(AUDIT_WINDOW);
        vm.assertEq(_withdraw(_worker(0)), 0);
        _settleAfter(1);
        vm.assertEq(_withdraw(_worker(0)), BOND);
        _assertStake(0, 0, 0, 0);
    }

    function test_a_refused_payout_stays_owed() public {
        address payee = address(new Payee{value: 1 ether}(blindrank, true));
        vm.expectRevert(B.TransferFailed.selector);
        vm.prank(payee);
        blindrank.withdraw();
        vm.assertEq(blindrank.stakeOf(payee).leaving, 1 ether);
    }

    function test_withdrawing_during_a_payout_pays_nothing_twice() public {
        address payee = address(new Payee{value: 1 ether}(blindrank, false));
        _start(_terms());
        _reportEquivocation(0, payee);
        vm.assertEq(_withdraw(payee), 1 ether + BOND / 4);
    }

    function test_a_profile_is_bounded_and_replaceable() public {
        blindrank.register(string(new bytes(256)), new bytes(33));
        blindrank.register("https://worker.example", new bytes(33));
        vm.assertEq(bytes(blindrank.profileOf(address(this)).url), "https://worker.example");
        vm.assertEq(blindrank.profileOf(address(this)).sealingKey, new bytes(33));

        vm.expectRevert(B.InvalidProfile.selector);
        blindrank.register(string(new bytes(257)), new bytes(33));
        vm.expectRevert(B.InvalidProfile.selector);
        blindrank.register("", new bytes(32));
        vm.expectRevert(B.InvalidProfile.selector);
        blindrank.register("", new bytes(34));
    }
}
