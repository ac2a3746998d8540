// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.39;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";

import {IVerifier, Verdict} from "../src/interfaces/IVerifier.sol";
import {BigNumbers} from "../src/libraries/BigNumbers.sol";
import {ElGamalProver, ORDER, encodePoint} from "./support/ElGamalProver.sol";
import {PaillierProver} from "./support/PaillierProver.sol";
import {MASK, POSITION_BYTES, Prover, SHARE, SIGN, VOTE} from "./support/Prover.sol";
import {Provers, VALID} from "./support/Provers.sol";
import {vm} from "./support/Vm.sol";

/// @dev A verifier, a key, and a valid record of each kind.
abstract contract VerifierFixture {
    using Provers for Prover;

    uint256 internal constant SEATS = 3;
    bytes32 internal constant CONTEXT = keccak256("context");
    /// @dev A number that no record has an equation for.
    uint8 private constant NO_EQUATION = 4;

    IVerifier internal verifier;
    Prover internal prover;
    bytes internal key;
    mapping(uint8 kind => bytes) internal valid;

    function _setUp(string memory artifact, Prover suiteProver) internal {
        verifier = IVerifier(vm.deployCode(artifact));
        prover = suiteProver;
        bytes memory encoded = prover.freeKey();
        key = encoded;
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            bytes memory record = prover.freeRecord(kind, address(1), CONTEXT, VALID);
            valid[kind] = record;
        }
    }

    function _decide(bytes32 context, bytes memory record, uint8 equation) internal returns (Verdict verdict) {
        return _decideIn(2, context, record, equation);
    }

    function _decideIn(uint256 operations, bytes32 context, bytes memory record, uint8 equation)
        internal
        returns (Verdict verdict)
    {
        bytes memory progress;
        bytes memory loaded = key;
        while (verdict == Verdict.Pending) {
            vm.resetGasMetering();
            (verdict, progress) = verifier.run(loaded, context, record, equation, progress, operations);
        }
    }

    function _assertOnlyFailure(bytes memory record, uint256 broken) internal {
        for (uint8 equation; equation < _equations(uint8(record[0])); ++equation) {
            vm.assertTrue(_decide(CONTEXT, record, equation) == (equation == broken ? Verdict.Fails : Verdict.Holds));
        }
    }

    /// @dev With no operations and no such equation, only the record's form can decide.
    function _assertMalformed(bytes memory record) internal {
        vm.resetGasMetering();
        (Verdict verdict,) = verifier.run(key, CONTEXT, record, NO_EQUATION, "", 0);
        vm.assertTrue(verdict == Verdict.Fails);
    }

    function _assertWellFormed(bytes memory record) internal {
        vm.assertTrue(_decide(CONTEXT, record, NO_EQUATION) == Verdict.Holds);
    }

    function _assertNoElement(bytes memory element) internal {
        uint8[5] memory elements = [3, 5, 5, 9, 4];
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            for (uint256 i; i < elements[kind - 1]; ++i) {
                _assertMalformed(_splice(valid[kind], POSITION_BYTES + i * element.length, element));
            }
        }
    }

    function _equations(uint8 kind) internal pure returns (uint8) {
        return kind == MASK ? 4 : 2;
    }

    function _splice(bytes memory whole, uint256 offset, bytes memory part) internal pure returns (bytes memory) {
        return bytes.concat(Bytes.slice(whole, 0, offset), part, Bytes.slice(whole, offset + part.length));
    }
}

