// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bonds} from "../Bonds.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {Blobs} from "../libraries/Blobs.sol";
import {Progress} from "../libraries/Progress.sol";
import {SeatSets} from "../libraries/SeatSets.sol";

/// @title Reading the state
abstract contract Views is IBlindrank, IBlindrankV2, Bonds {
    using SeatSets for uint16;

    /// @inheritdoc IBlindrank
    function verifierOf(Suite suite) external view returns (address) {
        return address(_verifiers[suite]);
    }

    /// @inheritdoc IBlindrank
    function stakeOf(address worker) external view returns (Stake memory) {
        return _stakes[worker];
    }

    /// @inheritdoc IBlindrank
    function creditOf(address account) external view returns (uint256) {
        return _credits[account].amount;
    }

    /// @inheritdoc IBlindrank
    function profileOf(address worker) external view returns (Profile memory) {
        return _profiles[worker];
    }

    /// @inheritdoc IBlindrank
    function committeeOf(bytes32 id) external view returns (Committee memory committee) {
        Committee storage stored = _committees[id];
        committee = stored;
        committee.charter.dealing = Blobs.load(committee.charter.dealing);
        if (_isComplete(stored)) committee.key = _key(id);
    }

    /// @inheritdoc IBlindrankV2
    function quorumOf(bytes32 committee) external view returns (Quorum memory) {
        return _quorums[committee];
    }

    /// @inheritdoc IBlindrankV2
    function keyMessagesOf(bytes32 committee, uint8 round) external view returns (bytes[] memory messages) {
        messages = new bytes[](_committees[committee].memberKeys.length);
        for (uint256 seat; seat < messages.length; ++seat) {
            messages[seat] = Blobs.load(_ceremonies[committee].messages[round][seat]);
        }
    }

    /// @inheritdoc IBlindrankV2
    function creatorOf(bytes32 committee) external view returns (address) {
        return _creators[committee];
    }

    /// @inheritdoc IBlindrank
    function surveyOf(bytes32 id) external view returns (Survey memory survey) {
        survey = _surveys[id];
        survey.terms.spec = Blobs.load(survey.terms.spec);
    }

    /// @inheritdoc IBlindrankV2
    function seatingOf(bytes32 id) external view returns (Seating memory seating) {
        Survey storage survey = _surveys[id];
        Panel storage panel = _panels[id];
        // Nobody accepts or leaves once the survey has started.
        if (_engagements[id].started) seating.seatedAtStart = _accepted(survey);
        seating.attempt = _engagements[id].attempt;
        seating.pinned = panel.pinned;
        seating.pinAttempt = panel.pinAttempt;
        seating.pin = panel.pin;
        seating.startableAt = panel.startableAt;
        seating.deadline = _deadline(id);

        uint16[16] memory objectors = panel.objectors;
        seating.seats = new SeatRecord[](survey.seats.length);
        for (uint256 seat; seat < seating.seats.length; ++seat) {
            SeatRecord memory record = seating.seats[seat];
            (record.lostIn, record.loss) = _lossOf(id, seat);
            record.objected = panel.objected.has(seat);
            for (uint256 other; other < seating.seats.length; ++other) {
                if (objectors[other].has(seat)) record.objectsTo |= SeatSets.only(other);
            }
        }
    }

    /// @inheritdoc IBlindrankV2
    function retainerOf(bytes32 survey) external view returns (uint256) {
        return _engagements[survey].retainer;
    }

    /// @inheritdoc IBlindrank
    function contributorOf(bytes32 survey, address contributor) external view returns (Contributor memory) {
        Member storage member = _contributors[survey][contributor];
        return
            Contributor({allowed: member.allowed, deposited: member.deposited, held: member.held, index: member.index});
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
    /// @dev An ended dispute's progress stays in storage, because clearing it would cost more than ending the dispute.
    function disputeOf(bytes32 id) external view returns (Dispute memory dispute) {
        dispute = _disputes[id];
        if (dispute.state == DisputeState.Open) Progress.mask(dispute.progress, dispute.recordHash);
        else dispute.progress = "";
    }

    /// @inheritdoc IBlindrankV2
    function fundOf(bytes32 survey, uint8 seat) external view returns (uint128) {
        return _freeFund(survey, seat);
    }

    /// @inheritdoc IBlindrankV2
    function pledgeableOf(bytes32 survey, uint8 seat) external view returns (uint128) {
        return _pledgeable(survey, seat);
    }

    /// @inheritdoc IBlindrankV2
    function tabOf(bytes32 survey, uint8 seat, address account) external view returns (uint128) {
        return _bonds[survey][seat].tabs[account].owed;
    }

    /// @inheritdoc IBlindrankV2
    function coverOf(bytes32 dispute) external view returns (uint128) {
        return _backings[dispute].cover;
    }
}
