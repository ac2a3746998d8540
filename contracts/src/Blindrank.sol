// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";

import {Court} from "./Court.sol";
import {Ledger} from "./Ledger.sol";
import {Settlement} from "./core/Settlement.sol";
import {Surveys} from "./core/Surveys.sol";
import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {ElGamalVerifier} from "./verifiers/ElGamalVerifier.sol";
import {PaillierVerifier} from "./verifiers/PaillierVerifier.sol";

/// @title The contract that is deployed
/// @dev The whole is over the code size limit, so the calls that weigh signed evidence run the code of
/// `Court`, which the constructor creates and nobody can replace.
contract Blindrank is Surveys, Settlement {
    address private immutable COURT;
    uint256 private immutable DEPLOYED_IN_BLOCK = block.number;

    constructor() Ledger(new PaillierVerifier(), new ElGamalVerifier()) {
        COURT = address(new Court(_verifier(Suite.Paillier), _verifier(Suite.ElGamal)));
    }

    /// @inheritdoc IBlindrank
    function commit(SignedHeader[] calldata) external {
        _runInCourt();
    }

    /// @inheritdoc IBlindrank
    function propose(Outcome calldata, SignedHeader[] calldata) external {
        _runInCourt();
    }

    /// @inheritdoc IBlindrank
    function claim(bytes32) external {
        _runInCourt();
    }

    /// @inheritdoc IBlindrank
    function demand(bytes32, uint8, SignedHeader[] calldata, bytes32) external {
        _runInCourt();
    }

    /// @inheritdoc IBlindrank
    function reportEquivocation(SignedHeader calldata, SignedHeader calldata, bytes32) external {
        _runInCourt();
    }

    /// @inheritdoc IBlindrank
    function accuse(Accusation calldata, bytes32, uint256) external payable returns (bytes32) {
        return bytes32(_runInCourt());
    }

    /// @inheritdoc IBlindrank
    function advance(bytes32, bytes calldata, uint256) external {
        _runInCourt();
    }

    /// @inheritdoc IBlindrank
    function abandon(bytes32) external {
        _runInCourt();
    }

    /// @inheritdoc IBlindrank
    function deployedInBlock() external view returns (uint256) {
        return DEPLOYED_IN_BLOCK;
    }

    /// @inheritdoc IBlindrank
    function commitmentOf(bytes32 survey, uint8 seat, uint32 step) external view returns (bytes32) {
        return _commitments[survey][seat][step];
    }

    /// @inheritdoc IBlindrank
    function claimedInBlock(bytes32 commitment) external view returns (uint256) {
        return _claims[commitment];
    }

    /// @inheritdoc IBlindrank
    function disputeOf(bytes32 dispute) external view returns (Dispute memory) {
        return _disputes[dispute];
    }

    function _runInCourt() private returns (bytes memory) {
        (bool success, bytes memory output) = COURT.delegatecall(msg.data);
        if (!success) LowLevelCall.bubbleRevert(output);
        return output;
    }
}
