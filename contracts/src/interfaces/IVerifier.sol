// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

/// @notice Where the check of one equation stands.
enum Verdict {
    Pending,
    Holds,
    Fails
}

/// @title The keys and proofs of one suite
/// @notice Stateless. docs/formats.md gives the bytes of keys and records.
interface IVerifier {
    /// @notice A precompile ran out of gas.
    error PrecompileFailed();

    /// @notice Whether `dealing` is well formed for a committee of `workers`.
    function checkDealing(bytes calldata dealing, uint256 workers) external view returns (bool);

    /// @notice Whether `memberKey` is what the worker in `seat` must bring to `committee`.
    function checkMember(bytes32 committee, uint8 seat, bytes calldata memberKey) external view returns (bool);

    /// @notice The committee's public key, from parts that passed the two checks above.
    function assemble(bytes calldata dealing, bytes[] calldata memberKeys) external view returns (bytes memory key);

    /// @notice Takes the check of one equation of `record` further.
    /// @dev A malformed record fails, whichever equation is named. A well-formed record that has no
    /// such equation holds. Lack of gas reverts: it is never a verdict.
    /// @param context What binds the proof to its chain, contract, survey and key.
    /// @param progress Empty at first, then what the last call returned.
    /// @param operations The most exponentiations to do. A suite that needs one call ignores it.
    function run(
        bytes calldata key,
        bytes32 context,
        bytes calldata record,
        uint8 equation,
        bytes calldata progress,
        uint256 operations
    ) external view returns (Verdict verdict, bytes memory nextProgress);
}
