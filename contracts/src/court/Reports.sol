// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Evidence} from "../Evidence.sol";
import {Penalties} from "../Penalties.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";

/// @title What all reports need, and the one that two headers decide
abstract contract Reports is Evidence, Penalties {
    /// @notice See `IBlindrank.claim`.
    function claim(bytes32 commitment) external {
        // The first block stays, or anyone could delay a report by repeating its claim.
        if (_claims[commitment] != 0) return;
        _claims[commitment] = block.number;
        emit IBlindrank.Claimed(commitment);
    }

    /// @notice See `IBlindrank.reportEquivocation`.
    function reportEquivocation(
        IBlindrank.SignedHeader calldata first,
        IBlindrank.SignedHeader calldata second,
        bytes32 salt
    ) external {
        IBlindrank.Header calldata one = first.header;
        IBlindrank.Header calldata other = second.header;
        IBlindrank.Survey storage survey = _auditable(one.survey);
        require(
            one.survey == other.survey && one.step == other.step && one.seat == other.seat
                && _authenticate(first) != _authenticate(second),
            IBlindrank.NotEquivocation()
        );
        require(!survey.seats[one.seat].slashed, IBlindrank.AlreadySlashed());
        _requireClaimed(keccak256(abi.encode(one, other)), salt);

        _slash(one.survey, one.seat, IBlindrank.Offence.Equivocation, msg.sender);
    }

    /// @dev A survey settles only after its audit window, so one that passes here still holds its bonds.
    function _auditable(bytes32 id) internal view returns (IBlindrank.Survey storage survey) {
        survey = _known(id);
        _requireState(survey, survey.state != IBlindrank.State.Open);
        require(survey.state == IBlindrank.State.Running || _now() <= survey.auditEndsAt, IBlindrank.AuditOver());
    }
}
