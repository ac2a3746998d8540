// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "@openzeppelin/contracts/utils/Errors.sol";

import {Blobs} from "../src/libraries/Blobs.sol";
import {vm} from "./support/Vm.sol";

contract BlobsTest {
    function test_a_string_of_any_length_comes_back_as_it_was() public {
        uint16[8] memory lengths = [0, 19, 20, 21, 96, 97, 4096, 14_210];
        for (uint256 i; i < lengths.length; ++i) {
            bytes memory data = new bytes(lengths[i]);
            // No code may start with 0xef.
            for (uint256 j; j < data.length; j += 1 + j / 8) {
                data[j] = 0xef;
            }
            vm.assertEq(Blobs.load(this.store(data)), data);
        }
    }

    function test_a_string_cannot_run() public {
        // Each byte is INVALID.
        bytes memory handle = this.store(hex"fefefefefefefefefefefefefefefefefefefefe");
        // forge-lint: disable-next-line(unsafe-typecast)
        (bool stopped,) = address(bytes20(handle)).call{gas: 100_000}("");
        vm.assertTrue(stopped);
    }

    function test_lack_of_gas_gives_no_handle() public {
        vm.expectRevert(Errors.FailedDeployment.selector);
        this.store{gas: 500_000}(new bytes(4096));
    }

    function store(bytes calldata data) external returns (bytes memory) {
        return Blobs.store(data);
    }
}
