// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Ledger} from "../Ledger.sol";
import {IBlindrank} from "../interfaces/IBlindrank.sol";
import {IBlindrankV2} from "../interfaces/IBlindrankV2.sol";

/// @title Reading from the state what the events said, because nodes prune logs
abstract contract History is IBlindrankV2, Ledger {
    /// @inheritdoc IBlindrankV2
    function surveyCount() external view returns (uint256) {
        return _surveyIds.length;
    }

    /// @inheritdoc IBlindrankV2
    function surveysFrom(uint256 first, uint256 most) external view returns (bytes32[] memory) {
        return _page(_surveyIds, first, most);
    }

    /// @inheritdoc IBlindrankV2
    function depositsOf(address account, uint256 first, uint256 most) external view returns (bytes32[] memory page) {
        bytes32[] memory surveys = _page(_surveyIds, first, most);
        uint256 found;
        for (uint256 i; i < surveys.length; ++i) {
            if (_contributors[surveys[i]][account].deposited) surveys[found++] = surveys[i];
        }
        page = new bytes32[](found);
        for (uint256 i; i < found; ++i) {
            page[i] = surveys[i];
        }
    }

    /// @inheritdoc IBlindrankV2
    function loggedOf(bytes32 survey) external view returns (uint256) {
        return _engagements[survey].logged;
    }

    /// @inheritdoc IBlindrankV2
    function rosterOf(bytes32 survey, address last, uint256 most) external view returns (RosterEntry[] memory page) {
        mapping(address => Member) storage members = _contributors[survey];
        address account = last == address(0) ? _engagements[survey].newestMember : members[last].older;
        uint256 length;
        for (address next = account; next != address(0) && length < most; next = members[next].older) {
            ++length;
        }

        page = new RosterEntry[](length);
        for (uint256 i; i < length; ++i) {
            Member storage member = members[account];
            page[i] = RosterEntry({
                account: account,
                allowed: member.allowed,
                deposited: member.deposited,
                held: member.held,
                index: member.index
            });
            account = member.older;
        }
    }

    /// @inheritdoc IBlindrankV2
    function postedOf(bytes32 survey, uint256 first, uint256 most) external view returns (Place[] memory page) {
        uint40[] storage posted = _engagements[survey].posted;
        page = new Place[](_pageLength(posted.length, first, most));
        for (uint256 i; i < page.length; ++i) {
            uint40 packed = posted[first + i];
            // The casts take the five bytes apart.
            // forge-lint: disable-next-line(unsafe-typecast)
            page[i] = Place({step: uint32(packed / 256), seat: uint8(packed)});
        }
    }

    /// @inheritdoc IBlindrankV2
    function haltsOf(bytes32 survey) external view returns (Halt[] memory halts) {
        Engagement storage engagement = _engagements[survey];
        halts = new Halt[](engagement.haltCount);
        for (uint256 i; i < halts.length; ++i) {
            // The cast picks out one byte.
            // forge-lint: disable-next-line(unsafe-typecast)
            uint8 packed = uint8(engagement.halts >> (8 * i));
            halts[i] = Halt({seat: packed / 16, blamed: packed % 16});
        }
    }

    /// @inheritdoc IBlindrankV2
    function slashesOf(bytes32 survey, uint256 first, uint256 most) external view returns (Slashing[] memory page) {
        Penalty[] storage penalties = _engagements[survey].penalties;
        page = new Slashing[](_pageLength(penalties.length, first, most));
        for (uint256 i; i < page.length; ++i) {
            Penalty storage penalty = penalties[first + i];
            page[i] = Slashing({
                offender: penalty.offender,
                role: uint8(penalty.role),
                offence: uint8(penalty.offence),
                amount: _amountOf(survey, penalty),
                reporter: penalty.reporter
            });
        }
    }

    /// @inheritdoc IBlindrankV2
    function disputesOf(bytes32 survey, uint256 first, uint256 most) external view returns (bytes32[] memory) {
        return _page(_engagements[survey].disputes, first, most);
    }

    function _amountOf(bytes32 id, Penalty storage penalty) private view returns (uint128) {
        IBlindrank.Survey storage survey = _surveys[id];
        if (penalty.role == IBlindrank.Role.Contributor) return survey.terms.deposit;
        if (penalty.reporter == address(0)) return _quorums[survey.terms.committee].forfeit;
        (, uint8 seat) = _findSeat(_charter(survey), penalty.offender);
        return _bonds[id][seat].amount;
    }

    function _page(bytes32[] storage ids, uint256 first, uint256 most) private view returns (bytes32[] memory page) {
        page = new bytes32[](_pageLength(ids.length, first, most));
        for (uint256 i; i < page.length; ++i) {
            page[i] = ids[first + i];
        }
    }

    function _pageLength(uint256 total, uint256 first, uint256 most) private pure returns (uint256) {
        return Math.min(Math.saturatingSub(total, first), most);
    }
}
