export { calibrate, type CalibrateOptions, type Calibration } from './model-checks/calibrate.js';
export {
  checkApproximation,
  type CheckOptions,
  type FitCheck,
  type PointCheck,
} from './model-checks/check.js';
export { compareLoo, loo, type Loo } from './model-checks/loo.js';
export type { Summary } from './draws/convergence.js';
export { compare, type ComparedFit, type Comparison, type ComparisonTable } from './fit/compare.js';
export { derive, type DeriveOptions, type Quantity } from './fit/derive.js';
export type { Fit } from './fit/fit.js';
export { integrate, type IntegratedFit, type IntegrateOptions } from './fit/integrate.js';
export { profile, type Profile, type ProfileOptions } from './fit/profile.js';
export { sample, type SampleOptions } from './fit/sample.js';
export { advi, pathfinder, type AdviOptions, type PathfinderOptions } from './fit/variational.js';
export { optimize, type OptimizeOptions } from './fit/optimize.js';
export type { Covariance, LocalMaximum, Optimum, SearchStep } from './fit/optimum.js';
export type { SolverName } from './laplace/schedule/phase.js';
export * as covariances from './library/covariances/index.js';
export { constant } from './library/define.js';
export { dosing, type Dosing, type DosingOptions } from './library/dosing/dosing.js';
export { ode } from './library/equations/ode.js';
export { root } from './library/equations/root.js';
export * as fields from './library/fields/index.js';
export { gaussianProcess, type GaussianProcessOptions } from './library/gaussian-process.js';
export type { OwnLikelihood } from './library/observation-models/record.js';
export { oneCompartment, rungeKutta } from './library/kinetics.js';
export * as likelihoods from './library/likelihoods/index.js';
export * as priors from './library/priors.js';
export { digamma, exprel, lgamma, log1mExp, logAddExp, logNormalCdf } from './library/special.js';
export { anova, type Anova, type AnovaOptions, type TermTest } from './regression/analysis/anova.js';
export {
  explainedVariance,
  type ExplainedVariance,
  type ExplainedVarianceOptions,
} from './regression/analysis/explained.js';
export type { Contrast, MarginalMean, MarginalMeans } from './regression/analysis/means-result.js';
export { marginalMeans, type MarginalMeansOptions } from './regression/analysis/means.js';
export { coefficients, type Coefficient, type CoefficientOptions } from './regression/coefficients.js';
export {
  linearPredictor,
  type LinearPredictor,
  type LinearPredictorOptions,
} from './regression/linear-predictor.js';
export {
  linearPredictors,
  type LinearPredictors,
  type LinearPredictorsOptions,
} from './regression/linear-predictors.js';
export type { CategoryPrediction, PredictOptions, Prediction } from './regression/prediction/predict.js';
export type { ResidualOptions, Residuals } from './regression/prediction/residuals.js';
export { regression, type RegressionOptions } from './regression/regression.js';
export { smooths, type Smooths, type SmoothTest } from './regression/smooths/smooths.js';
export { survival, type SurvivalOptions } from './regression/survival/curves.js';
export { hazardRatios, type HazardRatioOptions } from './regression/survival/hazard-ratios.js';
export type { HazardRatios, Survival } from './regression/survival/results.js';
export { bootstrap, type BootstrapOptions } from './refits/bootstrap/bootstrap.js';
export {
  compareBootstrap,
  type BootstrapComparison,
  type CompareBootstrapOptions,
  type Fitted,
} from './refits/bootstrap/compare.js';
export type { Bootstrap, BootstrapSummary } from './refits/bootstrap/summary.js';
export { simulate, type SimulateOptions } from './refits/simulate.js';
export { optimizeEach, type OptimizeEachOptions } from './refits/optimize-each.js';
export { carryOver, type Carried } from './after-fit/carry-over.js';
export { predict } from './after-fit/predict.js';
export {
  predictiveCheck,
  type PredictiveCheck,
  type PredictiveCheckOptions,
} from './after-fit/predictive-check.js';
export { residuals } from './after-fit/residuals.js';
export { shrinkage, type Shrinkage, type ShrinkageOptions } from './after-fit/shrinkage.js';
export { loadFit, saveFit, type LoadedFit } from './saving/save.js';
export type { Note } from './support/notes/note.js';
export type { Remedy } from './support/notes/remedies.js';
export { createModel } from './model/create.js';
export type { Description } from './model/spec/description.js';
export type { Field } from './model/spec/field.js';
export type {
  BackendName,
  FieldModel,
  FieldModelSpec,
  FieldSummary,
  HyperValues,
  Latent,
  Marginal,
  MarginalOptions,
  Model,
  ModelOptions,
  ModelSpec,
  Prior,
  Status,
} from './model/spec/types.js';
