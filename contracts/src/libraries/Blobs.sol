// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "@openzeppelin/contracts/utils/Errors.sol";

/// @title Long byte strings that never change, kept as code
/// @dev A byte of code costs a third of a byte in slots under Osaka, and half under Amsterdam (EIP-8037).
/// What goes into storage is a *handle*: the string itself if it is short, and otherwise the 20 bytes of an address
/// whose code is STOP and then the string. STOP keeps that code from running, so nothing can change or remove it.
library Blobs {
    /// @dev Up to here, slots cost no more than a new account does.
    uint256 private constant MAX_INLINE_BYTES = 96;
    uint256 private constant ADDRESS_BYTES = 20;
    /// @dev Creation code that returns all that follows its own 11 bytes, and the STOP:
    /// PUSH1 11, CODESIZE, SUB, DUP1, PUSH1 11, PUSH0, CODECOPY, PUSH0, RETURN.
    bytes private constant PREFIX = hex"600b380380600b5f395ff300";

    function store(bytes calldata data) internal returns (bytes memory handle) {
        // A string as long as an address would be read as one.
        if (data.length <= MAX_INLINE_BYTES && data.length != ADDRESS_BYTES) return data;
        bytes memory creation = bytes.concat(PREFIX, data);
        address holder;
        assembly ("memory-safe") {
            holder := create(0, add(creation, 32), mload(creation))
        }
        // A creation that runs out of gas leaves its caller some, with which it would store a handle to nothing.
        require(holder != address(0), Errors.FailedDeployment());
        return abi.encodePacked(holder);
    }

    function load(bytes memory handle) internal view returns (bytes memory data) {
        if (handle.length != ADDRESS_BYTES) return handle;
        // The cast is of exactly 20 bytes.
        // forge-lint: disable-next-line(unsafe-typecast)
        address holder = address(bytes20(handle));
        data = new bytes(holder.code.length - 1);
        assembly ("memory-safe") {
            extcodecopy(holder, add(data, 32), 1, mload(data))
        }
    }
}
