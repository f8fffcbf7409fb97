/** The parts of jStat that are used. It comes with no types. */
declare module 'jstat' {
  const jStat: {
    /** The regularised incomplete beta function. */
    ibeta(x: number, a: number, b: number): number;
    studentt: { inv(p: number, df: number): number };
    tukey: { cdf(q: number, means: number, df: number): number };
  };
  export default jStat;
}
