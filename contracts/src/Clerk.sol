// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Ceremonies} from "./clerk/Ceremonies.sol";
import {Settlement} from "./clerk/Settlement.sol";
import {Surveys} from "./clerk/Surveys.sol";

/// @title The module that `Blindrank` runs for committees, surveys and settlement
/// @dev Called directly it finds no verifier in its own storage. So it can make no committee, and without one it
/// opens no survey and takes no money.
contract Clerk is Ceremonies, Surveys, Settlement {}
