/** Notes on a formula's latent terms. */
import { remark, warning } from '../kind.js';

export const TERM_CODES = {
  'step-forced': warning(),
  'grid-mostly-empty': warning(),
  'times-rounded': warning(),
  'times-binned': remark(),
  'read-as-periods': warning(),
  'periods-as-numbers': warning(),
  'walk-without-level': warning(),
  'period-held': remark(),
  'too-few-knots': warning(),
  'graph-missing': warning({ option: 'graph' }),
  'areas-without-neighbours': warning(),
  'new-group': warning(),
  'variance-left-out': warning(),
  'groups-missing': warning({ option: 'population' }),
  'terms-left-out': remark(),
  'aliased-prediction': warning(),
};
