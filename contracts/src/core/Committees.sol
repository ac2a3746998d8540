// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ledger} from "../Ledger.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";

/// @title Committees and their keys
abstract contract Committees is IBlindrank, Ledger {
    uint256 private constant MIN_WORKERS = 2;
    uint256 private constant MAX_WORKERS = 16;
    uint256 private constant MAX_WINDOW = 30 days;

    /// @inheritdoc IBlindrank
    function createCommittee(Charter calldata charter) external returns (bytes32 id) {
        _requireDistinct(charter.workers);
        require(charter.bond > 0, InvalidBond());
        _requireWindow(charter.auditWindow);
        _requireWindow(charter.responseWindow);
        uint256 seats = charter.workers.length;
        require(_verifier(charter.suite).checkDealing(charter.dealing, seats), InvalidDealing());

        id = keccak256(abi.encode(block.chainid, address(this), charter));
        Committee storage committee = _committees[id];
        require(committee.memberKeys.length == 0, CommitteeExists());

        committee.charter = charter;
        for (uint256 i; i < seats; ++i) {
            committee.memberKeys.push();
        }
        emit CommitteeCreated(id);
    }

    /// @inheritdoc IBlindrank
    function join(bytes32 id, bytes calldata memberKey) external {
        Committee storage committee = _knownCommittee(id);
        Charter storage charter = committee.charter;
        uint8 seat = _callerSeat(charter);
        uint16 bit = uint16(2) ** seat;
        require(committee.joined & bit == 0, AlreadyJoined());
        require(_verifier(charter.suite).checkMember(id, seat, memberKey), InvalidMemberKey());

        committee.joined |= bit;
        committee.memberKeys[seat] = memberKey;
        if (_isComplete(committee)) {
            bytes memory dealing = charter.dealing;
            bytes memory key = _verifier(charter.suite).assemble(dealing, committee.memberKeys);
            if (keccak256(key) != keccak256(dealing)) committee.key = key;
        }
        emit CommitteeJoined(id, seat);
    }

    /// @inheritdoc IBlindrank
    function verifierOf(Suite suite) external view returns (address) {
        return address(_verifier(suite));
    }

    /// @inheritdoc IBlindrank
    function committeeOf(bytes32 id) external view returns (Committee memory committee) {
        Committee storage stored = _committees[id];
        committee = stored;
        if (_isComplete(stored)) committee.key = _key(stored);
    }

    function _knownCommittee(bytes32 id) internal view returns (Committee storage committee) {
        committee = _committees[id];
        require(committee.memberKeys.length != 0, UnknownCommittee());
    }

    function _isComplete(Committee storage committee) internal view returns (bool) {
        return uint256(committee.joined) + 1 == uint256(1) << committee.memberKeys.length;
    }

    function _callerSeat(Charter storage charter) internal view returns (uint8) {
        for (uint8 seat; seat < charter.workers.length; ++seat) {
            if (charter.workers[seat] == msg.sender) return seat;
        }
        revert NotSeated();
    }

    /// @dev The upper bound keeps a bond from being locked for years.
    function _requireWindow(uint32 window) internal pure {
        require(window > 0 && window <= MAX_WINDOW, InvalidWindow());
    }

    function _requireDistinct(address[] calldata workers) private pure {
        require(workers.length >= MIN_WORKERS && workers.length <= MAX_WORKERS, InvalidWorkers());
        for (uint256 i; i < workers.length; ++i) {
            address worker = workers[i];
            require(worker != address(0), InvalidWorkers());
            for (uint256 j; j < i; ++j) {
                require(workers[j] != worker, InvalidWorkers());
            }
        }
    }
}
