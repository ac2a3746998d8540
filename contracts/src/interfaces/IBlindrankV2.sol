// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "./IBlindrank.sol";

/// @title What version 2 adds to `IBlindrank`, at the same address
/// @notice Half of each bond, the half that a slash burns, is its seat's *fund*. Gas spent on proving that the seat
/// cheated is put on the spender's *tab* against the fund, and repaid if the seat is slashed.
interface IBlindrankV2 {
    /// @notice An address that is allowed or has deposited, with its `IBlindrank.Contributor`.
    struct RosterEntry {
        address account;
        bool allowed;
        bool deposited;
        bool held;
        uint32 index;
    }

    /// @notice Where a committed header belongs.
    struct Place {
        uint32 step;
        uint8 seat;
    }

    /// @notice What a `Halted` event says.
    struct Halt {
        uint8 seat;
        uint8 blamed;
    }

    /// @notice What a `Slashed` event says. `role` is an `IBlindrank.Role`, and `offence` an `IBlindrank.Offence`.
    struct Slashing {
        address offender;
        uint8 role;
        uint8 offence;
        uint128 amount;
        address reporter;
    }

    /// @notice The organiser paid this much on top of the fee.
    event RetainerDeposited(bytes32 indexed survey, uint256 amount);
    /// @notice Follows every `DisputeOpened`. `pledged` says that the stake is part of the accuser's bond.
    event DisputeBacked(bytes32 indexed survey, bytes32 dispute, uint128 stake, uint128 cover, bool pledged);
    /// @notice The dispute is `Dismissed` but its stake goes back, because the seat was slashed some other way.
    event DisputeRefunded(bytes32 indexed survey, bytes32 dispute);
    /// @notice The dispute is `Dismissed` and its stake is lost.
    event StakeBurnt(bytes32 indexed survey, bytes32 dispute, uint128 amount);
    /// @notice The account's tab against the seat grew by `amount`.
    event TabCharged(bytes32 indexed survey, address indexed account, uint8 seat, uint128 amount);
    /// @notice The account's tab against the seat became credit.
    event TabRepaid(bytes32 indexed survey, address indexed account, uint8 seat, uint128 amount);

    /// @notice The constructor's addresses do not hold the code of the pinned parts, in their order.
    error WrongParts();
    /// @notice The accused seat's free fund is less than the cover asked for.
    error FundExhausted(uint128 free);
    /// @notice No value was sent, and the caller is not another bonded seat of the survey with the stake in its fund.
    error CannotPledge();
    /// @notice Tabs are repaid only once the seat is slashed.
    error NotSlashed();

    /// @notice Like `open`, but any value above the fee is a retainer. If the survey starts then, however it ends,
    /// each seat gets the retainer divided by the number of seats, unless it is slashed or its halt voided the survey.
    /// The rest is burnt. Only a survey that never starts gives the retainer back.
    /// @return survey The id that `open` would give.
    function openWithRetainer(IBlindrank.Terms calldata terms) external payable returns (bytes32 survey);

    /// @notice Like `accuse`, but sets at least `cover` of the accused's fund aside for this dispute's gas.
    /// The stake is the greater of `cover` and a twentieth of the bond. It is the value sent or, if none is sent,
    /// a pledge out of the fund of the caller's own seat.
    /// @param operations A call that runs none, and does not convict, is not repaid.
    function accuseCovered(IBlindrank.Accusation calldata accusation, bytes32 salt, uint256 operations, uint128 cover)
        external
        payable
        returns (bytes32 dispute);

    /// @notice Turns the account's tab against a slashed seat into its credit. Anyone may call.
    function recoup(bytes32 survey, uint8 seat, address account) external;

    /// @notice 2. Version 1 has no such call, and reverts.
    function version() external pure returns (uint256);
    /// @notice Who called `createCommittee`: a `paillier` key's dealer, unless someone sent a copy of its call first.
    function creatorOf(bytes32 committee) external view returns (address);
    /// @notice The retainer that the survey was opened with, also after it has been paid out.
    function retainerOf(bytes32 survey) external view returns (uint256);
    /// @return free The most cover that a dispute against the seat can have now. It is 0 until the seat accepts, and
    /// once it is slashed or the survey is settled.
    function fundOf(bytes32 survey, uint8 seat) external view returns (uint128 free);
    /// @notice The most that the seat can pledge now: `fundOf`, and up to a twentieth of the bond that is kept for this.
    function pledgeableOf(bytes32 survey, uint8 seat) external view returns (uint128);
    /// @notice What the account has yet to be repaid if the seat is slashed, apart from a pending demand.
    function tabOf(bytes32 survey, uint8 seat, address account) external view returns (uint128);
    /// @notice What is left of the dispute's cover. It is 0 once the dispute has ended.
    function coverOf(bytes32 dispute) external view returns (uint128);

    // History, for nodes that prune logs. A page has at most `most` entries from number `first` on, oldest first.
    // One that reaches past the end is short or empty.

    /// @notice How many surveys have been opened.
    function surveyCount() external view returns (uint256);
    /// @notice A page of all surveys.
    function surveysFrom(uint256 first, uint256 most) external view returns (bytes32[] memory);
    /// @notice Those of `surveysFrom(first, most)` that the account ever paid a deposit into.
    function depositsOf(address account, uint256 first, uint256 most) external view returns (bytes32[] memory);
    /// @notice How many `Allowed`, `Deposited`, `Committed`, `Halted`, `Slashed` and `DisputeOpened` events the survey
    /// has emitted. A node that gives fewer has lost some.
    function loggedOf(bytes32 survey) external view returns (uint256);
    /// @notice Those who are allowed or have deposited, newest first by the earlier of the two.
    /// @param last The last account of the page before, or 0 to start.
    function rosterOf(bytes32 survey, address last, uint256 most) external view returns (RosterEntry[] memory);
    /// @notice A page of the places of the survey's committed headers.
    function postedOf(bytes32 survey, uint256 first, uint256 most) external view returns (Place[] memory);
    /// @notice Each seat's first halt, oldest first.
    function haltsOf(bytes32 survey) external view returns (Halt[] memory);
    /// @notice A page of the survey's `Slashed` events, without absentees' fines, which follow from its outcome.
    function slashesOf(bytes32 survey, uint256 first, uint256 most) external view returns (Slashing[] memory);
    /// @notice A page of the survey's disputes, open or ended.
    function disputesOf(bytes32 survey, uint256 first, uint256 most) external view returns (bytes32[] memory);
}
