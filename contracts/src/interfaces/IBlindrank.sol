// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

/// @title Stakes, committees, surveys and slashing
/// @notice No owner, no upgrade, no pause. Every payout is a credit that its holder pulls.
/// @dev This is the ABI of every version, and never changes. The rules given are version 2's; `IBlindrankV2` has
/// the calls that it adds, and docs/contracts.md what differs in a quorum committee's surveys.
interface IBlindrank {
    enum Suite {
        Paillier,
        ElGamal
    }
    enum State {
        None,
        Open,
        Running,
        Proposed,
        Final,
        Void
    }
    enum VoidReason {
        None,
        TooFewValues,
        Fraud,
        Halt,
        Deadline,
        Quit
    }
    enum Role {
        Worker,
        Contributor
    }
    enum Offence {
        Dereliction,
        Equivocation,
        Quit
    }
    enum DisputeState {
        None,
        Open,
        Convicted,
        Dismissed
    }

    /// @notice A worker's stake. `locked` is bonded to surveys; `leaving` backs no new survey.
    struct Stake {
        uint128 total;
        uint128 locked;
        uint128 leaving;
    }

    /// @notice Where a worker is reached, and the public key that its key shares are sealed to.
    struct Profile {
        string url;
        bytes sealingKey;
    }

    /// @notice What the workers of a committee agree to.
    struct Charter {
        address[] workers;
        Suite suite;
        bool fullVerification;
        uint128 bond;
        uint32 auditWindow;
        uint32 responseWindow;
        bytes dealing;
        bytes32 salt;
    }

    /// @notice `joined` has one bit a seat. `key` is empty until all have joined.
    struct Committee {
        Charter charter;
        uint16 joined;
        bytes[] memberKeys;
        bytes key;
    }

    /// @notice What an organiser asks for. The contract does not read `spec`.
    struct Terms {
        bytes32 committee;
        uint128 fee;
        uint128 deposit;
        uint64 closesAt;
        uint64 deadline;
        uint32 roundWindow;
        uint32 minValues;
        uint32 maxValues;
        bool restricted;
        bytes spec;
        bytes32 salt;
    }

    /// @notice One worker's part in one survey. A demand is pending while `demandDue` is not 0.
    struct Seat {
        bool accepted;
        bool slashed;
        bool halted;
        uint32 demandStep;
        uint64 demandDue;
        address demander;
    }

    /// @notice The result. Bit `i % 8` of byte `i / 8` of `absentees` marks the deposit with index `i`.
    struct Outcome {
        uint32 count;
        uint32 rounds;
        string[] values;
        bytes absentees;
    }

    /// @notice `closesAt` starts as the terms' and moves forward if the organiser closes early.
    /// `auditEndsAt` stays 0 in a survey that never started.
    struct Survey {
        Terms terms;
        address organiser;
        uint64 openedInBlock;
        State state;
        VoidReason voidReason;
        bool settled;
        uint64 closesAt;
        uint64 auditEndsAt;
        uint64 disputesEndAt;
        uint32 openDisputes;
        uint32 deposits;
        Seat[] seats;
        Outcome outcome;
    }

    /// @notice `held` is true from payment until the deposit is returned or forfeited.
    struct Contributor {
        bool allowed;
        bool deposited;
        bool held;
        uint32 index;
    }

    /// @notice What a worker signs (EIP-712), once a step. In the result step `kind` is 7, `count`
    /// is 0 and `root` is `keccak256(abi.encode(outcome))`.
    struct Header {
        bytes32 survey;
        uint32 step;
        uint8 kind;
        uint8 seat;
        bytes32 root;
        uint32 count;
        bytes32 body;
        bytes32 previous;
    }

    struct SignedHeader {
        Header header;
        bytes signature;
    }

    /// @notice What a contributor signs (EIP-712) over the `count` records under `root`.
    struct Message {
        bytes32 survey;
        uint32 round;
        uint32 total;
        uint32 part;
        bytes32 root;
        uint32 count;
    }

    /// @notice Shows that a record's author signed it. An empty `signature` claims nothing.
    struct Authorship {
        Message message;
        bytes signature;
        uint32 index;
        bytes32[] path;
    }

