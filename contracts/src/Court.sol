// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ledger} from "./Ledger.sol";
import {Disputes} from "./court/Disputes.sol";
import {IVerifier} from "./interfaces/IVerifier.sol";

/// @title The code that `Blindrank` runs on signed evidence
/// @dev Called directly it finds no survey in its own storage, so it can take no money and slash nobody.
contract Court is Disputes {
    constructor(IVerifier paillier, IVerifier elGamal) Ledger(paillier, elGamal) {}
}
