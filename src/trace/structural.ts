/** tfjs's kernels that move and select elements, in terms of the primitives. */
import * as tf from '@tensorflow/tfjs';
import { sameShape, type Shape } from '../../kernels/memory.js';
import { valuesOf } from '../graph/evaluate.js';
import { NEW_AXIS, showShape, underlying, type Node } from '../graph/node.js';
import {
  add,
  fill,
  fromValues,
  gather,
  map,
  reshape,
  scatter,
  select,
  sequence,
  slice,
  transpose,
  view,
} from './primitives.js';
import { nodeOf } from './traced.js';

type Tensor = tf.Tensor;

export const axisOf = (axis: number, x: { shape: number[] }): number =>
  tf.util.parseAxisParam(axis, x.shape)[0];

/** Data that was cast to int32 counts at its value before the cast, so that a group of 0.5 is not group 0. */
function beforeTruncation(node: Node): Node {
  const source = underlying(node);
  const isCast =
    source.kind === 'map' && source.op === 'trunc' && underlying(source.args[0]).kind === 'constant';
  return isCast ? source.args[0] : node;
}

/** The values of `indices`, once they are known to be whole numbers in [0, length). */
function checkedIndices(indices: Tensor, length: number, name = 'indices'): Float64Array {
  const node = nodeOf(indices);
  if (!node.isConstant) throw new Error(`${name} must depend on the data alone, not on the parameters.`);
  const values = valuesOf(beforeTruncation(node));
  const bad = values.findIndex((value) => !Number.isInteger(value) || value < 0 || value >= length);
  if (bad >= 0) {
    throw new Error(
      `${name} must be whole numbers from 0 to ${length - 1}, but entry ${bad} is ${values[bad]}.`,
    );
  }
  return valuesOf(node);
}

let mayIndicesVary = false;

/** For work in which inputs stand for data, and so may be indices. Their values must be checked elsewhere. */
export function withVaryingIndices<T>(work: () => T): T {
  const outer = mayIndicesVary;
  mayIndicesVary = true;
  try {
    return work();
  } finally {
    mayIndicesVary = outer;
  }
}

const isVarying = (indices: Tensor): boolean => mayIndicesVary && !nodeOf(indices).isConstant;

/** A selection for each position, as a gather's gradient needs constant ones. It is NaN where an index is out of range. */
function selectAlong(x: Tensor, indices: Tensor, axis: number): Tensor {
  const lined = reshape(
    indices,
    x.shape.map((_, i) => (i === axis ? indices.size : 1)),
  );
  let result: Tensor = fill(NaN, []);
  for (let position = 0; position < x.shape[axis]; position++)
    result = select(map('equal', lined, position), slice(x, axis, position, 1), result);
  return result;
}

function gatherAlong(x: Tensor, indices: Tensor, axis: number, batchDims: number): Tensor {
  const info = tf.backend_util.segment_util.collectGatherOpShapeInfo(x, indices, axis, batchDims);
  const { batchSize, outerSize, dimSize, sliceSize, outputShape } = info;
  if (batchSize === 1 && isVarying(indices)) return reshape(selectAlong(x, indices, axis), outputShape);
  const positions = checkedIndices(indices, dimSize);
  if (batchSize === 1) return reshape(gather(x, reshape(indices, [indices.size]), axis), outputShape);
  const each = positions.length / batchSize;
  const rows = Array.from({ length: batchSize * outerSize * each }, (_, i) => {
    const matrix = Math.floor(i / each);
    return matrix * dimSize + positions[Math.floor(matrix / outerSize) * each + (i % each)];
  });
  return reshape(gather(reshape(x, [x.size / sliceSize, sliceSize]), fromValues(rows), 0), outputShape);
}

/** x placed from `start` along an axis of `length`, among zeros. */
const place = (x: Tensor, axis: number, start: number, length: number): Tensor =>
  scatter(x, sequence(x.shape[axis], start), axis, length);

/** Joins halves, so that each part passes through a number of selections that is logarithmic in their count. */
export function concat(parts: Tensor[], axis: number): Tensor {
  if (parts.length === 1) return parts[0];
  const [a, b] = [parts.slice(0, parts.length >> 1), parts.slice(parts.length >> 1)].map((half) =>
    concat(half, axis),
  );
  if (!sameShape(a.shape.with(axis, 0), b.shape.with(axis, 0))) {
    throw new Error(
      `shapes ${showShape(a.shape)} and ${showShape(b.shape)} cannot be joined along axis ${axis}.`,
    );
  }
  const length = a.shape[axis] + b.shape[axis];
  return add(place(a, axis, 0, length), place(b, axis, a.shape[axis], length));
}

function withNewAxis(x: Tensor, axis: number): [Tensor, number] {
  const position = axisOf(axis, { shape: [...x.shape, 1] });
  return [reshape(x, x.shape.toSpliced(position, 0, 1)), position];
}

const sliceAll = (x: Tensor, starts: Shape, lengths: Shape, steps?: Shape): Tensor =>
  lengths.reduce((part: Tensor, length, axis) => slice(part, axis, starts[axis], length, steps?.[axis]), x);

function split(x: Tensor, lengths: Shape, axis: number): Tensor[] {
  let end = 0;
  return lengths.map((length) => slice(x, axis, (end += length) - length, length));
}