    /// @notice The claim that one equation of one record in a signed batch does not hold.
    struct Accusation {
        SignedHeader batch;
        uint32 index;
        bytes32[] path;
        bytes record;
        uint8 equation;
        Authorship authorship;
    }

    struct Dispute {
        bytes32 survey;
        bytes32 recordHash;
        DisputeState state;
        uint8 seat;
        uint8 equation;
        uint64 due;
        address accuser;
        address reporter;
        address contributor;
        uint128 stake;
        bytes progress;
    }

    event Staked(address indexed worker, uint256 amount);
    event Unbonded(address indexed worker, uint256 amount);
    event Withdrawn(address indexed account, uint256 amount);
    event Registered(address indexed worker, string url);
    event CommitteeCreated(bytes32 indexed committee);
    event CommitteeJoined(bytes32 indexed committee, uint8 seat);
    event SurveyOpened(bytes32 indexed survey, bytes32 indexed committee, address indexed organiser);
    event SurveyAccepted(bytes32 indexed survey, uint8 seat);
    event SurveyClosed(bytes32 indexed survey);
    event Allowed(bytes32 indexed survey, address indexed contributor);
    event Deposited(bytes32 indexed survey, address indexed contributor, uint32 index);
    event DepositReturned(bytes32 indexed survey, address indexed contributor);
    event Committed(bytes32 indexed survey, SignedHeader batch);
    event ResultProposed(bytes32 indexed survey);
    event SurveyVoided(bytes32 indexed survey, VoidReason reason);
    event SurveySettled(bytes32 indexed survey, State state);
    event Demanded(bytes32 indexed survey, uint8 seat, uint32 step, uint64 due);
    event Halted(bytes32 indexed survey, uint8 seat, uint8 blamed);
    event Claimed(bytes32 indexed commitment);
    event DisputeOpened(bytes32 indexed survey, address indexed accuser, bytes32 dispute);
    event DisputeEnded(bytes32 indexed survey, bytes32 dispute, DisputeState state);
    event Slashed(
        bytes32 indexed survey, address indexed offender, Role role, Offence offence, uint256 amount, address reporter
    );

    /// @notice The value sent is not the fee, deposit or dispute stake that the call takes.
    error WrongValue(uint256 expected);
    /// @notice The worker's stake does not cover the amount to unbond, or the survey's bond.
    error InsufficientStake();
    /// @notice A stake must fit in 128 bits.
    error StakeTooLarge();
    /// @notice The caller refused its payout.
    error TransferFailed();
    /// @notice The URL is over 256 bytes, or the sealing key is not 33 bytes.
    error InvalidProfile();

    /// @notice A committee needs 2 to 16 distinct workers, none of them address 0.
    error InvalidWorkers();
    /// @notice A committee's bond is 0.
    error InvalidBond();
    /// @notice An audit, response or round window is 0, or over 30 days.
    error InvalidWindow();
    /// @notice The suite's verifier refused the dealing.
    error InvalidDealing();
    /// @notice The suite's verifier refused the member key.
    error InvalidMemberKey();
    /// @notice This charter already has a committee. Another salt makes a new one.
    error CommitteeExists();
    /// @notice No committee has this id.
    error UnknownCommittee();
    /// @notice Some workers have yet to join the committee.
    error CommitteeIncomplete();
    /// @notice The caller has no seat in the committee.
    error NotSeated();
    /// @notice The committee has no seat with this number.
    error UnknownSeat();
    /// @notice The caller has joined before.
    error AlreadyJoined();

