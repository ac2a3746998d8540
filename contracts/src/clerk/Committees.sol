// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ledger} from "../Ledger.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {Blobs} from "../libraries/Blobs.sol";

/// @title Committees and their keys
abstract contract Committees is Ledger {
    uint256 private constant MIN_WORKERS = 2;
    uint256 private constant MAX_WORKERS = 16;
    uint256 private constant MAX_WINDOW = 30 days;

    /// @notice See `IBlindrank.createCommittee`.
    function createCommittee(IBlindrank.Charter calldata charter) external returns (bytes32 id) {
        _requireDistinct(charter.workers);
        require(charter.bond > 0, IBlindrank.InvalidBond());
        _requireWindow(charter.auditWindow);
        _requireWindow(charter.responseWindow);
        uint256 seats = charter.workers.length;
        require(_verifiers[charter.suite].checkDealing(charter.dealing, seats), IBlindrank.InvalidDealing());

        id = keccak256(abi.encode(block.chainid, address(this), charter));
        IBlindrank.Committee storage committee = _committees[id];
        require(committee.memberKeys.length == 0, IBlindrank.CommitteeExists());

        IBlindrank.Charter memory stored = charter;
        stored.dealing = Blobs.store(charter.dealing);
        committee.charter = stored;
        _creators[id] = msg.sender;
        for (uint256 i; i < seats; ++i) {
            committee.memberKeys.push();
        }
        emit IBlindrank.CommitteeCreated(id);
    }

    /// @notice See `IBlindrank.join`.
    function join(bytes32 id, bytes calldata memberKey) external {
        IBlindrank.Committee storage committee = _knownCommittee(id);
        IBlindrank.Charter storage charter = committee.charter;
        uint8 seat = _callerSeat(charter);
        uint16 bit = uint16(2) ** seat;
        require(committee.joined & bit == 0, IBlindrank.AlreadyJoined());
        require(_verifiers[charter.suite].checkMember(id, seat, memberKey), IBlindrank.InvalidMemberKey());

        committee.joined |= bit;
        committee.memberKeys[seat] = memberKey;
        emit IBlindrank.CommitteeJoined(id, seat);
    }

    function _knownCommittee(bytes32 id) internal view returns (IBlindrank.Committee storage committee) {
        committee = _committees[id];
        require(committee.memberKeys.length != 0, IBlindrank.UnknownCommittee());
    }

    function _callerSeat(IBlindrank.Charter storage charter) internal view returns (uint8) {
        (bool found, uint8 seat) = _findSeat(charter, msg.sender);
        require(found, IBlindrank.NotSeated());
        return seat;
    }

    /// @dev The upper bound keeps a bond from being locked for years.
    function _requireWindow(uint32 window) internal pure {
        require(window > 0 && window <= MAX_WINDOW, IBlindrank.InvalidWindow());
    }

    function _requireDistinct(address[] calldata workers) private pure {
        require(workers.length >= MIN_WORKERS && workers.length <= MAX_WORKERS, IBlindrank.InvalidWorkers());
        for (uint256 i; i < workers.length; ++i) {
            address worker = workers[i];
            require(worker != address(0), IBlindrank.InvalidWorkers());
            for (uint256 j; j < i; ++j) {
                require(workers[j] != worker, IBlindrank.InvalidWorkers());
            }
        }
    }
}
