/** Renders plots where there is no browser. */
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { withLabelRoom } from './plots.js';

export const blankDocument = (): Document =>
  parseHTML('<!doctype html><html lang="en"><head></head><body></body></html>').document;

export const render = (options: Plot.PlotOptions, document: Document): Element =>
  Plot.plot({ ...withLabelRoom(options), document });
