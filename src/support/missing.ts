/** How people mark a value that is not there. */

/** These may be labels, as in a treatment of "none", and so count only among numbers. */
const AMONG_NUMBERS = /^(none|nil|missing|[-–—.?]+)$/i;

/** With a spreadsheet's errors in any language, such as #N/A, #NV and #DIV/0!, but not a colour such as #fff. */
const ANYWHERE = /^(|na|n\/a|nan|null|#n\/?[abdv]|#[a-z/0]+[!?])$/i;

export const marksMissing = (cell: string, among: 'numbers' | 'labels' = 'numbers'): boolean =>
  ANYWHERE.test(cell) || (among === 'numbers' && AMONG_NUMBERS.test(cell));
