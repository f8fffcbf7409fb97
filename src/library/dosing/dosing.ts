/** Records of doses and observations, in NONMEM's columns. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Cell, Tabular } from '../../formula/columns.js';
import * as check from '../../support/checks.js';
import { DataError, lazily } from '../../support/lazy.js';
import { solveAnywhere } from '../equations/calls.js';
import { Design } from './design.js';
import { linearSystem, systemOfEquations, type Equations, type Linear } from './models.js';
import { Sheet } from './sheet.js';

export interface DosingOptions {
  /** A covariate's value holds over the interval that ends at its record, as in NONMEM; or with 'forward', that starts there. */
  readonly carry?: 'backward' | 'forward';
  /** For predicting and simulating: every record whose EVID is 0 or 2 has a result, and an empty DV stands as 1. */
  readonly predictAll?: boolean;
}

type Column = readonly Cell[];

export interface Dosing {
  /** Their number. They are counted in the order of the records. */
  readonly subjects: number;
  /** For each observation: its subject, its row among the data's, and its DV. */
  readonly subject: Int32Array;
  readonly rows: Int32Array;
  readonly observed: Float64Array;
  /** From CENS, with the likelihoods' sign: −1 where the value is below DV. */
  readonly censored: Float64Array;
  /** False where `predictAll` has added a row that is no observation, has an MDV of 1 or has no DV. */
  readonly measured: readonly boolean[];
  /** Every column by its name in lower case: at each observation, and at each subject's first record. */
  readonly columns: Readonly<Record<string, Column>>;
  readonly baseline: Readonly<Record<string, Column>>;
  /** The amount in each compartment at each observation, from differential equations. */
  solve(model: Equations): Tensor[];
  /** The same in closed form. The compartments are the depot, if there is one, the central one, and the peripheral ones. */
  linear(model: Linear): Tensor[];
}

function censoredAt(sheet: Sheet, row: number): number {
  const side = sheet.number('cens', row, 0);
  if (![-1, 0, 1].includes(side)) throw sheet.fault(row, `CENS is ${side}, and must be one of -1, 0, 1.`);
  if (sheet.cells('limit')[row] !== null)
    throw sheet.fault(row, 'LIMIT is not read, so remove or rename it.');
  return 0 - side;
}

/** Reads and checks the records. With no ID there is one subject. */
export function dosing(data: Tabular, options: DosingOptions = {}): Dosing {
  check.checkOptions('dosing: options', options, {
    carry: check.oneOf(['backward', 'forward']),
    predictAll: check.boolean,
  });
  const { carry = 'backward', predictAll = false } = options;
  const sheet = new Sheet(data);
  const design = new Design(sheet, predictAll, carry);
  const rows = design.wanted.map(({ row }) => row);
  if (rows.length === 0)
    throw new DataError('The dosing records have no observation, which is a row whose EVID and MDV are 0.');
  const columnsAt = (some: readonly number[]): Dosing['columns'] =>
    lazily(sheet.names.map((name) => [name, () => some.map((row) => sheet.cells(name)[row])] as const));
  function observedAt(row: number): number {
    if (predictAll || sheet.cells('dv')[row] !== null) return sheet.number('dv', row, 1);
    throw sheet.fault(
      row,
      'DV has no value. Give the row an MDV of 1. If the records are only to be simulated, give it any value, or use predictAll.',
    );
  }
  return {
    subjects: design.subjects.length,
    subject: Int32Array.from(design.wanted, ({ subject }) => subject),
    rows: Int32Array.from(rows, (row) => sheet.rows[row]),
    get observed() {
      return Float64Array.from(rows, observedAt);
    },
    get censored() {
      return Float64Array.from(rows, (row) => censoredAt(sheet, row));
    },
    get measured() {
      return design.wanted.map(({ row, isCounted }) => isCounted && sheet.cells('dv')[row] !== null);
    },
    columns: columnsAt(rows),
    baseline: columnsAt(design.subjects.map(([{ row }]) => row)),
    solve: (model) => solveAnywhere('solve', () => design.solve(systemOfEquations(design, model))),
    linear: (model) => solveAnywhere('linear', () => design.solve(linearSystem(design, model))),
  };
}
