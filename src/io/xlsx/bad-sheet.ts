import { DataError } from '../../support/lazy.js';

/** One of a workbook's `sheets` holds no table, but another may. */
export class BadSheet extends DataError {
  constructor(
    message: string,
    readonly sheets: readonly string[],
    readonly sheet: string,
    options: ErrorOptions,
  ) {
    super(message, options);
  }
}
