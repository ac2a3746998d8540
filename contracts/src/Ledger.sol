// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {IVerifier} from "./interfaces/IVerifier.sol";

/// @title The state, and the rules that both halves of the contract apply to it
/// @dev `Blindrank` runs `Court`'s code on its own storage, so all storage is declared here.
/// Invariant: balance = stakes + held deposits + unsettled fees + open disputes' stakes + credits.
abstract contract Ledger {
    /// @dev Nobody can call from this address, so its credit is never paid.
    address internal constant BURNT = address(0);

    IVerifier private immutable PAILLIER;
    IVerifier private immutable ELGAMAL;

    mapping(address worker => IBlindrank.Stake) internal _stakes;
    mapping(address account => uint256) internal _credits;
    mapping(address worker => IBlindrank.Profile) internal _profiles;
    mapping(bytes32 committee => IBlindrank.Committee) internal _committees;
    mapping(bytes32 survey => IBlindrank.Survey) internal _surveys;
    mapping(bytes32 survey => mapping(address => IBlindrank.Contributor)) internal _contributors;
    mapping(bytes32 survey => mapping(uint8 seat => mapping(uint32 step => bytes32 digest))) internal _commitments;
    mapping(bytes32 commitment => uint256 blockNumber) internal _claims;
    mapping(bytes32 dispute => IBlindrank.Dispute) internal _disputes;
    /// @dev The dispute whose reporter later ones on the same subject inherit, for as long as it can convict.
    mapping(bytes32 subject => bytes32 dispute) internal _leadingDisputes;

    constructor(IVerifier paillier, IVerifier elGamal) {
        PAILLIER = paillier;
        ELGAMAL = elGamal;
    }

    function _verifier(IBlindrank.Suite suite) internal view returns (IVerifier) {
        return suite == IBlindrank.Suite.Paillier ? PAILLIER : ELGAMAL;
    }

    /// @dev A key that equals its dealing is stored only as that: it can fill 445 slots.
    function _key(IBlindrank.Committee storage committee) internal view returns (bytes storage) {
        return committee.key.length == 0 ? committee.charter.dealing : committee.key;
    }

    function _known(bytes32 id) internal view returns (IBlindrank.Survey storage survey) {
        survey = _surveys[id];
        require(survey.state != IBlindrank.State.None, IBlindrank.UnknownSurvey());
    }

    function _running(bytes32 id) internal view returns (IBlindrank.Survey storage survey) {
        survey = _known(id);
        _requireState(survey, survey.state == IBlindrank.State.Running);
    }

    function _requireState(IBlindrank.Survey storage survey, bool allowed) internal view {
        if (!allowed) revert IBlindrank.WrongState(survey.state);
    }

    function _requireValue(uint256 expected) internal view {
        require(msg.value == expected, IBlindrank.WrongValue(expected));
    }

    function _charter(IBlindrank.Survey storage survey) internal view returns (IBlindrank.Charter storage) {
        return _committees[survey.terms.committee].charter;
    }

    function _now() internal view returns (uint64) {
        return uint64(block.timestamp);
    }

    function _credit(address account, uint256 amount) internal {
        _credits[account] += amount;
    }

    /// @dev Every ending keeps the bonds locked for a whole audit window.
    function _end(IBlindrank.Survey storage survey, IBlindrank.State state) internal {
        survey.state = state;
        survey.auditEndsAt = _now() + _charter(survey).auditWindow;
    }

    /// @dev A void survey keeps its first reason and its audit window.
    function _void(bytes32 id, IBlindrank.VoidReason reason) internal {
        IBlindrank.Survey storage survey = _surveys[id];
        if (survey.state == IBlindrank.State.Void) return;
        _end(survey, IBlindrank.State.Void);
        survey.voidReason = reason;
        emit IBlindrank.SurveyVoided(id, reason);
    }

    function _clearDemand(IBlindrank.Seat storage seat) internal {
        seat.demandStep = 0;
        seat.demandDue = 0;
        seat.demander = address(0);
    }

    /// @dev Takes the whole bond of a seat that accepted and is not yet slashed, and voids the survey.
    function _slash(bytes32 id, uint256 seat, IBlindrank.Offence offence, address reporter) internal {
        IBlindrank.Survey storage survey = _surveys[id];
        IBlindrank.Charter storage charter = _charter(survey);
        address worker = charter.workers[seat];
        uint128 bond = charter.bond;

        survey.seats[seat].slashed = true;
        _clearDemand(survey.seats[seat]);

        IBlindrank.Stake storage held = _stakes[worker];
        held.total -= bond;
        held.locked -= bond;
        if (held.leaving > held.total) held.leaving = held.total;

        _shareOut(survey, bond, reporter);
        emit IBlindrank.Slashed(id, worker, IBlindrank.Role.Worker, offence, bond, reporter);
        _void(id, offence == IBlindrank.Offence.Quit ? IBlindrank.VoidReason.Quit : IBlindrank.VoidReason.Fraud);
    }

    /// @dev A quarter to the workers still bonded, a quarter to the reporter. The rest is burnt, so
    /// that colluders who report each other lose at least half.
    function _shareOut(IBlindrank.Survey storage survey, uint256 amount, address reporter) internal {
        address[] storage workers = _charter(survey).workers;
        uint256 seats = workers.length;
        address[] memory payees = new address[](seats);
        uint256 bonded;
        for (uint256 i; i < seats; ++i) {
            if (_isBonded(survey, i)) payees[bonded++] = workers[i];
        }

        uint256 quarter = amount / 4;
        uint256 share = bonded == 0 ? 0 : quarter / bonded;
        for (uint256 i; i < bonded; ++i) {
            _credit(payees[i], share);
        }
        _credit(reporter, quarter);
        _credit(BURNT, amount - quarter - share * bonded);
    }

    function _isBonded(IBlindrank.Survey storage survey, uint256 seat) internal view returns (bool) {
        IBlindrank.Seat storage place = survey.seats[seat];
        return place.accepted && !place.slashed;
    }
}