/** Attributes are typed by each rule. The result has the dtype of the first input. */
export const STRUCTURAL: Record<string, (inputs: Tensor[], attributes: never) => Tensor | Tensor[]> = {
  Reshape: ([x], { shape }: tf.ReshapeAttrs) => reshape(x, tf.util.inferFromImplicitShape(shape, x.size)),
  ExpandDims: ([x], { dim }: tf.ExpandDimsAttrs) => withNewAxis(x, dim)[0],
  Transpose: ([x], { perm }: tf.TransposeAttrs) => {
    if (new Set(perm).size !== x.rank)
      throw new Error(`${showShape(perm)} is not a permutation of the axes.`);
    return transpose(x, perm);
  },
  Tile: ([x], { reps }: tf.TileAttrs) => {
    const shape = x.shape.map((extent, i) => extent * reps[i]);
    if (x.shape.every((extent, i) => extent === 1 || reps[i] === 1)) {
      return view(
        x,
        x.shape.map((extent, i) => (extent === 1 ? NEW_AXIS : i)),
        shape,
      );
    }
    return reshape(
      view(
        x,
        reps.flatMap((_, i) => [NEW_AXIS, i]),
        reps.flatMap((n, i) => [n, x.shape[i]]),
      ),
      shape,
    );
  },
  Slice: ([x], { begin, size }: tf.SliceAttrs) => {
    const [starts, lengths] = tf.slice_util.parseSliceParams(x, begin, size);
    tf.slice_util.assertParamsValid(x, starts, lengths);
    if (starts.some((start) => start < 0 || !Number.isInteger(start))) {
      throw new Error(`a slice cannot begin at ${showShape(starts)}.`);
    }
    return sliceAll(x, starts, lengths);
  },
  StridedSlice: ([x], a: tf.StridedSliceAttrs) => {
    const masks = [a.beginMask, a.endMask, a.ellipsisMask, a.newAxisMask, a.shrinkAxisMask] as const;
    const info = tf.slice_util.sliceInfo(
      x.shape,
      a.begin,
      a.end,
      a.strides ?? a.begin.map(() => 1),
      ...masks,
    );
    const lengths = info.begin.map((start, i) =>
      Math.max(0, Math.ceil((info.end[i] - start) / info.strides[i])),
    );
    return reshape(sliceAll(x, info.begin, lengths, info.strides), info.finalShape);
  },
  Reverse: ([x], { dims }: tf.ReverseAttrs) =>
    tf.util
      .parseAxisParam(dims, x.shape)
      .reduce((y: Tensor, axis) => slice(y, axis, x.shape[axis] - 1, x.shape[axis], -1), x),
  SplitV: ([x], { numOrSizeSplits, axis }: tf.SplitVAttrs) =>
    split(x, tf.backend_util.prepareSplitSize(x, numOrSizeSplits, axisOf(axis, x)), axisOf(axis, x)),
  Unpack: ([x], attributes: tf.UnpackAttrs) => {
    const axis = axisOf(attributes.axis, x);
    return split(x, Array<number>(x.shape[axis]).fill(1), axis).map((y) =>
      reshape(y, x.shape.toSpliced(axis, 1)),
    );
  },
  Concat: (parts, { axis }: tf.ConcatAttrs) => concat(parts, axisOf(axis, parts[0])),
  Pack: (parts, { axis }: tf.PackAttrs) => {
    const expanded = parts.map((part) => withNewAxis(part, axis));
    return concat(
      expanded.map(([part]) => part),
      expanded[0][1],
    );
  },
  PadV2: ([x], { paddings, constantValue }: tf.PadV2Attrs) => {
    const pad = (inner: Tensor): Tensor =>
      paddings.reduce(
        (y, [before, after], axis) => place(y, axis, before, before + y.shape[axis] + after),
        inner,
      );
    return constantValue === 0 ? pad(x) : select(pad(fill(1, x.shape)), pad(x), constantValue);
  },
  Diag: ([x]) => {
    const flat = scatter(reshape(x, [x.size]), sequence(x.size, 0, x.size + 1), 0, x.size ** 2);
    return reshape(flat, [...x.shape, ...x.shape]);
  },
  GatherV2: ([x, indices], { axis = 0, batchDims = 0 }: tf.GatherV2Attrs) =>
    gatherAlong(x, indices, axisOf(axis, x), batchDims),
  UnsortedSegmentSum: ([x, segments], { numSegments }: tf.UnsortedSegmentSumAttrs) => {
    if (!sameShape(segments.shape, x.shape.slice(0, 1))) {
      throw new Error(
        `segment ids of shape ${showShape(segments.shape)} do not match ${showShape(x.shape)}.`,
      );
    }
    checkedIndices(segments, numSegments, 'segment ids');
    return scatter(x, segments, 0, numSegments);
  },
  OneHot: ([indices], { depth, onValue, offValue }: tf.OneHotAttrs) => {
    if (!isVarying(indices)) checkedIndices(indices, depth);
    return select(map('equal', reshape(indices, [...indices.shape, 1]), sequence(depth)), onValue, offValue);
  },
  Fill: (_, { shape, value }: tf.FillAttrs) => fill(Number(value), shape),
  Range: (_, { start, stop, step }: tf.RangeAttrs) => {
    // tfjs counts down when asked for a step of 1 and a stop below the start.
    const signed = stop < start && step === 1 ? -1 : step;
    return sequence(Math.max(0, Math.ceil((stop - start) / signed)), start, signed);
  },
  LinSpace: (_, { start, stop, num }: tf.LinSpaceAttrs) =>
    sequence(num, start, (stop - start) / Math.max(1, num - 1)),
};
