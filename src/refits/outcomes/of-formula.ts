/** A regression with other values in its outcome's columns. */
import { recordOf, type Cell, type Columns } from '../../formula/columns.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { VaryingData, type Definition } from '../../model/compiled/varying.js';
import { definitionOf } from '../../model/create.js';
import { originOf } from '../../model/spec/origin.js';
import { describedOutcomes } from '../../model/spec/outcomes.js';
import type { SpecDescription } from '../../model/spec/description.js';
import type { Spec } from '../../model/spec/types.js';
import { formulasOf, type FormulaModel } from '../../regression/formula-model.js';
import { regression, type RegressionOptions } from '../../regression/regression.js';
import type { LatentTerm } from '../../regression/terms/term.js';
import { isList } from '../../support/checks.js';
import { once } from '../../support/once.js';
import { withChanges, type Kind, type Replacements } from './kind.js';

/** `known` keeps the work on the other columns from one outcome to the next. */
const replacedIn = (columns: Columns, replacements: Replacements, known: Map<string, unknown>): Columns => ({
  ...columns,
  read: (name, asLabels) =>
    Object.hasOwn(replacements, name)
      ? (replacements[name] as ArrayLike<Cell>)
      : columns.read(name, asLabels),
  remembered<T>(name: string, work: string, make: () => T): T {
    if (Object.hasOwn(replacements, name)) return make();
    const key = `${work} ${name}`;
    if (!known.has(key)) known.set(key, make());
    return known.get(key) as T;
  },
});

/** Counts of groups and of rows are left out. A group with no rows changes no likelihood. */
function essenceOf(term: LatentTerm): unknown {
  const { text, effects, series, process, constraints, added } = term.description;
  return effects ? [text, effects] : [text, series?.step, process, constraints, added, term.labels()];
}

/** What a model must have in common with another, if it is to be that one with fewer rows. */
const designOf = ({ predictors }: FormulaModel): string =>
  JSON.stringify([...predictors.values()].map(({ fixed, terms }) => [fixed.names, terms.map(essenceOf)]));

const formOf = ({ spec, data, hyper }: Definition): string =>
  JSON.stringify([
    formulasOf(spec)?.response.outcome.name,
    [...data.keys()],
    hyper.list.map(({ name, shape }) => [name, shape]),
  ]);

export async function ofFormula(model: ModelParts, names: readonly string[]): Promise<Kind> {
  const { spec } = model;
  const formulas = formulasOf(spec) as FormulaModel;
  const { given, kept, incomplete } = formulas.rows;
  const made = originOf(spec)?.spec as Spec;

  const known = new Map<string, unknown>();

  function remade(replacements: Replacements): Promise<Definition> {
    const { options, companions } = formulas;
    const data = recordOf(replacedIn(given, replacements, known));
    const own = regression({
      ...(options as RegressionOptions),
      ...companions,
      data,
      dropMissing: true,
    }) as Spec;
    return definitionOf({ ...own, hyper: withChanges(spec, made, own), logPrior: spec.logPrior });
  }

  /** With a fitted row's cell in each row that was left out, as another outcome may have a value there. */
  function filled(name: string): ArrayLike<unknown> {
    const column = given.read(name, false);
    if (!isList(column)) return Array<unknown>(formulas.rows.total).fill(column);
    const cells = Array.from(column);
    for (const row of incomplete) cells[row] = cells[kept[0]];
    return cells;
  }

  const whole =
    incomplete.length > 0
      ? await remade(Object.fromEntries(names.map((name) => [name, filled(name)]))).catch(() => model)
      : model;
  const wholeFormulas = formulasOf(whole.spec) as FormulaModel;
  const varying = new VaryingData(whole, [...whole.data.keys()], true);
  const places = new Map(wholeFormulas.rows.kept.map((row, place) => [row, place]));
  const form = formOf(whole);
  const design = designOf(wholeFormulas);
  const isInDesign = names.some((name) => formulas.predictorColumns.includes(name));

  function varyingOf(own: Definition): Float64Array | string {
    const ownFormulas = formulasOf(own.spec) as FormulaModel;
    const { kept: rows, frame } = ownFormulas.rows;
    const isWhole = rows.length === places.size;
    if (isInDesign) return 'the right side of the formula reads it too';
    if (formOf(own) !== form) return 'its values call for other parameters or another likelihood';
    if (!rows.every((row) => places.has(row)))
      return "it has values in rows that the model's weights leave out";
    if (designOf(ownFormulas) !== design || (!isWhole && frame.hasSummaries))
      return "the rows that it lacks change the formula's terms";
    const values = varying.names.map((name) => own.data.get(name)?.values ?? []);
    return varying.pack(values, isWhole ? undefined : rows.map((row) => places.get(row) as number));
  }

  return {
    varying,
    async remake(replacements) {
      const own = await remade(replacements);
      const outcomes = once(() => describedOutcomes(own.spec.description as SpecDescription, own.data));
      return { ...own, outcomes, varying: varyingOf(own), standsAlone: true };
    },
  };
}
