// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../src/interfaces/IBlindrankV2.sol";
import {MeteredFixture} from "./support/MeteredFixture.sol";
import {vm} from "./support/Vm.sol";

/// @dev Where a fund's money goes. Repayments.t.sol holds the amounts against receipts.
contract FundsTest is MeteredFixture {
    uint128 private constant COVER = BOND / 8;
    uint8 private constant PLEDGER = 0;

    function setUp() public {
        _deploy();
        _startPaillier();
        _setFees(8 gwei, 8 gwei);
    }

    // Covers

    function test_a_seat_has_a_fund_while_it_is_bonded() public {
        vm.assertEq(_fund(0), OPEN_FUND);
        vm.assertEq(_fund(SEATS), 0);
        _reportEquivocation(ACCUSED, WATCHER);
        vm.assertEq(_fund(ACCUSED), 0);
        _settleAfter(AUDIT_WINDOW + 1);
        vm.assertEq(_fund(0), 0);
        _open(_terms());
        vm.assertEq(_fund(0), 0);
    }

    function test_a_cover_is_as_much_of_the_stake_as_the_fund_has_free() public {
        vm.assertEq(_v2().coverOf(_accuse(_blank(FAILS), WATCHER, 0)), DISPUTE_STAKE);
        vm.assertEq(_v2().coverOf(_sendAccusation(WATCHER, _blank(FAILS), 0, 1)), DISPUTE_STAKE);
        _sendAccusation(WATCHER, _blank(FAILS), 0, _fund(ACCUSED) - 7);

        _assertCoveredRefused(WATCHER, DISPUTE_STAKE, 8, abi.encodeWithSelector(V2.FundExhausted.selector, 7));
        vm.assertEq(_v2().coverOf(_accuse(_blank(FAILS), WATCHER, 0)), 7);
        vm.assertEq(_fund(ACCUSED), 0);
    }

    function test_a_cover_takes_a_stake_as_large() public {
        _assertCoveredRefused(WATCHER, COVER - 1, COVER, abi.encodeWithSelector(B.WrongValue.selector, COVER));
        bytes32 decoy = _sendAccusation(_worker(ACCUSED), _blank(HOLDS), 0, OPEN_FUND);
        _skip(AUDIT_WINDOW + 1);
        vm.expectEmit();
        emit V2.StakeBurnt(survey, decoy, OPEN_FUND);
        blindrank.abandon(decoy);
        _assertCredit(BURNT, OPEN_FUND);
        vm.assertEq(_fund(ACCUSED), OPEN_FUND);
        vm.assertEq(_v2().coverOf(decoy), 0);
    }

    // Tabs

    function test_a_call_draws_on_the_cover_and_then_on_the_free_fund() public {
        _setFees(50 gwei, 50 gwei);
        bytes32 dispute = _sendAccusation(WATCHER, _blank(FAILS), 1, 0);
        vm.assertEq(_v2().coverOf(dispute), DISPUTE_STAKE - _tab(WATCHER));
        vm.assertEq(_fund(ACCUSED), OPEN_FUND - DISPUTE_STAKE);

        _sendAdvance(OUTSIDER, dispute, _blankSign(), 2);
        vm.assertEq(_v2().coverOf(dispute), 0);
        vm.assertGt(_tab(OUTSIDER), DISPUTE_STAKE);
        vm.assertEq(_fund(ACCUSED), OPEN_FUND - _tab(WATCHER) - _tab(OUTSIDER));
    }

    function test_no_more_than_the_fund_is_repaid_and_no_other_cover_is_touched() public {
        bytes32 other = _sendAccusation(OUTSIDER, _blank(FAILS), 0, COVER);
        _setFees(10_000 gwei, 10_000 gwei);
        _sendToTheEnd(WATCHER, _sendAccusation(WATCHER, _blank(FAILS), 1, 0), _blankSign(), 5);
        _assertCredit(WATCHER, DISPUTE_STAKE + BOND / 4 + OPEN_FUND - COVER);
        vm.assertEq(_v2().coverOf(other), COVER);
    }

    function test_a_call_without_progress_and_a_dismissal_at_once_leave_no_tab() public {
        bytes32 dispute = _sendAccusation(WATCHER, _blank(FAILS), 0, 0);
        _sendAdvance(WATCHER, dispute, _blankSign(), 0);
        _sendAccusation(WATCHER, _blank(MISSING), 1, 0);
        vm.assertEq(_tab(WATCHER), 0);
        vm.assertEq(_fund(ACCUSED), OPEN_FUND - DISPUTE_STAKE);
    }

    function test_a_tab_is_repaid_once_and_only_after_a_slash() public {
        // Another slash has burnt enough to pay from.
        _reportEquivocation(2, ORGANISER);
        _sendToTheEnd(OUTSIDER, _sendAccusation(WATCHER, _blank(HOLDS), 0, 0), _blankSign(), 3);
        uint128 tab = _tab(OUTSIDER);
        vm.assertGt(tab, 0);
        vm.assertEq(_fund(ACCUSED), OPEN_FUND - tab);
        _assertCredit(OUTSIDER, 0);
        vm.expectRevert(V2.NotSlashed.selector);
        _v2().recoup(survey, ACCUSED, OUTSIDER);

        _reportEquivocation(ACCUSED, ORGANISER);
        _settleAfter(AUDIT_WINDOW + 1);
        vm.expectEmit();
        emit V2.TabRepaid(survey, OUTSIDER, ACCUSED, tab);
        _v2().recoup(survey, ACCUSED, OUTSIDER);
        _v2().recoup(survey, ACCUSED, OUTSIDER);
        _assertCredit(OUTSIDER, tab);
        _assertCredit(BURNT, 2 * FUND + DISPUTE_STAKE - tab);
    }

    function test_a_conviction_repays_its_caller_and_the_accuser() public {
        bytes32 dispute = _sendAccusation(WATCHER, _blank(FAILS), 1, COVER);
        uint128 tab = _tab(WATCHER);
        _sendToTheEnd(OUTSIDER, dispute, _blankSign(), 3);
        _assertCredit(WATCHER, COVER + BOND / 4 + tab);
        vm.assertEq(_tab(OUTSIDER), 0);
        vm.assertGt(blindrank.creditOf(OUTSIDER), _spentBy(OUTSIDER));
    }

    // Refunds

    function test_only_its_accuser_can_leave_an_overtaken_dispute_early() public {
        bytes32 dispute = _sendAccusation(WATCHER, _blank(FAILS), 1, COVER);
        uint128 tab = _tab(WATCHER);
        _assertNotAbandoned(WATCHER, dispute);
        _reportEquivocation(ACCUSED, OUTSIDER);
        _assertNotAbandoned(OUTSIDER, dispute);

        vm.expectEmit();
        emit V2.DisputeRefunded(survey, dispute);
        vm.prank(WATCHER);
        blindrank.abandon(dispute);
        vm.assertTrue(_stateOf(dispute) == B.DisputeState.Dismissed);
        _assertCredit(WATCHER, COVER + tab);
    }

    function test_an_overtaken_dispute_goes_on_for_a_deposit_and_cannot_lose() public {
        _deposit(0);
        bytes32 wrong = _sendAccusation(OUTSIDER, _signedBlank(HOLDS), 0, 0);
        bytes32 right = _sendAccusation(WATCHER, _signedBlank(FAILS), 0, 0);
        _reportEquivocation(ACCUSED, ORGANISER);

        _sendToTheEnd(OUTSIDER, wrong, _blankSign(), 6);
        vm.assertGt(blindrank.creditOf(OUTSIDER), DISPUTE_STAKE);
        _sendToTheEnd(WATCHER, right, _blankSign(), 6);
        _assertConvicted(right);
        vm.assertFalse(blindrank.contributorOf(survey, _contributor(0)).held);
    }

    function test_a_dispute_opened_after_the_slash_has_no_fund_and_can_lose() public {
        _deposit(0);
        _reportEquivocation(ACCUSED, ORGANISER);
        B.Accusation memory accusation = _signedBlank(HOLDS);
        _claimAccusation(accusation, address(this));
        vm.expectRevert(abi.encodeWithSelector(V2.FundExhausted.selector, 0));
        _v2().accuseCovered{value: DISPUTE_STAKE}(accusation, SALT, 1, 1);

        bytes32 dispute = _sendAccusation(WATCHER, accusation, 1, 0);
        vm.assertEq(_v2().coverOf(dispute) + _tab(WATCHER), 0);
        _assertNotAbandoned(WATCHER, dispute);
        // Not even when the deposit has gone back, so that nothing is left to take.
        _settleAfter(AUDIT_WINDOW + 1);
        _release(1);
        blindrank.abandon(dispute);
        _assertCredit(WATCHER, 0);
    }

    // Demands

    function test_a_demands_reserve_is_freed_however_the_demand_ends() public {
        _sendDemand(WATCHER, 0, 4);
        vm.assertGt(OPEN_FUND, _fund(0));
        _sendDemand(OUTSIDER, 0, 5);
        _commit(_sign(_header(0, 5)));
        vm.assertEq(_fund(0), OPEN_FUND);

        _sendDemand(WATCHER, 0, 6);
        _propose(2, "");
        vm.assertEq(_fund(0), OPEN_FUND);

        _startPaillier();
        _sendDemand(WATCHER, 0, 6);
        _halt(0);
        vm.assertEq(_fund(0), OPEN_FUND);
        _reportEquivocation(0, ORGANISER);
        _assertCredit(WATCHER, 0);
    }

    // Pledges

    function test_only_another_bonded_seat_can_pledge_and_only_its_free_fund() public {
        bytes memory cannotPledge = abi.encodeWithSelector(V2.CannotPledge.selector);
        _assertCoveredRefused(_worker(ACCUSED), 0, 0, cannotPledge);
        _sendPledge(PLEDGER, _fresh(2, _blankSign(), HOLDS), 0, FUND - COVER + 1);
        _assertCoveredRefused(_worker(PLEDGER), 0, COVER, cannotPledge);
        _sendPledge(PLEDGER, _blank(HOLDS), 0, COVER - 1);

        _startPaillier();
        _assertCoveredRefused(OUTSIDER, 0, 0, cannotPledge);
        _reportEquivocation(PLEDGER, WATCHER);
        _assertCoveredRefused(_worker(PLEDGER), 0, 0, cannotPledge);
    }

    function test_no_cover_tab_or_demand_keeps_an_honest_worker_from_pledging() public {
        bytes32 decoy = _sendPledge(ACCUSED, _fresh(PLEDGER, _blankSign(), HOLDS), 0, _fund(PLEDGER));
        _sendAccusation(OUTSIDER, _fresh(PLEDGER, _blankSign(), HOLDS), 0, 0);
        _setFees(10_000 gwei, 10_000 gwei);
        _sendAdvance(OUTSIDER, decoy, _blankSign(), 1);
        _sendDemand(OUTSIDER, PLEDGER, 5);
        vm.assertEq(_fund(PLEDGER), 0);
        vm.assertEq(_pledgeable(PLEDGER), DISPUTE_STAKE);

        bytes32 dispute = _sendPledge(PLEDGER, _blank(FAILS), 1, 0);
        _finish(dispute, _blankSign(), 5);
        _assertConvicted(dispute);
    }

    function test_the_released_call_never_pledges() public {
        B.Accusation memory accusation = _blank(FAILS);
        _claimAccusation(accusation, _worker(PLEDGER));
        vm.prank(_worker(PLEDGER));
        _expectWrongValue(DISPUTE_STAKE);
        blindrank.accuse(accusation, SALT, 0);
    }

    function test_a_pledge_that_wins_returns_to_the_fund_and_not_as_credit() public {
        bytes32 dispute = _sendPledge(PLEDGER, _blank(FAILS), 0, COVER);
        vm.assertEq(_pledgeable(PLEDGER), FUND - COVER);
        _finish(dispute, _blankSign(), 6);
        vm.assertEq(_pledgeable(PLEDGER), FUND);
        _assertCredit(_worker(PLEDGER), BOND / 4 + BOND / 8);
        _settleAfter(AUDIT_WINDOW + 1);
        _assertStake(PLEDGER, BOND, 0, 0);
    }

    function test_a_lost_pledge_is_burnt_from_the_stake() public {
        _unbond(PLEDGER, BOND);
        _sendPledge(PLEDGER, _blank(MISSING), 0, COVER);
        _assertStake(PLEDGER, BOND - COVER, BOND - COVER, BOND - COVER);
        _assertCredit(BURNT, COVER);
        vm.assertEq(_pledgeable(PLEDGER), FUND - COVER);
        _halt(2);
        _settleAfter(AUDIT_WINDOW + 1);
        vm.assertEq(_withdraw(_worker(PLEDGER)), BOND - COVER);
    }

    function test_a_lost_pledge_shields_nothing_from_a_slash() public {
        _stake(PLEDGER, 1 ether);
        _sendPledge(PLEDGER, _blank(MISSING), 0, OPEN_FUND);
        _sendPledge(PLEDGER, _blank(MISSING), 0, 0);
        _reportEquivocation(PLEDGER, WATCHER);
        vm.assertEq(_v2().slashesOf(survey, 0, 1)[0].amount, BOND - FUND);
        _assertStake(PLEDGER, 1 ether, 0, 0);
        _assertCredit(WATCHER, BOND / 4);
        _assertCredit(_worker(2), BOND / 8);
        _assertCredit(BURNT, FUND);
    }

    function test_a_slash_takes_open_pledges_once_however_they_end() public {
        _stake(PLEDGER, 1 ether);
        bytes32 lost = _sendPledge(PLEDGER, _fresh(2, _blankSign(), HOLDS), 0, COVER);
        bytes32 refunded = _sendPledge(PLEDGER, _blank(HOLDS), 0, COVER);
        _reportEquivocation(PLEDGER, WATCHER);
        _reportEquivocation(ACCUSED, WATCHER);
        _settleAfter(AUDIT_WINDOW + 1);
        blindrank.abandon(lost);
        blindrank.abandon(refunded);
        _assertStake(PLEDGER, 1 ether, 0, 0);
        _assertCredit(_worker(PLEDGER), 0);
        _assertCredit(BURNT, 2 * FUND);
    }

    function test_pledges_that_outlive_settlement_stay_locked_until_they_end() public {
        bytes32 lost = _sendPledge(PLEDGER, _fresh(2, _blankSign(), HOLDS), 0, COVER);
        bytes32 refunded = _sendPledge(PLEDGER, _blank(HOLDS), 0, 2 * COVER);
        _reportEquivocation(ACCUSED, WATCHER);
        _settleAfter(AUDIT_WINDOW + 1);
        _unbond(PLEDGER, BOND);
        _withdraw(_worker(PLEDGER));
        _assertStake(PLEDGER, 3 * COVER, 3 * COVER, 3 * COVER);

        blindrank.abandon(lost);
        blindrank.abandon(refunded);
        vm.assertEq(_withdraw(_worker(PLEDGER)), 2 * COVER);
        _assertStake(PLEDGER, 0, 0, 0);
        _assertCredit(BURNT, FUND + COVER);
    }

    function _blank(uint8 equation) private returns (B.Accusation memory) {
        return _fresh(ACCUSED, _blankSign(), equation);
    }

    function _signedBlank(uint8 equation) private returns (B.Accusation memory accusation) {
        accusation = _blank(equation);
        accusation.authorship = _authorship(0, accusation.record);
    }

    function _assertCoveredRefused(address accuser, uint256 value, uint128 cover, bytes memory reason) private {
        B.Accusation memory accusation = _blank(FAILS);
        _claimAccusation(accusation, accuser);
        _pay(accuser, value);
        vm.expectRevert(reason);
        _v2().accuseCovered{value: value}(accusation, SALT, 0, cover);
    }

    function _assertNotAbandoned(address caller, bytes32 dispute) private {
        vm.prank(caller);
        vm.expectRevert(B.DisputeNotOverdue.selector);
        blindrank.abandon(dispute);
    }
}