    /// @notice The terms need now < closesAt < deadline <= now + 365 days.
    error InvalidSchedule();
    /// @notice The terms need 1 <= minValues <= maxValues.
    error InvalidValueLimits();
    /// @notice The spec is over 4096 bytes.
    error SpecTooLong();
    /// @notice The caller has opened these terms before. Another salt makes a new survey.
    error SurveyExists();
    /// @notice No survey has this id.
    error UnknownSurvey();
    /// @notice The survey's state does not allow the call.
    error WrongState(State state);
    /// @notice Only the survey's organiser may call.
    error NotOrganiser();
    /// @notice The caller has accepted before.
    error AlreadyAccepted();
    /// @notice The seat's worker never accepted the survey.
    error NotAccepted();
    /// @notice The survey's inputs have closed.
    error InputsClosed();
    /// @notice Step 0 cannot be demanded before the inputs close.
    error InputsStillOpen();
    /// @notice The survey's deadline has come.
    error DeadlinePassed();
    /// @notice The survey has no allow-list.
    error NotRestricted();
    /// @notice The caller is not on the survey's allow-list.
    error NotAllowed();
    /// @notice The survey takes no deposits.
    error NoDepositNeeded();
    /// @notice The caller has paid a deposit before.
    error AlreadyDeposited();
    /// @notice The survey has `maxValues` deposits.
    error SurveyFull();
    /// @notice The survey is settled.
    error AlreadySettled();
    /// @notice The survey is not settled yet.
    error NotSettled();

    /// @notice The signature is not that of the worker in the header's seat, for this chain and contract.
    error InvalidSignature();
    /// @notice Another header is recorded for this seat and step.
    error ConflictingHeader();
    /// @notice The headers are not one for each seat, in seat order, all of one survey and step.
    error IncompleteStep();
    /// @notice The headers are not result headers for this outcome with one `previous`.
    error InvalidResult();
    /// @notice The outcome has over 200 values.
    error TooManyValues();

    /// @notice The caller did not claim this report in an earlier block.
    error NotClaimed();
    /// @notice No step follows the result.
    error NoStepAfterResult();
    /// @notice The seat has a pending demand that is overdue, or for this step or a later one.
    error DemandPending();
    /// @notice The seat's header for this step is recorded.
    error AlreadyCommitted();
    /// @notice The audit window has ended.
    error AuditOver();
    /// @notice The headers are equal, or differ in survey, step or seat.
    error NotEquivocation();
    /// @notice The worker has lost its bond in this survey already, and the report names no deposit left to take.
    error AlreadySlashed();
    /// @notice The path does not lead from this record and index to the header's root.
    error InvalidPath();
    /// @notice The authorship does not show that the record's author signed it for this survey.
    error InvalidAuthorship();
    /// @notice The caller has disputed this equation before.
    error DisputeExists();
    /// @notice The dispute has ended, or never existed.
    error DisputeNotOpen();
    /// @notice The dispute is past its due time, and can only be abandoned.
    error DisputeOverdue();
    /// @notice The dispute is not past its due time, and the caller cannot end it early.
    error DisputeNotOverdue();
    /// @notice This is not the disputed record.
    error WrongRecord();
    /// @notice The gas does not reach for a precompile, or for the dearest operation of a dispute. Send more.
    error PrecompileFailed();

    // Stake and money

    /// @notice Adds the value sent to the caller's stake.
    function stake() external payable;
    /// @notice Marks `amount` more of the caller's stake as leaving. What is bonded stays slashable.
    function unbond(uint128 amount) external;
    /// @notice Pays the caller its credit, and as much of its leaving stake as no survey holds.
    function withdraw() external returns (uint256 amount);
    /// @notice Publishes the caller's URL (at most 256 bytes) and sealing key (33 bytes).
    function register(string calldata url, bytes calldata sealingKey) external;

    // Committees

    /// @return committee `keccak256(abi.encode(block.chainid, address(this), charter))`.
    function createCommittee(Charter calldata charter) external returns (bytes32 committee);
    /// @notice Takes the caller's seat. The last to join completes the key.
    function join(bytes32 committee, bytes calldata memberKey) external;

    // Surveys

