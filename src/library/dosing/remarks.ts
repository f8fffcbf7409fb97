export const withRemarks = <T>(x: T, ..._: unknown[]): T => x;
