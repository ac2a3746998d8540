// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {IBlindrank as B} from "../src/interfaces/IBlindrank.sol";
import {vm} from "./support/Vm.sol";

contract DeploymentTest {
    /// @dev Foundry lifts both size limits in tests. The gas cap holds, as in every test.
    function test_one_transaction_deploys_everything_within_the_limits() public {
        vm.roll(77);
        B blindrank = B(vm.deployCode("Blindrank.sol:Blindrank"));
        vm.roll(78);
        vm.assertEq(blindrank.deployedInBlock(), 77);

        vm.assertLe(vm.getCode("Blindrank.sol:Blindrank").length, 49_152);
        vm.assertLe(address(blindrank).code.length, 24_576);
        vm.assertLe(vm.getDeployedCode("Court.sol:Court").length, 24_576);
        _assertVerifier(blindrank.verifierOf(B.Suite.Paillier), "PaillierVerifier.sol:PaillierVerifier");
        _assertVerifier(blindrank.verifierOf(B.Suite.ElGamal), "ElGamalVerifier.sol:ElGamalVerifier");
    }

    function _assertVerifier(address verifier, string memory artifact) private view {
        vm.assertEq(verifier.code, vm.getDeployedCode(artifact));
        vm.assertLe(verifier.code.length, 24_576);
    }
}