/// @dev What every suite's verifier must do.
abstract contract VerifierConformance is VerifierFixture {
    using Provers for Prover;

    uint256 private constant LEVEL_OFFSET = 25;

    function test_every_equation_of_a_valid_record_holds() public {
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            _assertOnlyFailure(valid[kind], VALID);
        }
    }

    function test_a_broken_equation_fails_and_no_other() public {
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            for (uint8 broken; broken < _equations(kind); ++broken) {
                _assertOnlyFailure(prover.freeRecord(kind, address(1), CONTEXT, broken), broken);
            }
        }
    }

    function test_a_record_fails_in_another_context() public {
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            vm.assertTrue(_decide(keccak256("another"), valid[kind], 0) == Verdict.Fails);
        }
    }

    function test_changing_any_bit_breaks_a_record(uint8 kindSeed, uint16 position, uint8 bit) public {
        uint8 kind = SIGN + kindSeed % SHARE;
        bytes memory record = valid[kind];
        record[position % record.length] ^= bytes1(0x80) >> (bit % 8);
        bool fails;
        for (uint8 equation; equation < _equations(kind) && !fails; ++equation) {
            fails = _decide(CONTEXT, record, equation) == Verdict.Fails;
        }
        vm.assertTrue(fails);
    }

    function test_an_equation_that_a_record_lacks_holds() public {
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            vm.assertTrue(_decide(CONTEXT, valid[kind], _equations(kind)) == Verdict.Holds);
            vm.assertTrue(_decide(CONTEXT, valid[kind], 255) == Verdict.Holds);
        }
    }

    function test_a_wrong_length_is_malformed() public {
        _assertMalformed("");
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            bytes memory record = valid[kind];
            _assertMalformed(Bytes.slice(record, 0, 1));
            _assertMalformed(Bytes.slice(record, 0, record.length - 1));
            _assertMalformed(bytes.concat(record, hex"00"));
        }
    }

    function test_an_unknown_kind_is_malformed() public {
        _assertMalformed(_splice(valid[VOTE], 0, hex"00"));
        _assertMalformed(_splice(valid[VOTE], 0, hex"06"));
    }

    function test_only_a_shares_level_must_be_a_seat() public {
        _assertMalformed(_splice(valid[SHARE], LEVEL_OFFSET, hex"03"));
        _assertWellFormed(_splice(valid[SHARE], LEVEL_OFFSET, hex"02"));
        _assertWellFormed(_splice(valid[VOTE], LEVEL_OFFSET, hex"ff"));
    }

    function test_junk_convicts_and_never_reverts(bytes memory junk) public {
        _assertMalformed(junk);
    }

    function test_too_little_gas_is_never_a_verdict() public {
        bytes memory call = abi.encodeCall(IVerifier.run, (key, CONTEXT, valid[SIGN], 1, "", 1));
        (bool ran, bytes memory expected) = address(verifier).staticcall(call);
        vm.assertTrue(ran);
        uint256 reverts;
        for (uint256 allowance = 5000; allowance < 3_000_000; allowance += allowance / 40) {
            vm.resetGasMetering();
            (bool success, bytes memory output) = address(verifier).staticcall{gas: allowance}(call);
            if (success) vm.assertEq(output, expected);
            else ++reverts;
        }
        vm.assertGt(reverts, 0);
    }
}

