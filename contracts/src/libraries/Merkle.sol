// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @title Membership in the Merkle tree of a batch or message
/// @dev Leaves and inner nodes have different prefixes, so neither can pass for the other.
library Merkle {
    uint8 private constant LEAF = 0x00;
    uint8 private constant NODE = 0x01;

    /// @notice Whether the record is number `index` of the `count` records under `root`.
    function contains(bytes32 root, uint32 count, uint32 index, bytes32 recordHash, bytes32[] calldata path)
        internal
        pure
        returns (bool)
    {
        // The depth is ceil(log2(count)): the bit length of the last index.
        if (index >= count || path.length != 256 - Math.clz(count - 1)) return false;
        bytes32 node = keccak256(abi.encodePacked(LEAF, index, recordHash));
        for (uint256 level; level < path.length; ++level) {
            node = (index >> level) & 1 == 0 ? _parent(node, path[level]) : _parent(path[level], node);
        }
        return node == root;
    }

    /// @dev keccak256(abi.encodePacked(NODE, left, right)), without allocating memory at every level.
    function _parent(bytes32 left, bytes32 right) private pure returns (bytes32 node) {
        assembly ("memory-safe") {
            let free := mload(0x40)
            mstore8(free, NODE)
            mstore(add(free, 1), left)
            mstore(add(free, 33), right)
            node := keccak256(free, 65)
        }
    }
}
