// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ledger} from "../Ledger.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {Blobs} from "../libraries/Blobs.sol";
import {SeatSets} from "../libraries/SeatSets.sol";

/// @title Committees and their keys
abstract contract Committees is Ledger {
    using SeatSets for uint16;

    uint256 private constant MIN_WORKERS = 2;
    uint256 private constant MAX_WORKERS = 16;
    uint256 private constant MAX_WINDOW = 30 days;

    /// @notice See `IBlindrank.createCommittee`.
    function createCommittee(IBlindrank.Charter calldata charter) external returns (bytes32 id) {
        id = keccak256(abi.encode(block.chainid, address(this), charter));
        _create(id, charter);
    }

    /// @notice See `IBlindrankV2.createQuorumCommittee`.
    function createQuorumCommittee(IBlindrank.Charter calldata charter, IBlindrankV2.Quorum calldata quorum)
        external
        returns (bytes32 id)
    {
        id = keccak256(abi.encode(block.chainid, address(this), charter, quorum));
        _create(id, charter);
        uint256 seats = charter.workers.length;
        // With a majority, those that a survey goes on without are too few to decrypt.
        require(seats / 2 < quorum.threshold && quorum.threshold < seats, IBlindrankV2.InvalidQuorum());
        // The other half of the bond is the fund.
        require(quorum.forfeit <= charter.bond / 2, IBlindrankV2.InvalidQuorum());
        _quorums[id] = quorum;
    }

    /// @notice See `IBlindrank.join`.
    function join(bytes32 id, bytes calldata memberKey) external {
        IBlindrank.Committee storage committee = _knownCommittee(id);
        require(!_hasCeremony(id), IBlindrankV2.WrongCeremony());
        uint8 seat = _join(id);
        require(_verifiers[committee.charter.suite].checkMember(id, seat, memberKey), IBlindrank.InvalidMemberKey());
        committee.memberKeys[seat] = memberKey;
    }

    function _join(bytes32 id) internal returns (uint8 seat) {
        IBlindrank.Committee storage committee = _committees[id];
        seat = _callerSeat(committee.charter);
        require(!committee.joined.has(seat), IBlindrank.AlreadyJoined());
        committee.joined |= SeatSets.only(seat);
        emit IBlindrank.CommitteeJoined(id, seat);
    }

    function _knownCommittee(bytes32 id) internal view returns (IBlindrank.Committee storage committee) {
        committee = _committees[id];
        require(committee.memberKeys.length != 0, IBlindrank.UnknownCommittee());
    }

    /// @dev The upper bound keeps a bond from being locked for years.
    function _requireWindow(uint32 window) internal pure {
        require(window > 0 && window <= MAX_WINDOW, IBlindrank.InvalidWindow());
    }

    function _create(bytes32 id, IBlindrank.Charter calldata charter) private {
        _requireDistinct(charter.workers);
        require(charter.bond > 0, IBlindrank.InvalidBond());
        _requireWindow(charter.auditWindow);
        _requireWindow(charter.responseWindow);
        uint256 seats = charter.workers.length;
        require(_verifiers[charter.suite].checkDealing(charter.dealing, seats), IBlindrank.InvalidDealing());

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
