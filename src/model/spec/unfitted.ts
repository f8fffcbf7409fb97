/** How a `linearPredictor` tells `derive` of the parts of its value that θ does not hold, such as a new group's effects. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Note } from '../../support/notes/note.js';
import { fromValues, gather } from '../../trace/primitives.js';

/** The groups that a field is read at. Each has its place, and so many standard normals. */
export interface UnfittedGroups {
  readonly places: Map<string, number>;
  readonly width: number;
}

/** What stands for those parts, once a first run of the function has found them all. */
export interface StandIns {
  /** By field, as `[groups, width]`. */
  readonly normals: ReadonlyMap<string, Tensor>;
  /** By a note's text: a scalar input that is always 0, which shows the outputs that the note concerns. */
  readonly marks: ReadonlyMap<string, Tensor>;
}

let current: Unfitted | undefined;

export const unfittedBeingNoted = (): Unfitted | undefined => current;

export class Unfitted {
  /** By field, and by text. */
  readonly groups = new Map<string, UnfittedGroups>();
  readonly notes = new Map<string, Note>();
  private standIns?: StandIns;

  get isEmpty(): boolean {
    return this.groups.size === 0 && this.notes.size === 0;
  }

  /** Without `standIns`, the parts are 0, and are only listed. */
  during<T>(work: () => T, standIns?: StandIns): T {
    this.standIns = standIns;
    return within(this, work);
  }

  /** `[width, keys]`, if there are stand-ins. A group has the same normals in every call, as it is one group wherever its label comes. */
  normalsOf(field: string, keys: readonly string[], width: number): Tensor | undefined {
    const groups = this.groups.get(field) ?? { places: new Map<string, number>(), width };
    this.groups.set(field, groups);
    const { places } = groups;
    for (const key of keys) if (!places.has(key)) places.set(key, places.size);
    const normals = this.standIns?.normals.get(field);
    if (!normals) return undefined;
    return gather(normals, fromValues(keys.map((key) => places.get(key) as number)), 0).transpose();
  }

  /** The same value, such that whatever is derived from it has these notes. */
  marked(value: Tensor, notes: readonly Note[]): Tensor {
    for (const note of notes) this.notes.set(note.text, note);
    const marks = notes.flatMap(({ text }) => this.standIns?.marks.get(text) ?? []);
    return marks.reduce((total, mark) => total.add(mark), value);
  }
}

function within<T>(unfitted: Unfitted, work: () => T): T {
  const outer = current;
  current = unfitted;
  try {
    return work();
  } finally {
    current = outer;
  }
}
