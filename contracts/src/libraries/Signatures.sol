// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";

import {IBlindrank} from "../interfaces/IBlindrank.sol";

/// @title EIP-712 signatures of headers and messages
/// @dev The domain is never cached, so a signature counts on one chain and one contract only, even after a fork.
library Signatures {
    bytes32 private constant DOMAIN_TYPE =
        keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
    bytes32 private constant HEADER_TYPE = keccak256(
        "Header(bytes32 survey,uint32 step,uint8 kind,uint8 seat,bytes32 root,uint32 count,bytes32 body,bytes32 previous)"
    );
    bytes32 private constant MESSAGE_TYPE =
        keccak256("Message(bytes32 survey,uint32 round,uint32 total,uint32 part,bytes32 root,uint32 count)");

    function digest(IBlindrank.Header calldata header) internal view returns (bytes32) {
        return _inDomain(keccak256(abi.encode(HEADER_TYPE, header)));
    }

    function digest(IBlindrank.Message calldata message) internal view returns (bytes32) {
        return _inDomain(keccak256(abi.encode(MESSAGE_TYPE, message)));
    }

    function isSignedBy(bytes32 hash, bytes calldata signature, address signer) internal pure returns (bool) {
        (address recovered, ECDSA.RecoverError failure,) = ECDSA.tryRecoverCalldata(hash, signature);
        return failure == ECDSA.RecoverError.NoError && recovered == signer;
    }

    function _inDomain(bytes32 structHash) private view returns (bytes32) {
        bytes32 domain =
            keccak256(abi.encode(DOMAIN_TYPE, keccak256("blindrank"), keccak256("1"), block.chainid, address(this)));
        return MessageHashUtils.toTypedDataHash(domain, structHash);
    }
}
