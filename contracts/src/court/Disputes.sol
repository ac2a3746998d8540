// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {Verdict} from "../interfaces/IVerifier.sol";
import {Merkle} from "../libraries/Merkle.sol";
import {Operations} from "../libraries/Operations.sol";
import {Progress} from "../libraries/Progress.sol";
import {Records} from "../libraries/Records.sol";
import {Signatures} from "../libraries/Signatures.sol";
import {Backings} from "./Backings.sol";
import {Reports} from "./Reports.sol";

/// @title Disputes over one equation of one signed record
/// @dev Invariant: an open dispute has due <= its survey's disputesEndAt. A survey with an open dispute
/// settles only after that time, so a dispute that is not overdue finds the bonds still locked.
abstract contract Disputes is Reports, Backings {
    bytes32 private constant PROOF_DOMAIN = keccak256("blindrank/proof/v1");
    /// @dev The calldata of `advance` before the record's bytes: the selector, three arguments and a length.
    uint256 private constant ADVANCE_HEAD_BYTES = 4 + 4 * 32;

    /// @notice See `IBlindrank.accuse`.
    function accuse(IBlindrank.Accusation calldata accusation, bytes32 salt, uint256 operations)
        external
        payable
        returns (bytes32 id)
    {
        Meter memory meter = _startMeter(msg.data.length);
        id = _open(accusation, salt);
        _back(id, 0, false);
        _runFirst(id, accusation.record, operations, meter);
    }

    /// @notice See `IBlindrankV2.accuseCovered`.
    function accuseCovered(IBlindrank.Accusation calldata accusation, bytes32 salt, uint256 operations, uint128 cover)
        external
        payable
        returns (bytes32 id)
    {
        Meter memory meter = _startMeter(msg.data.length);
        id = _open(accusation, salt);
        _back(id, cover, msg.value == 0);
        _runFirst(id, accusation.record, operations, meter);
    }

    /// @notice See `IBlindrank.advance`.
    function advance(bytes32 id, bytes calldata record, uint256 operations) external {
        // Padding is not repaid, or the accused could use up an honest accuser's cover with one operation.
        Meter memory meter = _startMeter(ADVANCE_HEAD_BYTES + record.length);
        IBlindrank.Dispute storage dispute = _undecided(id);
        require(_now() <= dispute.due, IBlindrank.DisputeOverdue());
        require(keccak256(record) == dispute.recordHash, IBlindrank.WrongRecord());

        if (_hasLoser(dispute.survey, dispute.seat, dispute.contributor)) {
            bool isFirst = dispute.progress.length == 0;
            if (_run(id, record, operations)) _charge(id, meter, record.length, isFirst);
        } else {
            _refund(id);
        }
        _wrapUp(id);
    }

    /// @notice See `IBlindrank.abandon`.
    function abandon(bytes32 id) external {
        IBlindrank.Dispute storage dispute = _undecided(id);
        // Only the accuser may give up early, since the dispute may yet take a contributor's deposit.
        bool mayLeave = msg.sender == dispute.accuser && _isOvertaken(id);
        require(mayLeave || _now() > dispute.due, IBlindrank.DisputeNotOverdue());
        _dismiss(id);
        _wrapUp(id);
    }

    // Opening

    function _open(IBlindrank.Accusation calldata accusation, bytes32 salt) private returns (bytes32 id) {
        IBlindrank.Header calldata header = accusation.batch.header;
        _auditable(header.survey);
        address author = _namedAuthor(accusation);
        // Before the costly checks, so that losing a race is cheap.
        require(_hasLoser(header.survey, header.seat, author), IBlindrank.AlreadySlashed());

        _authenticate(accusation.batch);
        bytes32 recordHash = keccak256(accusation.record);
        require(
            Merkle.contains(header.root, header.count, accusation.index, recordHash, accusation.path),
            IBlindrank.InvalidPath()
        );
        bytes32 subject = keccak256(abi.encode(header, accusation.index));
        _requireClaimed(subject, salt);

        id = keccak256(abi.encode(subject, accusation.equation, msg.sender));
        IBlindrank.Dispute storage dispute = _disputes[id];
        require(dispute.state == IBlindrank.DisputeState.None, IBlindrank.DisputeExists());
        _requireAuthorship(accusation, recordHash, author);

        dispute.survey = header.survey;
        dispute.seat = header.seat;
        dispute.recordHash = recordHash;
        dispute.equation = accusation.equation;
        dispute.contributor = author;
        dispute.reporter = _takeOrFollowLead(subject, id);
        _startClock(id);
    }

    /// @return Whether a conviction would take anything: the seat's bond, or the contributor's deposit.
    function _hasLoser(bytes32 survey, uint8 seat, address contributor) private view returns (bool) {
        return !_seat(_surveys[survey], seat).slashed || _contributors[survey][contributor].held;
    }

    /// @return The contributor that is said to have signed the record, or 0 if the accusation names none.
    function _namedAuthor(IBlindrank.Accusation calldata accusation) private pure returns (address) {
        return accusation.authorship.signature.length == 0 ? address(0) : Records.author(accusation.record);
    }

    function _requireAuthorship(IBlindrank.Accusation calldata accusation, bytes32 recordHash, address author)
        private
        view
    {
        IBlindrank.Authorship calldata authorship = accusation.authorship;
        if (authorship.signature.length == 0) return;
        IBlindrank.Message calldata message = authorship.message;
        require(
            message.survey == accusation.batch.header.survey
                && Merkle.contains(message.root, message.count, authorship.index, recordHash, authorship.path)
                && Signatures.isSignedBy(Signatures.digest(message), authorship.signature, author),
            IBlindrank.InvalidAuthorship()
        );
    }

    /// @dev A dispute of many transactions is public long before it ends. Whoever copies it and finishes first earns
    /// the reward for the one who began.
    function _takeOrFollowLead(bytes32 subject, bytes32 id) private returns (address reporter) {
        IBlindrank.Dispute storage leading = _disputes[_leadingDisputes[subject]];
        if (leading.state == IBlindrank.DisputeState.Open && _now() <= leading.due) return leading.reporter;
        _leadingDisputes[subject] = id;
        return msg.sender;
    }

    function _startClock(bytes32 id) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        IBlindrank.Survey storage survey = _surveys[dispute.survey];
        uint64 due = _now() + _charter(survey).auditWindow;
        dispute.state = IBlindrank.DisputeState.Open;
        dispute.due = due;
        dispute.accuser = msg.sender;
        // All of a survey's disputes get the same time, so the newest ends last.
        survey.disputesEndAt = due;
        ++survey.openDisputes;
        _engagements[dispute.survey].disputes.push(id);
        _countLog(dispute.survey);
        emit IBlindrank.DisputeOpened(dispute.survey, msg.sender, id);
    }

    // Running

    function _undecided(bytes32 id) private view returns (IBlindrank.Dispute storage dispute) {
        dispute = _disputes[id];
        require(dispute.state == IBlindrank.DisputeState.Open, IBlindrank.DisputeNotOpen());
    }

    /// @dev An accusation that is dismissed at once has done nobody a service, so it is not repaid.
    function _runFirst(bytes32 id, bytes calldata record, uint256 operations, Meter memory meter) private {
        if (_run(id, record, operations) && _disputes[id].state != IBlindrank.DisputeState.Dismissed) {
            _charge(id, meter, record.length, true);
        }
        _wrapUp(id);
    }

    /// @return progressed Whether the dispute came nearer to a verdict. Other calls can be repeated without end.
    function _run(bytes32 id, bytes calldata record, uint256 operations) private returns (bool progressed) {
        IBlindrank.Dispute storage dispute = _disputes[id];
        (Verdict verdict, bytes memory progress) = _verify(dispute, record, operations);
        if (verdict == Verdict.Fails) _convict(id);
        else if (verdict == Verdict.Holds) _dismiss(id);
        else if (operations != 0) dispute.progress = Progress.mask(progress, dispute.recordHash);
        else return false;
        return true;
    }

    /// @dev A revert of the verifier is not caught: lack of gas must never become a verdict.
    function _verify(IBlindrank.Dispute storage dispute, bytes calldata record, uint256 operations)
        private
        view
        returns (Verdict, bytes memory)
    {
        IBlindrank.Suite suite = _charter(_surveys[dispute.survey]).suite;
        bytes memory key = _key(_surveys[dispute.survey].terms.committee);
        bytes32 context =
            keccak256(abi.encode(PROOF_DOMAIN, block.chainid, address(this), dispute.survey, keccak256(key)));
        bytes memory progress = Progress.mask(dispute.progress, dispute.recordHash);
        if (suite == IBlindrank.Suite.Paillier) {
            operations = Operations.affordable(key, progress.length == 0, operations);
        }
        return _verifiers[suite].run(key, context, record, dispute.equation, progress, operations);
    }

    // Ending

    function _convict(bytes32 id) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        bytes32 surveyId = dispute.survey;
        IBlindrank.Survey storage survey = _surveys[surveyId];
        address reporter = dispute.reporter;
        _close(id, IBlindrank.DisputeState.Convicted);

        // The worker goes first, so that it gets no share of its accomplice's deposit.
        if (!survey.seats[dispute.seat].slashed) {
            _slash(surveyId, dispute.seat, IBlindrank.Offence.Dereliction, reporter);
        }
        _returnStake(id);

        address author = dispute.contributor;
        Member storage contributor = _contributors[surveyId][author];
        if (!contributor.held) return;
        contributor.held = false;
        uint256 amount = survey.terms.deposit;
        _shareOut(surveyId, amount, amount / 4, amount / 4, reporter);
        _recordSlash(surveyId, author, IBlindrank.Role.Contributor, IBlindrank.Offence.Dereliction, amount, reporter);
    }

    function _dismiss(bytes32 id) private {
        if (_isOvertaken(id)) return _refund(id);
        _close(id, IBlindrank.DisputeState.Dismissed);
        _burnStake(id);
    }

    function _refund(bytes32 id) private {
        _close(id, IBlindrank.DisputeState.Dismissed);
        _returnStake(id);
        emit IBlindrankV2.DisputeRefunded(_disputes[id].survey, id);
    }

    /// @dev Whether the seat has been slashed since the dispute opened. Such a dispute never loses its stake, or a cheat
    /// could make its accuser choose between that and gas for a conviction that pays nothing.
    function _isOvertaken(bytes32 id) private view returns (bool) {
        IBlindrank.Dispute storage dispute = _disputes[id];
        return _backings[id].predatesSlash && _surveys[dispute.survey].seats[dispute.seat].slashed;
    }

    function _close(bytes32 id, IBlindrank.DisputeState state) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        dispute.state = state;
        --_surveys[dispute.survey].openDisputes;
        emit IBlindrank.DisputeEnded(dispute.survey, id, state);
    }
}
