/** The reference cases that the page checks a visitor's adapter against. */
import cbpp from '../../reference/cbpp.json' with { type: 'json' };
import classifier100 from '../../reference/classifier100.json' with { type: 'json' };
import classifier500 from '../../reference/classifier500.json' with { type: 'json' };
import coal from '../../reference/coal.json' with { type: 'json' };
import density from '../../reference/density.json' with { type: 'json' };
import motorcycle from '../../reference/motorcycle.json' with { type: 'json' };
import pk from '../../reference/pk.json' with { type: 'json' };
import sids from '../../reference/sids.json' with { type: 'json' };
import skim from '../../reference/skim.json' with { type: 'json' };
import sleepstudy from '../../reference/sleepstudy.json' with { type: 'json' };
import softmax from '../../reference/softmax.json' with { type: 'json' };
import student from '../../reference/student.json' with { type: 'json' };
import theoph from '../../reference/theoph.json' with { type: 'json' };
import type { ReferenceCase } from '../../reference/models.js';

const smallestFirst = {
  cbpp,
  sleepstudy,
  pk,
  theoph,
  coal,
  sids,
  student,
  density,
  skim,
  classifier100,
  softmax,
  motorcycle,
  classifier500,
};

export const CASES = smallestFirst as unknown as Record<string, ReferenceCase>;
