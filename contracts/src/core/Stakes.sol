// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Storage} from "../Storage.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";

/// @title Workers' stakes and profiles, and the only way that money leaves
/// @dev Invariant: locked <= total and leaving <= total. The two may overlap.
abstract contract Stakes is IBlindrank, Storage {
    uint256 private constant MAX_URL_BYTES = 256;
    uint256 private constant SEALING_KEY_BYTES = 33;

    /// @inheritdoc IBlindrank
    function stake() external payable {
        Stake storage held = _stakes[msg.sender];
        require(msg.value <= type(uint128).max - held.total, StakeTooLarge());
        held.total += uint128(msg.value);
        emit Staked(msg.sender, msg.value);
    }

    /// @inheritdoc IBlindrank
    function unbond(uint128 amount) external {
        Stake storage held = _stakes[msg.sender];
        require(amount <= held.total - held.leaving, InsufficientStake());
        held.leaving += amount;
        emit Unbonded(msg.sender, amount);
    }

    /// @inheritdoc IBlindrank
    function withdraw() external returns (uint256 amount) {
        Stake storage held = _stakes[msg.sender];
        uint128 unlocked = held.total - held.locked;
        uint128 freed = held.leaving < unlocked ? held.leaving : unlocked;
        amount = uint256(_credits[msg.sender].amount) + freed;

        held.total -= freed;
        held.leaving -= freed;
        _credits[msg.sender].amount = 0;
        emit Withdrawn(msg.sender, amount);

        (bool paid,) = msg.sender.call{value: amount}("");
        require(paid, TransferFailed());
    }

    /// @inheritdoc IBlindrank
    function register(string calldata url, bytes calldata sealingKey) external {
        require(bytes(url).length <= MAX_URL_BYTES && sealingKey.length == SEALING_KEY_BYTES, InvalidProfile());
        Profile storage profile = _profiles[msg.sender];
        profile.url = url;
        profile.sealingKey = sealingKey;
        emit Registered(msg.sender, url);
    }
}
