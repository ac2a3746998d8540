// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ledger} from "../Ledger.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";

/// @title Workers' stakes and profiles, and the only way that money leaves
/// @dev Invariant: locked <= total and leaving <= total. The two may overlap.
abstract contract Stakes is IBlindrank, Ledger {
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
        amount = _credits[msg.sender] + freed;

        held.total -= freed;
        held.leaving -= freed;
        _credits[msg.sender] = 0;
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

    /// @inheritdoc IBlindrank
    function stakeOf(address worker) external view returns (Stake memory) {
        return _stakes[worker];
    }

    /// @inheritdoc IBlindrank
    function creditOf(address account) external view returns (uint256) {
        return _credits[account];
    }

    /// @inheritdoc IBlindrank
    function profileOf(address worker) external view returns (Profile memory) {
        return _profiles[worker];
    }

    function _lock(address worker, uint128 bond) internal {
        Stake storage held = _stakes[worker];
        // A sum, because total - locked - leaving is negative where the two overlap.
        require(uint256(held.locked) + held.leaving + bond <= held.total, InsufficientStake());
        held.locked += bond;
    }
}
