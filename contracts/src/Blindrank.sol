// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";

import {Parts} from "./Parts.sol";
import {History} from "./core/History.sol";
import {Stakes} from "./core/Stakes.sol";
import {Views} from "./core/Views.sol";
import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {IBlindrankV2} from "./interfaces/IBlindrankV2.sol";
import {IVerifier} from "./interfaces/IVerifier.sol";

/// @title The contract that holds the money, and the only one to call
/// @dev The whole is over the code size limit. So most calls run the code of a module on this contract's storage.
contract Blindrank is Stakes, Views, History {
    address private immutable CLERK;
    address private immutable COURT;
    address private immutable STEWARD;
    uint256 private immutable DEPLOYED_IN_BLOCK = block.number;

    /// @param parts Where the verifiers and modules are deployed, in the order of `Parts`.
    constructor(address[] memory parts) {
        // No part reads its own storage when this contract uses it, or can change its code. So with these hashes,
        // this source fixes all code that can touch the money, whoever deployed the parts.
        bytes32[] memory pinned = Parts.codeHashes();
        require(parts.length == pinned.length, WrongParts());
        for (uint256 i; i < parts.length; ++i) {
            require(parts[i].codehash == pinned[i], WrongParts());
        }

        _verifiers[Suite.Paillier] = IVerifier(parts[Parts.PAILLIER_VERIFIER]);
        _verifiers[Suite.ElGamal] = IVerifier(parts[Parts.EL_GAMAL_VERIFIER]);
        CLERK = parts[Parts.CLERK];
        COURT = parts[Parts.COURT];
        STEWARD = parts[Parts.STEWARD];
    }

    /// @inheritdoc IBlindrankV2
    function version() external pure returns (uint256) {
        return 2;
    }

    /// @inheritdoc IBlindrank
    function deployedInBlock() external view returns (uint256) {
        return DEPLOYED_IN_BLOCK;
    }

    // Calls that `Clerk` answers

    /// @inheritdoc IBlindrank
    function createCommittee(Charter calldata) external returns (bytes32) {
        return bytes32(_runIn(CLERK));
    }

    /// @inheritdoc IBlindrankV2
    function createQuorumCommittee(Charter calldata, Quorum calldata) external returns (bytes32) {
        return bytes32(_runIn(CLERK));
    }

    /// @inheritdoc IBlindrank
    function join(bytes32, bytes calldata) external {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrankV2
    function postKeyMessage(bytes32, uint8, bytes calldata) external {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrankV2
    function confirmKey(bytes32, bytes calldata) external {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrank
    function open(Terms calldata) external payable returns (bytes32) {
        return bytes32(_runIn(CLERK));
    }

    /// @inheritdoc IBlindrankV2
    function openWithRetainer(Terms calldata) external payable returns (bytes32) {
        return bytes32(_runIn(CLERK));
    }

    /// @inheritdoc IBlindrank
    function accept(bytes32) external {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrankV2
    function start(bytes32) external {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrank
    function allow(bytes32, address[] calldata) external {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrank
    function close(bytes32) external {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrank
    function deposit(bytes32) external payable {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrank
    function settle(bytes32) external {
        _runIn(CLERK);
    }

    /// @inheritdoc IBlindrank
    function release(bytes32, address[] calldata) external {
        _runIn(CLERK);
    }

    // Calls that `Steward` answers

    /// @inheritdoc IBlindrank
    function commit(SignedHeader[] calldata) external {
        _runIn(STEWARD);
    }

    /// @inheritdoc IBlindrankV2
    function pin(SignedHeader[] calldata) external {
        _runIn(STEWARD);
    }

    /// @inheritdoc IBlindrank
    function propose(Outcome calldata, SignedHeader[] calldata) external {
        _runIn(STEWARD);
    }

    /// @inheritdoc IBlindrank
    function demand(bytes32, uint8, SignedHeader[] calldata, bytes32) external {
        _runIn(STEWARD);
    }

    /// @inheritdoc IBlindrankV2
    function object(bytes32, uint8, uint16) external {
        _runIn(STEWARD);
    }

    /// @inheritdoc IBlindrank
    function halt(bytes32, uint8) external {
        _runIn(STEWARD);
    }

    /// @inheritdoc IBlindrankV2
    function leave(bytes32) external {
        _runIn(STEWARD);
    }

    // Calls that `Court` answers

    /// @inheritdoc IBlindrank
    function claim(bytes32) external {
        _runIn(COURT);
    }

    /// @inheritdoc IBlindrank
    function reportEquivocation(SignedHeader calldata, SignedHeader calldata, bytes32) external {
        _runIn(COURT);
    }

    /// @inheritdoc IBlindrank
    function accuse(Accusation calldata, bytes32, uint256) external payable returns (bytes32) {
        return bytes32(_runIn(COURT));
    }

    /// @inheritdoc IBlindrankV2
    function accuseCovered(Accusation calldata, bytes32, uint256, uint128) external payable returns (bytes32) {
        return bytes32(_runIn(COURT));
    }

    /// @inheritdoc IBlindrank
    function advance(bytes32, bytes calldata, uint256) external {
        _runIn(COURT);
    }

    /// @inheritdoc IBlindrank
    function abandon(bytes32) external {
        _runIn(COURT);
    }

    /// @inheritdoc IBlindrankV2
    function recoup(bytes32, uint8, address) external {
        _runIn(COURT);
    }

    function _runIn(address module) private returns (bytes memory) {
        (bool success, bytes memory output) = module.delegatecall(msg.data);
        if (!success) LowLevelCall.bubbleRevert(output);
        return output;
    }
}
