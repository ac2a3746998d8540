/** All that a visit has learned, and what follows from it. Nothing here waits or sends. */

import type { Hex } from "viem";
import { recordsInRow } from "../protocol/input.ts";
import type { Link } from "../protocol/link.ts";
import { messageHash } from "../protocol/message.ts";
import type { Brought } from "../workers/admission.ts";
import type { Outcome, Report } from "../workers/api.ts";
import type { Lie, Survey } from "../workers/terms.ts";
import type { Answer } from "./storage.ts";

export interface WorkerState {
  url: string;
  /** Whether its first answer, or failure, is in. */
  heard: boolean;
  /** The key that it has signed for, with its URL. */
  key?: Hex;
  lie?: Lie;
  /** The code of its last failure to report, if that was the last word. */
  trouble?: string;
  report?: Report;
  /** Whether it says that the link's invitation has been used. */
  holdsInput?: boolean;
  /** The code of its last failure to take the answer. */
  refusal?: string;
}

export interface State {
  link: Link;
  survey?: Survey;
  workers: WorkerState[];
  /** The share of the proving that is done, while that is under way. */
  proving?: number;
  provingFailed?: boolean;
  answer?: Answer;
  /** Whether the browser has refused to keep the answer. */
  unsaved?: boolean;
  /** Whether another tab was first, so that what was typed here has been dropped. */
  overtaken?: boolean;
  brought?: Brought;
  result?: Outcome;
}

const votesFor = (state: State, key: Hex | undefined) =>
  state.workers.filter((worker) => key !== undefined && worker.key === key).length;

/** The only key that anything is encrypted to: one that t workers have signed for. */
export function agreedKey(state: State): Hex | undefined {
  const threshold = state.survey?.threshold ?? Number.POSITIVE_INFINITY;
  const agreeing = state.workers.find(({ key }) => votesFor(state, key) >= threshold);
  return state.answer?.key ?? agreeing?.key;
}

/** What a worker has got wrong. Until a key is agreed, any that is not in the lead counts as wrong. */
export function lieOf(state: State, worker: WorkerState): Lie | undefined {
  if (worker.key === undefined) return worker.lie;
  const agreed = agreedKey(state);
  const isRivalled = ({ key }: WorkerState) =>
    key !== worker.key && votesFor(state, key) >= votesFor(state, worker.key);
  return (agreed ? worker.key !== agreed : state.workers.some(isRivalled)) ? "key" : undefined;
}

/** Whether workers have signed for different keys, none of which has t. Even most of them may be lying. */
export function isKeyDisputed(state: State): boolean {
  const keys = new Set(state.workers.flatMap(({ key }) => key ?? []));
  return keys.size > 1 && !agreedKey(state);
}

/** From the one that keeps a person from the least. */
const PHASES = ["open", "starting", "full", "searching", "proposed", "final", "void"] as const;
export type Phase = (typeof PHASES)[number];

function phaseIn(report: Report, survey: Survey): Phase {
  if (report.state === "open") return "starting";
  if (report.state !== "running") return report.state;
  if (report.as_of >= report.closes_at) return "searching";
  return (report.progress?.received ?? 0) >= survey.terms.max_values ? "full" : "open";
}

/**
 * Reports are not signed, so this is the middle one, and of two the earlier. A minority can neither
 * close the survey to a person nor hide its end.
 */
export function standing(state: State): { phase: Phase; report: Report } | undefined {
  const { survey } = state;
  if (!survey) return undefined;
  const believed = state.workers.filter((worker) => worker.report && !lieOf(state, worker));
  const current = believed.filter((worker) => worker.trouble === undefined);
  const phases = (current.length > 0 ? current : believed)
    .flatMap(({ report }) => (report ? [{ phase: phaseIn(report, survey), report }] : []))
    .sort((a, b) => PHASES.indexOf(a.phase) - PHASES.indexOf(b.phase));
  return phases[(phases.length - 1) >> 1];
}

/** The attempt whose inputs count. With a quorum that is the pinned one, on the word of t workers. */
export function countedAttempt({ survey, workers }: State): number | undefined {
  if (!survey?.charter.quorum) return 0;
  const named = workers.map(({ report }) => report?.attempt_log.find((a) => a.pinned)?.attempt);
  return named.find(
    (attempt) =>
      attempt !== undefined && named.filter((a) => a === attempt).length >= survey.threshold,
  );
}

/** Fewer than t workers cannot keep an invitee out by calling the invitation used. */
export function isUsed({ survey, workers }: State): boolean {
  return !!survey && workers.filter((worker) => worker.holdsInput).length >= survey.threshold;
}

export type Admission =
  | "admitted"
  /** Brought, but among more values than the survey takes. */
  | "crowded"
  | "left-out"
  | "replaced"
  /** This browser has no answer to compare with. */
  | "answered-elsewhere"
  | "unanswered";

export function admission({ survey, answer, brought }: State): Admission | undefined {
  if (!brought || !survey?.spec) return undefined;
  if (brought.messages.length === 0) return answer ? "left-out" : "unanswered";
  if (!answer) return "answered-elsewhere";
  if (brought.messages.join() !== answer.messages.map(messageHash).join()) return "replaced";
  const room = survey.terms.max_values * recordsInRow(survey.spec.shape);
  return brought.records > room ? "crowded" : "admitted";
}

/** The most values that one account may give. */
export function mostValues({ terms, spec }: Survey): number {
  return Math.min(terms.max_values, spec?.max_each ?? terms.max_values);
}
