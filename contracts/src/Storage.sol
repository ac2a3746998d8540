// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "./interfaces/IBlindrank.sol";
import {IBlindrankV2} from "./interfaces/IBlindrankV2.sol";
import {IVerifier} from "./interfaces/IVerifier.sol";

/// @title All of the state
/// @dev `Blindrank` runs its modules' code on its own storage, so no other contract may declare any.
/// Invariant: balance = stakes + credits + held deposits + unsettled fees and retainers + open disputes' cash stakes.
/// Funds, covers, tabs and pledges are not in the sum: they are claims on stakes, or on what a slash has burnt.
abstract contract Storage {
    /// @dev What `IBlindrank.Survey`, whose shape is fixed, has no field for.
    struct Engagement {
        uint256 retainer;
        /// @dev t, which is the number of seats if there is no quorum. It keeps this slot from being 0, so that a halt,
        /// which is a worker's last resort, pays for no new one.
        uint8 threshold;
        bool started;
        /// @dev One bit a seat. Once the survey has started it only loses bits, and never has fewer than t.
        uint16 seated;
        uint8 attempt;
        /// @dev The seat whose halt voided the survey, if that is the reason.
        uint8 voidedBy;
        /// @dev See `IBlindrankV2.loggedOf`.
        uint64 logged;
        uint8 haltCount;
        /// @dev A byte for each seat's first halt, from the lowest: 16 · seat + blamed.
        uint128 halts;
        /// @dev The head of the roster, which is a list through `Member.older`.
        address newestMember;
        /// @dev 256 · step + seat, so that six share a slot.
        uint40[] posted;
        Penalty[] penalties;
        bytes32[] disputes;
    }

    /// @dev What only a quorum survey has.
    struct Panel {
        /// @dev Keeps this slot from being 0, so that an objection that names nobody pays for no new one.
        uint64 startableAt;
        /// @dev The seats that have objected in this attempt.
        uint16 objected;
        bool pinned;
        uint8 pinAttempt;
        /// @dev A byte for each seat, from the lowest: 16 · the first attempt without it + its `Loss`.
        uint128 losses;
        /// @dev For each seat, those that object to it in this attempt.
        uint16[16] objectors;
        bytes32 pin;
    }

    /// @dev The key generation of an `elgamal` quorum committee. Messages and the key are handles of `Blobs`.
    struct Ceremony {
        /// @dev For each round, the seats that have posted.
        uint16[2] posted;
        mapping(uint8 round => mapping(uint256 seat => bytes)) messages;
        /// @dev What the first seat confirmed.
        bytes key;
    }

    /// @dev An `IBlindrank.Contributor`, and in the same slot the account that came onto the roster before it.
    struct Member {
        bool allowed;
        bool deposited;
        bool held;
        uint32 index;
        address older;
    }

    /// @dev A `Slashed` event without its amount. That is the survey's deposit for a contributor, the forfeit if there
    /// is no reporter, and otherwise the `amount` of the seat's bond.
    struct Penalty {
        address offender;
        IBlindrank.Role role;
        IBlindrank.Offence offence;
        address reporter;
    }

    /// @dev The money of one seat in one survey. `Bonds` has the rules.
    struct Bond {
        /// @dev This seat's part of its worker's locked stake or, once it is slashed, what the slash took.
        uint128 amount;
        /// @dev The part of the fund that is not promised.
        uint128 free;
        /// @dev The part of the fund that is the stake of this seat's own open disputes.
        uint128 pledged;
        /// @dev The part of the fund that is kept for the pending demand.
        uint128 reserved;
        mapping(address account => Tab) tabs;
    }

    struct Tab {
        uint128 owed;
        /// @dev The account has been charged for a dispute against the seat. Like `Credit.kept`, it holds the slot.
        bool opened;
    }

    struct Credit {
        uint248 amount;
        /// @dev Keeps the slot from being 0. So paying a worker or a reporter never costs a new slot, whose price
        /// differs from fork to fork.
        bool kept;
    }

    /// @dev The money behind one dispute. `Backings` has the rules.
    struct Backing {
        /// @dev The part of the accused's fund that only this dispute can draw on.
        uint128 cover;
        /// @dev How much more of the cover may go to allowances.
        uint96 allowances;
        /// @dev The accused seat was not slashed when the dispute opened.
        bool predatesSlash;
        /// @dev The stake is not cash, but part of the bond of the seat `pledger`.
        bool pledged;
        uint8 pledger;
    }

    /// @dev Written once, by the constructor of `Blindrank`. In a module's own storage it stays empty.
    mapping(IBlindrank.Suite => IVerifier) internal _verifiers;

    mapping(address worker => IBlindrank.Stake) internal _stakes;
    mapping(address account => Credit) internal _credits;
    mapping(address worker => IBlindrank.Profile) internal _profiles;

    /// @dev `charter.dealing` is a handle of `Blobs`, and `key` stays empty.
    mapping(bytes32 committee => IBlindrank.Committee) internal _committees;
    mapping(bytes32 committee => address) internal _creators;
    mapping(bytes32 committee => IBlindrankV2.Quorum) internal _quorums;
    mapping(bytes32 committee => Ceremony) internal _ceremonies;

    bytes32[] internal _surveyIds;
    /// @dev `terms.spec` is a handle of `Blobs`.
    mapping(bytes32 survey => IBlindrank.Survey) internal _surveys;
    mapping(bytes32 survey => Engagement) internal _engagements;
    mapping(bytes32 survey => Panel) internal _panels;
    mapping(bytes32 survey => mapping(uint8 seat => Bond)) internal _bonds;
    mapping(bytes32 survey => mapping(address => Member)) internal _contributors;
    mapping(bytes32 survey => mapping(uint8 seat => mapping(uint32 step => bytes32 digest))) internal _commitments;

    mapping(bytes32 commitment => uint256 blockNumber) internal _claims;
    mapping(bytes32 dispute => IBlindrank.Dispute) internal _disputes;
    mapping(bytes32 dispute => Backing) internal _backings;
    /// @dev The dispute whose reporter later ones on the same subject inherit, for as long as it can convict.
    mapping(bytes32 subject => bytes32 dispute) internal _leadingDisputes;
}
