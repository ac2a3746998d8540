/** Holds what a worker says of a survey to the id in the link. The page has no Ethereum node. */

import { type Address, encodeAbiParameters, type Hex, hexToBytes, keccak256 } from "viem";
import type { Link } from "../protocol/link.ts";
import { type Deployment, digest, signer } from "../protocol/signatures.ts";
import { readSpec, type Spec } from "../protocol/spec.ts";
import { SCHEMES, SUITES } from "../protocol/suites.ts";
import type { EndorsedTerms, SignedHeader } from "./api.ts";

/** Terms that hash to the link's survey id. Only `checkTerms` makes one. */
export interface Survey extends Deployment {
  id: Hex;
  organiser: Address;
  terms: EndorsedTerms["terms"];
  charter: EndorsedTerms["charter"];
  /** How many workers can decrypt. */
  threshold: number;
  /** Missing if this version of the page cannot read it. */
  spec: Spec | undefined;
}

/** What a worker has got wrong. */
export type Lie = "terms" | "signature" | "url" | "key";

const struct = (types: string) => ({
  type: "tuple",
  components: types.split(",").map((type) => ({ type })),
});
const DEPLOYMENT = [{ type: "uint256" }, { type: "address" }];
const CHARTER = struct("address[],uint8,bool,uint128,uint32,uint32,bytes,bytes32");
const QUORUM = struct("uint8,uint128");
const TERMS = struct(
  "bytes32,uint128,uint128,uint64,uint64,uint32,uint32,uint32,bool,bytes,bytes32",
);

function committeeId({ chainId, contract }: Deployment, charter: EndorsedTerms["charter"]): Hex {
  const types = [...DEPLOYMENT, CHARTER];
  const values: unknown[] = [
    chainId,
    contract,
    [
      charter.workers,
      SUITES.indexOf(charter.suite),
      charter.verification === "full",
      charter.bond_wei,
      charter.audit_window,
      charter.response_window,
      charter.dealing,
      charter.salt,
    ],
  ];
  if (charter.quorum) {
    types.push(QUORUM);
    values.push([charter.quorum.threshold, charter.quorum.forfeit_wei]);
  }
  return keccak256(encodeAbiParameters(types, values));
}

export function surveyId(
  deployment: Deployment,
  { organiser, terms, charter }: Pick<EndorsedTerms, "organiser" | "terms" | "charter">,
): Hex {
  const fields = [
    committeeId(deployment, charter),
    terms.fee_wei,
    terms.deposit_wei,
    terms.closes_at,
    terms.deadline,
    terms.round_window,
    terms.min_values,
    terms.max_values,
    terms.restricted,
    terms.spec,
    terms.salt,
  ];
  const values = [deployment.chainId, deployment.contract, organiser, fields];
  return keccak256(encodeAbiParameters([...DEPLOYMENT, { type: "address" }, TERMS], values));
}

/** Nothing unless these are the terms of the link's survey, with a committee that could exist. */
export function checkTerms(link: Link, given: EndorsedTerms): Survey | undefined {
  const { organiser, terms, charter } = given;
  const seats = charter.workers.length;
  const threshold = charter.quorum?.threshold ?? seats;
  // Whoever wrote the link may have made all of it up. With a majority, only one key can have t votes.
  const isCommittee =
    seats >= 2 &&
    new Set(charter.workers).size === seats &&
    2 * threshold > seats &&
    threshold <= seats;
  if (!isCommittee || seats !== link.workers.length || surveyId(link, given) !== link.survey) {
    return undefined;
  }
  const { chainId, contract, survey: id } = link;
  return {
    chainId,
    contract,
    id,
    organiser,
    terms,
    charter,
    threshold,
    spec: readSpec(terms.spec),
  };
}

function isUsable({ charter }: Survey, key: Hex): boolean {
  if (charter.suite === "paillier" && key !== charter.dealing) return false;
  try {
    SCHEMES[charter.suite](hexToBytes(key), charter.workers.length);
    return true;
  } catch {
    return false;
  }
}

/** What is wrong, if anything, with the key that was fetched from `url` as the word of `seat`. */
export function checkEndorsement(
  survey: Survey,
  seat: number,
  url: string,
  given: EndorsedTerms,
): Lie | undefined {
  const statement = { survey: survey.id, key: given.key, url: given.url };
  if (!isFrom(survey, seat, digest(survey, "Endorsement", statement), given.signature)) {
    return "signature";
  }
  // Or any site could pass for a worker, by relaying its replies.
  if (given.url !== url) return "url";
  return isUsable(survey, given.key) ? undefined : "key";
}

export function isFrom(survey: Survey, seat: number, signed: Hex, signature: Hex): boolean {
  const worker = survey.charter.workers[seat];
  return worker !== undefined && signer(signed, signature) === worker;
}

/** Whether the worker in its seat signed it, for this survey. */
export function isAuthentic(survey: Survey, { header, signature }: SignedHeader): boolean {
  return (
    header.survey === survey.id &&
    isFrom(survey, header.seat, digest(survey, "Header", header), signature)
  );
}

/** Whether t workers have signed among these. One of them is then honest, unless t collude. */
export function isVouchedFor(survey: Survey, headers: SignedHeader[]): boolean {
  const authentic = headers.filter((signed) => isAuthentic(survey, signed));
  return new Set(authentic.map(({ header }) => header.seat)).size >= survey.threshold;
}
