// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";

import {IBlindrank as B} from "../../src/interfaces/IBlindrank.sol";
import {IBlindrankV2 as V2} from "../../src/interfaces/IBlindrankV2.sol";
import {DisputeFixture} from "./DisputeFixture.sol";
import {vm} from "./Vm.sol";

/// @dev Only an isolated call has a real receipt, but Foundry runs it at a base fee and gas price of 0. So this code
/// takes the contract's place, sets both from inside the transaction, and runs the contract's code on its storage.
contract FeeMarket {
    address private immutable CODE;
    uint256 private immutable BASE_FEE;
    uint256 private immutable GAS_PRICE;

    constructor(address code, uint256 baseFee, uint256 gasPrice) {
        (CODE, BASE_FEE, GAS_PRICE) = (code, baseFee, gasPrice);
    }

    fallback(bytes calldata call) external payable returns (bytes memory) {
        vm.fee(BASE_FEE);
        vm.txGasPrice(GAS_PRICE);
        (bool success, bytes memory output) = CODE.delegatecall(call);
        // Otherwise the sender would be refunded unused gas that it never bought.
        vm.fee(0);
        vm.txGasPrice(0);
        if (!success) LowLevelCall.bubbleRevert(output);
        return output;
    }
}

/// @dev Reports sent as transactions that cost gas, with a record of what each account has spent.
abstract contract MeteredFixture is DisputeFixture {
    address private constant CODE = address(0xC0DE);

    uint256 internal gasPrice;
    mapping(address account => uint256) internal gasUsedBy;
    /// @dev What `FeeMarket` adds to a receipt, at least.
    uint256 private _marketGas;

    function _setFees(uint256 baseFee, uint256 price) internal {
        gasPrice = price;
        vm.resetGasMetering();
        if (CODE.code.length == 0) vm.etch(CODE, address(blindrank).code);
        bytes memory arguments = abi.encode(CODE, baseFee, price);
        vm.etch(address(blindrank), vm.deployCode("MeteredFixture.sol:FeeMarket", arguments).code);
        _marketGas = _gasOfVersion(address(blindrank)) - _gasOfVersion(CODE);
    }

    function _spentBy(address account) internal view returns (uint256) {
        return gasUsedBy[account] * gasPrice;
    }

    function _trySend(address sender, address target, uint256 value, bytes memory call)
        internal
        returns (bool success, bytes memory output)
    {
        vm.resetGasMetering();
        vm.deal(sender, sender.balance + value);
        vm.prank(sender, sender);
        (success, output) = target.call{value: value}(call);
        uint256 used = vm.lastCallGas().gasTotalUsed;
        vm.resetGasMetering();
        gasUsedBy[sender] += used - _marketGas;
    }

    function _send(address sender, uint256 value, bytes memory call) internal returns (bytes memory) {
        (bool success, bytes memory output) = _trySend(sender, address(blindrank), value, call);
        if (!success) LowLevelCall.bubbleRevert(output);
        return output;
    }

    function _sendClaim(address reporter, bytes32 subject) internal {
        _send(reporter, 0, abi.encodeCall(B.claim, (keccak256(abi.encode(subject, reporter, SALT)))));
        vm.roll(vm.getBlockNumber() + 1);
    }

    /// @dev Claims, and accuses with the stake in cash.
    function _sendAccusation(address accuser, B.Accusation memory accusation, uint256 operations, uint128 cover)
        internal
        returns (bytes32)
    {
        return _sendCovered(accuser, _stakeFor(cover), accusation, operations, cover);
    }

    /// @dev Claims, and accuses against the bond of the seat `pledger`.
    function _sendPledge(uint8 pledger, B.Accusation memory accusation, uint256 operations, uint128 cover)
        internal
        returns (bytes32)
    {
        return _sendCovered(_worker(pledger), 0, accusation, operations, cover);
    }

    function _sendCovered(
        address accuser,
        uint256 value,
        B.Accusation memory accusation,
        uint256 operations,
        uint128 cover
    ) internal returns (bytes32) {
        _sendClaim(accuser, keccak256(abi.encode(accusation.batch.header, accusation.index)));
        bytes memory call = abi.encodeCall(V2.accuseCovered, (accusation, SALT, operations, cover));
        return abi.decode(_send(accuser, value, call), (bytes32));
    }

    function _sendAdvance(address sender, bytes32 dispute, bytes memory record, uint256 operations) internal {
        _send(sender, 0, abi.encodeCall(B.advance, (dispute, record, operations)));
    }

    function _sendToTheEnd(address sender, bytes32 dispute, bytes memory record, uint256 operations) internal {
        while (_stateOf(dispute) == B.DisputeState.Open) _sendAdvance(sender, dispute, record, operations);
    }

    function _sendAbandon(address sender, bytes32 dispute) internal {
        _send(sender, 0, abi.encodeCall(B.abandon, (dispute)));
    }

    function _sendDemand(address demander, uint8 seat, uint32 step) internal {
        _sendClaim(demander, keccak256(abi.encode(survey, seat, step)));
        B.SignedHeader[] memory previous = _before(step);
        _send(demander, 0, abi.encodeCall(B.demand, (survey, seat, previous, SALT)));
    }

    function _sendWithdraw(address account) internal returns (uint256) {
        return abi.decode(_send(account, 0, abi.encodeCall(B.withdraw, ())), (uint256));
    }

    function _stakeFor(uint128 cover) internal pure returns (uint128) {
        return cover > DISPUTE_STAKE ? cover : DISPUTE_STAKE;
    }

    function _fund(uint8 seat) internal view returns (uint128) {
        return _v2().fundOf(survey, seat);
    }

    function _pledgeable(uint8 seat) internal view returns (uint128) {
        return _v2().pledgeableOf(survey, seat);
    }

    function _tab(address account) internal view returns (uint128) {
        return _v2().tabOf(survey, ACCUSED, account);
    }

    function _gasOfVersion(address target) private returns (uint256) {
        (bool success,) = target.call(abi.encodeCall(V2.version, ()));
        vm.assertTrue(success);
        return vm.lastCallGas().gasTotalUsed;
    }
}
