// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bonds} from "../Bonds.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";
import {Blobs} from "../libraries/Blobs.sol";
import {SeatSets} from "../libraries/SeatSets.sol";
import {Committees} from "./Committees.sol";

/// @title Opening a survey, and taking part in it
abstract contract Surveys is Committees, Bonds {
    using SeatSets for uint16;

    uint256 private constant MAX_DURATION = 365 days;
    uint256 private constant MAX_SPEC_BYTES = 4096;

    /// @notice See `IBlindrank.open`.
    function open(IBlindrank.Terms calldata terms) external payable returns (bytes32 id) {
        id = _open(terms);
        _requireValue(terms.fee);
    }

    /// @notice See `IBlindrankV2.openWithRetainer`.
    function openWithRetainer(IBlindrank.Terms calldata terms) external payable returns (bytes32 id) {
        id = _open(terms);
        require(msg.value >= terms.fee, IBlindrank.WrongValue(terms.fee));
        uint256 retainer = msg.value - terms.fee;
        _engagements[id].retainer = retainer;
        emit IBlindrankV2.RetainerDeposited(id, retainer);
    }

    /// @notice See `IBlindrank.accept`.
    function accept(bytes32 id) external {
        IBlindrank.Survey storage survey = _known(id);
        _requireState(survey, survey.state == IBlindrank.State.Open);
        _requireInputsOpen(survey);
        uint8 seat = _callerSeat(_charter(survey));
        IBlindrank.Seat storage place = survey.seats[seat];
        // Leaving is final, so that `halted` never describes a worker that is seated at the start.
        require(!place.accepted && !place.halted, IBlindrank.AlreadyAccepted());

        _lockBond(id, seat);
        _keepCredit(msg.sender);
        place.accepted = true;
        emit IBlindrank.SurveyAccepted(id, seat);
        uint16 accepted = _accepted(survey);
        if (accepted.isAllOf(survey.seats.length)) _start(id, accepted);
    }

    /// @notice See `IBlindrankV2.start`.
    function start(bytes32 id) external {
        IBlindrank.Survey storage survey = _known(id);
        _requireState(survey, survey.state == IBlindrank.State.Open);
        _requireInputsOpen(survey);
        // Or the first t to accept could shut the others out.
        require(_now() >= _panels[id].startableAt, IBlindrankV2.NotStartableYet());
        uint16 accepted = _accepted(survey);
        require(accepted.size() >= _engagements[id].threshold, IBlindrankV2.TooFewAccepted());
        _start(id, accepted);
    }

    /// @notice See `IBlindrank.allow`.
    function allow(bytes32 id, address[] calldata contributors) external {
        IBlindrank.Survey storage survey = _known(id);
        _requireOrganiser(survey);
        require(survey.terms.restricted, IBlindrank.NotRestricted());
        _requireState(survey, survey.state == IBlindrank.State.Open || survey.state == IBlindrank.State.Running);
        _requireInputsOpen(survey);

        for (uint256 i; i < contributors.length; ++i) {
            address account = contributors[i];
            Member storage contributor = _contributors[id][account];
            // Address 0 cannot contribute, and would cut the roster short, because it marks the end.
            if (contributor.allowed || account == address(0)) continue;
            _enrol(id, account);
            contributor.allowed = true;
            _countLog(id);
            emit IBlindrank.Allowed(id, account);
        }
    }

    /// @notice See `IBlindrank.close`.
    function close(bytes32 id) external {
        IBlindrank.Survey storage survey = _running(id);
        _requireOrganiser(survey);
        _requireInputsOpen(survey);
        survey.closesAt = _now();
        emit IBlindrank.SurveyClosed(id);
    }

    /// @notice See `IBlindrank.deposit`.
    function deposit(bytes32 id) external payable {
        IBlindrank.Survey storage survey = _running(id);
        Member storage contributor = _contributors[id][msg.sender];
        uint32 index = survey.deposits;
        _requireInputsOpen(survey);
        require(survey.terms.deposit > 0, IBlindrank.NoDepositNeeded());
        _requireValue(survey.terms.deposit);
        require(contributor.allowed || !survey.terms.restricted, IBlindrank.NotAllowed());
        require(!contributor.deposited, IBlindrank.AlreadyDeposited());
        require(index < survey.terms.maxValues, IBlindrank.SurveyFull());

        if (!contributor.allowed) _enrol(id, msg.sender);
        survey.deposits = index + 1;
        contributor.deposited = true;
        contributor.held = true;
        contributor.index = index;
        _countLog(id);
        emit IBlindrank.Deposited(id, msg.sender, index);
    }

    function _open(IBlindrank.Terms calldata terms) private returns (bytes32 id) {
        IBlindrank.Committee storage committee = _knownCommittee(terms.committee);
        require(_isComplete(committee), IBlindrank.CommitteeIncomplete());
        (uint64 closesAt, uint64 deadline) = (terms.closesAt, terms.deadline);
        require(
            _now() < closesAt && closesAt < deadline && deadline <= _now() + MAX_DURATION, IBlindrank.InvalidSchedule()
        );
        require(terms.minValues >= 1 && terms.minValues <= terms.maxValues, IBlindrank.InvalidValueLimits());
        _requireWindow(terms.roundWindow);
        require(terms.spec.length <= MAX_SPEC_BYTES, IBlindrank.SpecTooLong());

        id = keccak256(abi.encode(block.chainid, address(this), msg.sender, terms));
        IBlindrank.Survey storage survey = _surveys[id];
        require(survey.state == IBlindrank.State.None, IBlindrank.SurveyExists());

        IBlindrank.Terms memory stored = terms;
        stored.spec = Blobs.store(terms.spec);
        survey.terms = stored;
        survey.organiser = msg.sender;
        survey.openedInBlock = uint64(block.number);
        survey.state = IBlindrank.State.Open;
        survey.closesAt = closesAt;
        for (uint256 i; i < committee.memberKeys.length; ++i) {
            survey.seats.push();
        }
        _setThreshold(id, terms.committee);
        _surveyIds.push(id);
        emit IBlindrank.SurveyOpened(id, terms.committee, msg.sender);
    }

    function _setThreshold(bytes32 id, bytes32 committee) private {
        IBlindrank.Charter storage charter = _committees[committee].charter;
        uint8 threshold = _quorums[committee].threshold;
        if (threshold == 0) threshold = uint8(charter.workers.length);
        else _panels[id].startableAt = _now() + charter.responseWindow;
        _engagements[id].threshold = threshold;
    }

    function _start(bytes32 id, uint16 seated) private {
        _surveys[id].state = IBlindrank.State.Running;
        Engagement storage engagement = _engagements[id];
        engagement.started = true;
        engagement.seated = seated;
        if (_isQuorum(id)) emit IBlindrankV2.SurveyStarted(id, seated);
    }

    /// @dev Once an account, or the roster would be a loop. Only a restricted survey allows, and there only the allowed
    /// deposit, so no account is allowed after its deposit.
    function _enrol(bytes32 id, address account) private {
        Engagement storage engagement = _engagements[id];
        _contributors[id][account].older = engagement.newestMember;
        engagement.newestMember = account;
    }

    function _requireOrganiser(IBlindrank.Survey storage survey) private view {
        require(msg.sender == survey.organiser, IBlindrank.NotOrganiser());
    }

    function _requireInputsOpen(IBlindrank.Survey storage survey) private view {
        require(_now() < survey.closesAt, IBlindrank.InputsClosed());
    }
}
