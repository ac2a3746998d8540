// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Disputes} from "./court/Disputes.sol";

/// @title The module that `Blindrank` runs for reports of fraud
/// @dev Called directly it finds no survey in its own storage, so it can take no money and slash nobody.
contract Court is Disputes {}
