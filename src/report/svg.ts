/** A document to draw in, which needs no browser. */
import { parseHTML } from 'linkedom';

export const blankDocument = (): Document =>
  parseHTML('<!doctype html><html lang="en"><head></head><body></body></html>').document;
