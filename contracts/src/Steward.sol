// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Demands} from "./steward/Demands.sol";
import {Halts} from "./steward/Halts.sol";
import {Objections} from "./steward/Objections.sol";

/// @title The module that `Blindrank` runs for a survey's steps, and for workers that do not take them
/// @dev Called directly it finds no survey in its own storage, so it can do nothing.
contract Steward is Demands, Halts, Objections {}
