// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank} from "./IBlindrank.sol";

/// @title What version 2 adds to `IBlindrank`, at the same address
/// @notice Half of each bond, the half that a slash burns, is its seat's *fund*. Gas spent on proving that the seat
/// cheated is put on the spender's *tab* against the fund, and repaid if the seat is slashed.
/// In a *quorum* committee t of the J workers can decrypt, and a survey goes on while t are *seated*. Each loss of a
/// seat begins a new *attempt*. The steps of attempt a are `a << 24` onwards.
interface IBlindrankV2 {
    /// @notice How a seat was lost. The first two cost the forfeit, and the others the bond.
    enum Loss {
        None,
        Objections,
        Resignation,
        Conviction,
        Demand
    }

    /// @notice `threshold` is t. `forfeit` is what a worker pays if it resigns, or t others object to it.
    struct Quorum {
        uint8 threshold;
        uint128 forfeit;
    }

    /// @notice `lostIn` is the first attempt without the seat. A slash that begins no attempt is no `loss`.
    /// `objected` and `objectsTo`, which has one bit a seat, are of the current attempt.
    struct SeatRecord {
        uint8 lostIn;
        Loss loss;
        bool objected;
        uint16 objectsTo;
    }

    /// @notice `seatedAtStart` has one bit a seat, and is 0 until the survey starts. Attempts count from 0.
    /// `deadline` is the one in force: the terms keep that of attempt 0.
    struct Seating {
        uint16 seatedAtStart;
        uint8 attempt;
        bool pinned;
        uint8 pinAttempt;
        bytes32 pin;
        uint64 startableAt;
        uint64 deadline;
        SeatRecord[] seats;
    }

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
    /// @notice `keyMessagesOf` has the message.
    event KeyMessagePosted(bytes32 indexed committee, uint8 round, uint8 seat);
    /// @notice A quorum survey is running, with these seats.
    event SurveyStarted(bytes32 indexed survey, uint16 seated);
    /// @notice `seats` are those that this call named.
    event Objected(bytes32 indexed survey, uint8 attempt, uint8 seat, uint16 seats);
    /// @notice The survey goes on without the seats `lost`.
    event AttemptBegun(bytes32 indexed survey, uint8 attempt, uint16 lost, Loss loss);
    /// @notice All seated workers signed `pin` as the hash of the admitted inputs.
    event InputsPinned(bytes32 indexed survey, uint8 attempt, bytes32 pin);

    /// @notice The constructor's addresses do not hold the code of the pinned parts, in their order.
    error WrongParts();
    /// @notice The accused seat's free fund is less than the cover asked for.
    error FundExhausted(uint128 free);
    /// @notice No value was sent, and the caller is not another bonded seat of the survey with the stake in its fund.
    error CannotPledge();
    /// @notice Tabs are repaid only once the seat is slashed.
    error NotSlashed();

    /// @notice A quorum needs J/2 < threshold < J, and a forfeit of at most half the bond.
    error InvalidQuorum();
    /// @notice An `elgamal` quorum committee posts messages and confirms its key. Every other committee uses `join`.
    error WrongCeremony();
    /// @notice A key message is of round 0 or 1, and has 1 to 4096 bytes.
    error InvalidKeyMessage();
    /// @notice The caller has posted its message for this round.
    error AlreadyPosted();
    /// @notice Some workers have yet to post their message for the round before.
    error CeremonyIncomplete();
    /// @notice Another seat has confirmed a different key.
    error KeyMismatch();

    /// @notice The survey's committee has no threshold below its size.
    error NotQuorum();
    /// @notice Workers have a response window to accept in, and it has not passed.
    error NotStartableYet();
    /// @notice Fewer workers than the threshold have accepted.
    error TooFewAccepted();
    /// @notice The worker has lost its seat in this survey, or never had one.
    error Unseated();
    /// @notice The objection or the headers are not of the current attempt.
    error WrongAttempt();
    /// @notice No more workers than the threshold are seated. An objection can then only answer a demand, in a quorum
    /// survey and naming nobody.
    error NoJury();
    /// @notice An objection can name only other workers that are seated.
    error InvalidObjection();
    /// @notice The seat has objected in this attempt, and so cannot be demanded.
    error AlreadyObjected();
    /// @notice The headers are not of kind 8 and count 0, with one root and one `previous`.
    error InvalidPin();
    /// @notice The survey's inputs are pinned.
    error AlreadyPinned();

    /// @notice Like `open`, but any value above the fee is a retainer. If the survey starts then, however it ends,
    /// each seat gets the retainer divided by the number of seats, unless it is unseated or slashed, or its halt voided
    /// the survey. The rest is burnt. Only a survey that never starts gives the retainer back.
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

    // Quorum committees

    /// @notice Like `createCommittee`, for a key that `quorum.threshold` of the workers can use.
    /// @return committee `keccak256(abi.encode(block.chainid, address(this), charter, quorum))`.
    function createQuorumCommittee(IBlindrank.Charter calldata charter, Quorum calldata quorum)
        external
        returns (bytes32 committee);

    /// @notice Broadcasts the caller's message in an `elgamal` quorum committee's key generation. The contract does
    /// not read it. Each seat posts once in round 0 and, when all have, once in round 1.
    function postKeyMessage(bytes32 committee, uint8 round, bytes calldata message) external;

    /// @notice Takes the place of `join`, once all have posted in round 1. All seats must confirm the same bytes.
    /// @param key The public key and then each seat's verification key, of 33 bytes each. Any other length is an
    /// `InvalidMemberKey`.
    function confirmKey(bytes32 committee, bytes calldata key) external;

    /// @notice Starts an open survey with the t or more workers that have accepted, from `startableAt` until inputs
    /// close. Anyone may call.
    function start(bytes32 survey) external;

    /// @notice What `halt` does in an open survey, blaming nobody. It reverts in any other state, so that it cannot
    /// become a resignation. In a quorum survey it withdraws the caller's acceptance for good, and unlocks its bond.
    function leave(bytes32 survey) external;

    /// @notice A seated worker answers its demand, and cannot be demanded again in this attempt. It also objects to
    /// `seats`, one bit a seat and possibly none. A seat that t workers object to is lost, and pays the forfeit.
    /// @dev Needs closed inputs or a demand to answer. In a void survey, or with only t seated, it only answers.
    function object(bytes32 survey, uint8 attempt, uint16 seats) external;

    /// @notice Records the hash of a quorum survey's inputs, once: the root of the seated workers' headers of kind 8,
    /// in seat order, for one step of the current attempt. Anyone may call.
    function pin(IBlindrank.SignedHeader[] calldata batches) external;

    // Views

    /// @notice Zeros for a committee that needs all of its workers.
    function quorumOf(bytes32 committee) external view returns (Quorum memory);
    /// @notice One entry a seat, empty until its worker has posted.
    function keyMessagesOf(bytes32 committee, uint8 round) external view returns (bytes[] memory);
    /// @notice Without a quorum `startableAt` is 0, and the survey never leaves attempt 0.
    function seatingOf(bytes32 survey) external view returns (Seating memory);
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
    /// A forfeit has no reporter.
    function slashesOf(bytes32 survey, uint256 first, uint256 most) external view returns (Slashing[] memory);
    /// @notice A page of the survey's disputes, open or ended.
    function disputesOf(bytes32 survey, uint256 first, uint256 most) external view returns (bytes32[] memory);
}