    /// @notice Opens a survey. The value sent is its fee.
    /// @return survey `keccak256(abi.encode(block.chainid, address(this), msg.sender, terms))`.
    function open(Terms calldata terms) external payable returns (bytes32 survey);
    /// @notice Locks the caller's bond. The last to accept starts the survey.
    function accept(bytes32 survey) external;
    /// @notice The organiser adds to a restricted survey's allow-list, before inputs close. Address 0 is skipped.
    function allow(bytes32 survey, address[] calldata contributors) external;
    /// @notice The organiser closes a running survey's inputs now.
    function close(bytes32 survey) external;
    /// @notice Pays the caller's deposit into a running survey, before inputs close.
    function deposit(bytes32 survey) external payable;
    /// @notice Records headers. One for a demanded step answers the demand. Anyone may call.
    function commit(SignedHeader[] calldata batches) external;
    /// @notice Records the result that all workers signed, in seat order, and starts the audit window.
    function propose(Outcome calldata outcome, SignedHeader[] calldata batches) external;
    /// @notice A worker that accepted stops the survey and names the seat that it blames (its own, if nobody's).
    function halt(bytes32 survey, uint8 blamed) external;
    /// @notice Does all that time has made due: slashes for unanswered demands, voids at a deadline,
    /// and after the audit window pays or refunds the fee and unlocks the bonds. A survey that never
    /// started has no audit window. Anyone may call.
    function settle(bytes32 survey) external;
    /// @notice Returns these deposits of a settled survey, or pays an absentee's to the workers.
    function release(bytes32 survey, address[] calldata contributors) external;

    // Reports. Each must be claimed in an earlier block, so that a copy cannot take its reward.

    /// @param commitment `keccak256(abi.encode(subject, reporter, salt))`; each report names its subject.
    function claim(bytes32 commitment) external;
    /// @notice Demands the step after `previous` (all seats' headers, in order), or step 0 if it is empty.
    /// It replaces a demand for an earlier step that is still in time.
    /// @dev Subject: `keccak256(abi.encode(survey, seat, step))`.
    function demand(bytes32 survey, uint8 seat, SignedHeader[] calldata previous, bytes32 salt) external;
    /// @dev Subject: `keccak256(abi.encode(first.header, second.header))`.
    function reportEquivocation(SignedHeader calldata first, SignedHeader calldata second, bytes32 salt) external;
    /// @notice Opens a dispute, for a stake of a twentieth of the bond, and runs its first operations.
    /// @dev Subject: `keccak256(abi.encode(accusation.batch.header, accusation.index))`.
    /// @return dispute `keccak256(abi.encode(subject, accusation.equation, msg.sender))`.
    function accuse(Accusation calldata accusation, bytes32 salt, uint256 operations)
        external
        payable
        returns (bytes32 dispute);
    /// @notice Runs more operations of an open dispute, or refunds it if a conviction would take nothing.
    /// Anyone may call.
    /// @param operations The most to run. Here and in `accuse`, fewer run if the gas might not reach, but never none.
    function advance(bytes32 dispute, bytes calldata record, uint256 operations) external;
    /// @notice Dismisses a dispute that is past its due time, and burns its stake. If the seat has been slashed since
    /// the dispute opened, the stake goes back instead, and the accuser need not wait.
    function abandon(bytes32 dispute) external;

    // Views

    /// @notice The first block that can hold this contract's logs.
    function deployedInBlock() external view returns (uint256);
    /// @notice The suite's `IVerifier`.
    function verifierOf(Suite suite) external view returns (address);
    /// @notice Like every view below, it returns zeros for what it does not know.
    function stakeOf(address worker) external view returns (Stake memory);
    /// @notice The credit of address 0 is what has been burnt. Tabs against slashed seats are repaid out of it.
    function creditOf(address account) external view returns (uint256);
    /// @notice What the worker last registered.
    function profileOf(address worker) external view returns (Profile memory);
    /// @notice `memberKeys` has one entry a seat, empty until its worker joins.
    function committeeOf(bytes32 committee) external view returns (Committee memory);
    /// @notice The survey as stored: what time has made due shows only after `settle`.
    function surveyOf(bytes32 survey) external view returns (Survey memory);
    /// @notice An address's place on a survey's allow-list, and its deposit.
    function contributorOf(bytes32 survey, address contributor) external view returns (Contributor memory);
    /// @notice The EIP-712 digest of the header recorded for a seat and step, or 0.
    function commitmentOf(bytes32 survey, uint8 seat, uint32 step) external view returns (bytes32);
    /// @notice The block in which `commitment` was first claimed, or 0.
    function claimedInBlock(bytes32 commitment) external view returns (uint256);
    /// @notice `progress` is empty once the dispute has ended.
    function disputeOf(bytes32 dispute) external view returns (Dispute memory);
}
