import { elgamal } from "./elgamal.ts";
import { paillier } from "./paillier.ts";

/** In the order of the contract's `Suite`. */
export const SUITES = ["paillier", "elgamal"] as const;
export type Suite = (typeof SUITES)[number];

/** Each suite's reader of keys. */
export const SCHEMES = { paillier, elgamal } satisfies Record<Suite, unknown>;
