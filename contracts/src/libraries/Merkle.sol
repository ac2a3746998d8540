// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

/// @title Membership in the Merkle tree of a batch or message
/// @dev Leaves and inner nodes have different prefixes, so neither can pass for the other.
library Merkle {
    bytes1 private constant LEAF = 0x00;
    bytes1 private constant NODE = 0x01;

    /// @notice Whether the record is number `index` of the `count` records under `root`.
    function contains(bytes32 root, uint32 count, uint32 index, bytes32 recordHash, bytes32[] calldata path)
        internal
        pure
        returns (bool)
    {
        if (index >= count || path.length != _depth(count)) return false;
        bytes32 node = keccak256(abi.encodePacked(LEAF, index, recordHash));
        for (uint256 level; level < path.length; ++level) {
            bytes32 sibling = path[level];
            (bytes32 left, bytes32 right) = (index >> level) & 1 == 0 ? (node, sibling) : (sibling, node);
            node = keccak256(abi.encodePacked(NODE, left, right));
        }
        return node == root;
    }

    /// @dev ceil(log2(count)), for a count of at least 1.
    function _depth(uint256 count) private pure returns (uint256 depth) {
        while ((count - 1) >> depth != 0) ++depth;
    }
}
