// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {Committees} from "./Committees.sol";
import {Stakes} from "./Stakes.sol";

/// @title Opening a survey, and taking part in it
abstract contract Surveys is Stakes, Committees {
    uint256 private constant MAX_DURATION = 365 days;
    uint256 private constant MAX_SPEC_BYTES = 4096;

    /// @inheritdoc IBlindrank
    function open(Terms calldata terms) external payable returns (bytes32 id) {
        Committee storage committee = _knownCommittee(terms.committee);
        require(_isComplete(committee), CommitteeIncomplete());
        _requireValue(terms.fee);
        (uint64 closesAt, uint64 deadline) = (terms.closesAt, terms.deadline);
        require(_now() < closesAt && closesAt < deadline && deadline <= _now() + MAX_DURATION, InvalidSchedule());
        require(terms.minValues >= 1 && terms.minValues <= terms.maxValues, InvalidValueLimits());
        _requireWindow(terms.roundWindow);
        require(terms.spec.length <= MAX_SPEC_BYTES, SpecTooLong());

        id = keccak256(abi.encode(block.chainid, address(this), msg.sender, terms));
        Survey storage survey = _surveys[id];
        require(survey.state == State.None, SurveyExists());

        survey.terms = terms;
        survey.organiser = msg.sender;
        survey.openedInBlock = uint64(block.number);
        survey.state = State.Open;
        survey.closesAt = closesAt;
        for (uint256 i; i < committee.memberKeys.length; ++i) {
            survey.seats.push();
        }
        emit SurveyOpened(id, terms.committee, msg.sender);
    }

    /// @inheritdoc IBlindrank
    function accept(bytes32 id) external {
        Survey storage survey = _known(id);
        _requireState(survey, survey.state == State.Open);
        _requireInputsOpen(survey);
        Charter storage charter = _charter(survey);
        uint8 seat = _callerSeat(charter);
        require(!survey.seats[seat].accepted, AlreadyAccepted());

        _lock(msg.sender, charter.bond);
        survey.seats[seat].accepted = true;
        if (_allAccepted(survey)) survey.state = State.Running;
        emit SurveyAccepted(id, seat);
    }

    /// @inheritdoc IBlindrank
    function allow(bytes32 id, address[] calldata contributors) external {
        Survey storage survey = _known(id);
        _requireOrganiser(survey);
        require(survey.terms.restricted, NotRestricted());
        _requireState(survey, survey.state == State.Open || survey.state == State.Running);
        _requireInputsOpen(survey);

        for (uint256 i; i < contributors.length; ++i) {
            address account = contributors[i];
            Contributor storage contributor = _contributors[id][account];
            if (contributor.allowed) continue;
            contributor.allowed = true;
            emit Allowed(id, account);
        }
    }

    /// @inheritdoc IBlindrank
    function close(bytes32 id) external {
        Survey storage survey = _running(id);
        _requireOrganiser(survey);
        _requireInputsOpen(survey);
        survey.closesAt = _now();
        emit SurveyClosed(id);
    }

    /// @inheritdoc IBlindrank
    function deposit(bytes32 id) external payable {
        Survey storage survey = _running(id);
        Contributor storage contributor = _contributors[id][msg.sender];
        uint32 index = survey.deposits;
        _requireInputsOpen(survey);
        require(survey.terms.deposit > 0, NoDepositNeeded());
        _requireValue(survey.terms.deposit);
        require(contributor.allowed || !survey.terms.restricted, NotAllowed());
        require(!contributor.deposited, AlreadyDeposited());
        require(index < survey.terms.maxValues, SurveyFull());

        survey.deposits = index + 1;
        contributor.deposited = true;
        contributor.held = true;
        contributor.index = index;
        emit Deposited(id, msg.sender, index);
    }

    /// @inheritdoc IBlindrank
    function halt(bytes32 id, uint8 blamed) external {
        Survey storage survey = _known(id);
        // A demand outlives the voiding of its survey, so it must stay answerable.
        _requireState(survey, survey.state == State.Running || survey.state == State.Void);
        require(!survey.settled, AlreadySettled());
        uint8 seat = _callerSeat(_charter(survey));
        Seat storage place = survey.seats[seat];
        require(place.accepted, NotAccepted());
        require(blamed < survey.seats.length, UnknownSeat());

        place.halted = true;
        if (_now() <= place.demandDue) _clearDemand(place);
        emit Halted(id, seat, blamed);
        _void(id, VoidReason.Halt);
    }

    /// @inheritdoc IBlindrank
    function surveyOf(bytes32 id) external view returns (Survey memory) {
        return _surveys[id];
    }

    /// @inheritdoc IBlindrank
    function contributorOf(bytes32 id, address contributor) external view returns (Contributor memory) {
        return _contributors[id][contributor];
    }

    function _requireOrganiser(Survey storage survey) private view {
        require(msg.sender == survey.organiser, NotOrganiser());
    }

    function _requireInputsOpen(Survey storage survey) private view {
        require(_now() < survey.closesAt, InputsClosed());
    }

    function _allAccepted(Survey storage survey) private view returns (bool) {
        for (uint256 i; i < survey.seats.length; ++i) {
            if (!survey.seats[i].accepted) return false;
        }
        return true;
    }
}
