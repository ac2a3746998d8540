// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {Verdict} from "../interfaces/IVerifier.sol";
import {Merkle} from "../libraries/Merkle.sol";
import {Records} from "../libraries/Records.sol";
import {Signatures} from "../libraries/Signatures.sol";
import {Reports} from "./Reports.sol";

/// @title Disputes over one equation of one signed record
/// @dev Invariant: an open dispute has due <= its survey's disputesEndAt. A survey with an open dispute
/// settles only after that time, so a dispute that is not overdue finds the bonds still locked.
abstract contract Disputes is Reports {
    bytes32 private constant PROOF_DOMAIN = keccak256("blindrank/proof/v1");
    uint128 private constant BOND_PER_DISPUTE_STAKE = 20;

    /// @notice See `IBlindrank.accuse`.
    function accuse(IBlindrank.Accusation calldata accusation, bytes32 salt, uint256 operations)
        external
        payable
        returns (bytes32 id)
    {
        IBlindrank.Header calldata header = accusation.batch.header;
        _auditable(header.survey);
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
        dispute.survey = header.survey;
        dispute.seat = header.seat;
        dispute.recordHash = recordHash;
        dispute.equation = accusation.equation;
        dispute.contributor = _provenAuthor(accusation, recordHash);
        _open(id);

        // A dispute of many transactions is public long before it ends. Whoever copies it and finishes
        // first earns the reward for the one who began.
        address leader = _leadingReporter(subject);
        dispute.reporter = leader == address(0) ? msg.sender : leader;
        _run(id, accusation.record, operations);
        if (leader == address(0) && dispute.state == IBlindrank.DisputeState.Open) _leadingDisputes[subject] = id;
    }

    /// @notice See `IBlindrank.advance`.
    function advance(bytes32 id, bytes calldata record, uint256 operations) external {
        IBlindrank.Dispute storage dispute = _undecided(id);
        require(_now() <= dispute.due, IBlindrank.DisputeOverdue());
        require(keccak256(record) == dispute.recordHash, IBlindrank.WrongRecord());
        _run(id, record, operations);
    }

    /// @notice See `IBlindrank.abandon`.
    function abandon(bytes32 id) external {
        require(_now() > _undecided(id).due, IBlindrank.DisputeNotOverdue());
        _dismiss(id);
    }

    function _undecided(bytes32 id) private view returns (IBlindrank.Dispute storage dispute) {
        dispute = _disputes[id];
        require(dispute.state == IBlindrank.DisputeState.Open, IBlindrank.DisputeNotOpen());
    }

    /// @return author The contributor that signed the record, or 0 if the accusation names none.
    function _provenAuthor(IBlindrank.Accusation calldata accusation, bytes32 recordHash)
        private
        view
        returns (address author)
    {
        IBlindrank.Authorship calldata authorship = accusation.authorship;
        if (authorship.signature.length == 0) return address(0);
        IBlindrank.Message calldata message = authorship.message;
        author = Records.author(accusation.record);
        require(
            message.survey == accusation.batch.header.survey
                && Merkle.contains(message.root, message.count, authorship.index, recordHash, authorship.path)
                && Signatures.isSignedBy(Signatures.digest(message), authorship.signature, author),
            IBlindrank.InvalidAuthorship()
        );
    }

    /// @return The reporter of the subject's leading dispute, or 0 if there is none that can still convict.
    function _leadingReporter(bytes32 subject) private view returns (address) {
        IBlindrank.Dispute storage leading = _disputes[_leadingDisputes[subject]];
        return leading.state == IBlindrank.DisputeState.Open && _now() <= leading.due ? leading.reporter : address(0);
    }

    function _open(bytes32 id) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        IBlindrank.Survey storage survey = _surveys[dispute.survey];
        IBlindrank.Charter storage charter = _charter(survey);
        uint128 stake = charter.bond / BOND_PER_DISPUTE_STAKE;
        _requireValue(stake);

        uint64 due = _now() + charter.auditWindow;
        dispute.state = IBlindrank.DisputeState.Open;
        dispute.due = due;
        dispute.accuser = msg.sender;
        dispute.stake = stake;
        // All of a survey's disputes get the same time, so the newest ends last.
        survey.disputesEndAt = due;
        ++survey.openDisputes;
        emit IBlindrank.DisputeOpened(dispute.survey, msg.sender, id);
    }

    function _run(bytes32 id, bytes calldata record, uint256 operations) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        (Verdict verdict, bytes memory progress) = _verify(dispute, record, operations);
        if (verdict == Verdict.Pending) dispute.progress = progress;
        else if (verdict == Verdict.Holds) _dismiss(id);
        else _convict(id);
    }

    /// @dev A revert of the verifier is not caught: lack of gas must never become a verdict.
    function _verify(IBlindrank.Dispute storage dispute, bytes calldata record, uint256 operations)
        private
        view
        returns (Verdict, bytes memory)
    {
        IBlindrank.Committee storage committee = _committees[_surveys[dispute.survey].terms.committee];
        bytes memory key = _key(committee);
        bytes32 context =
            keccak256(abi.encode(PROOF_DOMAIN, block.chainid, address(this), dispute.survey, keccak256(key)));
        return
            _verifier(committee.charter.suite).run(key, context, record, dispute.equation, dispute.progress, operations);
    }

    function _convict(bytes32 id) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        bytes32 surveyId = dispute.survey;
        IBlindrank.Survey storage survey = _surveys[surveyId];
        address reporter = dispute.reporter;
        _close(id, IBlindrank.DisputeState.Convicted, dispute.accuser);

        // The worker goes first, so that it gets no share of its accomplice's deposit.
        if (!survey.seats[dispute.seat].slashed) {
            _slash(surveyId, dispute.seat, IBlindrank.Offence.Dereliction, reporter);
        }

        address author = dispute.contributor;
        IBlindrank.Contributor storage contributor = _contributors[surveyId][author];
        if (!contributor.held) return;
        contributor.held = false;
        uint256 amount = survey.terms.deposit;
        _shareOut(survey, amount, reporter);
        emit IBlindrank.Slashed(
            surveyId, author, IBlindrank.Role.Contributor, IBlindrank.Offence.Dereliction, amount, reporter
        );
    }

    function _dismiss(bytes32 id) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        _close(id, IBlindrank.DisputeState.Dismissed, _charter(_surveys[dispute.survey]).workers[dispute.seat]);
    }

    function _close(bytes32 id, IBlindrank.DisputeState state, address winner) private {
        IBlindrank.Dispute storage dispute = _disputes[id];
        dispute.state = state;
        delete dispute.progress;
        --_surveys[dispute.survey].openDisputes;
        _credit(winner, dispute.stake);
        emit IBlindrank.DisputeEnded(dispute.survey, id, state);
    }
}