/// forge-config: default.fuzz.runs = 24
contract PaillierTest is VerifierConformance {
    using BigNumbers for bytes;
    using Provers for Prover;

    uint16 private constant BITS = 2048;

    function setUp() public {
        _setUp("PaillierVerifier.sol:PaillierVerifier", Provers.paillier(SEATS, BITS));
    }

    function test_zero_and_multiples_of_n_are_no_elements() public {
        bytes memory n = _n();
        _assertNoElement(new bytes(2 * n.length));
        _assertNoElement(bytes.concat(new bytes(n.length), n));
        _assertNoElement(n.mulMod(abi.encode(CONTEXT), _modulus()));
    }

    function test_elements_end_just_below_n_squared() public {
        bytes memory n = _n();
        _assertNoElement(_modulus());
        _assertNoElement(n.mulAdd(n, 1));
        bytes memory last = _modulus();
        last[last.length - 1] ^= 0x01;
        _assertWellFormed(_splice(valid[SIGN], POSITION_BYTES, last));
    }

    function test_a_record_of_negated_elements_holds() public {
        Prover negating = Prover(vm.deployCode("PaillierProver.sol:NegatingPaillierProver", abi.encode(SEATS, BITS)));
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            _assertOnlyFailure(negating.freeRecord(kind, address(1), CONTEXT, VALID), VALID);
        }
    }

    function test_the_verdict_does_not_depend_on_how_the_work_is_cut() public {
        for (uint256 operations = 1; operations <= 3; ++operations) {
            vm.assertTrue(_decideIn(operations, CONTEXT, valid[VOTE], 1) == Verdict.Holds);
        }
    }

    function test_no_operations_make_no_progress() public view {
        (Verdict verdict, bytes memory progress) = verifier.run(key, CONTEXT, valid[SIGN], 0, "", 0);
        vm.assertTrue(verdict == Verdict.Pending);
        vm.assertEq(progress, "");

        (, bytes memory begun) = verifier.run(key, CONTEXT, valid[SIGN], 0, "", 1);
        (, progress) = verifier.run(key, CONTEXT, valid[SIGN], 0, begun, 0);
        vm.assertEq(progress, begun);
    }

    function test_more_operations_than_gas_revert() public {
        bytes memory record = valid[SHARE];
        vm.expectRevert(IVerifier.PrecompileFailed.selector);
        verifier.run{gas: 10_000_000}(key, CONTEXT, record, 0, "", type(uint256).max);
    }

    function test_a_huge_number_of_operations_means_all() public {
        (bytes memory loaded, bytes memory record) = (key, valid[VOTE]);
        vm.pauseGasMetering();
        (Verdict verdict,) = verifier.run(loaded, CONTEXT, record, 1, "", type(uint256).max);
        vm.assertTrue(verdict == Verdict.Holds);
    }

    function test_a_dealing_must_be_well_formed() public view {
        bytes memory dealing = key;
        uint256 k = BITS / 8;
        vm.assertTrue(verifier.checkDealing(dealing, SEATS));
        vm.assertFalse(verifier.checkDealing(dealing, SEATS - 1));
        vm.assertFalse(verifier.checkDealing(dealing, SEATS + 1));
        vm.assertFalse(verifier.checkDealing("", SEATS));
        vm.assertFalse(verifier.checkDealing(hex"08", SEATS));
        for (uint256 i; i < 2 + SEATS; ++i) {
            vm.assertFalse(verifier.checkDealing(_splice(dealing, 2 + k + 2 * k * i, new bytes(2 * k)), SEATS));
        }
    }

    function test_neither_h_nor_v_may_square_to_1_mod_n() public view {
        bytes memory n = _n();
        bytes memory minusOne = _modulus();
        minusOne[minusOne.length - 1] ^= 0x01;
        bytes[4] memory roots = [
            abi.encode(1).mod(_modulus()),
            minusOne,
            abi.encode(CONTEXT).mulAdd(n, 1).mod(_modulus()),
            minusOne.mod(n).mod(_modulus())
        ];
        for (uint256 i; i < roots.length; ++i) {
            vm.assertFalse(verifier.checkDealing(_splice(key, 2 + n.length, roots[i]), SEATS));
            vm.assertFalse(verifier.checkDealing(_splice(key, 2 + 3 * n.length, roots[i]), SEATS));
        }
    }

    function test_n_must_be_odd_and_fill_2048_or_3072_bits() public view {
        vm.assertTrue(verifier.checkDealing(_trivialDealing(BITS, 0x80, 0x01), SEATS));
        vm.assertFalse(verifier.checkDealing(_trivialDealing(BITS, 0x7f, 0x01), SEATS));
        vm.assertFalse(verifier.checkDealing(_trivialDealing(BITS, 0x80, 0x02), SEATS));
        vm.assertFalse(verifier.checkDealing(_trivialDealing(1024, 0x80, 0x01), SEATS));
    }

    function test_a_member_brings_no_key() public view {
        vm.assertTrue(verifier.checkMember(0, 0, ""));
        vm.assertFalse(verifier.checkMember(0, 0, hex"00"));
    }

    /// @dev Every element is 3, so only n can be at fault.
    function _trivialDealing(uint16 bits, bytes1 first, bytes1 last) private pure returns (bytes memory dealing) {
        dealing = abi.encodePacked(bits, first, new bytes(bits / 8 - 2), last);
        for (uint256 i; i < 2 + SEATS; ++i) {
            dealing = bytes.concat(dealing, new bytes(bits / 4 - 1), hex"03");
        }
    }

    function _n() private view returns (bytes memory) {
        return PaillierProver(address(prover)).n();
    }

    function _modulus() private view returns (bytes memory) {
        return PaillierProver(address(prover)).modulus();
    }
}

contract LargePaillierKeyTest is VerifierFixture {
    function setUp() public {
        _setUp("PaillierVerifier.sol:PaillierVerifier", Provers.paillier(SEATS, 3072));
    }

    function test_every_kind_of_record_is_checked_within_the_gas_cap() public {
        vm.assertTrue(verifier.checkDealing(key, SEATS));
        for (uint8 kind = SIGN; kind <= SHARE; ++kind) {
            vm.assertTrue(_decide(CONTEXT, valid[kind], 1) == Verdict.Holds);
        }
        vm.assertTrue(_decide(keccak256("another"), valid[SIGN], 1) == Verdict.Fails);
    }
}

