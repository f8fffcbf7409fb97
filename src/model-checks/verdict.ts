/** From the evidence to a verdict in plain words. Pareto k alone decides nothing: it raises false alarms in high dimensions. */
import { noteOf, worded, type Note } from '../support/notes/note.js';
import type { Remedy } from '../support/notes/remedies.js';

const VERDICTS = ['good', 'doubtful', 'bad'] as const;

export interface Judgement {
  readonly verdict: (typeof VERDICTS)[number];
  /** The verdict and its evidence, as data and in words. */
  readonly notes: Note[];
  readonly message: string;
}

interface Evidence {
  /** The fewest effective draws of θ in any group. */
  readonly ess: number;
  /** The log density of the best other mode, relative to the one in use. */
  readonly rival: number;
  readonly note?: string;
  /** The fit has the correction in its weights, so only that is left to judge. */
  readonly isCorrected?: boolean;
}

/** Each pair is where doubt begins, and where the verdict turns bad. */
const LIMITS = {
  correction: [0.5, 2],
  shift: [0.1, 0.3],
  /** A second mode with a twentieth, and with a third, of the density. */
  rival: [-3, -1],
} as const;

/** With fewer effective draws, or a smaller share of them, an estimate cannot clear the approximation. */
const FEWEST_EFFECTIVE = 5;
const SMALLEST_SHARE = 0.1;

const levelOf = (value: number, [doubtful, bad]: readonly number[]): number =>
  value < doubtful ? 0 : value < bad ? 1 : 2;

function judge(
  finding: string,
  level: number,
  isImprecise: boolean,
  { ess, rival, note, isCorrected }: Evidence,
): Judgement {
  const rivalLevel = levelOf(rival, LIMITS.rival);
  const isUnsure = isImprecise || ess < FEWEST_EFFECTIVE;
  const worst = Math.max(level, rivalLevel, Number(isUnsure));
  const sentences = [
    `The ${isCorrected ? 'corrected' : 'Laplace'} approximation is ${VERDICTS[worst]} here.`,
    finding,
    rivalLevel > 0 &&
      `Theta has another mode, with ${Math.exp(rival).toPrecision(2)} times the density of the one that is used.`,
    isUnsure &&
      'The importance weights are too uneven for that estimate to be precise, and the true error may be larger.',
    note,
  ];
  const remedies: Remedy[] = [];
  if (level > 0 && rivalLevel === 0) remedies.push({ option: 'correct', value: true });
  if (worst > 0) remedies.push({ option: 'marginalize', value: false });
  const found = noteOf(`approximation-${VERDICTS[worst]}`, sentences.filter(Boolean).join(' '), remedies);
  return { verdict: VERDICTS[worst], notes: [found], message: worded(found) };
}

export function judgePoint(evidence: Evidence & { correction: number; mcse: number }): Judgement {
  const { correction, mcse } = evidence;
  const finding = `Importance sampling changes the log marginal by ${correction.toFixed(3)} ± ${mcse.toFixed(3)}.`;
  const level = levelOf(Math.abs(correction) - 2 * mcse, LIMITS.correction);
  const harmless =
    level > 0
      ? ' An error that is the same for all hyperparameters leaves their posterior as it is: check a fit to see.'
      : '';
  return judge(finding + harmless, level, mcse > LIMITS.correction[0], evidence);
}

export function judgeFit(
  evidence: Evidence & { shifts: [string, { shift: number; mcse: number }][]; share: number },
): Judgement {
  // The largest of many noisy shifts is discounted by as much as noise alone would give.
  const allowance = Math.sqrt(2 * Math.log(evidence.shifts.length));
  const size = ({ shift, mcse }: { shift: number; mcse: number }): number =>
    Math.abs(shift) - allowance * mcse;
  const [name, worst] = evidence.shifts.reduce((most, next) => (size(next[1]) > size(most[1]) ? next : most));
  const finding = evidence.isCorrected
    ? 'The weights of this fit hold the correction already.'
    : `Correcting it moves the posterior mean of ${name} most, by ${worst.shift.toFixed(2)} ± ${worst.mcse.toFixed(2)} posterior sds.`;
  return judge(finding, levelOf(size(worst), LIMITS.shift), evidence.share < SMALLEST_SHARE, evidence);
}
