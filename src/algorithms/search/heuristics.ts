/** The search's rules of thumb. It runs without any one of them, and for each a test shows what then goes wrong. */
const NAMES = [
  // The first start
  'scan-until-valid',
  'scatter-until-valid',
  'scan-each-scale',
  'scan-all-scales',
  'go-to-onset',
  'stop-short',
  'step-locations',
  'pooled-fit',
  'scale-factors',
  'swap-rates',
  'displace-rates',
  // The other starts
  'lower-scales',
  'follow-rays',
  'mirror-signs',
  'prefer-isolated',
  'remote-starts',
  'stop-when-agreed',
  'skip-low-candidates',
  'give-up-slow',
  'keep-within-prior',
  // The local optimiser
  'join-known-maximum',
  'give-up-stuck',
  'shorten-log-steps',
  'leap-to-bound',
  'renew-curvature',
  'reuse-directions',
  'last-newton-step',
  // The diagnosis
  'leave-saddles',
  'twisted-saddles',
  'try-other-signs',
  'join-plateau-moves',
  'doubt-unmeasured',
  'restart-off-plateaus',
  'hold-at-edge',
  'prefer-inside-ridge',
  'discount-rounding',
  'find-separation',
  'lengthen-ridges',
] as const;

export type Heuristic = (typeof NAMES)[number];

export const HEURISTICS = new Set<Heuristic>(NAMES);

export const uses = (heuristic: Heuristic): boolean => HEURISTICS.has(heuristic);