contract ElGamalTest is VerifierConformance {
    bytes32 private constant COMMITTEE = keccak256("committee");
    uint256 private constant P = 2 ** 256 - 2 ** 32 - 977;

    ElGamalProver private members;

    function setUp() public {
        members = Provers.elGamal(SEATS);
        _setUp("ElGamalVerifier.sol:ElGamalVerifier", members);
    }

    function test_only_canonical_points_are_elements() public {
        // The curve has points at x = 1, and none at x = 0 or x = 5.
        bytes memory point = abi.encodePacked(uint8(2), uint256(1));
        _assertWellFormed(_splice(valid[SIGN], POSITION_BYTES, bytes.concat(point, new bytes(33))));
        bytes[6] memory others = [
            abi.encodePacked(uint8(2), P + 1),
            abi.encodePacked(uint8(2), uint256(0)),
            abi.encodePacked(uint8(3), uint256(5)),
            abi.encodePacked(uint8(0), uint256(1)),
            abi.encodePacked(uint8(1), uint256(1)),
            abi.encodePacked(uint8(4), uint256(1))
        ];
        for (uint256 i; i < others.length; ++i) {
            _assertNoElement(bytes.concat(others[i], point));
            _assertNoElement(bytes.concat(point, others[i]));
        }
    }

    function test_responses_end_just_below_the_order() public {
        bytes memory record = valid[MASK];
        for (uint256 i = 1; i <= 5; ++i) {
            _assertMalformed(_splice(record, record.length - 32 * i, abi.encode(ORDER)));
            _assertWellFormed(_splice(record, record.length - 32 * i, abi.encode(ORDER - 1)));
        }
    }

    function test_both_points_of_an_equation_are_checked() public {
        // With C, D, A and z all zero, equation 0 of a share reads O = O twice.
        bytes memory record = bytes.concat(bytes1(SHARE), new bytes(POSITION_BYTES - 1 + 4 * 66 + 32));
        vm.assertTrue(_decide(CONTEXT, record, 0) == Verdict.Holds);
        for (uint256 i; i < 2; ++i) {
            bytes memory changed = _splice(record, POSITION_BYTES + 2 * 66 + 33 * i, encodePoint(1));
            vm.assertTrue(_decide(CONTEXT, changed, 0) == Verdict.Fails);
        }
    }

    function test_there_is_no_dealing() public view {
        vm.assertTrue(verifier.checkDealing("", SEATS));
        vm.assertFalse(verifier.checkDealing(hex"00", SEATS));
    }

    function test_a_member_key_is_bound_to_its_committee_and_seat() public {
        bytes memory memberKey = members.memberKey(COMMITTEE, 1);
        vm.assertTrue(verifier.checkMember(COMMITTEE, 1, memberKey));
        vm.assertFalse(verifier.checkMember(COMMITTEE, 2, memberKey));
        vm.assertFalse(verifier.checkMember(keccak256("another"), 1, memberKey));
    }

    function test_a_member_key_must_be_canonical() public {
        bytes memory memberKey = members.memberKey(COMMITTEE, 1);
        vm.assertFalse(verifier.checkMember(COMMITTEE, 1, ""));
        vm.assertFalse(verifier.checkMember(COMMITTEE, 1, bytes.concat(memberKey, hex"00")));

        uint256 z = abi.decode(Bytes.slice(members.possession(COMMITTEE, 1, 1, 1, 0), 66), (uint256));
        bytes memory points = bytes.concat(encodePoint(1), encodePoint(0));
        vm.assertTrue(verifier.checkMember(COMMITTEE, 1, abi.encodePacked(points, z)));
        vm.assertFalse(verifier.checkMember(COMMITTEE, 1, abi.encodePacked(points, z + ORDER)));

        // This z would do if R were read as infinity.
        points = bytes.concat(encodePoint(1), hex"04", new bytes(32));
        z = uint256(keccak256(abi.encodePacked("blindrank/possession/v1", COMMITTEE, uint8(1), points))) >> 128;
        vm.assertFalse(verifier.checkMember(COMMITTEE, 1, abi.encodePacked(points, z)));
    }

    function test_infinity_is_no_member_key() public {
        vm.assertFalse(verifier.checkMember(COMMITTEE, 1, members.possession(COMMITTEE, 1, 0, 0, 9)));
    }

    function test_member_keys_may_be_equal_or_cancel() public {
        bytes[] memory keys = new bytes[](2);
        keys[0] = members.possession(COMMITTEE, 0, 7, 7, 9);
        keys[1] = members.possession(COMMITTEE, 1, 7, 7, 9);
        vm.assertEq(verifier.assemble("", keys), bytes.concat(encodePoint(14), encodePoint(7), encodePoint(7)));
        keys[1] = members.possession(COMMITTEE, 1, ORDER - 7, ORDER - 7, 9);
        vm.assertEq(verifier.assemble("", keys), bytes.concat(encodePoint(0), encodePoint(7), encodePoint(ORDER - 7)));
    }
}
